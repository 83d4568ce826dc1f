"""Covariance structures, laws of the rows, and alternatives."""
