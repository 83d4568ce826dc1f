import io
import json
from pathlib import Path

import pandas as pd
import xarray as xr
from commands import succeed
from experiment.studies import SMALL, assert_same_results
from rich.console import Console

import covbench
from covbench.experiment.progress import progress


def test_the_main_command(folder):
    finished = succeed("+experiment=identity_power", render=True)
    (run,) = Path("outputs").iterdir()
    assert str(run) in finished.out
    assert "Simulating: 100%" in finished.err
    names = {path.name for path in run.iterdir()}
    assert {"results.nc", "summary.csv", "diagnostics.csv", "report.html", "rates.pdf", "rates.png", ".hydra"} <= names
    assert not [name for name in names if name.startswith(".") and name != ".hydra"]
    with xr.open_dataset(run / "results.nc") as plain:
        assert plain["p_value"].dims == ("scenario", "n", "p", "test", "replicate")
        assert plain.attrs["format_version"] == 1
        assert json.loads(plain.attrs["config"])["covariance"]["spike_eigenvalue"] == 1.8
    assert_same_results(run, covbench.run("+experiment=identity_power"))
    summary = pd.read_csv(run / "summary.csv")
    assert len(summary) == 2 * 7 * 3
    for row in summary.itertuples():
        assert f"{row.rejection_rate:.3f} [{row.ci_low:.3f}, {row.ci_high:.3f}]" in finished.out
    assert len(pd.read_csv(run / "diagnostics.csv")) == 7 * 3


def test_python_writes_no_file(folder):
    covbench.run(*SMALL)
    assert not list(folder.iterdir())


def test_a_liberal_tests_power_is_marked_and_labels_stay_text(folder):
    methods = "tests.methods=[{name:nagao_1973,label:'=[red]1+1'},lrt]"
    finished = succeed(methods, "grid.n=5", "grid.p=100", "replicates=200", "hydra.run.dir=run", render=True)
    assert "=[red]1+1, p = 100" in finished.out
    assert "]*" in finished.out
    assert "lrt is not applicable at n=5 p=100: it needs p < n." in finished.out
    assert pd.read_csv("run/summary.csv")["test"].iloc[0] == "'=[red]1+1"
    assert covbench.load("run")["test"].values[0] == "=[red]1+1"


def test_progress_is_a_bar_on_a_terminal_and_plain_in_a_log():
    shown = {}
    for is_terminal in (True, False):
        console = Console(file=io.StringIO(), force_terminal=is_terminal, force_interactive=is_terminal, _environ={})
        with progress(console, "Work", 2) as advance:
            advance(2)
        shown[is_terminal] = console.file.getvalue()
    assert "left" in shown[True]
    assert shown[False].startswith("Work: 100% in ")
    assert "\x1b" not in shown[False]
