# n is the size of the sample, or of group 1.
n: [50, 100, 200]
p: null           # null is 20, or every column of real data
p_over_n: null    # if set, takes the place of p
cells: null       # if set, pairs [n, p] that take the place of n and p
groups: null      # how many, or their sizes as [n, n, 2*n]; null is what the hypothesis needs
group_ratio: 1.0  # n2 / n1
