# `num_spikes` eigenvalues equal `spike_eigenvalue`, and the rest are 1. `directions` is `random`, or `axes` for the
# first variables. Its root is symmetric, and a row costs p for each spike.
name: spiked
scale: 1.0
spike_eigenvalue: 10.0
num_spikes: 1
directions: random
draw: 0
