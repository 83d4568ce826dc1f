"""The formats of other programs, known by their first bytes."""

import shutil
import sys
import zipfile
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
from datasets.pasting import complaint
from numpy.testing import assert_array_equal

from covbench._errors import InputError
from covbench.datasets import read_table

WRITTEN = Path(__file__).parent / "written"
INPUTS = Path(__file__).parent / "inputs"
BOOK = [[1.5, 3], [2.25, 8], [7, 1], [4, 9]]
ARMS = [[1.5, 3], [2.25, 8], [4, 9], [5.5, 4], [3, 4]]
GENES = [[1.5, 2, 7], [3, 8.5, 1], [4, 4, 6.5], [0, 2, 9]]
CELLS = np.array([[1.5, 0, 7], [3, 8.5, 0], [0, 4, 6.5], [2, 0, 9]])


@pytest.mark.parametrize(
    ("name", "keys", "values", "labels"),
    [
        ("book.xls", {"group": "arm"}, BOOK, "a b a b"),
        ("book.ods", {"group": "arm"}, BOOK, "a b a b"),
        ("arms.dta", {"group": "arm"}, ARMS, "sham lesion lesion sham lesion"),
        ("arms.sas7bdat.gz", {"group": "arm"}, ARMS, "1 2 2 1 2"),
        ("frame.rds", {"group": "arm"}, [[1.5, 3], [4, 9], [5.5, 4], [3, 4]], "a b a b"),
        ("matrix.RData", {"group": "cl", "transpose": True}, GENES, "T B T B"),
        ("matrix.RData", {"group": "named", "transpose": True}, GENES, "1 1 2 3"),
        ("list.rds", {"group": "y", "skip_rows": 2}, [GENES[0], *GENES[2:]], "1 1 2"),
        ("cells.h5ad.gz", {"group": "kind"}, CELLS[:3], "T B T"),
        ("cells.h5ad.gz", {"group": "batch", "array": "csc"}, 3 * CELLS[[0, 1, 3]], "1 2 2"),
        ("cells.h5ad.gz", {"group": "kind", "array": "doubled", "rows": "2-"}, 2 * CELLS[1:3], "B T"),
    ],
)
def test_a_file_is_known_whatever_its_name(tmp_path, name, keys, values, labels):
    table = read_table(shutil.copy(WRITTEN / name, tmp_path / "data.csv"), missing="drop", **keys)
    assert_array_equal(table.values, values)
    assert table.labels.tolist() == labels.split()


@pytest.mark.parametrize("path", [*sorted(WRITTEN.glob("*.[!m]*")), INPUTS / "pupils.sav"], ids=lambda path: path.name)
def test_a_file_cut_short_gets_a_short_error(save, path):
    content = path.read_bytes()
    with pytest.raises(InputError, match="damaged or cut short"):
        read_table(save(content[: len(content) // 2]))


@pytest.mark.parametrize("version", [114, 117, 119])
def test_stata_labels_tell_categories_from_ratings(tmp_path, version):
    scale = {1: "never", 2: "sometimes", 3: "always"}
    frame = pd.DataFrame({"race": [1, 2, 3, 1], "q1": [1, 2, 3, 3], "q2": [2, 3, 1, 2], "age": [31, 99, 45, 52]})
    labels = {"race": {1: "a", 2: "b", 3: "c"}, "q1": scale, "q2": scale, "age": {99: "99 or more"}}
    frame.to_stata(path := tmp_path / "x.dta", write_index=False, value_labels=labels, version=version)
    assert read_table(path).left_out == {"race": "categories"}
    assert_array_equal(read_table(path, columns=list(frame)).values, frame)


@pytest.mark.parametrize("compress", [False, True])
def test_spss_declares_its_missing_values(tmp_path, compress):
    frame = pd.DataFrame({"x": [1.5, -9, 3, 4], "y": [2, 3, 998, 999.5], "z": [1.0, 2, 3, -9]})
    path = tmp_path / "x.sav"
    pyreadstat.write_sav(frame, path, compress=compress, missing_ranges={"x": [-9], "y": [{"lo": 990, "hi": 999}]})
    assert_array_equal(read_table(path, missing="drop").values, frame.iloc[[0, 3]])


@pytest.mark.parametrize("version", [5, 8])
def test_a_sas_transport_file_keeps_its_zeros(tmp_path, version):
    frame = pd.DataFrame({"SEQN": [5.0, 9, 7], "X": [0, 2.5, -1], "Y": [3, np.nan, 0]})
    pyreadstat.write_xport(frame, path := tmp_path / "x.xpt", file_format_version=version)
    assert_array_equal(read_table(path, missing="drop").values, [[0, 3], [-1, 0]])


@pytest.mark.parametrize(("library", "path"), [("pyreadstat", INPUTS / "pupils.sav"), ("rdata", WRITTEN / "frame.rds")])
def test_a_missing_extra_gives_the_command(monkeypatch, library, path):
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(InputError, match=r'pip install "\.\[formats\]"'):
        read_table(path)


def test_arff_with_strings_dates_codes_and_sparse_rows(save):
    path = save("""@RELATION 'odd things'
@ATTRIBUTE name string
@attribute 'leaf width'\tREAL
@attribute seen date "yyyy-MM-dd"
@attribute site {1, 2}
@attribute k integer
@attribute kind {été, 'a, b'}
@DATA
'it\\'s, here', 1.5, 2024-01-02, 1, 3, été % a comment
"x", ?, 2024-01-03, 2, 4, 'a, b'

y,2.5,2024-01-05,2,7,'a, b'
{0 z, 1 -4, 2 2024-02-01}
""")
    table = read_table(path, group="kind", missing="drop")
    assert (table.columns, table.labels.tolist()) == (("leaf width", "k"), ["été", "a, b", "été"])
    assert_array_equal(table.values, [[1.5, 3], [2.5, 7], [-4, 0]])


def test_geo_characteristics_go_by_their_names_not_their_rows(save):
    path = save(
        '!Series_title\t"x"\n!Sample_geo_accession\t"G1"\t"G2"\t"G3"\n'
        '!Sample_characteristics_ch1\t"age: 5"\t"cell type: B"\t"age: 7"\n'
        '!Sample_characteristics_ch1\t"cell type: T"\t""\t"cell type: B"\n!series_matrix_table_begin\n'
        '"ID_REF"\t"G1"\t"G2"\t"G3"\n7892501\t1.5\t2\t3\n7892502\t4\t5.5\t7\n!series_matrix_table_end\n'
    )
    table = read_table(path, transpose=True, group="cell type", exclude=["G3", "!Sample_geo_accession"])
    assert (table.columns, table.labels.tolist()) == (("7892501", "7892502"), ["T", "B"])
    assert "input.transpose=true" in complaint(path)[1]
    counts = save("gene,G3,G1,G2\na,1,5,3\nb,8,2,4\n", "counts.csv")
    assert read_table(counts, transpose=True, labels=path, group="cell type").labels.tolist() == ["B", "T", "B"]


def test_gct_declares_what_describes_its_rows_and_columns(save):
    text = "#1.3\n2 3 1 2\nid gc s1 s2 s3\ndose na 1 10 10\narm na u v v\ng1 0.4 1.5 2 3\ng2 0.6 5 2.5 1\n"
    table = read_table(save(text.replace(" ", "\t")), transpose=True, group="arm")
    assert_array_equal(table.values, [[1.5, 5], [2, 2.5], [3, 1]])


def test_a_zip_of_one_file_is_that_file(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "x.zip", "w") as archive:
        archive.writestr("x.csv", "a,b\n1.5,2\n3,7\n")
    assert_array_equal(read_table(path).values, [[1.5, 2], [3, 7]])
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("y.csv", "")
    with pytest.raises(InputError, match=r"zip archive of x\.csv, y\.csv"):
        read_table(path)


def test_a_workbook_with_a_cell_far_away_is_refused_at_once(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(path := tmp_path / "x.xlsx")
    with pytest.raises(InputError, match="100 million cells"):
        read_table(path)


def test_hdf5_is_read_only_as_anndata_and_within_the_limit(tmp_path):
    with h5py.File(path := tmp_path / "x.h5", "w") as file:
        file.create_dataset("X", (10**6, 10**6), chunks=True, dtype="f4")
    with pytest.raises(InputError, match=r"not the \.h5ad"):
        read_table(path)
    with h5py.File(path, "a") as file:
        file.create_group("obs"), file.create_group("var")
    with pytest.raises(InputError, match="more than the limit"):
        read_table(path)


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("\n\n<!DOCTYPE html>\n<html><body>1,2\n3,4\n5,6</body></html>", "web page"),
        ("\ufeff<!-- saved -->\n<HTML lang=en>", "web page"),
        ("<html><table>".encode("utf-16"), "web page"),
        ('<?xml version="1.0"?>\n<Workbook>', "XML"),
        ('[{"a": 1, "b": 2},\n{"a": 3, "b": 4}]', "JSON"),
        ("\ufeffversion https://git-lfs.github.com/spec/v1\r\noid sha256:00\r\nsize 5\r\n", "Git LFS pointer"),
        ("/annex/objects/SHA256E-s5--00.csv\n", "git-annex pointer"),
    ],
)
def test_what_only_stands_for_a_table_is_named(save, text, kind):
    with pytest.raises(InputError, match=f"The file is (a )?{kind}"):
        read_table(save(text))
