import functools

import numpy as np
import pandas as pd
import pytest
from commands import succeed
from scipy import stats

import covbench
from covbench._analysis.costs import Costs
from covbench._analysis.pairwise import compare_groups
from covbench._analysis.rows import Row
from covbench._analysis.samples import Samples
from covbench._analysis.settings import Settings
from covbench.effects._entry_scores import _scores_by_own_spread
from covbench.effects._singled_out import single_out
from covbench.methods._calibration.shared import PERMUTATION
from covbench.methods._catalogue import find
from covbench.methods._core.sampling import INDEPENDENT, SamplingDesign
from covbench.methods._summaries.sample import Sample
from covbench.methods.two_sample import combined
from covbench.methods.two_sample._hypothesis import TWO_SAMPLE

QUICK = {"draws": 399, "replicates": 0, "tests": "combined"}


def frames(count, n=150, seed=0):
    rng = np.random.default_rng(seed)
    return [pd.DataFrame(rng.standard_normal((n, 4)), columns=["u", "v", "w", "=x"]) for _ in range(count)]


def tables(groups, **options):
    attrs = covbench.analyze(groups, **QUICK | options).attrs
    return [pd.DataFrame(attrs[name]) for name in ("pairs", "effects", "entries")]


def test_the_odd_group_is_found_with_holms_adjustment():
    a, b, c = frames(3)
    pairs, effects, entries = tables({"a": a, "b": 2 * b, "c": c})
    pairs = pairs.set_index(pairs["first"] + pairs["second"])
    assert pairs["differs"].to_dict() == {"ab": True, "bc": True, "ac": False}
    assert pairs.loc["ab", ["p_value", "p_adjusted"]].tolist() == pytest.approx([1 / 400, 3 / 400])
    assert pairs.loc["ac", "p_value"] == combined(a, c, draws=399, rng=0).pvalue
    assert pairs.loc["ab", "shape_p_value"] > 0.05
    ratio = effects.query("first == 'a' and second == 'b' and effect == 'overall variance ratio'").iloc[0]
    assert 3 < ratio["low"] < 4 < ratio["high"] < 5
    assert entries["kind"].tolist() == ["variance"] * 8


def test_a_pair_is_judged_by_holms_p_value_and_not_by_its_own():
    a, b, c = frames(3)
    groups = {"a": a, "b": 2 * b, "c": c}
    raw, holm = 1 / 400, 3 / 400  # of the two pairs with b, which no draw reaches
    assert tables(groups, alpha=(raw + holm) / 2)[0]["differs"].tolist() == [False] * 3
    assert tables(groups, alpha=1.1 * holm)[0]["differs"].sum() == 2


def test_a_difference_in_shape_is_named_by_its_entry():
    a, b = frames(2)
    b["w"] = (b["u"] + b["w"]) / 2**0.5
    pairs, _, entries = tables({"a": a, "b": b[b.columns[::-1]]})
    assert pairs["shape_p_value"].item() <= 0.01
    assert entries[["kind", "variable", "other_variable"]].to_numpy().tolist() == [["correlation", "u", "w"]]
    assert entries[["in_first", "in_second"]].iloc[0].tolist() == pytest.approx(
        [each["u"].corr(each["w"]) for each in (a, b)]
    )


def test_the_effects_do_not_depend_on_the_units():
    a, b = frames(2)
    plain, stretched = (tables({"a": a * units, "b": 1.5 * b * units})[1] for units in (1, [1e4, 1, 1, 1e-3]))
    pd.testing.assert_frame_equal(plain, stretched)


def test_an_interval_that_assumes_gaussian_rows_says_when_they_are_not():
    a, b = frames(2)
    assert not tables({"a": a, "b": b})[1]["note"].any()
    assert "assumes Gaussian rows" in tables({"a": np.exp(a), "b": np.exp(b)})[1]["note"].iloc[-1]


def test_an_entrys_own_standard_error_is_that_of_the_jackknife():
    x, y = np.random.default_rng(1).laplace(size=(2, 1500, 2)) @ [[1, 0.8], [0, 1]]
    r = [np.corrcoef(rows.T)[0, 1] for rows in (x, y)]
    variance = sum(
        1499 * np.var([np.arctanh(np.corrcoef(np.delete(rows, i, 0).T)[0, 1]) for i in range(1500)]) for rows in (x, y)
    )
    found = _scores_by_own_spread([Sample(x[None]), Sample(y[None])], [np.array([[each]]) for each in r])
    assert found.item() == pytest.approx(abs(np.diff(np.arctanh(r)).item()) / variance**0.5, rel=0.02)


def test_the_report_answers_in_order_and_python_has_the_same_tables(folder):
    a, b, c = frames(3)
    pd.concat([a.assign(g="<a>"), (2 * b).assign(g="b"), c.assign(g="c")]).to_csv("data.csv", index=False)
    keys = ("analyze.draws=399", "analyze.replicates=0", "tests.methods=combined", "hydra.run.dir=out")
    out = succeed("task=analyze", "input.path=data.csv", "input.group=g", *keys).out
    page = (folder / "out/report.html").read_text(encoding="utf-8")
    headings = ["Do the groups differ?", "Which groups?", "The scale differs", "All the tests"]
    page = page.partition("</nav>")[2]
    for shown in (out, page):
        assert sorted(headings, key=shown.index) == headings
        assert "Of 6 correlations, none can be singled out." in shown
    assert page.index("The scale differs") < page.index("Covariance ellipses") < page.index("All the tests")
    assert "<a>" not in page
    found = covbench.analyze(folder / "data.csv", "g", **QUICK)
    assert pd.read_csv("out/result.csv")["sentence"].item() == found.attrs["sentence"]
    for name in ("pairs", "effects", "entries"):
        numbers = pd.read_csv(f"out/{name}.csv").select_dtypes(float).dropna(axis=1, how="all")
        pd.testing.assert_frame_equal(numbers, pd.DataFrame(found.attrs[name])[numbers.columns])
    assert "=x" not in pd.read_csv("out/entries.csv")["variable"].tolist()  # a spreadsheet would run it
    assert len(pd.concat([found, found])) == 2


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((np.eye(5), np.eye(5)), "write analyze"),
        (({"a": np.eye(5), "b": np.eye(4)},), "same variables"),
        (({"a": [[1, 2], [3]], "b": np.eye(2)},), "2-D array"),
        (({"a": [1, 2], "b": [3, 4]},), "2-D array"),
        (({"a": np.eye(5), "b": np.eye(5)}, "g"), "takes no group"),
        (("absent.csv",), "absent.csv"),
    ],
)
def test_refusals_of_the_first_argument(arguments, words):
    with pytest.raises(covbench.InputError, match=words):
        covbench.analyze(*arguments)


def test_a_small_group_beside_a_large_one_has_only_its_true_variance_named():
    rng, named = np.random.default_rng(2), []
    for _ in range(100):
        x, y = rng.standard_normal((500, 20)), rng.standard_normal((12, 20)) * np.r_[10, np.ones(19)]
        named.append(
            [each.variable for each in single_out(x, y, range(20), INDEPENDENT, 0.05).listed if each.kind == "variance"]
        )
    assert all(each[0] == 0 for each in named)
    assert np.mean([1 - 1 / len(each) for each in named]) < 0.1


def test_under_proportionality_variances_are_shown_as_they_are_and_judged_against_the_overall_ratio():
    a, b = frames(2, 400)
    b *= [10, 10, 10, 30]
    entries = tables({"a": a, "b": b}, tests="eriksen_1987")[2].set_index("variable")
    assert entries.loc["=x", "in_second"] == pytest.approx(b["=x"].var())
    assert entries.loc["=x", "score"] > 0 > entries.loc["u", "score"]


@pytest.mark.parametrize("entry", [{"draws": 9}, {"calibration": "serial", "block_length": 70}])
def test_an_entry_whose_own_settings_escape_the_rule_is_not_recommended(entry):
    with pytest.warns(UserWarning, match="without options"):
        covbench.analyze(dict(enumerate(frames(2))), tests={"name": "combined"} | entry, dependence="serial")


@pytest.mark.parametrize("entry", [{"name": "combined", "draws": 999}, functools.partial(combined, draws=999)])
def test_an_entrys_draws_are_honoured(entry):
    assert covbench.analyze(dict(enumerate(frames(2))), tests=entry)[["draws", "recommended"]].iloc[0].tolist() == [
        999,
        True,
    ]


def test_a_wild_value_is_pointed_out():
    a, b = frames(2)
    b.loc[5, "v"] = 9999
    for data in ({"a": a, "b": b}, b):
        with pytest.warns(UserWarning, match="9999 in column v"):
            covbench.analyze(data, draws=19, replicates=0)


def test_no_pair_differs_unless_the_test_of_all_the_groups_rejects():
    a, b, c = frames(3)
    groups = [each.to_numpy() for each in (a, 3 * b, c)]
    samples = Samples(TWO_SAMPLE, groups, groups, tuple(a.columns), ("a", "b", "c"))
    test = find(TWO_SAMPLE, "box_m").default
    for overall, expected in ((0.05, 2), (0.06, 0)):
        best = Row("box_m", test, Costs(0, 0, 0), p_value_calibrated=overall, calibration=PERMUTATION, draws=399)
        pairs = compare_groups(samples, best, INDEPENDENT, Settings(), lambda _: None).pairs
        assert sum(each.differs for each in pairs) == expected


def test_the_effects_against_their_definitions():
    a, b = frames(2)
    effects = tables({"a": a, "b": 1.5 * b})[1].set_index("effect")
    determinants = [np.linalg.slogdet(each.cov())[1] for each in (a, 1.5 * b)]
    assert effects.loc["log ratio of determinants", "estimate"] == pytest.approx(np.diff(determinants).item())
    # On the log scale, the interval is Welch's for the rows' squared lengths over their group's mean.
    lengths = [((each - each.mean()) ** 2 / (a.var() + 1.5**2 * b.var())).sum(axis=1) for each in (a, 1.5 * b)]
    welch = stats.ttest_ind(*(each / each.mean() for each in lengths), equal_var=False).confidence_interval()
    ratio = effects.loc["overall variance ratio"]
    assert np.log([ratio["low"] / ratio["estimate"], ratio["high"] / ratio["estimate"]]) == pytest.approx(welch)


def test_an_entrys_p_value_is_two_sided_and_for_a_series_allows_for_its_few_blocks():
    a, b = (each.to_numpy() for each in frames(2))
    designs = INDEPENDENT, SamplingDesign(is_series=True, block_length=30)
    (first, *_), (in_blocks, *_) = (single_out(a, 2 * b, "uvwx", design, 0.05).listed for design in designs)
    assert first.p_value == pytest.approx(2 * stats.norm.sf(first.score), rel=1e-9, abs=0)
    # Five blocks in each group leave Welch's t between 4 and 8 degrees of freedom.
    assert 2 * stats.t.sf(in_blocks.score, 8) <= in_blocks.p_value <= 2 * stats.t.sf(in_blocks.score, 4)
