# Every test that two sets of columns are independent.
hypothesis: set_independence
methods: all
