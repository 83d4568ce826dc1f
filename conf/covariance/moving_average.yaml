# Each variable is z[j] + c1 z[j+1] + c2 z[j+2] and so on, for these coefficients.
name: moving_average
scale: 1.0
coefficients: [0.5]
