# Independent counts with the mean μ and the variance μ + μ²/`size`, centred.
name: negative_binomial
mu: 2.0
size: 2.0
