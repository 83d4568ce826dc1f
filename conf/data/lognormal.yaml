# Independent, skewed factors exp(sZ), centred, with `s` below 10.
name: lognormal
s: 1.0
