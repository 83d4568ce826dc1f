"""Covariance tests, in a module for each hypothesis, and their calibration by resampling."""

from covbench._result import TestResult
from covbench.methods import (
    correlation,
    identity,
    independence,
    proportionality,
    repeated_measures,
    sphericity,
    two_sample,
)
from covbench.methods._calibration.api import calibrate

__all__ = [
    "TestResult",
    "calibrate",
    "correlation",
    "identity",
    "independence",
    "proportionality",
    "repeated_measures",
    "sphericity",
    "two_sample",
]
