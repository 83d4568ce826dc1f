# Every key is described in docs/configuration.md.
defaults:
  - _self_
  - data: gaussian
  - covariance: toeplitz
  - covariance@baseline: identity
  - tests: auto
  - grid: default
  - runner: local

task: simulate
scenarios: [h0, h1]
replicates: 2000
seed: 0
alpha: 0.05
proportionality_factor: 2.0  # under h0, group 2 has this multiple of the baseline
first_set: null              # the columns in the first set of tests=set_independence; null is half of them
precision: null              # add replicates until every interval's half-width is this small
max_replicates: 100000       # the cap on that
resume: null                 # a run or sweep folder to finish or top up
run: null                    # the folder that task=report and task=replay read
trust: false                 # let task=replay import any function that the folder names
job_reports: true            # in a sweep, false leaves out each study's own figures, tables and report

settings: {}                 # named bundles of keys and lists of numbers, which become dimensions of the results
only: null                   # run only the settings with these names or values
published: {}                # other people's rates, to show beside ours

report:                      # the table and the curves for a paper; null lets covbench choose
  rows: null
  columns: null
  panels: null
  measures: null             # of size, power and adjusted
  digits: 3
  percent: false
  caption: null              # in place of the sentences on the design
  x: null                    # what the curves run along
  width: double              # single, double or inches
  highlight: null            # the tests that stand out; null is your own
  labels: {}                 # other names for tests and settings
  cite: false                # name the shipped tests by their authors
  math: false                # read $...$ in labels as mathematics

power: 0.8                   # the target of task=sample_size
sample_size:
  max_n: 5000
  adjusted: false            # aim at size-adjusted power instead of raw power

replay:                      # null takes the first failure that fits the rest
  scenario: null
  n: null
  p: null
  test: null
  replicate: null

input:                       # the arguments of covbench.datasets.read_table; null means detect
  path: null
  group: null
  labels: null
  groups: null
  columns: null
  exclude: null
  transpose: false
  names: null
  subject: null
  variable: null
  value: null
  missing: error
  missing_codes: null
  match_case: false
  header: null
  table: null
  rows: null
  skip_rows: null
  delimiter: null
  decimal: null
  encoding: null
  sheet: null
  array: null
  max_megabytes: 1000
  force: false               # test the table even if its check finds that a p-value would be meaningless

analyze:
  sigma0: null               # a file with the covariance under the null, for one sample
  second_set: null           # the columns to test for independence of the others
  draws: null                # of each calibration; null takes as many as the effort allows
  replicates: null           # of each size, likewise; 0 leaves the sizes out
  effort: 1                  # multiplies the work that each test is allowed
  dependence: auto           # auto looks at the rows' order; none and serial say what it is
  block_length: null         # in rows, for a time series; null chooses it from the data

scan:
  dataset: null              # tcga or leukemia; input.path takes over from it
  block_size: 5
  standardize: false         # scale each feature within each group, to compare correlations
  calibration: null          # permutation, pairs or serial
  draws: 9999                # the most that a calibration spends on one block

timing:
  repeats: 5
  max_seconds: 5.0           # stop repeating a test in a cell once it has taken this long

paper:
  folder: paper_figures
  download: false            # fetch the full MNIST and TCGA data for Figures 5 and 6
  replicates: null           # null keeps the paper's 300 and 500

hydra:
  job:
    name: covbench
  run:
    dir: outputs/${now:%Y-%m-%d_%H-%M-%S}_${covbench_token:}
  sweep:
    dir: outputs/${now:%Y-%m-%d_%H-%M-%S}_sweep_${covbench_token:}
