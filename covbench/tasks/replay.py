"""`task=replay`: rebuild one replicate's data, save them, and call its test again."""

import traceback
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from covbench._arrays import Floats
from covbench._errors import InputError, RunError, suggest
from covbench._files import replacing
from covbench._words import in_prose, in_words, shown
from covbench.config.keys import Config
from covbench.datasets._download import is_cached
from covbench.experiment.draw.design import read_design
from covbench.experiment.draw.source import CellSource
from covbench.experiment.own_code.child import DiedError
from covbench.experiment.own_code.isolation import Isolated
from covbench.experiment.own_code.trust import untrusted
from covbench.experiment.plan.methods import Method, OwnTarget, array_names, read_methods
from covbench.experiment.processes import one_thread
from covbench.experiment.results.dataset import swept_keys
from covbench.experiment.results.files import damage_in, plain_runs
from covbench.experiment.results.saved_plan import SavedPlan, numpy_changes
from covbench.experiment.results.schema import DIMS, Cell, Status
from covbench.experiment.versions import versions
from covbench.experiment.workers import read_runner
from covbench.methods._catalogue import HYPOTHESES
from covbench.methods._core.own import BadResultError, OwnTest, takes_rng
from covbench.methods._core.procedure import Generators, Procedure
from covbench.tasks import Work
from covbench.tasks._shared.workspace import Workspace
from covbench.tasks.simulate.outputs import load_named_run, narrowed


def prepare(config: Config, workspace: Workspace) -> Work:
    """Find the replicate that `run` and the `replay.*` keys choose, and rebuild its study if that can be trusted."""
    folder, dataset = load_named_run(config["run"], workspace)
    if "jobs" in dataset.attrs:
        raise InputError(f"run={folder} is a sweep. Name the folder of one of its jobs, such as {folder / '0'}.")
    entry = _find_replicate(narrowed(dataset, config["only"]), config["replay"])
    setting = {key: entry[key].item() for key in swept_keys(dataset)}
    scenario, n, p, label, index = (entry[name].item() for name in DIMS)
    if "plan" not in dataset.attrs:  # it was gathered from named settings
        dataset = load_named_run(_computed_in(folder, setting, Cell(scenario, n, p)), workspace)[1]
    runner = config["runner"]
    with damage_in(folder), one_thread():
        plan = SavedPlan.from_json(dataset.attrs["plan"])
        if not config["trust"]:
            _check_trust(plan, label, folder, workspace)
        design = read_design(plan.config, HYPOTHESES[plan.hypothesis])
        if plan.identity[scenario] != plan.comparable(scenario, design.identity(scenario)):
            raise InputError(
                "The code or file behind the run's data has changed, so its replicates cannot be rebuilt. Restore it."
            )
        (method,) = read_methods([plan.entry(label)], design.hypothesis, design.seed, design.groups.count)
        if "runner.test_timeout" not in workspace.typed_keys and runner.get("isolate", True):
            runner = runner | {"test_timeout": plan.config["runner"].get("test_timeout")}
        saved = dataset["messages"].values[entry["reason"].item()] or f"p_value = {entry['p_value'].item()!r}"
        cautions = numpy_changes(plan, versions())
        now, before = method.to_json(), plan.tests[label]
        if any(now.get(part) != before[part] for part in before.keys() & {"fingerprint", "dependencies"}):
            cautions.append("the test's source has changed since the run, or a file has. The new version is called.")
    source, procedure = CellSource(design, Cell(scenario, n, p)), method.guarded(read_runner(runner), None)

    def run() -> None:
        workspace.say(f"Replaying {label} on replicate {index} of {scenario}, {in_words(setting | {'n': n, 'p': p})}.")
        workspace.say(f"The run saved: {saved}")
        workspace.warn(*cautions)
        with one_thread():
            _replay(method, procedure, source, index, workspace)

    return run


def _computed_in(folder: Path, setting: Mapping[str, Any], cell: Cell) -> Path:
    """Return the folder of a setting's cell. Settings that list `grid.n` or `grid.p` have one for each value."""
    wanted = {key: shown(value) for key, value in setting.items()} | {"scenarios": cell.scenario}
    # Real data can cut a p short, so the grid only ranks the folders.
    fits = {
        path: (values.get("grid.n") == cell.n) + (values.get("grid.p") == cell.p)
        for values, path in plain_runs(folder)
        if all(shown(values.get(key)) == wanted[key] for key in wanted)
    }
    return max(fits, key=fits.__getitem__, default=folder / "settings")


def _check_trust(plan: SavedPlan, label: str, folder: Path, workspace: Workspace) -> None:
    if plan.config["data"].get("name") == "mnist" and not is_cached("mnist"):
        raise InputError(
            f"The run's data would have to be downloaded. To allow that, run: {workspace.command} trust=true"
        )
    if entries := untrusted(plan.entries([label]), plan.config["seed"], folder):
        names = in_prose([ascii(str(entry["_target_"]))[1:-1] for entry in entries], "and")
        raise InputError(
            f"The run names {names}, which you have not run, and which no file of yours in this folder defines. "
            f"Calling it could do anything. If you trust it, run: {workspace.command} trust=true"
        )


def _replay(method: Method, procedure: Procedure, source: CellSource, index: int, workspace: Workspace) -> None:
    """Save the replicate's data and test them. A test that fails again fails the command."""
    rows = source.rows(index, index + 1)
    _save(rows, "" if source.design.has_rows else "_factor", workspace)
    data, generators = source.as_data(rows), source.test_generators(method.name, np.array([index]))
    try:
        if isinstance(procedure, Isolated):
            outcome = procedure.call(data, generators, range(1))
        else:
            outcome = procedure.evaluate(data, generators)
    except DiedError as error:
        workspace.log.print(error.trace, soft_wrap=True)
        raise RunError(f"{method.label} fails on these data: {error}") from None
    workspace.warn(*outcome.warnings.values())
    if outcome.faults:
        if isinstance(method.test, OwnTarget):
            _show_traceback(method.test.load(), rows, generators)
        raise RunError(f"{method.label} fails on these data: {outcome.faults[0]}")
    workspace.say(f"Now: stat = {outcome.stat.item()!r}, p_value = {outcome.p_value.item()!r}")


def _find_replicate(dataset: xr.Dataset, wanted: Mapping[str, Any]) -> xr.Dataset:
    """Return the first failure that fits the `replay.*` keys; if none failed, the replicate that they name."""
    for name, value in wanted.items():
        if value is not None:
            dataset = dataset.isel({name: [_position(dataset, name, value)]})
    status = dataset["status"].values
    candidates = status == Status.FAILED
    if not candidates.any():
        if wanted["replicate"] is None:
            raise InputError("No replicate failed there. To replay one that worked, name it, as replay.replicate=0.")
        candidates = status == Status.COMPUTED
        if not candidates.any():
            raise InputError(
                "That replicate was not run, or its test does not apply. Choose another with the replay.* keys."
            )
    return dataset.isel(
        dict(zip(dataset["status"].dims, np.unravel_index(candidates.argmax(), status.shape), strict=True))
    )


def _position(dataset: xr.Dataset, name: str, value: object) -> int:
    if name == "replicate":
        if type(value) is int and 0 <= value < dataset.sizes[name]:
            return value
        raise InputError(f"replay.replicate={value} is not in the run. Choose from 0 to {dataset.sizes[name] - 1}.")
    labels = [str(each) for each in dataset[name].values]
    if str(value) not in labels:
        raise InputError(f"replay.{name}={value} is not in the run. {suggest(value, labels)}")
    return labels.index(str(value))


def _save(rows: list[Floats], suffix: str, workspace: Workspace) -> None:
    arrays: dict[str, Any] = {name + suffix: group[0] for name, group in zip(array_names(len(rows)), rows, strict=True)}
    path = workspace.folder / "replay.npz"
    with replacing(path) as partial, partial.open("wb") as file:
        np.savez(file, **arrays)
    workspace.say(f"The data, as the test got them, are {in_prose([*arrays])} in {path}")


def _show_traceback(test: OwnTest, rows: list[Floats], generators: Generators) -> None:
    try:
        test.call(rows, range(1), generators if takes_rng(test.function) else None)
    except BadResultError:
        pass
    except (Exception, SystemExit) as error:
        # The first two frames are covbench's.
        frames = error.__traceback__
        for _ in range(2):
            frames = frames.tb_next if frames else None
        traceback.print_exception(type(error), error, frames)
