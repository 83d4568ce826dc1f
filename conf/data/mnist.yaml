# The zeros and ones of the full MNIST training set, downloaded on first use, and prepared as in `mnist_sample`.
name: mnist
