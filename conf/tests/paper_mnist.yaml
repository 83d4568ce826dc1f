# The tests of the paper's Figure 5.
hypothesis: two_sample
methods:
  - srivastava_2007
  - {name: schott_2007, alternative: two-sided}
  - srivastava_yanagihara_2010
