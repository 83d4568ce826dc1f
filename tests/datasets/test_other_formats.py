import gzip
import os
import pickle
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from covbench._errors import InputError
from covbench.datasets import read_table
from covbench.datasets._reader.matrix import read_matrix

X = np.random.default_rng(0).normal(size=(6, 3))
Y = np.array(list("ababab"))


class Tripwire:
    """Makes a folder if it is ever unpickled."""

    def __init__(self, folder):
        self.folder = folder

    def __reduce__(self):
        return os.mkdir, (str(self.folder),)


def test_excel_with_a_title_a_margin_and_notes(iris, tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame({"About": ["Flowers"]}).to_excel(book, sheet_name="Notes", index=False)
        iris.to_excel(book, sheet_name="Data", startrow=2, startcol=1)
        book.sheets["Data"]["A1"] = "Iris data"
    table = read_table(tmp_path / "book.xlsx", group="Species")
    assert_array_equal(table.values, iris.iloc[:, :4])
    assert table.columns == tuple(iris.columns[:4])


def test_excel_sheets_and_numbers_stored_as_text(tmp_path):
    book = openpyxl.Workbook()
    for page, last in ((book.active, "2,5"), (book.create_sheet("2024"), "oops")):
        for row in (["x", "y"], [1.234, 4], [7.125, 2], [3, last]):
            page.append(row)
    book.save(path := tmp_path / "book.xlsx")
    with pytest.raises(InputError, match=r"Sheet, 2024\. Set input\.sheet"):
        read_table(path)
    assert_array_equal(read_table(path, sheet=1).values, [[1.234, 4], [7.125, 2], [3, 2.5]])
    with pytest.raises(InputError, match="'oops' in row 4, column B"):
        read_table(path, sheet=2024)


def test_parquet(iris, tmp_path, monkeypatch):
    pytest.importorskip("pyarrow")
    iris.set_axis(pd.Index(3 * iris.index, name="plant")).to_parquet(path := tmp_path / "iris.parquet")
    table = read_table(path, group="species")
    assert_array_equal(table.values, iris.iloc[:, :4])
    assert table.left_out == {"plant": "row names"}
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(InputError, match=r"pip install .*parquet"):
        read_table(path)


def test_npy(tmp_path):
    np.save(path := tmp_path / "x.npy", np.column_stack([X, Y == "a"]))
    assert_array_equal(read_table(path, group=4).samples()[0], X[::2])
    np.save(path, X.T)
    assert_array_equal(read_table(path, transpose=True).values, X)
    np.save(path, np.rec.fromarrays([X[:, 0], Y.astype("S")], names="x,g"))
    assert read_table(path, group="g").group_names == ("a", "b")
    for array, message in ((X[0], "two dimensions"), (X + 1j, "complex"), (X[:0], "empty")):
        np.save(path, array)
        with pytest.raises(InputError, match=message):
            read_table(path)


@pytest.mark.parametrize("transpose", [False, True])
def test_npz(tmp_path, transpose):
    np.savez(path := tmp_path / "x.npz", X=X.T if transpose else X, y=Y, feature_names=["u", "v", "w"])
    table = read_table(path, group="y", groups="b", transpose=transpose)
    assert_array_equal(table.values, X[1::2])
    assert (table.columns, table.left_out) == (("u", "v", "w"), {})


def test_npz_of_several_tables_or_of_columns(tmp_path):
    np.savez(path := tmp_path / "x.npz", train=X, test=X[:4], y=Y)
    with pytest.raises(InputError, match=r"input\.array"):
        read_table(path)
    assert_array_equal(read_table(path, array="test").values, X[:4])
    with pytest.raises(InputError, match="6 labels for 4"):
        read_table(path, array="test", group="y")
    np.savez(path, u=X[:, 0], v=X[:, 1], y=Y)
    assert_array_equal(read_table(path, group="y").values, X[:, :2])


@pytest.mark.skipif("COVBENCH_REFERENCE_DATA" not in os.environ, reason="needs the reference data")
@pytest.mark.parametrize(
    ("name", "group", "shape", "size"),
    [
        ("golub.npz", "y", (38, 3051), 27),
        ("all_leukemia.npz", "subtype", (128, 12625), 37),
        ("voles.csv", "Species", (86, 7), 41),
        ("turtles.csv", "Gender", (48, 3), 24),
        ("skulls.csv", "epoch", (150, 4), 30),
    ],
)
def test_real_files_need_only_the_group(name, group, shape, size):
    table = read_table(Path(os.environ["COVBENCH_REFERENCE_DATA"]) / name, group=group)
    assert (table.values.shape, len(table.samples()[0])) == (shape, size)


def test_nothing_is_unpickled(tmp_path, save):
    wire = np.array([[Tripwire(tmp_path / "tripped")] * 3] * 6)
    np.save(tmp_path / "a.npy", wire)
    np.savez(tmp_path / "b.npz", X=wire, y=Y)
    np.savez(tmp_path / "c.npz", X=X, y=wire[:, 0])
    save(pickle.dumps(wire), "d.npy")
    for name in ("a.npy", "b.npz", "c.npz", "d.npy"):
        with pytest.raises(InputError, match="could run code"):
            read_table(tmp_path / name, group="y")
    assert_array_equal(read_table(tmp_path / "c.npz").values, X)
    assert not (tmp_path / "tripped").exists()


def test_size_limits(tmp_path, save):
    text = b"1.5000000000,2.5000000000\n" * 50_000
    np.savez_compressed(tmp_path / "zeros.npz", X=np.zeros((500, 500)))
    for path, message in (
        (save(text), "takes more than the limit of 1 MB"),
        (save(gzip.compress(text), "data.csv.gz"), "expands to more"),
        (tmp_path / "zeros.npz", "expands to more"),
        (save(b"1,2,2\n" * 60_000, "dense.csv"), "100,000 cells"),
    ):
        with pytest.raises(InputError, match=rf"{message}.*input\.max_megabytes"):
            read_table(path, max_megabytes=1)


@pytest.mark.parametrize("suffix", ["xlsx", "npz", "npy", "csv.gz"])
def test_a_file_cut_short(iris, tmp_path, suffix):
    path = tmp_path / f"data.{suffix}"
    {"xlsx": iris.to_excel, "csv.gz": iris.to_csv}.get(
        suffix, lambda to: (np.savez if suffix == "npz" else np.save)(to, X)
    )(path)
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(InputError, match="damaged or cut short"):
        read_table(path)


def test_what_is_not_a_table(tmp_path, save):
    save("x\n1.5\n", "iris.csv")
    for path, message in (
        (tmp_path, "is a folder"),
        (tmp_path / "irsi.csv", r"Did you mean iris\.csv"),
        (None, r"input\.path=None"),
        (save(b"\xd0\xcf\x11\xe0" + bytes(100), "old.xls"), "workbook is damaged"),
        (save(np.random.default_rng(0).bytes(5000), "noise"), "not text"),
    ):
        with pytest.raises(InputError, match=message):
            read_table(path)


def covariance(p, names):
    matrix = np.cov(np.random.default_rng(0).normal(size=(p, p + 5))).round(4)
    return pd.DataFrame(matrix, index=names, columns=names)


@pytest.mark.parametrize("header", [False, True])
@pytest.mark.parametrize("index", [False, True])
@pytest.mark.parametrize("style", ["csv", "semicolons", "xlsx"])
@pytest.mark.parametrize("p", [2, 4])
def test_a_matrix_with_or_without_names(tmp_path, header, index, style, p):
    frame = covariance(p, list("abcd")[:p])
    if style == "xlsx":
        frame.to_excel(path := tmp_path / "m.xlsx", header=header, index=index)
    else:
        options = {"sep": ";", "decimal": ","} if style == "semicolons" else {}
        frame.to_csv(path := tmp_path / "m.csv", header=header, index=index, **options)
    assert_array_equal(read_matrix(path), frame)
    expected = frame.iloc[::-1, ::-1] if header or index else frame
    assert_array_equal(read_matrix(path, list("ABCD")[:p][::-1]), expected)


@pytest.mark.parametrize("p", [2, 3, 15, 500])
@pytest.mark.parametrize(("header", "index"), [(False, False), (True, False), (True, True)])
def test_a_matrix_with_made_up_names_goes_by_position(save, p, header, index):
    frame = covariance(p, range(p))
    path = save(frame.to_csv(header=header, index=index))
    assert_array_equal(read_matrix(path, [f"gene{number}" for number in range(p)]), frame)


def test_a_matrix_may_have_variables_named_like_summaries(save):
    frame = covariance(4, ["a", "min", "max", "total"])
    assert_array_equal(read_matrix(save(frame.to_csv())), frame)


def test_matrices_of_whole_numbers_and_in_numpy_files(tmp_path, save):
    assert_array_equal(read_matrix(save("1,2,3\n2,9,1\n3,1,20\n")), [[1, 2, 3], [2, 9, 1], [3, 1, 20]])
    assert_array_equal(read_matrix(save('"V1" "V2"\n"1" 2 1\n"2" 1 3\n'), ["a", "b"]), [[2, 1], [1, 3]])
    assert_array_equal(read_matrix(save(",a,b\nb,1,3\na,2,1\n")), [[2, 1], [1, 3]])
    np.save(tmp_path / "m.npy", np.eye(3))
    np.savez(tmp_path / "m.npz", sigma=np.diag([1, 2, 3]), names=list("abc"))
    assert_array_equal(read_matrix(tmp_path / "m.npy"), np.eye(3))
    assert_array_equal(read_matrix(tmp_path / "m.npz", ["c", "a"]), np.diag([3, 1]))


@pytest.mark.parametrize(
    ("text", "columns", "message"),
    [
        ("a,b\n2,1\n1,3\n", ["a", "c"], "no single column for c"),
        ("2,1\n1,3\n", ["a", "b", "c"], "2 x 2, but the data have 3"),
        ("2.5,1\n1,3\n4,4\n", None, "3 rows and 2 columns"),
        ("oops,0.2,0.1\n0.2,3,0\n0.1,0,1\n", None, "'oops' in row 1, column A"),
        (",0.2,0.1\n0.2,3,0\n0.1,0,1\n", None, "no value in row 1, column A"),
        ("2,,\n1,3,\n0,0,1\n", None, "both triangles"),
        ("2,1,\n1,3,\n0,0,\n", None, "3 rows and 2 columns"),
    ],
)
def test_bad_matrices(save, text, columns, message):
    with pytest.raises(InputError, match=message):
        read_matrix(save(text), columns)
