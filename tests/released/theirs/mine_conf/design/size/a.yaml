# @package _global_
grid: {n: 8}
