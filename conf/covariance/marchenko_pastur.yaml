# X'X/n with X standard normal, n x p; null stands for n = 2p.
name: marchenko_pastur
scale: 1.0
n: null
draw: 0
