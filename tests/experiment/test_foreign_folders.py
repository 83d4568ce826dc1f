"""A folder from somebody else is data: it runs no code, and nothing is written outside it."""

import json
import os
import shlex
import shutil
import sys
from pathlib import Path

import pytest
from commands import command, finish, refused, start, succeed
from experiment.studies import WITH_WORKERS, assert_same_results, contents, write
from tiers import extended_but

import covbench
from covbench.experiment.results.files import write_results

TINY = ("grid.n=8", "grid.p=2", "replicates=4", "scenarios=h0", "runner.n_jobs=1")
STUDY = (*TINY, "tests.methods=lrt")
SWEEP = ("-m", *STUDY, "job_reports=false")
REPLAY = ("task=replay", "replay.replicate=0")
MARKING = "open({!r}, 'w').close()\ndef f(x, *more, **options): return 0.5\n"


@pytest.fixture(autouse=True)
def marker(folder, monkeypatch):
    """The file that appears when the module `installed`, or a copy of it, is imported."""
    write("site/installed.py", MARKING.format(str(folder / "imported")))
    monkeypatch.syspath_prepend(folder / "site")
    yield folder / "imported"
    sys.modules.pop("installed", None)


def edit_plan(run, change):
    dataset = covbench.load(run)
    plan = json.loads(dataset.attrs["plan"])
    change(plan)
    write_results(dataset.assign_attrs(plan=json.dumps(plan), config=json.dumps(plan["config"])), Path(run))


def name_as_test(run, target):
    edit_plan(run, lambda plan: plan["tests"].update(lrt={"_target_": target, "options": {}, "fingerprint": ""}))


def edit_job(key, value):
    manifest = json.loads(Path("sweep/sweep.json").read_text())
    manifest["jobs"][0][key] = value
    write("sweep/sweep.json", json.dumps(manifest))


def test_only_a_trusted_replay_imports_what_a_run_names(marker):
    succeed(*STUDY, "hydra.run.dir=run")
    for name in ("run/inside.py", "borrowing.py", "unrelated.py"):
        shutil.copy("site/installed.py", name)
    write("borrowing.py", Path("borrowing.py").read_text() + "from installed import f")
    write("helped.py", "import run.inside\ndef f(x): return 0.5")
    for target in ("run.inside.f", "borrowing.f", "unrelated.g", "helped.f", "installed.f"):
        name_as_test("run", target)
        message = refused(*REPLAY, "run=run")
        assert target in message
    succeed("task=report", "run=run")
    succeed(*TINY, "tests.methods=chen_2010", "resume=run")
    assert not marker.exists()
    pasted = shlex.split(message.partition("run: python -m covbench ")[2])
    assert "p_value = 0.5" in succeed(*pasted).out
    assert marker.exists()


@pytest.mark.parametrize("section", extended_but(["data", "covariance", "baseline", "options"], "data"))
def test_every_place_that_can_name_a_function_is_checked(section, marker):
    succeed(*STUDY, "hydra.run.dir=run")
    named = {"_target_": "installed.f"}
    if section == "options":
        edit_plan("run", lambda plan: plan["tests"].update(lrt={"options": named, "fingerprint": ""}))
    else:
        edit_plan("run", lambda plan: plan["config"][section].update(named))
    assert "installed.f" in refused(*REPLAY, "run=run")
    assert not marker.exists()


@pytest.mark.extended
def test_a_users_own_run_replays_and_is_foreign_to_another_user(monkeypatch, folder):
    write("neighbour.py", "def f(x): return 0.25")
    write("mine.py", "from neighbour import f as g")
    succeed(*TINY, "tests.methods=[{_target_:installed.f},{_target_:mine.g}]", "hydra.run.dir=run")
    shutil.move("run", "moved")
    assert "p_value = 0.5" in succeed(*REPLAY, "run=moved").out
    monkeypatch.setenv("XDG_STATE_HOME", str(folder / "another"))
    assert "trust=true" in refused(*REPLAY, "run=moved")
    assert "p_value = 0.25" in succeed(*REPLAY, "run=moved", "replay.test=g").out


@pytest.mark.extended
def test_a_command_given_inside_the_folder_imports_nothing_from_it(marker):
    succeed(*STUDY, "hydra.run.dir=run")
    name_as_test("run", "inside.f")
    for name in ("inside", "xarray", "dask"):
        shutil.copy("site/installed.py", f"run/{name}.py")
    assert "trust=true" in finish(start(*REPLAY, "run=.", cwd="run")).err
    assert not marker.exists()


@pytest.mark.extended
def test_workers_that_start_in_the_folder_import_nothing_from_it(marker):
    succeed(*STUDY, "hydra.run.dir=run")
    shutil.copy("site/installed.py", "run/joblib.py")
    succeed(*STUDY, *WITH_WORKERS, "replicates=9", "resume=run", "hydra.job.chdir=true")
    assert not marker.exists()


@pytest.mark.extended
def test_a_sweeps_saved_overrides_import_nothing(marker):
    methods = "tests.methods=lrt,chen_2010"
    succeed(*SWEEP, methods, "hydra.sweep.dir=sweep")
    shutil.copy("site/installed.py", "sweep/beside.py")
    for swept in ["tests.methods=[{_target_:installed.f}]"], ["hydra.searchpath=[pkg://installed]"]:
        edit_job("swept", swept)
        left_out = command(*SWEEP, "tests.methods=chen_2010", "resume=sweep")
        assert left_out.status == 0 if "methods" in swept[0] else "not those of its swept keys" in left_out.err
        succeed(*SWEEP, methods, "resume=sweep")
    assert "seed is 1" in refused(*SWEEP, "tests.methods=nagao_1973", "seed=1", "resume=sweep")
    name_as_test("sweep/0", "sweep.beside.f")
    assert "trust=true" in refused(*REPLAY, "run=sweep/0")
    assert not marker.exists()


@pytest.mark.extended
def test_a_left_out_job_is_held_against_a_key_that_follows_the_swept_one():
    following = ("covariance@baseline=toeplitz", "baseline.rho=${covariance.rho}", "scenarios=[h0,h1]")
    succeed(*SWEEP, *following, "covariance.rho=0.1,0.2", "covariance.scale=2", "hydra.sweep.dir=sweep")
    assert "covariance.scale is 3" in refused(
        *SWEEP, *following, "covariance.rho=0.3", "covariance.scale=3", "resume=sweep"
    )
    succeed(*SWEEP, *following, "covariance.rho=0.3", "covariance.scale=2", "resume=sweep")


def test_a_report_replaces_a_link_and_leaves_its_target():
    succeed(*STUDY, "hydra.run.dir=run")
    write("outside.csv", "precious")
    Path("run/summary.csv").unlink()
    Path("run/summary.csv").symlink_to("../outside.csv")
    succeed("task=report", "run=run")
    assert (Path("outside.csv").read_text(), Path("run/summary.csv").is_symlink()) == ("precious", False)


@pytest.mark.extended
@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_no_file_is_written_through_a_link(link, folder):
    sweep = (*SWEEP, "seed=1,2", "job_reports=true")
    succeed(*sweep, "hydra.sweep.dir=sweep")
    for place in ("sweep", "sweep/0"):
        write(f"{place}/.lock", "precious")
        write(f"{place}/size.tex", "precious")
    shutil.copytree("sweep", "outside")
    for path in contents("sweep"):
        path.unlink()
        link(folder / "outside" / path.relative_to("sweep"), path)
    shutil.rmtree("sweep/1/.hydra")
    Path("sweep/1/.hydra").symlink_to(folder / "outside/1/.hydra")
    before = contents("outside")
    succeed("task=report", "run=sweep")
    succeed(*STUDY, "seed=1", "replicates=5", "resume=sweep/0")
    succeed(*sweep, "replicates=6", "resume=sweep")
    assert contents("outside") == before
    assert_same_results(covbench.load("sweep").sel(seed=2), covbench.run(*STUDY, "seed=2", "replicates=6"))


@pytest.mark.parametrize(
    "way", extended_but(["name", "absolute name", "link", "journal", "back through a link"], "link")
)
def test_no_folder_outside_is_entered(way, folder):
    succeed(*SWEEP, "seed=1,2", "hydra.sweep.dir=sweep")
    shutil.copytree("sweep/0", "outside")
    write("outside/000001.v1", "precious")
    if way == "journal":
        Path("sweep/0/journal").symlink_to(folder / "outside")
    elif way == "back through a link":
        Path("sweep/deep/er").mkdir(parents=True)
        Path("sweep/short").symlink_to("deep/er")
        Path("sweep/out").symlink_to("../outside")
        edit_job("folder", "short/../out")
    elif way == "link":
        shutil.rmtree("sweep/0")
        Path("sweep/0").symlink_to(folder / "outside")
    else:
        edit_job("folder", "../outside" if way == "name" else str(folder / "outside"))
    before = contents("outside")
    for seeds in ("seed=1,2", "seed=2"):
        assert "leads outside" in refused(*SWEEP, seeds, "replicates=5", "resume=sweep")
    assert contents("outside") == before


def test_a_damaged_plan_gets_a_message():
    succeed(*STUDY, "hydra.run.dir=run")
    edit_plan("run", lambda plan: plan.pop("cells"))
    assert "is damaged" in refused(*REPLAY, "run=run")
    assert "is damaged" in refused(*STUDY, "resume=run")


@pytest.mark.extended
def test_going_on_under_another_numpy_is_said_and_kept():
    succeed(*STUDY, "hydra.run.dir=run")
    edit_plan("run", lambda plan: plan["versions"].update(numpy="1.26.4"))
    assert "NumPy changed from 1.26.4" in succeed(*STUDY, "resume=run").err
    succeed(*STUDY, "resume=run")
    assert "NumPy changed from 1.26.4" in covbench.load("run").attrs["notes"]
