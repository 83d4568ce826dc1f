# Independent, skewed Gamma factors, centred.
name: gamma
shape: 4.0
