"""Covariance tests, in a module for each hypothesis."""

from covbench._result import TestResult
from covbench.methods import identity, proportionality, sphericity, two_sample

__all__ = ["TestResult", "identity", "proportionality", "sphericity", "two_sample"]
