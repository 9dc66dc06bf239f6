"""From the coefficients to the ideal weights."""
