"""Tests of proportionality."""
