# Gaussian data with S drawn directly, at a cost independent of n; only for tests that need S alone.
name: wishart
