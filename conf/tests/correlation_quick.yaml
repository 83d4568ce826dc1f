# The tests of equal correlations, with few enough permutations for a study.
hypothesis: correlation
methods:
  - jennrich_1970
  - steiger_1980
  - larntz_perlman_1985
  - {name: cai_zhang_2016, label: cai_zhang_2016, draws: 99}
  - {name: li_chen_2012, label: li_chen_2012, draws: 99}
