"""The sphericity that an analysis of variance of repeated measures assumes, and compound symmetry.

A row is a subject and a column an occasion. Further arrays are groups of other subjects, which may differ in their
means but share one covariance matrix. Sphericity here means that all differences between two occasions have the same
variance. It is not the Σ = cI of `sphericity`, which also forbids any correlation between a subject's values.
`calibrate` describes the calibrations, two of which allow for heavy tails.
"""

from covbench.methods.repeated_measures._epsilon import epsilon
from covbench.methods.repeated_measures._tests import john_1972, mauchly_1940, wilks_1946

__all__ = ["epsilon", "john_1972", "mauchly_1940", "wilks_1946"]
