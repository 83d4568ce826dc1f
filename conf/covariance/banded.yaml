# Unit variances, these correlations at distances 1, 2 and so on, and none beyond.
name: banded
scale: 1.0
correlations: [0.3]
