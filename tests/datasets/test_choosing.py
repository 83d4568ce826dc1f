from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from omegaconf import OmegaConf

from covbench._errors import InputError
from covbench.datasets import Table, read_table
from covbench.datasets._table import table_from_frame

ROWS = np.arange(150)
SHUFFLED = np.random.default_rng(0).permutation(150)


@pytest.fixture(params=["file", "frame"])
def read(request, save):
    if request.param == "frame":
        return table_from_frame
    return lambda frame, **keys: read_table(save(frame.to_csv(index=False)), **keys)


def labelled(save, labels):
    return save("x,g\n" + "".join(f"{row}.5,{label}\n" for row, label in enumerate(labels)))


@pytest.mark.parametrize(
    ("name", "values", "reason"),
    [
        ("flower", [f"f{row}" for row in ROWS], "text"),
        ("well", [f"{row}_1" for row in ROWS], "text"),
        ("PatientID", 7 * SHUFFLED, "identifier"),
        ("subject", ROWS // 3, "identifier"),
        ("Sample No.", 3 * ROWS, "identifier"),
        ("sample_id", [*map(str, 3 * ROWS[1:]), "LAL4"], "identifier"),
        ("tag", [f"{3 * row:05}" for row in SHUFFLED], "leading zeros"),
        *[(name, 7 * SHUFFLED, "identifier") for name in ("SUBJID", "eid", "SEQN", "PTID", "IID", "studentid", "IDs")],
        *[(name, 10107 + ROWS // 3, "identifier") for name in ("permno", "Subj", "mouseid")],
        ("k", ROWS + 101, "counts the rows"),
        ("k", ROWS + 101 + 50 * (ROWS // 50), "counts the rows"),
        ("Month", 202001 + ROWS % 12, "dates"),
        ("t", 202001 + ROWS % 12 + 100 * (ROWS // 12), "dates"),
        ("k", ROWS + 1, "counts the rows"),
        ("k", SHUFFLED + 1, "counts the rows"),
        ("k", ROWS % 50 + 1, "counts the rows"),
        ("day", pd.date_range("2024-01-01", periods=150), "dates"),
        ("day", ["31.12.2024"] * 150, "dates"),
        ("Date", 20240101 + 2 * ROWS, "dates"),
        ("blank", np.full(150, np.nan), "empty"),
        ("flag", ROWS % 2 == 0, "text"),
    ],
)
def test_what_is_not_a_variable_is_left_out_and_reported(iris, read, name, values, reason):
    table = read(iris.assign(**{name: values}), group="Species")
    assert_array_equal(table.values, iris.iloc[:, :4])
    assert reason in table.left_out[name]
    assert f"Left out: {name} (" in table.describe()[-1]


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("income", np.sort(1000 + 7 * SHUFFLED)),
        ("age", 20 + SHUFFLED),
        ("flowering date", 150 + SHUFFLED % 30),
        *[(name, 3 * SHUFFLED) for name in ("lipid", "uric_acid", "FLUID", "thyroid", "paid", "Bid", "Chlorid", "X")],
        ("height", 58 + ROWS),
        ("X", 10 * ROWS + 10),
        ("price", 200_000 + SHUFFLED),
        ("NO", SHUFFLED % 40),
        ("body mass index", 3 * SHUFFLED),
        ("index", SHUFFLED / 7),
        ("sample_weight", 3 * SHUFFLED),
        ("rating", ROWS % 5 + 1),
    ],
)
def test_whole_measurements_stay(iris, read, name, values):
    iris.insert(0, name, values)
    assert_array_equal(read(iris, group="Species").values, iris.iloc[:, :5])


def test_r_row_names_with_gaps(iris, read):
    iris.insert(0, "X", 1 + ROWS + ROWS // 2)
    assert read(iris, group="Species").left_out == {"X": "row names"}
    assert "X" in read(iris.assign(Y=ROWS / 7)).columns


@pytest.mark.parametrize(
    ("name", "values", "noted"),
    [
        ("tag", ROWS**2, True),
        ("wombatid", 3 * SHUFFLED, True),
        ("lipid", 3 * SHUFFLED, False),
        ("z", ROWS**2 / 7, False),
    ],
)
def test_a_possible_identifier_is_kept_with_a_note(iris, read, name, values, noted):
    table = read(iris.assign(**{name: values}))
    assert name in table.columns
    assert any(name in note and "input.exclude" in note for note in table.notes) == noted


def test_genes_named_like_identifiers_stay(read):
    genes = ["TP53", "IDS", "Ids", "BID", "ID1", "row", "MAX"]
    counts = pd.DataFrame(SHUFFLED[:70].reshape(10, 7), columns=genes).rename(index="s{}".format)
    in_rows = counts.assign(PatientID=7 * ROWS[:10])[["PatientID", *genes]].T.reset_index(names="gene")
    assert_array_equal(read(in_rows, transpose=True).values, counts)
    assert read(counts[genes[:5]]).columns == tuple(genes[:5])


@pytest.mark.parametrize(
    "about",
    [
        {"Entrez_Gene_Id": ROWS**2},
        {"Chr": ROWS % 22 + 1, "Start": ROWS**2, "End": ROWS**2 + 900, "Strand": "+", "Length": 901},
    ],
)
def test_annotations_of_variables_in_rows_are_not_observations(read, about):
    counts = pd.DataFrame(np.random.default_rng(0).poisson(80, (150, 4)), columns=list("abcd"))
    genes = pd.DataFrame({"Geneid": [f"g{row}" for row in ROWS], **about}).join(counts)
    for keys in ({}, {"exclude": list(about)}):
        table = read(genes, transpose=True, **keys)
        assert_array_equal(table.values, counts.T)
        assert all(name in " ".join(table.notes) for name in about)


def test_any_column_of_a_transposed_table_can_be_excluded(iris, read):
    x = iris.iloc[:9, :4].set_axis(["Start", "b", "c", "End"], axis=1)
    genes = pd.DataFrame({"gene": list("pqrstuvwx"), "exons": 3}).join(x)
    assert any("exons" in note and "input.exclude" in note for note in read(genes, transpose=True).notes)
    assert_array_equal(read(genes, transpose=True, exclude="exons").values, x.T)
    assert_array_equal(read(genes, transpose=True, exclude=["exons", "c", "p"]).values, x.drop(columns="c")[1:].T)


def test_the_table_is_public(iris, read):
    table = read(iris)
    assert isinstance(table, Table)
    fields = {"values", "columns", "labels", "group_names", "left_out", "dropped_rows", "notes", "source"}
    assert {name for name in dir(table) if not name.startswith("_")} == fields | {"samples", "describe"}


def test_wine():
    table = read_table(Path(__file__).parents[1] / "reference" / "wine.csv", group="cultivar", groups=[3.0, "1"])
    assert [sample.shape for sample in table.samples()] == [(48, 13), (59, 13)]
    assert table.describe()[1] == "Groups: 3 (48), 1 (59)."


def test_columns_are_chosen_in_order_even_if_identifiers(iris, read):
    iris["id"] = ROWS
    table = read(iris, columns=OmegaConf.create(["ID", "petal.width"]))
    assert_array_equal(table.values, iris[["id", "Petal.Width"]])
    assert len(table.left_out) == 4
    assert read(iris, exclude="sepal.width").columns == ("Sepal.Length", "Petal.Length", "Petal.Width")


def test_repeated_names(save):
    path = save("x,x,g,g,X\n1.5,2,a,b,7\n3,4.5,a,c,5\n")
    assert read_table(path).columns == ("x", "x (2)", "X")
    assert_array_equal(read_table(path, columns=["x (2)", "X"]).values, [[2, 7], [4.5, 5]])
    with pytest.raises(InputError, match="more than one column"):
        read_table(path, group="g")


@pytest.mark.parametrize(
    ("labels", "keys", "expected"),
    [
        (["NA", "EU", "None", "NA"], {"missing": "drop"}, ["EU", "None"]),
        (["NA", "EU", "NA"], {"groups": ["na", "EU"]}, ["NA", "EU", "NA"]),
        (["AA", "Aa", "NA", "aa"], {"missing": "drop"}, ["AA", "Aa", "aa"]),
        (["AA", "Aa", "unknown", "aa"], {}, ["AA", "Aa", "unknown", "aa"]),
        (["R", "r", "NA"], {"groups": ["R", "NA"]}, ["R", "NA"]),
        (['"x"', "NA", '"y"', "?"], {"missing": "drop"}, ["x", "y"]),
        (["+", "-"], {}, ["+", "-"]),
        (["Na", "K"], {}, ["Na", "K"]),
        (["NA", "EU", "AS"], {"missing_codes": "NA", "missing": "drop"}, ["EU", "AS"]),
        (["1", "1.0", "NA", "2", ""], {"missing": "drop"}, ["1", "1", "2"]),
        (["1.1", "1.10", "01", "1"], {}, ["1.1", "1.10", "01", "1"]),
        (["01", "02", "03"], {"groups": [3, 1]}, ["01", "03"]),
        (["Yes", "No", "maybe"], {"groups": [True, False]}, ["Yes", "No"]),
        (["m", "M", "M", " f "], {}, ["M", "M", "M", "f"]),
        (["m", "M", "f"], {"match_case": True}, ["m", "M", "f"]),
        (["AA", "Aa", "aa"], {}, ["AA", "Aa", "aa"]),
    ],
)
def test_labels(save, labels, keys, expected):
    assert read_table(labelled(save, labels), group="g", **keys).labels.tolist() == expected


def test_doubtful_labels_are_noted(save):
    notes = " ".join(read_table(labelled(save, ["None", "None", "EU", "EU", "eu", "EU."]), group="g").notes)
    for fact in ("None is taken for a group", "eu as EU", "one row has the label EU."):
        assert fact in notes


def test_a_label_na_is_missing_and_the_way_in_is_given(save):
    path = labelled(save, ["AA", "NA", "Aa", "aa", "NA"])
    with pytest.raises(InputError, match=r"2 missing values in 2 of 5 .*input\.missing=drop.*NA .*input\.groups"):
        read_table(path, group="g")
    table = read_table(path, group="g", missing="drop")
    assert table.dropped_rows == 2
    assert "NA counts as missing" in table.notes[-1]


def test_missing_values_count_only_where_they_are_used(iris, read):
    iris.loc[[0, 60], "Sepal.Width"] = np.nan
    iris.loc[1, "Sepal.Length"] = -999
    iris.loc[2, "Species"] = None
    with pytest.raises(InputError, match="3 missing values in 3 of 150"):
        read(iris, group="Species")
    table = read(iris, group="Species", groups=["virginica", "setosa"], missing="drop", missing_codes=-999)
    assert table.dropped_rows == 3
    assert_array_equal(table.samples()[1], iris.iloc[3:50, :4])
    assert len(read(iris, exclude="Sepal.Width").values) == 150
    assert iris.loc[1, "Sepal.Length"] == -999
    iris.loc[100:, "Petal.Width"] = np.nan
    with pytest.raises(InputError, match=r"no rows in virginica; Petal\.Width"):
        read(iris, group="Species", missing="drop")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"group": "Specis"}, "Did you mean Species"),
        ({"sheet": ["a", "b"]}, "single name"),
        ({"group": "Species", "groups": ["setosa", "virginca"]}, "Did you mean virginica"),
        ({"group": "Species", "groups": ["setosa", "Setosa"]}, "twice"),
        ({"group": "Species", "groups": [None]}, "in quotes"),
        ({"group": "Species", "columns": "Species"}, "both"),
        ({"groups": ["setosa"]}, r"Set input\.group "),
        ({"columns": []}, "empty"),
        ({"columns": {"a": 1}}, "not a name"),
        ({"columns": "Species"}, "'setosa' in row 2, column E"),
        ({"exclude": 7}, "names no column"),
        ({"transpose": "yes"}, "true or false"),
        ({"missing": "dorp"}, "Did you mean drop"),
        ({"match_case": 2}, "true or false"),
        ({"header": 0}, "from 1"),
        ({"header": 999}, "row"),
        ({"delimiter": "tabs"}, "Did you mean tab"),
        ({"delimiter": ";"}, "No variable"),
        ({"decimal": 3}, "point, comma"),
        ({"encoding": "klingon"}, "not known"),
        ({"encoding": "zip"}, "not known"),
        ({"encoding": "utf-32"}, "not valid"),
        ({"sheet": "Data"}, "does not apply"),
        ({"array": "X"}, "does not apply"),
        ({"max_megabytes": "big"}, "above 0"),
    ],
)
def test_bad_keys_are_named(iris, save, keys, message):
    with pytest.raises(InputError, match=message) as caught:
        read_table(save(iris.to_csv(index=False)), **keys)
    assert f"input.{list(keys)[-1]}" in str(caught.value)


def test_labels_apart_from_the_data(iris):
    x, y = iris.iloc[:, :4], iris["Species"]
    for table in (
        table_from_frame(x.to_numpy(), group=y.tolist()),
        table_from_frame(x, group=y.iloc[SHUFFLED].astype("category")),
        table_from_frame(x.T, group=y, transpose=True),
        table_from_frame(x.to_numpy().T, group=y, transpose=True),
        table_from_frame(iris.T, group="Species", transpose=True),
        table_from_frame(iris.set_index("Species"), group="Species"),
        table_from_frame(iris.convert_dtypes(), group="Species"),
        table_from_frame(iris.to_numpy().tolist(), group=4),
    ):
        assert_array_equal(table.values, x)
        assert_array_equal(table.labels, y)
    with pytest.raises(InputError, match="149 labels for 150"):
        table_from_frame(x, group=y[1:])
    with pytest.raises(InputError, match="150 groups for 150 rows"):
        table_from_frame(x, group=SHUFFLED)


def test_categories_are_not_measurements(iris):
    assert "site" in table_from_frame(iris.assign(site=pd.Categorical(ROWS % 3))).left_out


def test_a_wide_table_is_described_briefly():
    x = np.random.default_rng(0).normal(size=(4, 20_531))
    sentences = table_from_frame(x, columns=range(10_000)).describe()
    assert sentences[0] == "Read 4 rows and 10,000 variables from the array."
    assert len(" ".join(sentences)) < 300
