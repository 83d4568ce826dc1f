# These eigenvalues, of which the last repeats; directions is axes or random.
name: eigenvalues
scale: 1.0
values: [2.0, 1.0]
directions: axes
