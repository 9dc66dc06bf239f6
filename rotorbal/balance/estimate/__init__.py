"""From the runs to the influence coefficients."""
