# Three sample sizes.

# The rows of the sample, or of group 1, as a number or a list.
n: [50, 100, 200]
# The columns. Null is 20; for real rows it is all their columns, and for `task=timing` 10, 20, 40, 80 and 160.
p: null
# Ratios that take the place of `grid.p`, which is then rounded.
p_over_n: null
# Pairs `[n, p]` that take the place of every n with every p.
cells: null
# The number of groups, or their sizes as in `[n, n, 2*n]`, of which the first is n. Null is what the hypothesis needs.
groups: null
# The size of each further group over n. The size is rounded.
group_ratio: 1.0
