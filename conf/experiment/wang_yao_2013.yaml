# @package _global_
# Wang and Yao (2013), Electron. J. Stat. 7, Tables 2 and 3: John's test, corrected for kurtosis.
# The entries are normal or Gamma(4), and the test knows their mean and their kurtosis.
# Under the alternative, half of the variances are 0.5 and the rest are 1.
defaults:
  - override /tests: sphericity
  - override /covariance: spiked
  - _self_

covariance:
  spike_eigenvalue: 0.5
  num_spikes: p/2
  directions: axes
grid:
  cells: [
    [64, 4], [64, 8], [64, 16], [64, 32], [64, 48], [64, 56], [64, 60],
    [128, 8], [128, 16], [128, 32], [128, 64], [128, 96], [128, 112], [128, 120],
    [256, 16], [256, 32], [256, 64], [256, 128], [256, 192], [256, 224], [256, 240],
    [512, 32], [512, 64], [512, 128], [512, 256], [512, 384], [512, 448], [512, 480]]
replicates: 1000

settings:
  law:
    normal:
      data: gaussian
      tests.methods: [{name: wang_yao_2013, label: wang_yao_2013, assume_centered: true, kurtosis: 0}]
    Gamma:
      data: {name: gamma, shape: 4}
      tests.methods: [{name: wang_yao_2013, label: wang_yao_2013, assume_centered: true, kurtosis: 1.5}]

report:
  rows: [n, p]
  columns: [measure, law, test]
  labels: {wang_yao_2013: CJ}

published:
  source: Wang and Yao (2013), Tables 2 and 3, second-hand from Brian Lau's toolbox highdim
  tables:
    - {scenario: h0, law: normal, test: wang_yao_2013, n: 64, p: [4, 8, 16, 32, 48, 56, 60],
       rates: [0.0498, 0.0545, 0.0539, 0.0558, 0.0551, 0.0547, 0.0523]}
    - {scenario: h0, law: normal, test: wang_yao_2013, n: 128, p: [8, 16, 32, 64, 96, 112, 120],
       rates: [0.0539, 0.0523, 0.0510, 0.0538, 0.0550, 0.0543, 0.0545]}
    - {scenario: h0, law: normal, test: wang_yao_2013, n: 256, p: [16, 32, 64, 128, 192, 224, 240],
       rates: [0.0544, 0.0534, 0.0519, 0.0507, 0.0507, 0.0503, 0.0494]}
    - {scenario: h0, law: normal, test: wang_yao_2013, n: 512, p: [32, 64, 128, 256, 384, 448, 480],
       rates: [0.0542, 0.0512, 0.0519, 0.0491, 0.0487, 0.0496, 0.0488]}
    - {scenario: h0, law: Gamma, test: wang_yao_2013, n: 64, p: [4, 8, 16, 32, 48, 56, 60],
       rates: [0.0698, 0.0804, 0.0780, 0.0703, 0.0685, 0.0615, 0.0615]}
    - {scenario: h0, law: Gamma, test: wang_yao_2013, n: 128, p: [8, 16, 32, 64, 96, 112, 120],
       rates: [0.0750, 0.0724, 0.0695, 0.0603, 0.0577, 0.0591, 0.0598]}
    - {scenario: h0, law: Gamma, test: wang_yao_2013, n: 256, p: [16, 32, 64, 128, 192, 224, 240],
       rates: [0.0719, 0.0634, 0.0598, 0.0555, 0.0520, 0.0541, 0.0533]}
    - {scenario: h0, law: Gamma, test: wang_yao_2013, n: 512, p: [32, 64, 128, 256, 384, 448, 480],
       rates: [0.0606, 0.0579, 0.0507, 0.0495, 0.0502, 0.0482, 0.0530]}
    - {scenario: h1, law: normal, test: wang_yao_2013, n: 64, p: [4, 8, 16, 32, 48, 56, 60],
       rates: [0.7754, 0.8662, 0.9120, 0.9384, 0.9471, 0.9490, 0.9501]}
    - {scenario: h1, law: normal, test: wang_yao_2013, n: 128, p: [8, 16, 32, 64, 96, 112, 120],
       rates: [0.9984, 0.9998, 1, 1, 1, 1, 1]}
