"""Summaries of a batch of samples, computed once for all the tests."""
