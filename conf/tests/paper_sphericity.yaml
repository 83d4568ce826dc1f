# The sphericity tests of the paper's Figure 4.
hypothesis: sphericity
methods:
  - bartlett_1937
  - srivastava_2005
  - chen_2010
