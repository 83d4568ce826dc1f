# An alternative: under `h1`, μ is added to a row with probability `p_mix`, and −μ otherwise, so that the covariance
# gains 4·`p_mix`·(1 − `p_mix`)·μμᵀ. `mu` lists p numbers, or is null for a random vector of length `mu_norm`.
alternative:
  name: mixture
  p_mix: 0.5
  mu: null
  mu_norm: 1.0
