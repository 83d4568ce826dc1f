"""Tests that independent groups have the same covariance matrix up to a factor: Σ₁ = cΣ₂."""

from covbench.methods.proportionality._angle import ahmad_2022, tsukuda_2019
from covbench.methods.proportionality._ratio import eriksen_1987, liu_2014
from covbench.methods.proportionality._signs import cheng_2019

__all__ = ["ahmad_2022", "cheng_2019", "eriksen_1987", "liu_2014", "tsukuda_2019"]
