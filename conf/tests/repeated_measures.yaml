# Every test of the covariance of repeated measures.
hypothesis: repeated_measures
methods: all
