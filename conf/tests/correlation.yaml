# Every test of equal correlations.
hypothesis: correlation
methods: all
