"""The sphericity that an analysis of variance of repeated measures assumes, and compound symmetry.

A row is a subject and a column an occasion. Further arrays are groups of other subjects, which may differ in their
means but share one covariance matrix. `calibrate` offers three methods. "monte_carlo", the default, is exact for
Gaussian data. "rotation" turns each subject's contrasts at random and keeps their length, which allows for heavy tails.
"sign_flips" serves `john_1972` alone, and allows for skewness too.
"""

from covbench.methods.repeated_measures._epsilon import epsilon
from covbench.methods.repeated_measures._tests import john_1972, mauchly_1940, wilks_1946

__all__ = ["epsilon", "john_1972", "mauchly_1940", "wilks_1946"]
