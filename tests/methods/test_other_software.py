"""The tests give the values of other people's software."""

import pytest
from reference.cases import assert_matches, case_id, case_samples, load_cases

from covbench import methods

MORE = {
    **{
        name: getattr(module, name)
        for module in (methods.correlation, methods.independence, methods.repeated_measures)
        for name in module.__all__
    },
    "correlation_li_chen_2012": methods.correlation.li_chen_2012,
    "sphericity_li_2025": methods.sphericity.li_2025,
}


def assert_all_match(case, result):
    assert case["expected"]
    for key in case["expected"]:
        assert_matches(case, key, result[key] if key in result else getattr(result, key))


@pytest.mark.parametrize("case", load_cases("authors"), ids=case_id)
def test_the_catalogue(case):
    call = case["call"]
    test = getattr(getattr(methods, call["family"]), call["function"])
    assert_all_match(case, test(*case_samples(case), **call["options"]))


@pytest.mark.parametrize("case", load_cases("more_hypotheses"), ids=case_id)
def test_correlations_independence_and_repeated_measures(case):
    options = {key: value for key, value in case["input"].items() if key != "samples"}
    assert_all_match(case, MORE[case["procedure"]](*case_samples(case), **options))
