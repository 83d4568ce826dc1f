# Every test of the hypothesis that suits the task and the data.
hypothesis: null
methods: all
