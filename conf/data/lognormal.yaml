# Independent, skewed factors exp(s Z), centred.
name: lognormal
s: 1.0
