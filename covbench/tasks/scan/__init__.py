"""A test of each block of features."""
