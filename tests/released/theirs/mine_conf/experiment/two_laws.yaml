tests:
  hypothesis: sphericity
  methods:
    - john_1971
    - {name: chen_2010, calibration: sign_flips, draws: 19}
    - {_target_: mine.lottery}
    - {_target_: rival.shifted, table: shift.txt, label: shifted}
covariance: {rho: effect}
grid: {n: [8, 12], p: 3}
replicates: 20
runner: {n_jobs: 1}
settings:
  law:
    Normal: {data: gaussian}
    Heavy: {data: {name: t, df: 5}}
  effect: [0.2, 0.6]
