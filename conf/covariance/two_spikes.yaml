# Two eigenvalues of 1.8 along the first axes: Figure 4's alternative to identity.
defaults: [spiked, _self_]
spike_eigenvalue: 1.8
num_spikes: 2
directions: axes
