# Under h1, add mu to a row with probability p_mix, else -mu; a null mu is random with length mu_norm.
alternative:
  name: mixture
  p_mix: 0.5
  mu: null
  mu_norm: 1.0
