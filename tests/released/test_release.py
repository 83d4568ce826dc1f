"""A program written against any release keeps working, and its seeds keep their values.

The expected values were saved from each release by `record.py`, and are never saved again. A later version may add
names, optional parameters, keys, columns and tests.
"""

import json
import shutil
from pathlib import Path

import pytest
import xarray as xr
from commands import finish, start, succeed
from released import observations
from released.observations import read_values
from released.record import RELEASES, RUN, SETTINGS, SWEEP
from tiers import extended

import covbench

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
FIRST, SECOND = RELEASES


@pytest.fixture(autouse=True)
def files(folder):
    observations.furnish()


def is_costly(kind, case):
    """Return whether a case is left to `-m extended`, as are most that take a command or a process of their own."""
    if kind in ("config", "command"):
        return bool(case) and "identity_power" not in case
    return case.startswith("study ") if kind == "family" else kind == "study" and "{_target_" in case


def each_case(*kinds):
    """Run a test for each saved case of these kinds, with what is `found` today and what was `saved`."""
    cases = {}  # what two releases agree on is tried once
    for path in (path for release in RELEASES for kind in kinds for path in release.glob(f"{kind}.json")):
        for case, value in json.loads(path.read_text(encoding="utf-8")).items():
            param = extended if is_costly(path.stem, case) else pytest.param
            name = f"{path.stem}: {case} ({path.parent.name})"
            cases.setdefault(json.dumps([path.stem, case, value]), param((path.stem, case), value, id=name))
    return pytest.mark.parametrize(("found", "saved"), cases.values(), indirect=["found"])


@pytest.fixture
def found(request):
    kind, case = request.param
    return getattr(observations, kind)(case)


def assert_holds(found, saved, place=""):
    """Assert that every saved key is still there, with its numbers equal up to another processor's rounding."""
    if isinstance(saved, dict):
        for key, value in saved.items():
            assert key in found, f"{place}/{key} is gone"
            assert_holds(found[key], value, f"{place}/{key}")
    elif isinstance(saved, list):
        assert len(found) == len(saved), place
        for index, value in enumerate(saved):
            assert_holds(found[index], value, f"{place}/{index}")
    elif isinstance(saved, float):
        # The absolute allowance is for values that are zero but for rounding.
        assert found == pytest.approx(saved, rel=1e-9, abs=1e-14, nan_ok=True), place
    else:
        assert found == saved, place


@each_case("config", "family", "study", "call", "command", "analysis", "named_analysis")
def test_values_stay(found, saved):
    assert_holds(found, saved)


@each_case("names")
def test_no_exported_name_is_dropped(found, saved):
    assert set(saved) <= set(found)


@each_case("order")
def test_a_familys_tests_keep_their_order(found, saved):
    assert [name for name in found if name in saved] == saved


@each_case("parameters")
def test_every_released_call_still_binds(found, saved):
    by_position = [each for each in saved["parameters"] if "POSITIONAL" in each[1]]
    assert found["parameters"][: len(by_position)] == by_position
    assert [each for each in saved["parameters"] if each not in found["parameters"]] == []
    added = [each for each in found["parameters"] if each not in saved["parameters"]]
    assert [name for name, how, default in added if default is None and not how.startswith("VAR")] == []
    for part in saved.keys() - {"parameters"}:
        assert set(saved[part]) <= set(found[part])


@pytest.mark.extended
@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        *((flag, "+experiment=") for flag in ("-h", "--help")),
        *((f"{flag} job", "replicates: 2000") for flag in ("-c", "--cfg")),
        *((f"--cfg {part}", "name: covbench") for part in ("hydra", "all")),
        ("seed=${replicates} --cfg job --resolve", "seed: 2000"),
        *((f"{flag} mine +experiment=own --cfg job", "seed: 41") for flag in ("-cd", "--config-dir")),
        *((f"{flag} task=list seed=1,2", "box_m") for flag in ("-m", "--multirun")),
    ],
)
def test_flags_stay(flags, expected, folder):
    (folder / "mine" / "experiment").mkdir(parents=True)
    (folder / "mine" / "experiment" / "own.yaml").write_text("seed: 41")
    assert expected in succeed(*flags.split()).out


def test_the_version_flag_stays():
    assert finish(start("--version")).out == f"covbench {covbench.__version__}\n"


def copied(saved):
    return shutil.copytree(saved, saved.name)


@pytest.mark.parametrize("saved", [FIRST / "run", FIRST / "sweep", SECOND / "run", SECOND / "settings"])
def test_a_saved_folder_opens_whole(saved):
    name = copied(saved)
    with xr.open_dataset(saved / "results.nc") as plain:
        xr.testing.assert_equal(covbench.load(name)[list(plain.data_vars)], plain)
    succeed("task=report", f"run={name}")
    assert_holds(read_values(Path(name, "summary.csv")), read_values(saved / "summary.csv"))
    assert "stale" not in Path(name, "summary.csv").read_text(encoding="utf-8")


@pytest.mark.parametrize(("release", "name", "n"), [(FIRST, "run", 4), (SECOND, "settings", 8)])
def test_a_saved_interrupted_run_opens_with_what_it_has(release, name, n):
    with pytest.warns(UserWarning, match="unfinished"):
        partial = covbench.load(release / "unfinished")
    assert (partial["status"].sel(n=12) == 3).all()
    found, whole = xr.align(partial["p_value"], covbench.load(release / name)["p_value"])
    assert found.sel(n=n).notnull().any()
    xr.testing.assert_equal(found.sel(n=n), whole.sel(n=n))


@pytest.mark.parametrize(
    ("saved", "finished", "arguments"),
    [
        (FIRST / "run", "run", RUN),
        extended(FIRST / "unfinished", "run", RUN),
        extended(FIRST / "sweep", "sweep", SWEEP),
        extended(SECOND / "run", "run", RUN),
        extended(SECOND / "settings", "settings", SETTINGS),
        extended(SECOND / "unfinished", "settings", SETTINGS),
    ],
)
def test_a_saved_folder_resumes(saved, finished, arguments):
    name = copied(saved)
    succeed(*arguments, "replicates=25", f"resume={name}")
    succeed(*arguments, "replicates=25", "hydra.run.dir=afresh")
    resumed, before = covbench.load(name), covbench.load(saved.with_name(finished))
    xr.testing.assert_allclose(resumed["p_value"].isel(replicate=slice(20)), before["p_value"], rtol=1e-9, atol=0)
    xr.testing.assert_allclose(resumed["p_value"], covbench.load("afresh")["p_value"], rtol=1e-9, atol=0)


def test_a_plan_is_saved_in_the_released_words():
    succeed(*RUN, "hydra.run.dir=run")
    for release in RELEASES:
        found, saved = (json.loads(covbench.load(each).attrs["plan"]) for each in ("run", release / "run"))
        for part in ("hypothesis", "identity", "tests", "cells", "replicates"):
            assert found[part] == saved[part]
