"""P-values by resampling."""
