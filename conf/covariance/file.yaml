# The matrix in the file at path; grid.p must be its size.
name: file
scale: 1.0
path: null
