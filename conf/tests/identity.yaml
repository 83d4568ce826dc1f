# Every identity test.
hypothesis: identity
methods: all
