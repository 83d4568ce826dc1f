"""Figures from arrays and from the datasets of studies."""
