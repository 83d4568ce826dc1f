"""What a format declares is believed: types, measures, dates, labels, merged cells, sizes and end marks."""

import gzip
import io
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
from datasets.pasting import complaint, mended
from numpy.testing import assert_array_equal

from covbench._errors import InputError
from covbench.datasets import read_table

WRITTEN = Path(__file__).parent / "written"
INPUTS = Path(__file__).parent / "inputs"
PLAIN = pd.DataFrame({"x": [1.5, 2, 7, 4], "y": [3, 8.5, 1, 9]})
TURNED = "input.transpose=true"


def test_an_r_workspace_with_every_kind_of_column_beside_other_objects():
    table = read_table(WRITTEN / "workspace.RData", group="g", missing="drop")
    assert (table.columns, table.labels.tolist()) == (("x", "m.1", "m.2", "inner.u", "big"), ["a", "b", "b"])
    assert_array_equal(table.values, [[1.5, 3, 2.5, 9, -5], [2, 8, 6, 2, 2**40], [3.25, 4, 5, 1.5, 8]])


def test_labels_and_missing_codes_that_haven_brought_into_r():
    table = mended(WRITTEN / "labelled.rds", "input.group=g input.missing=drop")
    assert (table.values.tolist(), table.labels.tolist()) == ([[3, 7], [1, 4], [5, 3.25]], ["ctl", "trt", "ctl"])


def test_named_labels_in_r_go_by_their_names():
    assert read_table(WRITTEN / "named.RData", group="g").labels.tolist() == ["a", "a", "b", "b"]


def test_a_sound_file_is_never_called_damaged(save, tmp_path):
    assert "cannot read" in complaint(WRITTEN / "raw.RData")[1]
    pyreadstat.write_sav(PLAIN.assign(g=["é", "b"] * 2), path := tmp_path / "x.sav")
    path = save(path.read_bytes().replace("é".encode(), b"\xe9t"))
    assert "Set input.encoding" in complaint(path)[1]
    assert read_table(path, group="g", encoding="latin1").group_names == ("ét", "b")


def test_a_librarys_warning_becomes_a_note(save):
    PLAIN.assign(g=["é", "b"] * 2).to_stata(stream := io.BytesIO(), version=118, write_index=False)
    with warnings.catch_warnings(action="error"):
        table = read_table(save(stream.getvalue().replace("é".encode(), b"\xe9t")), group="g")
    assert sum("latin-1" in note for note in table.notes) == 1


def test_no_warning_is_lost_in_a_refusal_or_among_others(save, monkeypatch):
    def read_sav(stream, **keys):
        for number in range(5):
            warnings.warn(f"doubt {number}", stacklevel=1)
        warnings.warn("soon to change", FutureWarning, stacklevel=1)
        return original(stream, **keys)

    pyreadstat.write_sav(PLAIN, path := save(""))
    original = pyreadstat.read_sav
    monkeypatch.setattr(pyreadstat, "read_sav", read_sav)
    with pytest.warns(FutureWarning, match="soon to change"):
        assert sum("doubt" in note for note in read_table(path).notes) == 5
    with pytest.warns(FutureWarning), pytest.raises(InputError, match=r"names no column.*doubt 4"):
        read_table(path, group="g")


def test_an_hdf5_file_that_another_program_holds_open(save):
    path = save(gzip.decompress((WRITTEN / "cells.h5ad.gz").read_bytes()), "cells.h5ad")
    alone = read_table(path, missing="drop").values
    hold = "import sys, h5py; file = h5py.File(sys.argv[1], 'r+'); print('open', flush=True); sys.stdin.read()"
    with subprocess.Popen([sys.executable, "-c", hold, path], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        assert holder.stdout.readline().strip() == b"open"
        assert_array_equal(read_table(path, missing="drop").values, alone)


@pytest.mark.parametrize(
    ("write", "start", "formats", "number"),
    [
        (pyreadstat.write_sav, 1.38e10, "MOYR8 QYR8 WKYR10 JDATE7 DATETIME20", "DOLLAR8.2"),
        (pyreadstat.write_xport, 20_000, "MONYY7. WORDDATE18. YYQ6. YYMMN6. E8601DA10. DTMONYY7.", "MONEY8."),
        (pyreadstat.write_dta, 700, "%tw %tq %tm %th %-td %tC", "%9.0g"),
    ],
)
def test_a_dates_format_makes_no_variable(tmp_path, write, start, formats, number):
    dates = {f"d{place}": form for place, form in enumerate(formats.split())}
    frame = PLAIN.assign(**dict.fromkeys(dates, start + np.array([5.0, 90, 31, 7])))
    write(frame, path := tmp_path / "x", variable_format=dates | {"x": number})
    table = read_table(path)
    assert_array_equal(table.values, PLAIN)
    assert table.left_out == dict.fromkeys(dates, "dates")


@pytest.mark.parametrize("version", [8, 10, 12, 13, 14, 15])
def test_stata_labels_may_repeat(tmp_path, version):
    frame, labels = PLAIN.assign(g=[1, 2, 3, 1]), {"g": {1: "low", 2: "high", 3: "high"}}
    pyreadstat.write_dta(frame, path := tmp_path / "x.dta", version=version, variable_value_labels=labels)
    assert read_table(path, group="g").labels.tolist() == ["low", "high", "high", "low"]
    assert read_table(path, group="g", groups=[2, 1]).group_names == ("high", "low")


def test_nominal_is_only_noted_where_it_may_be_the_default(tmp_path):
    frame = PLAIN.round()
    pyreadstat.write_sav(frame, path := tmp_path / "x.sav", variable_measure=dict.fromkeys(frame, "nominal"))
    assert_array_equal(read_table(path).values, frame)
    assert "x, y: declared nominal" in read_table(path).notes[0]


@pytest.mark.parametrize(
    ("rows", "merged", "keys"),
    [
        (["Title", "g x y", "a 1.5 3", "_ 2 8.5", "b 7 1", "_ 4 9"], "A1:C1 A3:A4 A5:A6", {}),
        (["g Sizes", "_ x y", "a 1.5 3", "_ 2 8.5", "b 7 1", "_ 4 9"], "A1:A2 B1:C1 A3:A4 A5:A6", {"header": [1, 2]}),
        (["g x y", "a 1.5 3", "_", "_ 2 8.5", "b 7 1", "b 4 9"], "A2:A4 B2:B3 C2:C3", {}),
        (["g a _ b", "x 1.5 2 7 4", "y 3 8.5 1 9"], "B1:C1 D1:E1", {"transpose": True}),
        (["Title", "who p q r s", "g a _ b", "x 1.5 2 7 4", "y 3 8.5 1 9"], "A1:E1 B3:C3 D3:E3", {"transpose": True}),
        (["g a _ b", "who p q r s", "x 1.5 2 7 4", "y 3 8.5 1 9"], "B1:C1 D1:E1", {"transpose": True}),
    ],
)
def test_merged_labels(tmp_path, rows, merged, keys):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append([float(cell) if cell[0].isdigit() else cell.strip("_") or None for cell in row.split()])
    for span in merged.split():
        book.active.merge_cells(span)
    book.save(path := tmp_path / "x.xlsx")
    table = read_table(path, group="g", **keys)
    assert (table.values.tolist(), table.labels.tolist()) == (PLAIN.to_numpy().tolist(), ["a", "a", "b", "b"])


def test_labels_that_were_merged_before_the_export_are_named(save):
    assert "merged cells" in complaint(save(PLAIN.assign(g=["a", "", "b", ""]).to_csv()), "input.group=g")[1]


@pytest.mark.parametrize("name", ["series_matrix.txt", "dataset.soft", "classes.gct"])
@pytest.mark.parametrize("share", [0.3, 0.8, 0.98])
@pytest.mark.parametrize("is_packed", [False, True])
def test_text_that_declares_its_end_is_known_to_be_cut_short(save, name, share, is_packed):
    content = (INPUTS / name).read_bytes()
    content = gzip.compress(content) if is_packed else content
    assert "cut short" in complaint(save(content[: int(share * len(content))]), TURNED)[1]


@pytest.mark.parametrize("write", [pyreadstat.write_xport, pyreadstat.write_dta, pyreadstat.write_sav])
def test_a_file_that_lacks_only_its_last_bytes(tmp_path, save, write):
    write(PLAIN, path := tmp_path / "x")
    assert "cut short" in complaint(save(path.read_bytes()[:-10]))[1]


def test_an_old_stata_file_that_lost_its_labels(save):
    PLAIN.assign(g=pd.Categorical(list("abab"))).to_stata(stream := io.BytesIO(), version=114, write_index=False)
    content = stream.getvalue()
    assert "lacks the value labels of g" in read_table(save(content[: content.rindex(b"g\0") - 4])).notes[0]


def test_the_subsets_of_a_geo_data_set(save):
    text = (INPUTS / "dataset.soft").read_text().replace("GSM0023\np0", "GSM0023\tGene ID\np0")
    full = save("".join(line + "\t7157" * line.startswith("p") + " \n" for line in text.splitlines()), "full.soft")
    assert read_table(full, transpose=True, group="protocol").values.sum() == pytest.approx(1117.88)
    counts = save("gene,GSM0020,GSM0011,GSM0012\na,1,5,3\nb,8,2,4\n")
    assert read_table(counts, transpose=True, labels=full, group="protocol").group_names == ("starved", "fed")


@pytest.mark.parametrize(
    ("line", "first", "reaction"),
    [("0 0 1 1", "u", ""), ("v v u u", "v", ""), ("1 1 2 2", "u", ""), ("1 1 0 0", "v", "warns")],
)
def test_a_cls_file_is_doubted_only_if_programs_differ_on_it(save, line, first, reaction):
    data, cls = save(PLAIN.to_csv(index=False)), save(f"4 2 1\n# u v\n{line}\n", "x.cls")
    assert complaint(data, f"input.labels={cls}")[0] == reaction
    assert read_table(data, labels=cls).labels[0] == first


def test_labels_tell_how_to_flatten_an_array(tmp_path):
    images = np.random.default_rng(0).normal(size=(6, 2, 3))
    np.savez(path := tmp_path / "x.npz", X=images, y=list("ababab"))
    assert_array_equal(read_table(path, group="y").values, images.reshape(6, 6))
    np.savez(path, X=images)
    with pytest.raises(InputError, match=r"To flatten .* x\.reshape"):
        read_table(path)
