# These eigenvalues, of which the last repeats. `directions` is `axes`, or `random` for a Haar basis. Its root is
# symmetric, and a row costs p, or p² in a random basis.
name: eigenvalues
scale: 1.0
values: [2.0, 1.0]
directions: axes
