# Every test of the hypothesis that suits the task and the data.

# The hypothesis. Null takes that of the tests named; failing that, `identity`, or `two_sample` for real rows. An
# analysis chooses `two_sample` for groups, `sphericity` for one sample, and `identity` if `analyze.sigma0` is given.
hypothesis: null
# A list of entries, each of which is a test's name, `all` for the whole family, or a mapping. A mapping has `name`, or
# `_target_` for your own function, and may have `label`, `calibration`, `draws`, `block_length`, `batch` and the test's
# options. By default a calibration has 999 draws for each replicate, or 9,999 for each cell with `monte_carlo`. The
# bare names `li_2025` and `li_chen_2012` mean the two-sample tests. A name such as `sphericity.li_2025` says which
# family is meant, and can borrow a test from another family with as many samples.
methods: all
