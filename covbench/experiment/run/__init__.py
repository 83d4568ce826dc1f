"""Compute what a study lacks."""
