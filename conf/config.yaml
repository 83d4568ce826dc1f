# The comment above each key is its entry in docs/reference/keys.md.
defaults:
  - _self_
  - data: gaussian
  - covariance: toeplitz
  - covariance@baseline: identity
  - tests: auto
  - grid: default
  - runner: local

# What to do. `--help` lists the tasks.
task: simulate
# Whether to simulate the null hypothesis `h0`, the alternative `h1`, or both.
scenarios: [h0, h1]
# The number of simulated data sets in each cell.
replicates: 2000
# The seed of everything random.
seed: 0
# The level of the tests, and of a scan's or an analysis's adjustments.
alpha: 0.05
# Under the null of proportionality, the last group has this multiple of the baseline.
proportionality_factor: 2.0
# With `tests=set_independence`, the number of columns in the first set. Null takes half of them.
first_set: null
# Adds replicates to each cell until the 95% interval of every rejection rate has at most this half-width. The wider
# interval of size-adjusted power is no target. A `monte_carlo` calibration may need more `draws` too, and the run says
# so.
precision: null
# The most replicates that `precision` may spend on one cell.
max_replicates: 100000
# The folder of a run or a sweep to finish or to top up.
resume: null
# The folder that `task=report` and `task=replay` read.
run: null
# Lets `task=replay` import any function that the folder names.
trust: false
# In a sweep of studies, false leaves out each job's own figures, tables and report.
job_reports: true
# Named bundles of keys and lists of numbers, each of which becomes a dimension of the results.
settings: {}
# Runs only the settings with these names or values, as in `'only=[Model 1,0.4]'` or `'only={effect:0.4}'`. A dimension
# that it does not name is run whole. Tasks that take one design, such as `sample_size`, need it. For `report` it
# chooses what is shown, and for `replay` where to look.
only: null
# Other people's rejection rates, to show beside ours.
published: {}

# These keys lay out the table and the curves for a paper. Null lets covbench choose.
report:
  # What runs down the table, outermost first: any of `n`, `p`, `test`, `measure`, and your settings or swept keys.
  # Whatever varies and is not named gets a place too, and what is constant goes into the caption.
  rows: null
  # What runs across the table, in the same way.
  columns: null
  # What divides the table into panels, in the same way.
  panels: null
  # Any of `size`, `power` and `adjusted`; by default the first two. The curves show the first that is not the size.
  measures: null
  # The digits of a rate. Three give 0.052, or 5.2 per cent.
  digits: 3
  # Prints the rates as percentages.
  percent: false
  # Your own words in place of those on the design. The replicates, the standard error and the marks are still
  # explained.
  caption: null
  # What the curves run along; by default the effect size, or else n. The other dimensions become panels.
  x: null
  # The width of the curves: `single` (3.35 in), `double` (7 in), or a number of inches.
  width: double
  # The tests to show, in this order; by default all. `summary.csv` and the saved results keep the others.
  tests: null
  # The tests whose curves stand out; by default your own.
  highlight: null
  # A new name for any test, setting or key.
  labels: {}
  # Names the shipped tests by their authors, as in "Chen et al. (2010)".
  cite: false
  # Reads `$…$` in labels as mathematics, as far as Matplotlib knows it. LaTeX then needs `amsmath` and `amssymb` too.
  math: false
  # A word for LaTeX's labels, to tell two studies apart. With `main`, the label `tab:rates-1` becomes `tab:main-rates-1`.
  prefix: null

# The power that `task=sample_size` aims at.
power: 0.8
# These keys steer `task=sample_size`.
sample_size:
  # The search stops at this n.
  max_n: 5000
  # Aims at size-adjusted power. A liberal test reaches its raw power too early.
  adjusted: false

# These keys choose the replicate for `task=replay`, failed or not. Null takes the first failure that fits the other
# keys.
replay:
  # Either `h0` or `h1`.
  scenario: null
  # The cell's number of rows.
  n: null
  # The cell's number of columns.
  p: null
  # The test's label.
  test: null
  # The replicate's number, from 0.
  replicate: null

# These keys read your file for `task=analyze`, `task=scan` and `data=file`. Null means that covbench works it out. They
# are the arguments of `covbench.datasets.read_table`, whose entry has the details.
input:
  # The file.
  path: null
  # The column of the groups' labels, or a list of such columns.
  group: null
  # Another file that has the labels, such as a sample sheet.
  labels: null
  # The groups to keep, in this order.
  groups: null
  # The variables to keep, in this order.
  columns: null
  # The columns to leave out.
  exclude: null
  # True if the variables are in rows, as genes often are.
  transpose: false
  # With `transpose`, the column that names the variables, or false if there is none.
  names: null
  # In a long table, the column that says whose value it is. With `labels`, the column that names the samples.
  subject: null
  # In a long table, the column that says what was measured.
  variable: null
  # In a long table, the column of values.
  value: null
  # In a long table, `mean` or `median` averages the rows that share a subject and a variable, such as trials.
  average: null
  # What to do about missing values: `error`, `drop` their observations, or `drop_variables`.
  missing: error
  # Further cells that mean missing, as a list, or as a mapping from columns to their codes.
  missing_codes: null
  # True keeps labels apart that differ only in letter case.
  match_case: false
  # Whether there is a row of names, or its number, or a list of rows to join.
  header: null
  # The number of the table, if several stand one under another.
  table: null
  # The rows to read, by a spreadsheet's numbers, as in `5-28`.
  rows: null
  # The rows to skip.
  skip_rows: null
  # `comma`, `semicolon`, `tab`, `space`, `pipe`, or any one character.
  delimiter: null
  # The decimal mark, `point` or `comma`.
  decimal: null
  # The encoding of a text file, such as `utf-8` or `cp1251`.
  encoding: null
  # The worksheet's name, or its number from 1.
  sheet: null
  # The array, R object or layer, if the file has several.
  array: null
  # A larger file is refused, whether it is so as it stands or once unpacked.
  max_megabytes: 1000
  # Tests the table even if its check finds that a p-value would be meaningless.
  force: false

# These keys steer `task=analyze`. They are arguments of `covbench.analyze` too, whose entry has the details.
analyze:
  # For one sample, a file with the covariance matrix under the null.
  sigma0: null
  # The columns to test for independence of the others.
  second_set: null
  # The draws of each calibration. Null takes what the effort allows, up to 9,999 for the recommended test and 999 for
  # others.
  draws: null
  # The replicates behind each test's size. Null takes what the effort allows, up to 2,000, and 0 leaves the sizes out.
  replicates: null
  # Multiplies the work that each test is allowed.
  effort: 1
  # `none` for independent rows, `serial` for rows in time order, or `auto` to look at the data. A scan follows
  # this key and the next too.
  dependence: auto
  # The rows in a block of a time series, which implies `serial`. Null chooses it from the data.
  block_length: null
  # Prints the table of all the tests, which otherwise reaches the terminal only if you name them.
  show_all: false

# These keys steer `task=scan`, which gives each block the recommended test unless `tests.methods` names one.
scan:
  # `tcga` or `leukemia`, which is read if there is no `input.path`.
  dataset: null
  # The number of features in a block.
  block_size: 5
  # Scales each feature to variance 1 within each group, to compare correlations.
  standardize: false
  # `permutation`, `pairs`, or `serial` for rows in time order. A test's own `calibration` and `draws` go first.
  calibration: null
  # The most draws behind one block's calibrated p-value.
  draws: 9999

# These keys steer `task=timing`.
timing:
  # The counted calls of each test in each cell.
  repeats: 5
  # A test is not repeated once it has taken this long in a cell. One call always counts.
  max_seconds: 5.0

# These keys steer `+experiment=paper`. So do `seed` and `runner`, and a warning names any other key that you change.
paper:
  # Where the figures go, in place of any earlier ones.
  folder: paper_figures
  # Fetches the full MNIST and TCGA data for Figures 5 and 6, 93 MB in all, unless they are cached.
  download: false
  # The replicates of Figures 4 and 5. Null keeps the paper's 500 and 300.
  replicates: null

hydra:
  job:
    name: covbench
  run:
    dir: outputs/${now:%Y-%m-%d_%H-%M-%S}_${covbench_token:}
  sweep:
    dir: outputs/${now:%Y-%m-%d_%H-%M-%S}_sweep_${covbench_token:}
