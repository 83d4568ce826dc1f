# An alternative: under `h1`, `eig_k` is added to the covariance's largest eigenvalue, or to one of them if several tie.
# The root changes as for `rank1_bump`.
alternative:
  name: eig_bump
  eig_k: 1.0
