# The proportionality tests of the paper's Figure 4.
hypothesis: proportionality
methods:
  - liu_2014
  - tsukuda_2019
