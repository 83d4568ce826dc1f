# num_spikes eigenvalues equal spike_eigenvalue and the rest 1; directions is random or axes.
name: spiked
scale: 1.0
spike_eigenvalue: 10.0
num_spikes: 1
directions: random
draw: 0
