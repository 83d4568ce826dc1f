"""The keys that say where the table is, how it is laid out, and where its labels are."""

import numpy as np
import pandas as pd
import pytest
from datasets.pasting import complaint, mended
from numpy.testing import assert_array_equal

from covbench._errors import InputError
from covbench.datasets import read_table
from covbench.datasets._table import table_from_frame

FIRST, SECOND = "1.5,2\n3,4.5\n7,1\n", "9.5,8\n2,6.5\n5,5\n"
A, B = [[1.5, 2], [3, 4.5], [7, 1]], [[9.5, 8], [2, 6.5], [5, 5]]
LONG = "id,arm,visit,y,z\n1,a,10,1.5,7\n1,a,2,2.5,9\n1,b,2,4,3\n1,b,10,3.5,1\n2,a,2,6,5\n2,a,10,8,2\n"
LONG_KEYS = {"subject": ["id", "arm"], "variable": "visit", "value": "y"}
COUNTS = "gene,s-1,s-2,s-3,s-4\ng1,1,5,3,9\ng2,8,2,4,4\n"


@pytest.mark.parametrize(
    ("text", "second"),
    [
        (f"a,b\n{FIRST}a,b\n{SECOND}", B),
        (f"a,b\n{FIRST}\nc,d\n{SECOND}", B),
        (f"Spring\na,b\n{FIRST}Autumn\nc,d\n{SECOND}", B),
        (f"a,b\n{FIRST},\nLater,\n,\na,b\n{SECOND}\nThe end\n", B),
        (f"a,b\n{FIRST}\nLater\n{SECOND}", B),
        (f"a,b\n{FIRST}\nWider\nu,v,w\n1.5,2,3\n4,5,7\n", [[1.5, 2, 3], [4, 5, 7]]),
    ],
)
@pytest.mark.parametrize("as_workbook", [False, True])
def test_stacked_tables(save, tmp_path, text, second, as_workbook):
    path = save(text)
    if as_workbook:
        rows = pd.DataFrame([dict(enumerate(line.split(","))) for line in text.splitlines()])
        rows.to_excel(path := tmp_path / "x.xlsx", header=False, index=False)
    assert_array_equal(mended(path).values, A)
    assert_array_equal(read_table(path, table=2).values, second)
    with pytest.raises(InputError, match="has 2 tables"):
        read_table(path, table=3)


def test_subheadings_can_be_dropped_but_not_in_silence(save):
    path = save("who,a,b\nu,1.5,2\nv,3,4.5\nw,7,1\n\nLater\nx,9.5,8\ny,2,6.5\nz,5,5\n")
    assert_array_equal(read_table(path, missing="drop").values, A + B)
    assert complaint(path, "input.missing=drop")[0] == "warns"


@pytest.mark.parametrize(
    ("keys", "columns", "values"),
    [
        ({"rows": "4-5"}, ("a", "b"), A[1:]),
        ({"rows": "1-5"}, ("a", "b"), A),
        ({"rows": "9-"}, ("c", "d"), B[1:]),
        ({"rows": [3, "8-10"], "skip_rows": 9}, ("a", "b"), [A[0], B[0], B[2]]),
        ({"skip_rows": "6-7"}, ("a", "b"), A + B),
        ({"header": 7}, ("c", "d"), B),
        ({"table": 2, "skip_rows": [8]}, ("c", "d"), B[1:]),
    ],
)
def test_rows_go_by_their_numbers_in_the_file(save, keys, columns, values):
    table = read_table(save(f"Title\na,b\n{FIRST}\nc,d\n{SECOND}"), **keys)
    assert (table.columns, table.values.tolist()) == (columns, values)


def test_merged_names_run_on(save):
    path = save(",Left,,Right,\nwho,x,y,x,y\nu,1.5,2,3,4\nv,5,6,7.5,9\n")
    assert read_table(path, header=[1, 2]).columns == ("Left x", "Left y", "Right x", "Right y")


def test_a_variable_may_have_the_name_of_the_subjects_column(save):
    path = save("unit,item,y\nu,unit,1.5\nu,price,2\nv,unit,3\nv,price,4.5\n")
    table = read_table(path, subject="unit", variable="item", value="y", missing_codes={})
    assert (table.columns, table.values.tolist()) == (("unit", "price"), [[1.5, 2], [3, 4.5]])


def test_a_long_table(save):
    table = read_table(save(LONG), group="arm", **LONG_KEYS)
    assert (table.columns, table.labels.tolist()) == (("2", "10"), ["a", "b", "a"])
    assert_array_equal(table.values, [[2.5, 1.5], [4, 3.5], [6, 8]])
    both = read_table(save(LONG), **LONG_KEYS | {"value": ["y", "z"]}, exclude="y 2")
    assert (both.columns, both.values[0].tolist()) == (("y 10", "z 2", "z 10"), [1.5, 9, 7])
    frame = table_from_frame(
        pd.read_csv(save(LONG)), exclude="z", missing_codes=8, missing="drop", **LONG_KEYS | {"value": None}
    )
    assert_array_equal(frame.values, table.values[:2])


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (LONG, LONG_KEYS | {"subject": "id"}, "Rows 3 and 4 both hold 2 of 1"),
        (LONG, LONG_KEYS | {"subject": "id", "group": "arm"}, r"input\.subject=\[id,arm\]"),
        (LONG, LONG_KEYS | {"value": None}, r"y, z\. Set input\.value"),
        (LONG, LONG_KEYS | {"group": "visit"}, "cannot also be"),
        (LONG, {"value": "y"}, "needs both"),
        (LONG, {"average": "mean"}, "Only a long table"),
        (LONG, LONG_KEYS | {"average": "meen"}, "Did you mean mean"),
        (LONG + "2,a,10,,2\n", LONG_KEYS | {"average": "mean"}, "1 missing value"),
        (LONG + "3,a,2,1,1\n", LONG_KEYS, r"1 missing value .* id arm 3 a, visit 10"),
        (LONG + "3,a,,1,1\n", LONG_KEYS, "no name in row 8, column C"),
        (LONG + "3,a,2,oops,1\n", LONG_KEYS, "'oops' in row 8, column D"),
        ("id,when,y\n1,Pre,1.5\n2,pre,2\n", {"subject": "id", "variable": "when"}, "both Pre and pre"),
        (",a,b,c,d\na,1,,,\nb,.5,1,,\nc,.2,.3,1,\nd,.1,.6,.4,1\n", {}, "one triangle"),
        (f"a,b\n{FIRST}c,d\n{SECOND}", {}, r"input\.rows=2-4 instead"),
        (LONG, {"names": "id"}, r"input\.transpose=true"),
        (LONG, {"rows": "5-3"}, "runs of them"),
        (LONG, {"rows": "50-60"}, "last row is 7"),
        (LONG, {"skip_rows": [2, 99]}, "last row is 7"),
        (LONG, {"rows": 1}, "no row of data"),
        (LONG, {"missing_codes": {"w": 9}}, "names no column"),
        ("a,b\n1.5,\n,2\n3,4\n", {"missing": "drop_variables"}, "Every variable"),
        ("a,b,x\nu v,w,1.5\nu,v w,2\n", {"group": ["a", "b"]}, "read the same"),
    ],
)
def test_faults_are_named(save, text, keys, message):
    with pytest.raises(InputError, match=message):
        read_table(save(text), **keys)


@pytest.mark.parametrize(
    ("sheet", "group"),
    [
        ("sample,arm\ns-3,u\ns-9,v\ns-1,u\ns-4,v\ns-2,v\n", None),
        ("s-3\tu\ns-1\tu\ns-4\tv\ns-2\tv\n", None),
        ("age;arm;library name\n30;u;S.3\n41;u;S.1\n52;v;S.4\n28;v;S.2\n", "arm"),
        ('"","arm","lane"\n"s-4","v",1\n"s-3","u",1\n"s-2","v",2\n"s-1","u",2\n'.encode("utf-16"), "ARM"),
        ("Our samples\nsample,arm\ns-3,u\n,\ns-1,u\ns-4,v\n\ns-2,v\n", "arm"),
        ("arm\nu\nv\nu\nv\n", None),
        ("u\nv\nu\nv\n", None),
        ("4 2 1\r\n# v u\r\n1 0 1 0\r\n", None),
        ("4 2 1\n#v u\nu v u v\n", None),
        ("4\t2\t1\n# u v\n1 2\n1 2\n", None),
    ],
)
def test_labels_from_a_second_file(save, sheet, group):
    table = read_table(save(COUNTS), transpose=True, labels=save(sheet, "labels"), group=group)
    assert table.labels.tolist() == ["u", "v", "u", "v"]


def test_labels_are_matched_by_words_before_row_numbers(save):
    data = save(",name,x\n0,p,1.5\n1,q,2\n2,r,4\n3,s,3\n")
    sheet = save(",name,arm\n0,s,v\n1,q,u\n2,r,v\n3,p,u\n", "sheet.csv")
    assert read_table(data, labels=sheet).labels.tolist() == ["u", "u", "v", "v"]


@pytest.mark.parametrize(
    ("sheet", "message"),
    [
        ("sample,arm\ns-1,u\ns-2,v\ns-3,u\n", "no row for s-4"),
        ("sample,arm\na,u\nb,v\nc,u\nd,v\n", "No column has the names"),
        ("sample,arm\ns-1,u\ns-2,v\ns-3,u\ns-4,v\ns-1,v\n", "more than one row for s-1"),
        ("sample,arm,sex\ns-1,u,f\ns-2,v,f\ns-3,u,m\ns-4,v,m\n", r"input\.group .*: arm, sex"),
        ("u\nv\nu\nv\nu\n", "5 labels for 4"),
        ("3 2 1\n# u v\n0 1 0\n", "3 labels for 4"),
        ("4 2 1\n# u v\n0 1 2 0\n", "lists 4 in 3"),
    ],
)
def test_labels_that_do_not_fit(save, sheet, message):
    with pytest.raises(InputError, match=message):
        read_table(save(COUNTS), transpose=True, labels=save(sheet, "labels"))


def test_any_column_can_name_the_variables(save):
    path = save("probe,s1,s2,s3,symbol\np1,1.5,2,3,TP53\np2,4,5,7,MYC\n")
    table = read_table(path, transpose=True, names="symbol")
    assert (table.columns, table.values.shape) == (("TP53", "MYC"), (3, 2))
    assert read_table(save("name,b,c\n1,2.5,3\n2,5,7\n"), transpose=True, names=False).values.shape == (3, 2)


def test_a_list_names_columns_unless_it_has_a_label_for_each_row():
    frame = pd.DataFrame({"a": list("uuvv"), "b": list("pqpq"), "x": np.arange(4) ** 2 / 3})
    assert table_from_frame(frame, group=["a", "b"]).group_names == ("u p", "u q", "v p", "v q")
    assert table_from_frame(frame[:2], group=["a", "b"]).group_names == ("a", "b")


def test_a_sheets_own_numbering_is_never_taken_for_names(save):
    data = save("id,x\n1,1.5\n2,20\n3,40\n4,30\n")
    sheet = save('"","code","arm"\n1,4,v\n2,3,v\n3,2,u\n4,9,u\n', "sheet.csv")
    table = read_table(data, labels=sheet, group="arm", missing="drop")
    assert (table.values.ravel().tolist(), table.labels.tolist()) == ([20, 40, 30], ["u", "v", "v"])


def test_labels_in_order_follow_the_observations_that_are_left(save):
    cls = save("4 2 1\n# u v\n0 1 1 0\n", "x.cls")
    assert read_table(save(COUNTS), transpose=True, labels=cls, exclude="s-2").labels.tolist() == ["u", "v", "u"]
    frame = pd.DataFrame({"x": [1.5, 2, 7, 4]}, index=[0, 1, 0, 1])
    table = table_from_frame(frame, group=list("uvvu"), skip_rows=0)
    assert (table.values.ravel().tolist(), table.labels.tolist()) == ([2, 7, 4], ["v", "v", "u"])


@pytest.mark.parametrize("row", ["t,y,,", "t,y,ND,ND", "t,y,ND,BDL"])
def test_an_empty_observation_after_a_blank_row_opens_no_table(save, row):
    path = save(f"who,g,a,b\np,x,1.5,2\nq,x,3,4.5\nr,x,7,1\n\n{row}\nu,y,9.5,8\nv,y,2,6.5\nw,y,5,5\n")
    assert complaint(path, "input.missing=drop input.missing_codes=[ND,BDL]") == ("", "")


def test_a_row_of_labels_after_a_blank_row_opens_no_table(save):
    path = save("gene,s1,s2,s3,s4\nage,31,47,52,28\nbmi,21.5,30,24,27\n\nclass,u,v,u,v\ng1,1.5,5,3,9\n")
    assert complaint(path, "input.transpose=true input.group=class") == ("", "")


def test_stacked_tables_under_years(save):
    path = save("site,2019,2020\np,1.5,2\nq,3,4.5\nr,7,1\n\nsite,2021,2022\np,9.5,8\nq,2,6.5\nr,5,5\n")
    assert_array_equal(mended(path, "input.header=true").values, A)
    assert read_table(path, header=True, table=2).columns == ("2021", "2022")


def test_tables_of_aligned_text_under_prose(save):
    prose = "Made from the 202401 database of invented prices.\nIt has 2 baskets.\n\n"
    body = "  Average Value Weighted Returns -- Monthly\n  Lo  Hi\n202401 1.5 2\n202402 3 4.5\n202403 7 1\n"
    table = mended(save(f"{prose}{body}\n{body}"))
    assert (table.columns, table.values.tolist()) == (("Lo", "Hi"), A)


@pytest.mark.parametrize(
    "text",
    [
        "who,a,b\np,1.5,2\nq,3,4.5\nr,7,1\ns,9.5,8\n\nSummary statistics\nMean,5.25,3.9\nSD,3.6,3.1\n",
        "pre,1.5,2\npost,3,4.5\n\npre,7,1\npost,9.5,8\n",
    ],
)
def test_summaries_and_blocks_are_no_other_table(save, text):
    assert complaint(save(text)) == ("", "")
    assert_array_equal(read_table(save(text)).values, [*A, B[0]])


@pytest.mark.parametrize("keys", [{}, LONG_KEYS], ids=["wide", "long"])
def test_the_column_of_labels_can_have_its_own_missing_codes(save, keys):
    table = read_table(save(LONG), group="arm", missing="drop", missing_codes={"arm": "b"}, **keys)
    assert table.group_names == ("a",)
    assert table.dropped_rows == (1 if keys else 2)
