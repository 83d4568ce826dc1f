# An alternative: under `h1`, vvᵀ is added to the covariance, whose root A becomes A(I + uuᵀ)^½ with u = A⁻¹v. `v` lists
# p numbers, or is null for a random vector of length `v_norm`.
alternative:
  name: rank1_bump
  v: null
  v_norm: 1.0
