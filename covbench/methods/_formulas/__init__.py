"""Pieces of formulas that families share."""
