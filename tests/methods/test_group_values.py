"""Known values of the tests for several groups."""

import numpy as np
import pytest
from reference.cases import assert_matches, case_id, case_samples, load_cases, reference_file

from covbench.methods import proportionality, two_sample

# Statistic and p-value from a separate implementation, to six digits.
IRIS = {
    two_sample.ahmad_2017: (0.801145, 0.211524),
    two_sample.bai_2009: (6.27281, 1.77296e-10),
    two_sample.box_m: (35.0366, 0.00012308),
    two_sample.cai_2013: (1.42633, 0.0931325),
    two_sample.chang_2017: (2.57777,),
    two_sample.he_2018: (1.18784, 0.309017),
    two_sample.ishii_2017: (0.495092, 0.0153668),
    two_sample.li_2025: (6.88505, 2.88834e-12),
    two_sample.li_chen_2012: (0.776269, 0.218795),
    two_sample.schott_2001: (27.6352, 0.00206449),
    two_sample.schott_2007: (0.710208, 0.238788),
    two_sample.srivastava_2007: (1.65426, 0.19838),
    two_sample.srivastava_2014: (0.760743, 0.223405),
    two_sample.srivastava_yanagihara_2010: (0.000148143, 0.990289),
    two_sample.yu_2024: (7.7867, 0.0997115),
    proportionality.ahmad_2022: (-0.690483,),
    proportionality.cheng_2019: (-0.065807,),
    proportionality.eriksen_1987: (26.1916,),
    proportionality.liu_2014: (1.18626,),
    proportionality.tsukuda_2019: (-0.794272,),
}
GOLUB = {
    two_sample.ahmad_2017: (5.55107, 1.41966e-08),
    two_sample.cai_2013: (2.20204, 0.0641783),
    two_sample.chang_2017: (4.36984,),
    two_sample.he_2018: (11.0908, 1.80761e-27),
    two_sample.ishii_2017: (3.59516, 0.03868),
    two_sample.li_chen_2012: (2.59769, 0.00469264),
    two_sample.schott_2007: (2.56267, 0.00519354),
    two_sample.srivastava_2007: (1.85455, 0.173255),
    two_sample.srivastava_2014: (2.37408, 0.00879648),
    two_sample.srivastava_yanagihara_2010: (2.55878, 0.109683),
    two_sample.yu_2024: (16.2157, 0.00274297),
}


@pytest.fixture(scope="module")
def species():
    (case,) = [each for each in load_cases("box_m") if each["id"] == "box_m_chi2/iris"]
    return case_samples(case)


def assert_six_digits(result, expected):
    np.testing.assert_allclose([result.statistic, result.pvalue][: len(expected)], expected, rtol=5e-6)


@pytest.mark.parametrize("test", IRIS)
def test_versicolor_against_virginica(test, species):
    assert_six_digits(test(*species[1:]), IRIS[test])


@pytest.mark.parametrize("test", GOLUB)
def test_golub_leukemia(test):
    with np.load(reference_file("golub.npz")) as data:
        groups = [data["X"][data["y"] == kind, :100] for kind in ("ALL", "AML")]
    assert_six_digits(test(*groups), GOLUB[test])


def test_eriksen_on_three_species(species):
    assert_six_digits(proportionality.eriksen_1987(*species), (107.481,))


@pytest.mark.parametrize("case", load_cases("box_m"), ids=case_id)
def test_box_m_against_r_and_statsmodels(case):
    result = two_sample.box_m(*case_samples(case), approx="F" if case["procedure"] == "box_m_f" else "chi2")
    assert_matches(case, "stat", result.statistic)
    assert_matches(case, "p_value", result.pvalue)
