"""Numbers only: from sampled signals to 1X vectors. A vector is a peak amplitude at its phase lag."""
