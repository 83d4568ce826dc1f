"""The function of scikit-covtest 0.1.1 that does the work of each covbench test, at equal settings."""

import importlib
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from covtest.methods import hypothesis_identity as identity
from covtest.methods import hypothesis_proportionality as proportionality
from covtest.methods import hypothesis_spherical as sphericity
from covtest.methods import hypothesis_two_sample as two_sample


@dataclass(frozen=True)
class Counterpart:
    theirs: Callable  # takes one array for each group
    options: dict = field(default_factory=dict)  # that make our test do the same work
    shape: tuple[int, int] | None = None  # n and p, if either side cannot take n = 200, p = 20
    note: str = ""


COUNTERPARTS = {
    ("identity", "nagao_1973"): Counterpart(identity.nagao_identity),
    ("identity", "ledoit_wolf_2002"): Counterpart(identity.ledoit_wolf_identity),
    ("identity", "srivastava_2005"): Counterpart(identity.srivastava_2005_identity),
    ("identity", "srivastava_2011"): Counterpart(identity.srivastava2011_single_sample),
    ("identity", "chen_2010"): Counterpart(identity.chen_2010_identity),
    ("identity", "srivastava_2014"): Counterpart(identity.srivastava_2014_identity),
    ("identity", "fisher_2012"): Counterpart(identity.fisher_single_sample),
    ("identity", "ahmad_2015"): Counterpart(identity.ahmad_2015_identity),
    ("identity", "xu_2025"): Counterpart(identity.xu_2023_identity),
    ("identity", "bai_2009"): Counterpart(identity.one_sample_cov_test),
    ("sphericity", "bartlett_1937"): Counterpart(sphericity.bartlett_sphericity_test),
    ("sphericity", "muirhead_2009"): Counterpart(sphericity.muirhead_sphericity_lrt, {"second_order": False}),
    ("sphericity", "john_1971"): Counterpart(sphericity.john_sphericity),
    ("sphericity", "srivastava_2005"): Counterpart(sphericity.srivastava_2005_sphericity),
    ("sphericity", "fisher_2010"): Counterpart(sphericity.fisher_2010_sphericity_test),
    ("sphericity", "chen_2010"): Counterpart(sphericity.czz_sphericity_test),
    ("sphericity", "srivastava_2014"): Counterpart(sphericity.srivastava_2014_sphericity_test),
    ("sphericity", "ahmad_2015"): Counterpart(sphericity.ahmad2015_sphericity_test),
    ("sphericity", "xu_2025"): Counterpart(sphericity.xu_2023_sphericity_test),
    ("sphericity", "hu_2019"): Counterpart(
        sphericity.hu_2019_sphericity_test, note="theirs centres at the mean, ours at the spatial median"
    ),
    ("proportionality", "eriksen_1987"): Counterpart(
        partial(proportionality.bartlett_adjusted_proportionality_test, random_state=0),
        note="theirs finds the Bartlett factor from 400 bootstrap fits",
    ),
    ("proportionality", "liu_2014"): Counterpart(proportionality.proportionality_test_LZ),
    ("proportionality", "cheng_2019"): Counterpart(
        partial(proportionality.proportionality_test_signs, calibration="asymp_spherical"),
        note="normal tail on both sides",
    ),
    ("proportionality", "tsukuda_2019"): Counterpart(proportionality.proportional_cov_test_tsukuda),
    ("proportionality", "ahmad_2022"): Counterpart(proportionality.ahmad_2022_proportionality_test),
    ("two_sample", "box_m"): Counterpart(two_sample.boxm_test),
    ("two_sample", "schott_2001"): Counterpart(two_sample.wald_two_sample),
    ("two_sample", "schott_2007"): Counterpart(two_sample.schott2007, {"alternative": "two-sided"}),
    ("two_sample", "srivastava_2007"): Counterpart(two_sample.srivastava_two_sample_2007),
    ("two_sample", "srivastava_yanagihara_2010"): Counterpart(two_sample.srivastava_yanagihara_two_sample),
    ("two_sample", "ahmad_2017"): Counterpart(two_sample.ahmad_2017_two_sample),
    ("two_sample", "cai_2013"): Counterpart(two_sample.cai_2013_two_sample),
    ("two_sample", "chang_2017"): Counterpart(
        partial(two_sample.chang_2017_perturbation_max_test, B=1000, random_state=0), {"resamples": 1000}
    ),
    ("two_sample", "bai_2009"): Counterpart(two_sample.two_sample_cov_test),
    ("two_sample", "he_2018"): Counterpart(two_sample.he_2018_two_sample),
    ("two_sample", "ishii_2017"): Counterpart(two_sample.ishii_two_sample, shape=(20, 1000)),
    ("two_sample", "ding_2024"): Counterpart(two_sample.ding2023_two_sample, shape=(60, 200)),
    ("two_sample", "li_2025"): Counterpart(partial(two_sample.tyler_two_sample, unknown_mean=True)),
}


def ours(hypothesis, name):
    """Return our test, with the options that match its counterpart if it has one."""
    function = getattr(importlib.import_module(f"covbench.methods.{hypothesis}"), name)
    counterpart = COUNTERPARTS.get((hypothesis, name))
    return partial(function, **counterpart.options) if counterpart else function
