# The identity tests of the paper's Figure 4.
hypothesis: identity
methods:
  - ledoit_wolf_2002
  - chen_2010
  - srivastava_2014
