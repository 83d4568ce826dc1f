# Real images that ship with covbench: 500 zeros and 500 ones.
name: mnist_sample
