# Independent counts with mean mu and variance mu + mu^2/size, centred.
name: negative_binomial
mu: 2.0
size: 2.0
