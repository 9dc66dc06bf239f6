"""Balancing arithmetic: numbers in, numbers out."""
