# Every sphericity test.
hypothesis: sphericity
methods: all
