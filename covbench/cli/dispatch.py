"""Choose the task that a config asks for, and put into words whatever stops it."""

import importlib
import re
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder
from typing import TYPE_CHECKING, Any

from covbench._errors import InputError, RunError, check_choice

if TYPE_CHECKING:
    from omegaconf import DictConfig

    from covbench.config.compose import Config
    from covbench.tasks._shared.workspace import Workspace

TASKS = {
    "simulate": "size and power by simulation (the default)",
    "list": "the catalogue of tests",
    "analyze": "test your own file, with a p-value that holds its size",
    "scan": "test each block of features between two groups",
    "sample_size": "each test's smallest n for power=0.8",
    "report": "redraw the figures and report of run=FOLDER, with LaTeX tables",
    "replay": "rebuild one replicate of run=FOLDER and call its test again",
    "timing": "run time against n and p",
    "paper": "the figures of the scikit-covtest paper",
    "atlas": "every test over many shapes, laws and alternatives",
}
_RESUMABLE = ("simulate", "atlas")


class _WithoutDask(PathFinder):
    """Makes Dask look uninstalled, for a command that can use none of it.

    Otherwise xarray spends a second on importing it, only to learn that our arrays are not Dask's.
    """

    @classmethod
    def find_spec(cls, fullname: str, *arguments: Any, **options: Any) -> ModuleSpec | None:
        return None if fullname == "dask" else super().find_spec(fullname, *arguments, **options)


def run_single(composed: "DictConfig", flags: Sequence[str]) -> None:
    """Run the task of one composed config, in the folder that it names."""
    from covbench.config.compose import plain_config
    from covbench.tasks._shared.workspace import Workspace, chosen_folder

    config = plain_config(composed)
    folder, key = chosen_folder(composed, "hydra.run.dir")
    if "xarray" not in sys.modules and not re.search("dask|_target_", str(config)):
        sys.meta_path[:] = [_WithoutDask if finder is PathFinder else finder for finder in sys.meta_path]
    run_task(config, Workspace(folder, key, composed, flags))


def run_task(config: "Config", workspace: "Workspace") -> None:
    """Run the config's task."""
    task = check_choice("task", config["task"], TASKS)
    if config["resume"] is not None and task not in _RESUMABLE:
        raise InputError(
            f"resume={config['resume']} does not apply to task={task}. Leave it out; to read a run, use run=FOLDER."
        )
    if config["run"] is not None and task not in ("report", "replay"):
        raise InputError(
            f"run={config['run']} does not apply to task={task}. Add task=report or task=replay, or use resume=FOLDER."
        )
    importlib.import_module(f"covbench.tasks.{task}" + ".task" * (task not in ("list", "report", "replay"))).run(
        config, workspace
    )


def explain(error: BaseException) -> str | None:
    """Return the message for an error that is the user's or the machine's; None for a fault of ours."""
    if isinstance(error, KeyboardInterrupt):
        text = "Interrupted."
    elif isinstance(error, InputError | RunError):
        text = f"Error: {error}"
    elif isinstance(error, OSError):
        place = f" ({error.filename})" if error.filename else ""
        text = f"Error: {error.strerror or error}{place}. Check the folder's free space and permissions."
    elif isinstance(error, MemoryError):
        text = "Error: out of memory. Lower runner.n_jobs, or the size of the problem."
    else:
        return None
    return " ".join([text, *getattr(error, "__notes__", [])])
