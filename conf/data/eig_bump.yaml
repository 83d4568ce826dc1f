# Under h1, add eig_k to the largest eigenvalue of the covariance.
alternative:
  name: eig_bump
  eig_k: 1.0
