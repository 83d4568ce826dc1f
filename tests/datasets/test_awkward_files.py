"""Small files of invented values, laid out as real ones are. The right tables were worked out apart from the reader."""

import re
from pathlib import Path

import pytest
from commands import refused, succeed
from datasets.pasting import as_arguments, complaint, mended, offered

from covbench.datasets import read_table

INPUTS = Path(__file__).parent / "inputs"
TURNED = "input.transpose=true"
QUICK = ["task=analyze", "analyze.draws=99", "analyze.replicates=0", "tests.methods=[combined]"]


@pytest.fixture(autouse=True)
def beside_the_files(monkeypatch):
    monkeypatch.chdir(INPUTS)


def assert_is(table, shape, total, groups):
    assert table.values.shape == shape
    assert table.values.sum() == pytest.approx(total, abs=1e-6)
    assert dict(zip(table.group_names, map(len, table.samples()), strict=False)) == groups


@pytest.mark.parametrize(
    ("name", "typed", "reaction", "named", "shape", "total", "groups"),
    [
        ("returns_code.csv", "", "refuses", "-99.99", (17, 4), -5.43, {}),
        ("ratings_code.csv", "input.group=shift", "refuses", "999", (21, 3), 246, {"day": 11, "night": 10}),
        ("macro_codes.csv", "", "refuses", "Row 2 ", (18, 3), 45287.42, {}),
        ("quarterly_codes.csv", "", "refuses", "Rows 2 and 3", (16, 3), 5825.96, {}),
        ("peaks_mz.csv", TURNED, "refuses", "mz", (14, 12), 5060.935, {}),
        ("peaks_label_row.csv", TURNED, "refuses", "Sample", (16, 12), 968033.1, {}),
        ("long_visits.csv", "input.group=arm", "refuses", "visit", (16, 3), 937.3, {"sham": 8, "lesion": 8}),
        ("long_weeks.csv", "input.group=feed", "refuses", "week", (14, 4), 3305, {"hay": 7, "silage": 7}),
        ("biopsies.data", "input.group=6", "warns", "Column 1", (24, 4), 544, {"2": 12, "4": 12}),
        ("museum.csv", "input.group=range", "warns", "catalog", (20, 3), 952.2, {"coast": 10, "inland": 10}),
        ("tick_boxes.csv", "input.group=area", "refuses", "media", (20, 3), 183, {"urban": 10, "rural": 10}),
        (
            "genes_gaps.csv",
            f"{TURNED} input.group=room input.missing=drop",
            "warns",
            "12 of 16",
            (16, 27),
            -23.03,
            {"cold": 8, "warm": 8},
        ),
        ("stacked_returns.csv", "", "refuses", "row 30", (24, 3), 36.24, {}),
        ("stacked_blocks.csv", "input.group=soil", "refuses", "row 16", (12, 3), 1802, {"dry": 6, "wet": 6}),
        ("quotes.csv", "", "refuses", "ZORB", (15, 4), 3955.43, {}),
        ("survey.csv", "input.group=Arm", "refuses", "Rows 2 and 3", (20, 3), 231, {"1": 10, "2": 10}),
        ("bare_units.csv", "input.group=water", "refuses", "Row 2", (16, 3), 3951, {"pond": 8, "stream": 8}),
        ("barn_sensors.csv", "input.group=shed", "warns", "-200", (34, 5), 95785.25, {"north": 17, "south": 17}),
        ("volatile_code.csv", "", "warns", "-99.99", (50, 3), -19.08, {}),
        ("skulls_zero.csv", "input.group=sex", "warns", "0 lies", (30, 4), 13966, {"f": 16, "m": 14}),
        ("litters.csv", "input.group=line", "warns", "mother, father", (36, 3), 697.3, {"high": 16, "low": 20}),
        ("day_numbers.csv", "input.group=pond", "warns", "collected", (24, 3), 93719.6, {"old": 12, "new": 12}),
        ("two_injections.csv", TURNED, "warns", "input.names", (2, 11), 7550016.8, {}),
        ("rates_holiday.csv", "input.missing=drop", "warns", "new_bill", (59, 4), 714.28, {}),
        ("pilot_survey.csv", "", "refuses", "input.skip_rows=[2,3]", (1, 3), 11, {}),
    ],
)
def test_the_keys_in_the_complaint_give_the_right_table(name, typed, reaction, named, shape, total, groups):
    found, message = complaint(name, typed)
    assert (found, named in message) == (reaction, True), message
    assert_is(mended(name, typed), shape, total, groups)


@pytest.mark.parametrize(
    ("name", "typed", "shape", "total", "groups"),
    [
        ("peaks_label_row.csv", f"{TURNED} input.group=Label", (16, 12), 968033.1, {"wild": 8, "mutant": 8}),
        ("series_matrix.txt", TURNED, (16, 20), 2546.435, {}),
        ("series_matrix.txt.gz", f"{TURNED} input.group=diet", (16, 20), 2546.435, {"lean": 8, "obese": 8}),
        ("expression.gct", f"{TURNED} input.labels=expression.cls", (16, 12), 57033, {"resting": 7, "active": 9}),
        ("counts.csv", f"{TURNED} input.labels=counts_samples.csv", (16, 12), 89164, {"mock": 8, "drug": 8}),
        (
            "factorial.csv",
            "input.group=[water,light]",
            (40, 2),
            795.3,
            {"low sun": 10, "high sun": 10, "low shade": 10, "high shade": 10},
        ),
        ("shells.arff", "input.group=form", (20, 3), 333.9, {"smooth": 10, "ribbed": 10}),
        ("pupils.sav", "input.group=course", (20, 3), 2876.1, {"taught": 10, "untaught": 10}),
        ("four_visits.csv", "", (24, 4), 4958.2, {}),
        ("teas.RData", "input.group=kind", (18, 8), 59.389, {"green": 9, "black": 9}),
        ("protein_lists.txt", f"{TURNED} input.exclude=scans", (12, 12), 81065, {}),
        (
            "three_blocks.csv",
            f"{TURNED} input.labels=three_blocks_samples.csv input.group=arm input.missing=drop",
            (12, 10),
            697847,
            {"C": 6, "T": 6},
        ),
        ("fins.rda", "input.array=fins.marks input.group=fins.lake", (16, 10), 6.229, {"deep": 8, "shallow": 8}),
        ("dataset.soft", f"{TURNED} input.group=protocol", (14, 10), 1117.88, {"fed": 7, "starved": 7}),
    ],
)
def test_read_at_once_and_quietly(name, typed, shape, total, groups):
    assert complaint(name, typed) == ("", "")
    assert_is(read_table(name, **as_arguments(typed)), shape, total, groups)


@pytest.mark.parametrize(
    ("name", "columns", "total", "groups"),
    [
        ("big_integers.rds", ("x", "y", "z", "big"), 11345.7346453, "a b"),
        ("twice_named.rds", ("x", "x (2)", "z"), 10.7346453, "a b"),
        ("scaled_column.rds", ("x", "y", "z"), 7.1378408, "a b"),
        ("with_function.RData", ("x", "y", "z"), 10.7346453, "a b"),
        ("week_dates.sav", ("x", "y", "z"), 6.4147615, "1 2"),
        ("nominal.sav", ("x", "y", "z", "w"), 389.4147615, "ctl trt"),
        ("merged_groups.xlsx", ("x", "y", "z", "w"), -4.0122151, "a b"),
    ],
)
def test_files_of_other_programs(name, columns, total, groups):
    """The sums are those that R, its package haven, and openpyxl give."""
    assert complaint(name, "input.group=g") == ("", "")
    table = read_table(name, group="g")
    assert table.columns == columns
    assert_is(table, (24, len(columns)), total, dict.fromkeys(groups.split(), 12))


def test_64_bit_integers():
    big = read_table("big_integers.rds", columns="big").values[:, 0]
    assert (big[:3].tolist(), big.sum()) == ([767, 5, 604], 11335)


def test_a_repeated_label_costs_no_other_label():
    reaction, message = complaint("repeated_label.dta", "input.group=g")
    assert (reaction, "9 in kids as 'Refused'" in message) == ("warns", True)
    table = mended("repeated_label.dta", "input.group=g")
    assert (table.group_names, table.columns) == (("ctl", "trt"), ("x", "kids"))
    assert 9 not in table.values


def test_trials_are_averaged():
    table = mended("trials.csv", "input.subject=subject input.variable=colour input.value=ms")
    assert (table.values.shape, table.values.sum()) == ((12, 3), pytest.approx(17876.3667, abs=5e-5))


@pytest.mark.parametrize(
    ("name", "typed", "said"),
    [
        ("cut_short.gct", TURNED, "declares 7,129 rows .* has 20 .* cut short"),
        ("series_cut_short.txt", TURNED, "end mark.* cut short"),
        ("classes.gct", f"{TURNED} input.labels=classes.cls", "ambiguous.* GenePattern.* GSEA"),
    ],
)
def test_what_only_another_file_can_mend_gets_a_warning(name, typed, said):
    reaction, message = complaint(name, typed)
    assert reaction == "warns"
    assert re.search(said, message)


def test_names_come_from_where_the_keys_say():
    assert mended("peaks_mz.csv", TURNED).columns[:2] == ("150.3376", "187.083")
    assert mended("quotes.csv").columns == ("Close ZORB", "Close QUIL", "Open ZORB", "Open QUIL")
    assert mended("survey.csv", "input.group=Arm").columns == ("Q1", "Q2", "Q3")
    assert mended("long_weeks.csv", "input.group=feed").columns[0] == "0"


def test_a_shuffled_sample_sheet_is_matched_by_name():
    message = complaint("counts.csv", f"{TURNED} input.group=counts_samples.csv")[1]
    assert offered(message.partition("Write")[2]) == "input.labels=counts_samples.csv"
    table = read_table("counts.csv", transpose=True, labels="counts_samples.csv", groups="mock")
    assert table.values.sum() == 44581


@pytest.mark.parametrize(
    ("name", "typed", "said"),
    [
        ("correlations.csv", "", "square and symmetric"),
        ("series_matrix_empty.txt", TURNED, "series has no values"),
        ("pointer.csv", "", "Git LFS pointer"),
    ],
)
def test_what_holds_no_observations_is_refused(name, typed, said):
    found, message = complaint(name, typed)
    assert (found, said in message) == ("refuses", True), message


def test_findings_are_notes_of_the_table():
    assert "input.missing_codes=-99.99" in read_table("returns_code.csv").notes[-1]


@pytest.mark.parametrize(
    "task",
    [
        QUICK,
        ["task=scan", "scan.block_size=3"],
        ["data=file", "tests.methods=[box_m]", "grid.n=5", "grid.p=3", "replicates=10"],
    ],
    ids=["analyze", "scan", "study"],
)
def test_a_task_refuses_unless_forced_and_then_still_warns(task, tmp_path):
    keys = [*task, "input.path=ratings_code.csv", "input.group=shift", f"hydra.run.dir={tmp_path / 'run'}"]
    assert "input.force=true" in refused(*keys)
    assert not (tmp_path / "run").exists()
    finished = succeed(*keys, "input.force=true")
    assert (finished.out + finished.err).count("input.missing_codes=999") == 1
    assert "input.missing_codes=999" in (tmp_path / "run" / "report.html").read_text(encoding="utf-8")


def test_a_warning_stands_beside_the_p_value(tmp_path):
    out = succeed(*QUICK, "input.path=museum.csv", "input.group=range", f"hydra.run.dir={tmp_path}").out
    assert "\nCautions\nColumn catalog" in out
    after_the_answer = (tmp_path / "report.html").read_text(encoding="utf-8").partition('class="answer"')[2]
    assert "Column catalog" in after_the_answer.split("<h2")[1]
    assert "input.exclude=catalog" in (tmp_path / "tests.csv").read_text(encoding="utf-8")
