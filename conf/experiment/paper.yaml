# @package _global_
# Redraw the paper's Figures 1, 3, 4, 5 and 6, and set its numbers beside ours.
task: paper
