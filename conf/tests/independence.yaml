# Every test that all the columns are independent.
hypothesis: independence
methods: all
