# Independent Laplace factors.
name: laplace
