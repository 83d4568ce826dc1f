# Every two-sample test.
hypothesis: two_sample
methods: all
