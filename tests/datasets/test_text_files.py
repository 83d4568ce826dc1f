import bz2
import csv
import gzip
import lzma

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from tiers import extended, extended_but

from covbench._errors import InputError
from covbench.datasets import read_table
from covbench.datasets._reader import grid, layout


def plain(frame, **options):
    return frame.to_csv(**{"index": False, "lineterminator": "\n", **options})


def from_r(frame, sep):
    return plain(frame.set_axis(frame.index + 1), index=True, index_label=False, sep=sep)


SAVED_AS = {
    "clean": plain,
    **{
        encoding: lambda frame, encoding=encoding: plain(frame).encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
    },
    "windows": lambda frame: ("Größe\n" + plain(frame, sep=";", decimal=",")).encode("cp1252"),
    **{repr(end): lambda frame, end=end: plain(frame).replace("\n", end) for end in ("\r\n", "\r", "\r\r\n")},
    **{repr(sep): lambda frame, sep=sep: plain(frame, sep=sep) for sep in "\t;| "},
    "tabs, decimal commas": lambda frame: plain(frame, sep="\t", decimal=","),
    "spaces, decimal commas": lambda frame: plain(frame, sep=" ", decimal=","),
    "quoted decimal commas": lambda frame: plain(frame, decimal=","),
    "text quoted first": lambda frame: plain(frame.iloc[:, [4, 0, 1, 2, 3]], quoting=csv.QUOTE_NONNUMERIC),
    "all quoted": lambda frame: plain(frame, quoting=csv.QUOTE_ALL),
    "aligned": lambda frame: frame.to_string(),
    "savetxt": lambda frame: "# " + plain(frame, sep=" "),
    "savetxt, commas": lambda frame: "# " + plain(frame),
    "sep line": lambda frame: "sep=:\n" + plain(frame, sep=":"),
    "title": lambda frame: "Iris data\n\n" + plain(frame),
    "padded title": lambda frame: "Iris data,,,,\nYear:,1935,,,\n,,,,\n" + plain(frame),
    "title with commas": lambda frame: "Iris, by Anderson, Gaspé\n" + plain(frame),
    "title with a year": lambda frame: "Iris, by Anderson, 1935\n" + plain(frame),
    "title of a year": lambda frame: "2024\n" + plain(frame),
    "comments": lambda frame: "# one, two, three, four, five\n# 2024\n" * 20 + plain(frame),
    "blank rows": lambda frame: "\n\n" + plain(frame).replace("\n", "\n\n,,,,\n"),
    "spaces": lambda frame: plain(frame).replace(",", " ,\xa0").replace("\n", " \n "),
    "trailing commas": lambda frame: plain(frame).replace("\n", ",,\n"),
    "trailing commas in data": lambda frame: plain(frame).replace("a\n", "a,\n").replace("r\n", "r,\n"),
    "empty first column": lambda frame: "," + plain(frame).replace("\n", "\n,"),
    "units": lambda frame: plain(frame).replace("\n", "\n(cm),(cm),[cm],[cm],\n", 1),
    "fenced": lambda frame: f"```csv\n{plain(frame)}```\n",
    "footnote": lambda frame: plain(frame) + "\nSource: Anderson\nAll in cm\n",
    "total": lambda frame: plain(frame.set_axis(frame.index + 1), index=True) + "Total,876,458,563,179,\n",
    "pandas index": lambda frame: plain(frame, index=True),
    "index saved twice": lambda frame: plain(frame.reset_index(names="Unnamed: 0"), index=True),
    "R write.table": lambda frame: from_r(frame, " "),
    "R write.table, tabs": lambda frame: from_r(frame, "\t"),
    "gzip": lambda frame: gzip.compress(plain(frame).encode()),
    "bzip2": lambda frame: bz2.compress(plain(frame).encode()),
    "xz": lambda frame: lzma.compress(plain(frame).encode()),
}


@pytest.mark.parametrize("way", SAVED_AS)
def test_every_way_of_saving_gives_the_clean_result(iris, save, way):
    table = read_table(save(SAVED_AS[way](iris)), group="SPECIES")
    assert_array_equal(table.values, iris.iloc[:, :4])
    assert_array_equal(table.labels, iris["Species"])
    assert table.columns == tuple(iris.columns[:4])


@pytest.mark.parametrize("title", ["", "Iris data\n"])
@pytest.mark.parametrize("options", [{}, {"sep": ";", "decimal": ","}, {"sep": " "}, {"index": True}])
def test_no_header(iris, save, title, options):
    path = save(title + plain(iris, header=False, **options))
    table = read_table(path, group=6 if "index" in options else 5)
    assert_array_equal(table.values, iris.iloc[:, :4])
    assert any("no header" in note for note in table.notes)


def test_notes_say_what_was_detected(iris, save):
    notes = " ".join(read_table(save(SAVED_AS["windows"](iris))).notes)
    for fact in ("cp1252", "semicolons", "decimal comma", "Größe"):
        assert fact in notes


@pytest.mark.parametrize(("encoding", "name"), [("cp1251", "Вид"), ("cp1250", "Třída"), ("cp932", "種類")])
def test_a_requested_name_settles_the_code_page(iris, save, encoding, name):
    path = save(plain(iris.rename(columns={"Species": name})).encode(encoding))
    assert len(read_table(path, group=name).samples()) == 3
    assert name in read_table(path, encoding=encoding).left_out


def test_utf8_with_a_row_in_a_code_page(save):
    path = save(("x,g\n" + "1.5,été\n" * 9).encode() + "2.5,été\n".encode("cp1252"))
    assert read_table(path, group="g").group_names == ("été",)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,234.5", "12", "1,234,567", "2,000"], [1234.5, 12, 1234567, 2000]),
        (["1.234,5", "12", "1.234.567", "2.000"], [1234.5, 12, 1234567, 2000]),
        (["1 234,5", "1\u202f000", "0,125"], [1234.5, 1000, 0.125]),
        (["1'234.5", "12,34,567.5", "+.5"], [1234.5, 1234567.5, 0.5]),
        (["$1,200.50", "-$3", "(4.5)", "5.5-", "7 €"], [1200.5, -3, -4.5, -5.5, 7]),
        (["1.5%", "-20 %", "0"], [0.015, -0.2, 0]),
        (["−1.5", "１．５", "1E-3"], [-1.5, 1.5, 0.001]),
        (["1,5E+03", "2,25", "7"], [1500, 2.25, 7]),
        (["1.234", "5.678", "2.5"], [1.234, 5.678, 2.5]),
    ],
)
def test_spellings_of_numbers(save, cells, expected):
    path = save("g;x\n" + "".join(f"a;{cell}\n" for cell in cells))
    assert_allclose(read_table(path).values[:, 0], expected)


@pytest.mark.parametrize(
    ("text", "point", "comma"),
    [
        ('x,y\n"1,234",5\n17,9\n', 1234, 1.234),
        ("x;y\n1.234;5\n17;9\n", 1.234, 1234),
        ("x\ty\n1.234\t5\n985\t9\n", 1.234, 1234),
    ],
)
def test_an_ambiguous_mark_is_asked_about(save, text, point, comma):
    with pytest.raises(InputError, match=r"input\.decimal"):
        read_table(save(text))
    assert read_table(save(text), decimal="point").values[0, 0] == point
    assert read_table(save(text), decimal="comma").values[0, 0] == comma


@pytest.mark.parametrize(
    ("names", "index"),
    [
        ([0, 1, 2, 3], False),
        ([0, 1, 2, 3], True),
        ([2001, 2002, 2003, 2004], True),
        ([400.5, 401.5, 402.5, 403.5], True),
    ],
)
def test_numbers_as_names(iris, save, names, index):
    table = read_table(save(plain(iris.iloc[:, :4].set_axis(names, axis=1), index=index)))
    assert_array_equal(table.values, iris.iloc[:, :4])
    assert table.columns == tuple(map(str, names))


def test_years_are_names_beside_a_heading_of_labels(iris, save):
    assert read_table(save(plain(iris.set_axis([1990, 1995, 2003, 2004, "kind"], axis=1)))).values.shape == (150, 4)


def test_whole_numbers_beside_fractions_name_the_variables(save):
    x = np.random.default_rng(0).normal(5000, 2000, (12, 5)).round(3)
    names = [7157, 672, 4609, 1956, 3845, 5728, 207, 5290, 2064, 673, 1029, 4193]
    path = save(plain(pd.DataFrame(x, pd.Index(names, name="ncbi"), list("abcde")), index=True))
    assert read_table(path, transpose=True).columns == tuple(map(str, names))


def test_an_ambiguous_header_is_asked_about(iris, save):
    path = save(plain(iris.iloc[:, :4].set_axis([1990, 1995, 2003, 2004], axis=1)))
    with pytest.raises(InputError, match=r"Row 1 .* input\.header=true"):
        read_table(path)
    assert [len(read_table(path, header=header).values) for header in (True, 1, False)] == [150, 150, 151]


@pytest.mark.parametrize("draw", ["normal", "poisson"])
def test_random_rows_are_never_lost_as_a_header(save, draw):
    rng = np.random.default_rng(0)
    for _ in range(40):
        x = getattr(rng, draw)(30, size=(rng.integers(5, 30), rng.integers(1, 7)))
        assert_array_equal(read_table(save(plain(pd.DataFrame(x), header=False))).values, x)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("\ufeff\n \n,,\n", "empty"),
        ("a,b\n", "no rows"),
        ("x\n1,5\n2,7\n3\n", r"one with a decimal comma.*input\.delimiter"),
        ("a,b\nx,y\nz,w\n", "No variable"),
        ("Title\n\na,b\n1.5,2\n\n3,oops\n4,5\n", r"'oops' in row 6, column B \(b\) is not a number"),
        ("sep=;\na;b\n1;2\n3;1_0\n4;5\n", r"'1_0' in row 3, column B"),
        ("a,b\n1.5,oops\n3,4\n4,5\n", r"'oops' in row 2, column B"),
        ("a,b\nn.d.,n.d.\n3.5,4\n4,5\n6,1\n", r"'n.d.' in row 2, column A"),
        ("a,b\n1.5,2\na,b\n3,4\n6,1\n", r"'a' in row 3"),
        ("1.5,oops,2.5\n3,4,5.5\n4,5,1.5\n", r"'oops' among numbers.*input\.header"),
        ("a,b\n1.5,2\n3,-Inf\n", "row 3, column B .* is infinite"),
        ("a;b\n1,5;2,5\n3,5;4.5\n", "'4.5' in row 3, .* another decimal mark"),
        ("a,b\n1%,2\n3,4\n5%,7\n", "'3' in row 3, .* percentages"),
        ("a,b\n1.5,2\n3,4,5\n6,7\n", "Row 3 has 3 fields"),
        ("a,b\n1,5,2,5\n3,5,4,5\n", "Row 2 has 4 fields"),
        ("a,b,c\n1.5,2,3\n3,4\n6,7,1\n", "1 missing value .* row 3, column C"),
        ("1.5,,\n3,4,5.5\n6,7,1\n2,2,2\n", "2 missing values .* row 1, column B"),
        ("1.5,2\n3,4,5.5,1,2\n6,7,1,3,3\n2,2,2,9,1\n", "3 missing values .* row 1, column C"),
        ("a,b\n1.5,NA\n,\n3,4\n,#N/A\n", r"3 missing values in 2 of 3 .* input\.missing=drop"),
        ('a,g\n1.5,x\n2,"y\n3,y\n4,y\n', "Row 3 opens a quotation mark"),
        ('a,g\n1.5,x\n2,"y\n3,y\n4,y"\n5,x\n', "Row 3 opens a quotation mark"),
    ],
)
def test_faults_are_named(save, text, message):
    with pytest.raises(InputError, match=message):
        read_table(save(text))


def test_a_cell_with_a_line_break_is_one_row(save):
    with pytest.raises(InputError, match="'oops' in row 4"):
        read_table(save('a,note\n1.5,"two\nlines, here"\n2,\noops,\n'))


@pytest.mark.parametrize("ids", [[f"s{row}" for row in range(150)], range(150), 7 * np.arange(150) + 1001])
@pytest.mark.parametrize("corner", [None, "gene"])
def test_variables_in_rows(iris, save, ids, corner):
    path = save(plain(iris.set_axis(ids).T, index=True, index_label=corner))
    table = read_table(path, transpose=True, group="species")
    assert_array_equal(table.values, iris.iloc[:, :4])
    assert_array_equal(table.labels, iris["Species"])
    assert table.columns == tuple(iris.columns[:4])


def test_variables_in_rows_with_labels_first_and_numeric_names(save):
    path = save("class,about,A,B,A,B\n7157,p53,1.5,2,3,4\n672,BRCA1,5,6.5,7,8\n")
    table = read_table(path, transpose=True, group="class", columns=[672, 7157])
    assert_array_equal(table.samples()[1], [[6.5, 2], [8, 4]])
    with pytest.raises(InputError, match=r"'x' in row 3, column C \(g2\)"):
        read_table(save("gene,a,b,c\ng1,1.5,2,3\ng2,4,x,6\ng3,1,7,2\n"), transpose=True)


def test_a_long_file_is_numbered_across_blocks(save):
    rows = [f"{row / 7},{row % 5}" for row in range(2500)]
    assert_array_equal(read_table(save("\n".join(["a,b", *rows]))).values[:, 0], np.arange(2500) / 7)
    with pytest.raises(InputError, match="row 2502, column B"):
        read_table(save("\n".join(["a,b", *rows, "1,x"])))


@pytest.mark.parametrize("labels", [["good", "good", "average", "average"], ["Total", "a", "a", "Total"]])
def test_a_group_named_like_a_summary_is_data(save, labels):
    path = save("g,x\n" + "".join(f"{label},{row}.5\n" for row, label in enumerate(labels)))
    assert read_table(path, group="g").labels.tolist() == labels


@pytest.mark.parametrize(
    ("footer", "kept"),
    [
        (["", "Mean", "SD"], 0),
        (["Total", "N"], 0),
        (["N", "Mean", "Std. Dev."], 0),
        (["count", "mean", "std", "min", "25%", "50%", "75%", "max"], 0),
        (["", "SD"], 0),
        (["Min", "Max"], 0),
        (["MAX"], 1),
        (["SD", "Total"], 1),
        (["Mean", "s9"], 2),
    ],
)
def test_summary_rows(save, footer, kept):
    rows = [f"s{row},{row}.5,2\n" for row in range(6)] + [f"{word},9.5,3\n" if word else "\n" for word in footer]
    table = read_table(save("name,a,b\n" + "".join(rows)))
    assert len(table.values) == 6 + kept
    assert any("is read as data" in note for note in table.notes) == bool(kept)


@pytest.mark.parametrize("names", [[0.25, 0.5, 1, 2, 5, 10], [0.083, 0.167, 1, 5], [3.5, 4, 4.25], [10, 2.5, 0.5], [0]])
def test_a_header_of_fractions_or_a_lone_zero_is_asked_about(save, names):
    x = np.random.default_rng(0).normal(4, 0.5, (40, len(names))).round(2)
    path = save(plain(pd.DataFrame(x, columns=names)))
    with pytest.raises(InputError, match=r"input\.header=true"):
        read_table(path)
    assert_array_equal(read_table(path, header=True).values, x)


def test_rising_rows_of_data_are_not_asked_about(save):
    walks = np.random.default_rng(0).normal(0.1, 0.1, (40, 30, 4)).cumsum(axis=1) + np.array([1, 2, 4, 8])
    for x in [*walks.round(2), np.array([[0.0], [1.5], [0.7]])]:
        assert_array_equal(read_table(save(plain(pd.DataFrame(x), header=False))).values, x)


@pytest.mark.parametrize(("sep", "inner"), [("\t", ";"), ("\t", ","), (",", ";"), (",", "|"), (",", " "), (";", "|")])
@pytest.mark.parametrize("lengths", [[30] * 150, range(20, 170)], ids=["even", "uneven"])
def test_a_list_inside_a_field_is_not_split(iris, save, sep, inner, lengths):
    lists = [inner.join(map(str, range(10_000, 10_000 + length))) for length in lengths]
    assert_array_equal(read_table(save(plain(iris.assign(scans=lists), sep=sep))).values, iris.iloc[:, :4])


@pytest.mark.parametrize("has_header", [True, False])
def test_tabs_win_over_a_list_that_is_as_regular(iris, save, has_header):
    frame = iris.assign(**{"a;b;c;d": "10000;20000;30000;40000"})
    path = save(frame.to_csv(sep="\t", index=False, header=has_header))
    assert_array_equal(read_table(path).values, iris.iloc[:, :4])


def test_tabs_that_only_pad_the_fields(save):
    assert read_table(save("x;\ty\n1.5;\t3\n7;\t2.5\n4;\t9\n")).values.tolist() == [[1.5, 3], [7, 2.5], [4, 9]]


def test_a_row_of_labels_whose_name_is_in_the_last_column(save):
    path = save("p,q,r,s,what\n1.5,2,7,4,x\na,a,b,b,g\n3,8.5,1,9,y\n")
    with pytest.raises(InputError, match=r"Set input\.names"):
        read_table(path, transpose=True, group="g")
    assert read_table(path, transpose=True, group="g", names="what").samples()[1].tolist() == [[7, 1], [4, 9]]


def test_gct(save):
    text = "#1.2\n2 3\nName Description s1 s2 s3\ng1 na 1.5 2 3\ng2 na 5 2.5 1\n".replace(" ", "\t")
    assert_array_equal(read_table(save(text), transpose=True).values, [[1.5, 5], [2, 2.5], [3, 1]])


@pytest.mark.parametrize("transpose", [False, True])
@pytest.mark.parametrize("sep", extended_but(",\t;", ";"))
@pytest.mark.parametrize("late", ["7", "NA", "", "1.234", "1,5", "oops", "½", "１２", "-inf", "5%", "1_0"])
@pytest.mark.parametrize("decimals", [extended(0), 2])
def test_a_wide_table_reads_the_same_as_floats_and_as_text(save, monkeypatch, transpose, sep, late, decimals):
    x = np.random.default_rng(0).uniform(100, 999, (60, 60))
    frame = pd.DataFrame(x).map(f"{{:.{decimals}f}}".format).add_prefix("v").rename(index="s{}".format)
    frame.insert(30, "g", ["1.1", "1.10", "01"] * 20)
    frame.iloc[55, 57] = late
    path = save(plain(frame.T if transpose else frame, index=True, sep=sep).replace("\n", f"{sep}\n"))
    monkeypatch.setattr(layout, "_BLOCK_CELLS", 100)

    def outcome():
        try:
            table = read_table(path, group="g", transpose=transpose, missing="drop")
        except InputError as error:
            return str(error)
        return table.values.tolist(), table.columns, table.labels.tolist(), table.left_out

    as_floats = outcome()
    monkeypatch.setattr(grid, "_NARROWEST", 1000)
    assert as_floats == outcome()
