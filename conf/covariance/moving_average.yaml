# Variable j is zⱼ + θ₁zⱼ₊₁ + θ₂zⱼ₊₂ and so on, for the coefficients θ; the leading 1 is not listed. Its root is that
# sum, and a row costs p for each coefficient.
name: moving_average
scale: 1.0
coefficients: [0.5]
