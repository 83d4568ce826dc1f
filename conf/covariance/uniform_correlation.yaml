# Correlations uniform on 0-0.3 (low), 0.3-0.5 (medium) or 0.5-0.7 (high).
name: uniform_correlation
scale: 1.0
level: low
draw: 0
