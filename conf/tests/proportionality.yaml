# Every proportionality test.
hypothesis: proportionality
methods: all
