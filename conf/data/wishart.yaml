# Gaussian data whose sample covariance is drawn directly, by Bartlett's decomposition. Its cost stops growing once n
# exceeds p. Tests that need the rows, your own included, are not applicable.
name: wishart
