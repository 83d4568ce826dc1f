# A factor model: B B' + noise_var I, with B standard normal, p x rank.
name: low_rank
scale: 1.0
rank: 2
noise_var: 1.0
draw: 0
