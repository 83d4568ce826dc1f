# @package _global_
# The paper's Figure 6: BRCA against LUAD, in blocks of five genes. Downloads 74 MB on first use.
defaults:
  - override /tests: paper_scan

task: scan
scan:
  dataset: tcga
  standardize: true
