"""Read the reference cases described in this folder's README, and compare results with them."""

import csv
import json
import os
from pathlib import Path

import numpy as np
import pytest

FOLDER = Path(__file__).parent


def load_cases(topic, procedure=None):
    """Return the cases of `topic`.json, or those of one procedure."""
    cases = json.loads((FOLDER / f"{topic}.json").read_text(encoding="utf-8"))["cases"]
    chosen = [case for case in cases if procedure in (None, case["procedure"])]
    # An empty list would make a parametrised test vanish in silence.
    assert chosen, f"{topic}.json has no case of {procedure}"
    return chosen


def case_id(case):
    return case["id"]


def reference_file(name):
    """Return the path of a data file, or skip the test if it is neither here nor in the optional folder."""
    for folder in (FOLDER, os.environ.get("COVBENCH_REFERENCE_DATA")):
        if folder and Path(folder, name).is_file():
            return Path(folder, name)
    pytest.skip(f"{name} is not distributed with covbench; set COVBENCH_REFERENCE_DATA to its folder")


def case_samples(case):
    """Return the rows of each group of a case."""
    return [_sample(entry) for entry in case["input"]["samples"]]


def assert_matches(case, key, got):
    """Compare `got` with the case's expected `key`, within the case's own tolerances."""
    expected = np.asarray(case["expected"][key])
    message = f"{case['id']}: {key}"
    assert np.shape(got) == expected.shape, message
    if expected.dtype == bool:
        np.testing.assert_array_equal(got, expected, err_msg=message)
        return
    atol = case.get("atol_p_value", case["atol"]) if key == "p_value" else case["atol"]
    np.testing.assert_allclose(got, expected.astype(float), rtol=case["rtol"], atol=atol, err_msg=message)


def _sample(entry):
    if "rows" in entry:
        return np.array(entry["rows"], dtype=float)
    with reference_file(entry["csv"]).open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    for column, value in entry.get("where", {}).items():
        rows = [row for row in rows if row[column] == str(value)]
    return np.array([[float(row[column]) for column in entry["columns"]] for row in rows[: entry.get("head")]])
