"""Small studies, and ways to compare and spy on them."""

import textwrap
from pathlib import Path

import numpy as np

import covbench
from covbench.config.compose import compose_config
from covbench.experiment.draw.source import CellSource
from covbench.experiment.plan.study import plan_study
from covbench.experiment.results.schema import Cell

SMALL = ("grid.n=[12,20]", "grid.p=4", "replicates=40")
PAPERS = ("ledoit_wolf_2002", "wang_yao_2013", "li_chen_2012", "cai_liu_xia_2013", "zou_2014", "ky_fan", "zhu_2016")
WITH_WORKERS = ("runner.n_jobs=2", "runner.startup_seconds=0")


def assert_same_results(a, b):
    """Assert that two datasets, or folders, agree to the last bit."""
    a, b = (each if hasattr(each, "dims") else covbench.load(each) for each in (a, b))
    assert a["p_value"].shape == b["p_value"].shape
    assert (a["status"] == 0).any()
    for name in ("stat", "p_value", "extremity", "status"):
        np.testing.assert_array_equal(a[name], b[name], err_msg=name)
    for name in ("reason", "warning"):
        np.testing.assert_array_equal(a["messages"].values[a[name]], b["messages"].values[b[name]])


def drawn(scenario, n, p, replicates, *overrides):
    """Return the rows that the tests of a study get in one cell."""
    study = plan_study(compose_config(f"grid.n={n}", f"grid.p={p}", f"scenarios={scenario}", *overrides))
    return CellSource(study.design, Cell(scenario, n, p)).rows(0, replicates)


def write(path, text):
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(textwrap.dedent(text).lstrip("\n"), encoding="utf-8")


def calls_made():
    """Return how many marks a user's test has left in the file `calls` since the last count."""
    count = Path("calls").stat().st_size if Path("calls").exists() else 0
    Path("calls").unlink(missing_ok=True)
    return count


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}
