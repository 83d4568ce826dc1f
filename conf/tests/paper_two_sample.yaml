# The two-sample tests of the paper's Figure 4, which takes both tails of schott_2007.
hypothesis: two_sample
methods:
  - box_m
  - srivastava_2007
  - {name: schott_2007, alternative: two-sided}
