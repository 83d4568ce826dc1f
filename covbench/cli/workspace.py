"""Choose a command's folder from its config, and make the folder safe for what Hydra writes there."""

import os
from collections.abc import Sequence
from pathlib import Path

from omegaconf import DictConfig

from covbench._errors import InputError
from covbench._files import drop_links
from covbench.config.compose import resolved
from covbench.config.overrides import command_line, typed, typed_keys
from covbench.tasks._shared.workspace import Role, Workspace

_RECORDS = ("config.yaml", "hydra.yaml", "overrides.yaml")


def workspace_for(composed: DictConfig, folder: Path, key: str, flags: Sequence[str], role: Role = "run") -> Workspace:
    """Return the workspace in the folder that `key` chose."""
    command = command_line([*["-m"] * (role == "sweep"), *flags, *typed(composed, ["task"])])
    moves = resolved(composed, "hydra.job.chdir")
    return Workspace(folder.absolute() if moves else folder, key, role, command, typed_keys(composed))


def chosen_folder(composed: DictConfig, key: str) -> tuple[Path, str]:
    """Return the folder to work in, and the key that chose it: `resume` if it is set, else Hydra's."""
    other = "hydra.sweep.dir" if key == "hydra.run.dir" else "hydra.run.dir"
    if resolved(composed, "resume") is not None:
        key = "resume"
    elif {key, other} & typed_keys(composed) == {other}:
        key = other
    folder = Path(str(resolved(composed, key))).expanduser()
    if "${" in str(folder):
        raise InputError(
            f"{key} names the folder {folder}, but Hydra cannot work in one with ${{ in its name. Rename it."
        )
    if key == "resume" and not folder.is_dir():
        raise InputError(f"resume={folder} is not a folder. Name the one that the earlier run printed.")
    return folder, key


def place_in(composed: DictConfig, folder: Path) -> None:
    """Tell a config its job's folder before Hydra does, since its values may depend on that."""
    composed.hydra.runtime.output_dir = os.path.abspath(folder)  # noqa: PTH100 - as Hydra does


def log_files(composed: DictConfig) -> dict[str, Path]:
    """Return the job's log files that lie in its folder, by their key."""
    folder = Path(composed.hydra.runtime.output_dir)
    handlers = resolved(composed, "hydra.job_logging.handlers") or {}
    start = folder if resolved(composed, "hydra.job.chdir") else Path.cwd()
    paths = {name: start / str(each["filename"]) for name, each in handlers.items() if "filename" in (each or ())}
    return {
        f"hydra.job_logging.handlers.{name}.filename": path for name, path in paths.items() if folder in path.parents
    }


def drop_hydras_links(composed: DictConfig) -> None:
    """Remove any link in the job's folder that Hydra would write through."""
    folder = Path(composed.hydra.runtime.output_dir)
    records = resolved(composed, "hydra.output_subdir")
    paths = list(log_files(composed).values())
    if records is not None:
        # Callbacks keep their files beside Hydra's own.
        drop_links(folder, folder / records / _RECORDS[0])
        paths += [folder / records / name for name in _RECORDS] + list((folder / records).glob("*.pickle"))
    for path in paths:
        drop_links(folder, path)
