# @package _global_
# The analysis of the paper's Figure 6 on the bundled leukaemia sample: B cells against T cells.
defaults:
  - override /tests: paper_scan

task: scan
scan:
  dataset: leukemia
  standardize: true
