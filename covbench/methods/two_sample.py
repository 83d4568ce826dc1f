"""Tests of two_sample."""
