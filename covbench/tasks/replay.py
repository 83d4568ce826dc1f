"""`task=replay`: rebuild one replicate's data, save them, and call its test again."""

import traceback
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from covbench._arrays import Floats
from covbench._errors import InputError, RunError
from covbench._files import replacing
from covbench.config.compose import Config
from covbench.experiment.plan.methods import OwnTarget
from covbench.experiment.results.dataset import swept_keys
from covbench.methods._core.own import WROTE_INTO_INPUT, BadResultError, takes_rng
from covbench.methods._core.procedure import Generators
from covbench.tasks._shared.find_replay import Replay, find_replay
from covbench.tasks._shared.workspace import Workspace
from covbench.tasks.simulate.outputs import load_named_run


def run(config: Config, workspace: Workspace) -> None:
    """Replay the replicate that `run` and the `replay.*` keys choose. A test that fails again fails the command."""
    folder, dataset = load_named_run(config, workspace)
    if swept_keys(dataset) or "plan" not in dataset.attrs:
        raise InputError(f"run={folder} is a sweep. Name the folder of one of its jobs, such as {folder / '0'}.")
    with threadpool_limits(1):
        replay = find_replay(dataset, config["replay"])
        source, method, index = replay.source, replay.method, replay.replicate
        rows = source.rows(index, index + 1)
        scenario, n, p = source.cell
        workspace.say(f"Replaying {method.label} on replicate {index} of {scenario}, n = {n}, p = {p}.")
        workspace.say(f"The run saved: {replay.saved_reason or f'p_value = {replay.saved_p_value!r}'}")
        if replay.source_changed:
            workspace.warn("the test's source has changed since the run, and the new version is called.")
        _save(replay, rows, workspace)
        generators = source.test_generators(method.name, np.array([index]))
        outcome = method.procedure.evaluate(source.as_data(rows), generators)
        if outcome.warnings:
            workspace.warn(outcome.warnings[0])
        if outcome.faults:
            _show_traceback(replay, rows, generators, outcome.faults[0])
            raise RunError(f"{method.label} fails on these data: {outcome.faults[0]}")
    workspace.say(f"Now: stat = {outcome.stat.item()!r}, p_value = {outcome.p_value.item()!r}")


def _save(replay: Replay, rows: list[Floats], workspace: Workspace) -> None:
    has_rows = replay.source.design.has_rows
    arrays: dict[str, Any] = {
        name if has_rows else f"{name}_factor": group[0] for name, group in zip("xy", rows, strict=False)
    }
    with workspace.open() as folder, replacing(folder / "replay.npz") as partial, partial.open("wb") as file:
        np.savez(file, **arrays)
    workspace.say(f"The data, as the test got them, are {' and '.join(arrays)} in {folder / 'replay.npz'}")


def _show_traceback(replay: Replay, rows: list[Floats], generators: Generators, fault: str) -> None:
    procedure = getattr(replay.method.procedure, "test", replay.method.procedure)  # look inside a calibration
    if not isinstance(procedure, OwnTarget):
        return
    test = procedure.load()
    try:
        # Read-only input makes the line that writes into it raise.
        test.call(
            rows,
            range(1),
            generators if takes_rng(test.function) else None,
            writeable=fault != WROTE_INTO_INPUT,
        )
    except BadResultError:
        pass
    except (Exception, SystemExit) as error:
        # The first two frames are covbench's.
        frames = error.__traceback__
        for _ in range(2):
            frames = frames.tb_next if frames else None
        traceback.print_exception(type(error), error, frames)
