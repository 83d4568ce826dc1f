# Two tests beside their resampling calibrations.
hypothesis: two_sample
methods:
  - li_chen_2012
  - {name: li_chen_2012, calibration: permutation, draws: 99}
  - {name: li_chen_2012, calibration: pairs, draws: 99}
  - schott_2007
  - {name: schott_2007, calibration: pairs, draws: 99}
