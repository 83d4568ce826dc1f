"""The check of a finished table: each kind of fault in other guises, and silence on clean data."""

import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from datasets.pasting import complaint, mended
from numpy.testing import assert_allclose, assert_array_equal
from tiers import extended_but

import covbench
from covbench import datasets
from covbench._errors import InputError
from covbench.config.compose import compose_config
from covbench.datasets._reader.matrix import read_matrix
from covbench.datasets._reader.names import override
from covbench.datasets._table import doubts, table_from_frame

LAWS = {
    "gaussian": lambda rng, n, p: rng.normal(50, 10, (n, p)).round(1),
    "t(3)": lambda rng, n, p: (rng.normal(size=(n, p)) / np.sqrt(rng.chisquare(3, (n, 1)) / 3)).round(2),
    "cauchy": lambda rng, n, p: rng.standard_cauchy((n, p)).round(2),
    "log-normal": lambda rng, n, p: rng.lognormal(0, 1.5, (n, p)).round(2),
    "counts": lambda rng, n, p: rng.negative_binomial(2, 2 / (2 + rng.lognormal(3, 2, p)), (n, p)),
    "sparse counts": lambda rng, n, p: rng.negative_binomial(0.3, 0.2, (n, p)),
    "ratings": lambda rng, n, p: (rng.normal(3.6, 0.8, (n, 1)) + rng.normal(0, 0.8, (n, p))).round().clip(1, 5),
    "binary": lambda rng, n, p: rng.binomial(1, 0.2, (n, p)),
    "prices": lambda rng, n, p: (100 * np.exp(rng.normal(0.002, 0.02, (n, p)).cumsum(axis=0))).round(2),
    "poisson": lambda rng, n, p: rng.poisson(rng.lognormal(2, 2, p), (n, p)),
    "excess zeros": lambda rng, n, p: rng.poisson(rng.lognormal(3, 1.2, p), (n, p)) * (rng.random((n, p)) > 0.3),
    "rain": lambda rng, n, p: (rng.gamma(2, 5, (n, p)) * (rng.random((n, p)) > 0.5)).round(1),
    "ratings to 9": lambda rng, n, p: (rng.normal(7.5, 1.4, (n, 1)) + rng.normal(0, 1.4, (n, p))).round().clip(1, 9),
    "ratings from -3": lambda rng, n, p: (rng.normal(1, 1.1, (n, 1)) + rng.normal(0, 1.1, (n, p))).round().clip(-3, 3),
    "time limit": lambda rng, n, p: (300 + rng.lognormal(5.5, 0.9, (n, p))).clip(0, 1500).round(),
    "titres": lambda rng, n, p: 10 * 2 ** rng.normal(3, 1.8, (n, p)).round().clip(-1, 8),
    "capped returns": lambda rng, n, p: rng.standard_t(3, (n, p)).clip(-2.5, 2.5).round(2),
    "detection floor": lambda rng, n, p: rng.lognormal(0, 1, (n, p)).clip(0.5).round(3),
    "half the limit": lambda rng, n, p: np.where((x := rng.lognormal(0, 0.5, (n, p))) < 0.7, 0.35, x).round(3),
}


def drawn(rng, law, n=40, p=4):
    return pd.DataFrame(LAWS[law](rng, n, p), columns=[f"v{number}" for number in range(p)])


@pytest.mark.parametrize("law", extended_but(LAWS, "gaussian"))
def test_clean_data_stay_quiet(rng, law):
    """benchmarks/checks.py measures the rates on far more tables."""
    shapes = [(12, 3), (25, 6), (60, 12), (400, 4), (16, 300)] * 12
    tables = [table_from_frame(drawn(rng, law, n, p), group=np.arange(n) % 2) for n, p in shapes]
    assert sum(bool(doubts(table)) for table in tables) <= 1


def test_the_bundled_data_stay_quiet():
    wine = datasets.read_table(Path(__file__).parents[1] / "reference" / "wine.csv", group="cultivar")
    assert doubts(wine) == ()
    for load in (datasets.load_iris, datasets.load_leukemia, datasets.load_mnist_sample):
        x, y = load()
        for table in (table_from_frame(x), table_from_frame(x, group=y), table_from_frame(x.T, transpose=True)):
            assert doubts(table) == ()


@pytest.mark.parametrize(
    ("law", "codes"),
    [
        *(("gaussian", [code] * 3) for code in (-999, 9999, -99.9, 1e20, -32768, 555.5, -1234)),
        *(("ratings", codes) for codes in ([99] * 2, [97, 98, 99, 99], [9] * 6, [-9] * 3, [-1] * 7, [555] * 3)),
        ("log-normal", [-9] * 4),
        ("t(3)", [-99.99]),
        ("ratings", [99]),
        ("t(3)", [-99.99] * 18),
        ("counts", [-99] * 5),
    ],
)
@pytest.mark.parametrize("style", [{}, {"sep": ";", "decimal": ","}])
def test_codes(rng, save, law, codes, style):
    frame = drawn(rng, law).astype(float)
    rows = rng.permutation(40)[: len(codes)]
    frame.loc[rows, "v2"] = codes
    assert_allclose(mended(save(frame.to_csv(index=False, **style))).values, frame.drop(rows))


@pytest.mark.parametrize(
    ("law", "code", "columns"),
    [
        ("gaussian", -50, ["v1"]),
        ("gaussian", 130, ["v0", "v1", "v3"]),
        ("prices", 0, ["v2"]),
        ("counts", -200, ["v0", "v1"]),
        ("ratings", 66, ["v3"]),
    ],
)
def test_any_value_can_be_a_code(rng, save, law, code, columns):
    frame = drawn(rng, law).astype(float)
    frame.loc[rows := [3, 4, 11, 20, 21, 33], columns] = code
    assert_allclose(mended(save(frame.to_csv(index=False))).values, frame.drop(rows))


def test_a_usual_code_is_found_in_rows_that_are_alike(rng, save):
    frame = drawn(rng, "binary")
    frame.loc[[5, 17]] = [[0, 88, 0, 1]] * 2
    assert_array_equal(mended(save(frame.to_csv(index=False))).values, frame.drop([5, 17]))


def test_an_odd_value_in_one_row_alone_is_only_doubted(rng, save):
    frame = drawn(rng, "ratings")
    frame.loc[17] = -1234
    assert complaint(save(frame.to_csv(index=False)))[0] == "warns"


def test_zero_stays_a_count_beside_a_column_where_it_is_a_code(rng, save):
    frame = drawn(rng, "prices").assign(visits=rng.poisson(1, 40))
    frame.loc[rows := [3, 11, 20, 33], "v1"] = 0
    assert_allclose(mended(save(frame.to_csv(index=False))).values, frame.drop(rows))


@pytest.mark.parametrize("levels", [[0, 1, 10], [0, 5, 10, 20, 50], [1, 10, 100, 1000], [12.5, 14, 31, 33.2, 170]])
def test_the_highest_dose_is_no_code(rng, levels):
    assert doubts(table_from_frame(drawn(rng, "gaussian").assign(z=rng.permutation(np.resize(levels, 40))))) == ()


def test_a_code_is_found_before_trials_are_averaged(rng, save):
    times = rng.normal(500, 40, (6, 2, 20)).round(1)
    times[2, 1, [3, 9]] = -999
    index = pd.MultiIndex.from_product([list("pqrstu"), ["left", "right"], range(20)], names=["who", "hand", "trial"])
    path = save(pd.Series(times.ravel(), index, name="ms").to_csv())
    for average, function in (("mean", np.nanmean), ("median", np.nanmedian)):
        table = mended(path, f"input.subject=who input.variable=hand input.value=ms input.average={average}")
        assert_allclose(table.values, function(np.where(times > 0, times, np.nan), axis=2))


@pytest.mark.parametrize("typed", ["", "input.group=sex"])
def test_numbers_that_recode_a_column_of_words(rng, save, typed):
    frame, codes = drawn(rng, "gaussian"), rng.integers(1, 3, 40)
    path = save(frame.assign(sex=np.array(["", "f", "m"])[codes], k=codes).to_csv(index=False))
    assert "recode sex" in complaint(path, typed)[1]
    assert_array_equal(mended(path, typed).values, frame)


@pytest.mark.parametrize("last", [30, 37, 39])
def test_a_code_may_fill_most_of_a_column(rng, last):
    frame = drawn(rng, "t(3)")
    frame.loc[:last, "v1"] = -99.99
    assert "input.missing_codes=-99.99" in table_from_frame(frame).notes[-1]


def test_a_code_that_is_a_real_value_elsewhere_is_set_for_its_column(rng, save):
    frame = drawn(rng, "ratings").assign(weight=rng.integers(60, 120, 40)).rename(columns={"v1": "how: often (a)"})
    frame.loc[0, "weight"] = frame.loc[[4, 9, 20], "how: often (a)"] = 99
    assert_array_equal(mended(save(frame.to_csv(index=False))).values, frame.drop([4, 9, 20]))


@pytest.mark.parametrize(
    ("law", "row"),
    [
        ("prices", "tcode,2,5,5,1"),
        ("gaussian", "weights,0.25,0.25,0.3,0.2"),
        ("t(3)", ",1,2,1,4"),
        ("counts", "lag,3,3,8,2"),
    ],
)
@pytest.mark.parametrize("at_top", [True, False])
def test_a_row_that_is_no_observation(rng, save, law, row, at_top):
    frame = drawn(rng, law).set_axis(pd.date_range("2020-01-01", periods=40, name="day"))
    header, body = frame.to_csv().split("\n", 1)
    assert_array_equal(mended(save(f"{header}\n{row}\n{body}" if at_top else f"{header}\n{body}{row}")).values, frame)


def test_columns_that_describe_variables_in_rows(rng, save):
    frame = pd.DataFrame(rng.normal(5000, 400, (30, 15)).round(1)).add_prefix("s")
    about = pd.DataFrame({"m/z": rng.uniform(100, 900, 30).round(4), "RT (min)": rng.uniform(0, 20, 30).round(2)})
    table = mended(save(about.join(frame).to_csv(index=False)), "input.transpose=true")
    assert_array_equal(table.values, frame.T)
    assert table.columns == tuple(map(str, about["m/z"]))


@pytest.mark.parametrize(
    ("name", "values", "reaction"),
    [
        ("accession", lambda rng: rng.integers(10**5, 10**6, 40), "warns"),
        ("band", lambda rng: 20230000 + rng.permutation(900)[:40], "warns"),
        ("Time (s)", lambda rng: np.arange(40) / 4, "refuses"),
        ("stamp", lambda rng: (2001 + np.arange(40) / 12).round(3), "warns"),
        ("Year", lambda rng: rng.integers(1990, 2020, 40), "warns"),
        ("sire", lambda rng: rng.choice(rng.integers(10**5, 10**6, 7), 40), "warns"),
        ("caught", lambda rng: rng.integers(42_000, 45_000, 40), "warns"),
        ("logged", lambda rng: rng.uniform(45_000, 45_060, 40).round(4), "warns"),
        ("seen", lambda rng: 86_400 * rng.integers(19_000, 19_400, 40), "warns"),
        ("seen", lambda rng: 86_400_000 * rng.integers(19_000, 19_400, 40), "warns"),
        ("night", lambda rng: 2_460_000.5 + rng.integers(0, 300, 40), "warns"),
        ("Zeit", lambda rng: 45000 + rng.integers(1, 5, 40).cumsum(), "warns"),
    ],
)
@pytest.mark.parametrize("place", [0, 4])
def test_an_identifier_or_a_clock(rng, save, name, values, reaction, place):
    frame = drawn(rng, "gaussian")
    frame.insert(place, name, values(rng))
    path = save(frame.to_csv(index=False))
    assert complaint(path)[0] == reaction
    assert_array_equal(mended(path).values, frame.drop(columns=name))
    assert complaint(path, override("columns", frame.columns)) == ("", "")


def test_a_sorted_measurement_and_an_income_are_no_identifiers(rng):
    frame = drawn(rng, "gaussian").assign(income=rng.integers(20_000, 90_000, 40)).sort_values("v0")
    assert doubts(table_from_frame(frame)) == ()


@pytest.mark.parametrize(
    ("subject", "subjects", "variable", "levels"),
    [
        ("Tier", [f"k{number}" for number in range(9)], "Termin", ["früh", "mittel", "spät"]),
        ("chick", 10 + 7 * np.arange(12), "t", [0, 2, 4, 8]),
        ("date", pd.date_range("2020-01-01", periods=6), "ticker", list("ABCDEFGH")),
        ("sample_id", list("pqrstu"), "gene_id", [f"ENSG{number}" for number in range(30)]),
    ],
)
def test_a_long_table_in_any_order(rng, save, subject, subjects, variable, levels):
    wide = pd.DataFrame(LAWS["gaussian"](rng, len(subjects), len(levels)), index=subjects, columns=levels)
    long = wide.rename_axis(index=subject, columns=variable).stack().rename("y").reset_index()
    path = save(long.sample(frac=1, random_state=0)[["y", variable, subject]].to_csv(index=False, sep="\t"))
    assert complaint(path)[0] == "refuses"
    table = mended(path)
    assert sorted(table.values.tolist()) == sorted(wide.rename(columns=str)[list(table.columns)].to_numpy().tolist())


def test_subjects_that_repeat_without_an_occasion(rng):
    frame = drawn(rng, "gaussian").assign(patient=rng.integers(0, 15, 40))
    (warning,) = doubts(table_from_frame(frame))
    assert "not independent" in warning


@pytest.mark.parametrize("style", [{}, {"header": False, "index": False}, {"sep": ";", "decimal": ","}])
def test_a_matrix_is_refused_as_data_but_not_as_sigma(rng, save, style):
    matrix = drawn(rng, "gaussian").cov().round(3)
    path = save(matrix.to_csv(**style))
    assert complaint(path)[0] == "refuses"
    assert "square and symmetric" in complaint(path)[1]
    assert_array_equal(read_matrix(path), matrix)


def test_half_points_and_decimals_are_no_ticked_boxes(rng, save):
    frame = drawn(rng, "ratings").assign(half=rng.integers(2, 10, 40) / 2, size=rng.uniform(1, 3, 40).round(1))
    assert complaint(save(frame.to_csv(index=False, sep=";", decimal=",", float_format="%g"))) == ("", "")


@pytest.mark.parametrize(
    "name", ["a b", "null", "1.10", "007", "é,[x]", 'say "x"', "it's", "${oc.env:HOME}", "3", "true"]
)
def test_a_key_to_paste_survives_the_shell_and_hydra(save, tmp_path, name):
    frame = pd.DataFrame([[1.5, 2, 4], [3, 4, 1]], columns=["x", "y", name])
    path = save(frame.to_csv(index=False))
    keys = ["task=analyze", *shlex.split(override("exclude", [name]))]
    assert datasets.read_table(path, header=True, exclude=compose_config(*keys)["input"]["exclude"]).columns == (
        "x",
        "y",
    )


def test_python_callers_are_refused_and_can_overrule(rng):
    frame = drawn(rng, "gaussian")
    frame.loc[[3, 8], "v1"] = -999
    quick = {"tests": "xu_2025", "draws": 99, "replicates": 0}
    with pytest.raises(InputError, match=r"-999 lies far outside.*force=true"):
        covbench.analyze(frame, **quick)
    with pytest.warns(UserWarning, match=r"-999 lies far outside|Do not trust"):
        covbench.analyze(frame, force=True, **quick)
    by_key = covbench.analyze(frame, skip_rows=[3, 8], **quick)
    assert by_key["stat"].equals(covbench.analyze(frame.drop([3, 8]), **quick)["stat"])


def test_a_table_that_was_read_can_be_analysed(rng, save):
    frame = drawn(rng, "gaussian")
    frame.loc[[3, 8], "v1"] = -999
    path, quick = save(frame.to_csv()), {"tests": "xu_2025", "draws": 99, "replicates": 0}
    with pytest.raises(InputError, match="-999 lies far"):
        covbench.analyze(datasets.read_table(path), **quick)
    with pytest.warns(UserWarning, match="-999 lies far"):
        covbench.analyze(datasets.read_table(path, force=True), **quick)
    with pytest.raises(InputError, match="read already"):
        covbench.analyze(datasets.read_table(path), exclude="v1", **quick)


@pytest.mark.parametrize(
    ("keys", "typed", "shape"),
    [
        ({"arm": "ab", "heron": "pqrstu", "visit": "xyz"}, "input.group=arm", (12, 3)),
        ({"rat": "pqrstu", "visit": "xyz", "trait": "LW"}, "", (6, 6)),
        ({"year": [2020, 2021], "month": range(1, 13), "ticker": "ABC"}, "", (24, 3)),
    ],
)
def test_a_long_table_with_three_keys(rng, save, keys, typed, shape):
    long = pd.MultiIndex.from_product(map(list, keys.values()), names=list(keys)).to_frame(index=False)
    long["y"] = rng.normal(size=len(long))
    table = mended(save(long.to_csv(index=False)), typed)
    assert_allclose(table.values, long["y"].to_numpy().reshape(shape))


@pytest.mark.parametrize("samples", [[f"s{number}" for number in range(12)], list("abcdefghijkl")])
def test_masses_beside_skewed_intensities(rng, save, samples):
    frame = pd.DataFrame(rng.lognormal(11, 1, (30, 12)).round(), columns=samples)
    frame.insert(0, "mass", rng.uniform(100, 900, 30).round(4))
    assert_array_equal(mended(save(frame.to_csv(index=False)), "input.transpose=true").values, frame[samples].T)


def test_subtotals_among_the_rows(rng, save):
    frame = drawn(rng, "gaussian").rename(index="site {}".format).rename(index={"site 9": "North total"})
    assert_array_equal(mended(save(frame.to_csv())).values, frame.drop("North total"))


def test_codes_that_the_file_labels_as_refusals(rng, tmp_path):
    frame = drawn(rng, "ratings").astype(int).assign(k=rng.integers(0, 12, 40))
    frame.loc[0, "k"] = frame.loc[5, "v1"] = 8
    frame.to_stata(path := tmp_path / "x.dta", write_index=False, value_labels={"v1": {8: "Don't know"}})
    assert complaint(path)[0] == "refuses"
    assert_array_equal(mended(path).values, frame.drop(5))
