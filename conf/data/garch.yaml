# Rows in time order, which share one GARCH(1, 1) variance.
name: garch
alpha: 0.1
beta: 0.85
