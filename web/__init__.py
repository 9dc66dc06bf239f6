"""Builds rotorbal.html, the offline web page."""
