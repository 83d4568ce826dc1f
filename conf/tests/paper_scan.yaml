# The test of the paper's Figure 6.
hypothesis: null
methods: srivastava_2007
