# @package _global_
grid: {n: 12}
