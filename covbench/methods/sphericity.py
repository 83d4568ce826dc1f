"""Tests of sphericity."""
