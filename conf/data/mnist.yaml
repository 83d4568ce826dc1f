# The zeros and ones of the full MNIST training set, downloaded on first use.
name: mnist
