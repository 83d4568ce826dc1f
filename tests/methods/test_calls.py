"""How the public functions take their arguments, and how they refuse bad ones."""

import functools
import inspect
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from methods.battery import DEFAULTS

from covbench.methods import identity, sphericity, two_sample
from covbench.methods._core.function import declaration_of

X, Y, Z = np.random.default_rng(0).standard_normal((3, 12, 3))
SIGMA0 = np.array([[4, 1, 0], [1, 2, 0.5], [0, 0.5, 1]])


def spoilt(value):
    rows = X.copy()
    rows[2, 1] = value
    return rows


def frame(values):
    return pd.DataFrame(values, columns=list("abc"))


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (spoilt(np.nan), r"has 1 NaN .* index \(2, 1\)"),
        (spoilt(np.inf), "has 1 infinite"),
        (np.ma.masked_greater(X, 1), r"has \d+ NaN"),
        (X.astype(str), "holds text"),
        (frame(X).assign(c="setosa"), "holds text in column 'c'"),
        (X + 1j, "holds complex"),
        (X[:, 0], "is 1-D"),
        (X[:0], "is empty"),
        ([[1, 2, 3], [4, 5]], "has rows of different lengths"),
    ],
)
def test_bad_data_are_refused_by_name(bad, message):
    with pytest.raises(ValueError, match=f"^x {message}"):
        identity.chen_2010(bad)
    with pytest.raises(ValueError, match=f"^y {message}"):
        two_sample.schott_2007(X, bad)
    with pytest.raises(ValueError, match=f"^group 3 {message}"):
        two_sample.schott_2007(X, Y, bad)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: identity.lrt(), "takes one sample, but got 0"),
        (lambda: identity.lrt(X, SIGMA0), "takes one sample, but got 2. Options go by keyword"),
        (lambda: identity.lrt(X, x=X), "got x twice"),
        (lambda: two_sample.box_m(X), "at least two, but got 1"),
        (lambda: two_sample.box_m(y=Y), "got y but no x"),
        (lambda: two_sample.box_m(X, Y[:, :2]), "x has 3 columns and y has 2"),
        (lambda: two_sample.box_m(X, Y[None]), "same leading dimensions"),
        (lambda: two_sample.box_m(frame(X), frame(Y).rename(columns={"c": "d"})), r"\['c'\] only in x"),
        (lambda: two_sample.li_chen_2012(X, Y, Z), "exactly two groups.* Try schott_2007"),
        (lambda: two_sample.box_m(X.T, Y.T), "needs p < n in every group.* Try schott_2007"),
        (lambda: identity.lrt(X[:4].repeat(2, axis=1)), "p < n, but has n = 4 and p = 6. Try chen_2010"),
        (lambda: identity.chen_2010(X[:3]), "needs n >= 4.* Try ledoit_wolf_2002"),
        (lambda: sphericity.john_1971(X[:, :1]), "needs p >= 2.* No other test"),
        (lambda: identity.lrt(X, sigma=SIGMA0), "no option sigma. Did you mean sigma0"),
        (lambda: two_sample.li_chen_2012(X, Y, rng=1), "no option rng. Leave it out"),
        (lambda: identity.fisher_2012(X, statistic="T3"), "statistic=T3 is not known"),
        (lambda: sphericity.hu_2019(X, assume_centered="yes"), "assume_centered=yes must be true or false"),
        (lambda: two_sample.chang_2017(X, Y, resamples=0), "resamples=0 must be a whole number"),
        (lambda: two_sample.chang_2017(X, Y, rng="seed"), "rng='seed' must be"),
        (lambda: identity.lrt(X, sigma0=np.eye(2)), "sigma0 has shape .* 3 x 3"),
        (lambda: identity.lrt(X, sigma0=np.triu(SIGMA0)), "sigma0 is not symmetric"),
        (lambda: identity.lrt(X, sigma0=np.ones((3, 3))), "sigma0 is not positive definite"),
        (lambda: sphericity.john_1971(np.full((13, 3), 0.1), sigma0=SIGMA0), "the rows do not vary"),
    ],
)
def test_bad_calls_name_the_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_data_frames_are_aligned_by_column_name():
    assert two_sample.box_m(frame(X), frame(Y)[list("cab")]) == two_sample.box_m(X, Y)
    shuffled = frame(SIGMA0).set_axis(list("abc")).loc[list("cab"), list("cab")]
    assert identity.lrt(frame(X), sigma0=shuffled) == identity.lrt(X, sigma0=SIGMA0)
    assert identity.lrt(frame(X), sigma0=pd.DataFrame(SIGMA0)) == identity.lrt(X, sigma0=SIGMA0)


@pytest.mark.parametrize("case", DEFAULTS, ids=str)
def test_a_call_works_as_its_signature_says(case):
    groups = case.draw()[: case.declaration.hypothesis.samples]
    signature = inspect.signature(case.function)
    keywords = {name: each.default for name, each in signature.parameters.items() if each.kind is each.KEYWORD_ONLY}
    keywords |= dict(zip("xy", groups, strict=False)) | ({"rng": 0} if "rng" in keywords else {})
    signature.bind(**keywords)
    assert case.function(**keywords) == case(*groups)
    if "more" in signature.parameters:
        assert case(*groups, groups[0]) != case(*groups)
    else:
        with pytest.raises(ValueError, match=r"one sample|exactly two groups|two sets"):
            case(*groups, groups[0])


def test_a_wrapper_is_not_taken_for_the_shipped_test():
    wrapper = functools.wraps(identity.lrt)(lambda x: 0.5)
    assert declaration_of(identity.lrt).name == "lrt"
    assert declaration_of(wrapper) is None


def peak_bytes(test, *samples):
    tracemalloc.start()
    try:
        test(*samples)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_a_large_batch_needs_little_memory_of_its_own():
    x = np.random.default_rng(0).standard_normal((2000, 40, 40))
    assert peak_bytes(identity.fisher_2012, x) < x.nbytes / 4


@pytest.mark.extended
@pytest.mark.parametrize("case", [case for case in DEFAULTS if case.takes((20, 20), 2000)], ids=str)
def test_wide_data_never_get_a_p_by_p_matrix(case):
    p = 2000
    groups = np.random.default_rng(0).standard_normal((case.declaration.hypothesis.samples, 20, p))
    options = {"resamples": 2} if "resamples" in case.declaration.options else {}
    options |= case.few_draws
    assert peak_bytes(functools.partial(case, **options), *groups) < 8 * p**2
