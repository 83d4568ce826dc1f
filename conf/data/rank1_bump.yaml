# Under h1, add v v' to the covariance; a null v is random with length v_norm.
alternative:
  name: rank1_bump
  v: null
  v_norm: 1.0
