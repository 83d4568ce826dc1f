# Real images that ship with covbench: 500 zeros and 500 ones. As in the paper, each pixel is standardised within its
# digit, and capped at 10.
name: mnist_sample
