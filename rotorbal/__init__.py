"""Rotor balancing for site engineers."""
