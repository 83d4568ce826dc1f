"""The tests give the values of other people's software, and each declares how far that goes."""

import re

import pytest
from reference.cases import assert_matches, case_id, case_samples, load_cases

from covbench import methods
from covbench.methods._catalogue import declarations
from covbench.methods._core.declaration import CHECKS
from covbench.methods._core.function import declaration_of

MORE = {
    **{
        name: getattr(module, name)
        for module in (methods.correlation, methods.independence, methods.repeated_measures)
        for name in module.__all__
    },
    "correlation_li_chen_2012": methods.correlation.li_chen_2012,
    "sphericity_li_2025": methods.sphericity.li_2025,
}
CLASSICAL = {
    "box_m_chi2": methods.two_sample.box_m,
    "box_m_f": methods.two_sample.box_m,
    "mauchly": methods.sphericity.muirhead_2009,
    "sphericity_lrt": methods.sphericity.muirhead_2009,
    "bartlett_correlation": methods.sphericity.bartlett_1937,
    "covariance_lrt": methods.identity.lrt,
}
CHECK_OF_BASIS = {"direct": "agrees", "converted": "adjusted", "corrected": "adjusted", "parts": "ingredients"}
# Only authors.json gives a basis. Elsewhere a case is direct, unless its note or its function says otherwise.
BASES = {
    "larntz_perlman_1985": "direct",
    "correlation_li_chen_2012": "converted",
    "escoufier_1973": "converted",
    "john_1972": "converted",
    "schott_2005": "converted",
    "mauchly_1940": "converted",
    "cai_zhang_2016": "parts",
    "sphericity_li_2025": "parts",
}


def function_of(case):
    if "call" in case:
        return getattr(getattr(methods, case["call"]["family"]), case["call"]["function"])
    return (MORE | CLASSICAL)[case["procedure"]]


def basis_of(case):
    if "basis" in case:
        return case["basis"]
    return BASES[case["procedure"]] if "note" in case else BASES.get(case["procedure"], "direct")


def software_of(case):
    """Return the names that a source must give: "R cramp (dnayyala/cramp)" is cramp, and R's own go by function."""
    software = case["source"]["software"]
    if software == "R stats":
        return {case["source"]["function"]}
    names = re.sub(r"^(R|MATLAB tool\w+) | \(.*|,.*", "", software)
    return {name.rpartition("/")[2] for name in names.split(" and ")}


@pytest.fixture(scope="module")
def outside_cases():
    topics = ["authors", "more_hypotheses", "box_m", "one_sample"]
    return [case for topic in topics for case in load_cases(topic) if case["source"]["software"] != "scikit-covtest"]


def assert_all_match(case, result):
    assert case["expected"]
    for key in case["expected"]:
        assert_matches(case, key, result[key] if key in result else getattr(result, key))


@pytest.mark.parametrize("case", load_cases("authors"), ids=case_id)
def test_the_catalogue(case):
    assert_all_match(case, function_of(case)(*case_samples(case), **case["call"]["options"]))


@pytest.mark.parametrize("case", load_cases("more_hypotheses"), ids=case_id)
def test_correlations_independence_and_repeated_measures(case):
    options = {key: value for key, value in case["input"].items() if key != "samples"}
    assert_all_match(case, function_of(case)(*case_samples(case), **options))


@pytest.mark.parametrize("declaration", declarations(), ids=lambda each: f"{each.hypothesis}.{each.name}")
def test_the_declared_check_is_that_of_the_reference_files(declaration, outside_cases):
    cases = [case for case in outside_cases if declaration_of(function_of(case)) is declaration]
    found = {CHECK_OF_BASIS[basis_of(case)] for case in cases}
    assert declaration.check == next((check for check in CHECKS if check in found), "none")

    everyone = {name for case in outside_cases for name in software_of(case)}
    named = {name for name in everyone if re.search(rf"\b{re.escape(name)}\b", declaration.source)}
    required = {name for case in cases for name in software_of(case)}
    assert required <= named
    if cases:
        also = " ".join(each for case in cases for each in case.get("agrees_with", ()))
        assert all(name in also for name in named - required)
    assert ("authors' own" in declaration.source) is any("authors'" in case.get("note", "") for case in cases)
