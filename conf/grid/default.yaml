# n is the size of the sample, or of group 1.
n: [50, 100, 200]
p: null           # null is 20, or every column of real data
p_over_n: null    # if set, takes the place of p
group_ratio: 1.0  # n2 / n1
