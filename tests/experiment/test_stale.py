"""A result carries a key of all that produced it. Two keys share no rate, and what is out of date says so."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from commands import refused, succeed
from experiment.studies import assert_same_results, calls_made, write
from released import observations
from released.record import RELEASES, SETTINGS

import covbench
from covbench.config.compose import compose_config
from covbench.experiment.draw.source import CellSource
from covbench.experiment.plan.study import plan_study
from covbench.experiment.results.summary import message_counts
from covbench.experiment.run.resume import check_compatible, plan_of
from covbench.methods._catalogue import HYPOTHESES

# Its p-value is LEVEL, or the number in a file, so every size is 0 or 1.
TEST = """
    import helper

    def fixed(x, files=None):
        with open("calls", "a") as file:
            file.write(".")
        return float(open(files["levels"][0]).read()) if files else helper.LEVEL
"""
EXPERIMENT = """
    tests: {methods: [chen_2010, {_target_: mytest.fixed}]}
    covariance: {rho: effect}
    grid: {n: 9, p: 2}
    replicates: 30
    runner: {isolate: false, n_jobs: 1}
    settings:
      law: {Normal: {data: gaussian}, Heavy: {data: t}}
      effect: [0.2, 0.6]
"""
MINE = ("--config-dir", "mine", "+experiment=study")
TINY = ("grid.n=9", "grid.p=2", "replicates=30", "runner.n_jobs=1", "runner.isolate=false")
OWN = (*TINY, "tests.methods=[{_target_:mytest.fixed}]")
WITH_FILE = (*TINY, "tests.methods=[{_target_:mytest.fixed,label:fixed,files:{levels:[level.txt]}}]")


@pytest.fixture(autouse=True)
def files(folder):
    write("mine/experiment/study.yaml", EXPERIMENT)
    write("mytest.py", TEST)
    write("helper.py", "LEVEL = 0.9")
    write("level.txt", "0.9")


def stale_rows(run, *keys):
    summary = pd.read_csv(f"{run}/summary.csv")
    return set(summary.loc[summary["verdict"] == "stale", list(keys)].itertuples(index=False))


def test_settings_that_a_resume_leaves_out_are_stale_everywhere(folder, monkeypatch):
    succeed(*MINE, "hydra.run.dir=run")
    write("helper.py", "LEVEL = 0.01")
    out = succeed(*MINE, "only=[Normal,0.2]", "resume=run").out
    expected = {("Normal", 0.6, "h1"), *(("Heavy", effect, each) for effect in (0.2, 0.6) for each in ("h0", "h1"))}
    assert stale_rows("run", "law", "effect", "scenario") == expected
    assert "fixed (stale), Heavy" in out
    assert "mytest.fixed has changed" in out
    for name in ("report.html", "table.md", "table.tex"):
        assert "fixed (stale)" in Path("run", name).read_text(encoding="utf-8")
    with pytest.warns(UserWarning, match="stale"):
        summary = covbench.summarize(covbench.load("run").sel(law="Normal", test="fixed", scenario=["h0", "h1"]))
    # The new code's null must not set the critical value for the old code's alternative.
    assert summary["size_adjusted_power"].notna().tolist() == [False, True, False, False]

    monkeypatch.chdir("mine")  # where the code is out of sight
    succeed("task=report", "run=../run")
    assert stale_rows("../run", "law", "effect", "scenario") == expected
    monkeypatch.chdir(folder)
    calls_made()
    assert "stale" not in succeed(*MINE, "resume=run").out
    assert calls_made() == 30 * 4
    assert "stale_because" not in covbench.load("run")


def test_a_report_notices_an_edit_and_its_undoing():
    succeed(*OWN, "hydra.run.dir=run")
    write("helper.py", "LEVEL = 0.9  # a comment changes nothing")
    assert "stale" not in succeed("task=report", "run=run").out
    write("helper.py", "LEVEL = 0.01")
    assert "Results of fixed are stale" in succeed("task=report", "run=run").out
    assert stale_rows("run", "test") == {("fixed",)}
    write("helper.py", "LEVEL = 0.9")
    assert "stale" not in succeed("task=report", "run=run").out


def test_a_test_that_a_top_up_leaves_out_is_stale():
    succeed(*OWN, "hydra.run.dir=run")
    write("helper.py", "LEVEL = 0.01")
    succeed(*TINY, "tests.methods=lrt", "resume=run")
    assert stale_rows("run", "test") == {("fixed",)}


def test_a_file_among_a_tests_options_is_tracked():
    succeed(*WITH_FILE, "hydra.run.dir=run")
    calls_made()
    write("level.txt", "0.9")
    succeed(*WITH_FILE, "replicates=40", "resume=run")
    assert calls_made() == 2 * 10
    write("level.txt", "0.01")
    assert "level.txt has changed" in succeed("task=report", "run=run").out
    succeed(*WITH_FILE, "replicates=50", "resume=run")
    assert (covbench.load("run")["p_value"] == 0.01).all()


def test_a_helper_is_tracked_in_a_package_outside_the_working_folder(folder, monkeypatch):
    write("src/lab/__init__.py", "from lab.inner import fixed")
    write("src/lab/inner.py", "from lab import level\ndef fixed(x): return level.LEVEL")
    write("src/lab/level.py", "LEVEL = 0.9")
    monkeypatch.syspath_prepend(folder / "src")
    succeed(*TINY, "tests.methods=[{_target_:lab.fixed}]", "hydra.run.dir=run")
    assert "stale" not in succeed("task=report", "run=run").out
    write("src/lab/level.py", "LEVEL = 0.01")
    assert "lab.fixed has changed" in succeed("task=report", "run=run").out


def test_a_file_behind_the_data_is_tracked():
    write("cov.py", "import numpy as np\ndef read(p, path): return np.loadtxt(path) * np.eye(p)")
    study = (*TINY, "tests.methods=lrt", "covariance=own", "covariance._target_=cov.read", "+covariance.path=level.txt")
    succeed(*study, "hydra.run.dir=run")
    write("level.txt", "2")
    assert "file behind covariance has changed" in refused(*study, "replicates=40", "resume=run")
    succeed("task=report", "run=run")
    assert stale_rows("run", "scenario") == {("h1",)}


@pytest.mark.extended
def test_jobs_that_a_sweep_leaves_out_are_stale():
    sweep = ("-m", *OWN, "job_reports=false")
    succeed(*sweep, "seed=1,2", "hydra.sweep.dir=sweep")
    write("helper.py", "LEVEL = 0.01")
    assert "Where seed = 1: Results of fixed are stale" in succeed(*sweep, "seed=2,3", "resume=sweep").out
    assert stale_rows("sweep", "seed") == {(1,)}


@pytest.mark.parametrize(("power", "laws"), [("3", ["Heavy"]), ("1", ["Normal"]), (None, ["Normal", "Heavy"])])
def test_a_released_folder_that_mixes_two_versions_says_so(power, laws):
    """Normal was computed with POWER = 3, and Heavy with 1. Without the code, either could be the old one."""
    shutil.copytree(RELEASES[1] / "mixed", "run")
    if power:
        observations.furnish()
        write("rival_helper.py", f"POWER = {power}")
    with pytest.warns(UserWarning, match="stale"):
        summary = covbench.summarize(covbench.load("run")).query("verdict == 'stale'")
    assert (summary["law"].unique().tolist(), summary["test"].unique().tolist()) == (laws, ["shifted"])


@pytest.mark.extended
def test_a_released_folder_has_no_record_of_files_and_so_pools_nothing():
    observations.furnish()
    shutil.copytree(RELEASES[1] / "settings", "run")
    write("shift.txt", "1")
    succeed(*SETTINGS, "replicates=25", "resume=run")
    assert (covbench.load("run")["p_value"].sel(test="shifted") == 1).all()


def test_a_null_that_settings_share_counts_once():
    write("helper.py", "LEVEL = 0.01")
    write("failing.py", "def f(x): return 0.5 if x[0, 0] < 0 else None")
    models = [f"{name}:{{covariance:{{rho:{rho}}}}}" for name, rho in zip("abc", (0.2, 0.4, 0.6), strict=True)]
    models += [f"{name}:{{data:t,covariance:{{rho:{rho}}}}}" for name, rho in zip("de", (0.2, 0.4), strict=True)]
    methods = "tests.methods=[{_target_:mytest.fixed},{_target_:failing.f}]"
    study = (*TINY, methods, f"settings.model={{{','.join(models)}}}", "scenarios=h0")
    succeed(*study, "hydra.run.dir=run")
    assert "in 2 of 2 cells" in Path("run/report.html").read_text(encoding="utf-8")
    dataset = covbench.load("run")
    assert message_counts(dataset)["count"].sum() == (dataset["status"].sel(model=["a", "d"]) == 2).sum()


def test_a_report_shows_a_selection_and_deletes_nothing():
    succeed(*MINE, "hydra.run.dir=run")
    whole, rows = covbench.load("run"), Path("run/summary.csv").read_bytes()
    write("helper.py", "LEVEL = 0.01")
    out = succeed("task=report", "run=run", "report.tests=[chen_2010]", "only=[Heavy]", "report.highlight=fixed").out
    for text in (out, *(Path("run", name).read_text(encoding="utf-8") for name in ("table.md", "size.tex"))):
        assert [word in text for word in ("chen", "Heavy", "fixed", "Normal")] == [True, True, False, False]
    write("helper.py", "LEVEL = 0.9")
    assert "fixed" in succeed("task=report", "run=run").out
    assert_same_results("run", whole)
    assert Path("run/summary.csv").read_bytes() == rows
    assert "Did you mean fixed" in refused("task=report", "run=run", "report.tests=[fixd]")
    assert "none of the study's settings" in refused("task=report", "run=run", "only=Light")


def other_values(value):
    """Return values of the same kind, and for null one of each kind that a key might take."""
    if isinstance(value, bool):
        return [not value]
    if isinstance(value, int | float):
        return [value + 1, value / 2]
    return [1, 3, 0.5, "symmetric", True] if value is None else []


def each_key(section, prefix=()):
    for name, value in section.items():
        yield from each_key(value, (*prefix, name)) if isinstance(value, dict) else [((*prefix, name), value)]


def with_value(section, key, value):
    return section | {key[0]: with_value(section[key[0]], key[1:], value) if key[1:] else value}


@pytest.mark.parametrize("hypothesis", HYPOTHESES)
def test_every_key_that_changes_the_draws_is_refused_on_resuming(hypothesis):
    config = compose_config(f"tests={hypothesis}", "grid.n=9", "grid.p=4", "data=[t,scaled_cov]", "covariance=spiked")
    config |= {"baseline": {"name": "toeplitz", "rho": 0.2}}
    for section, keys in {"data": ["mean"], "covariance": ["variances", "root", "redraw", "draw"]}.items():
        config[section] |= dict.fromkeys(keys)
    study = plan_study(config)

    def draws(study):
        return [each.tobytes() for cell in study.cells for each in CellSource(study.design, cell).rows(0, 2)]

    changing = set()
    for key, value in each_key(config):
        for other in other_values(value):
            try:
                changed = plan_study(with_value(config, key, other))
            except covbench.InputError:
                continue
            if changed.cells == study.cells and draws(changed) != draws(study):
                changing.add(".".join(key))
                with pytest.raises(covbench.InputError, match="would mix two studies"):
                    check_compatible(plan_of(study, ""), changed)
    assert {"seed", "data.df", "covariance.spike_eigenvalue"} <= changing
    assert ("first_set" in changing) == (hypothesis == "set_independence")
