"""Make a task's workspace from a composed config."""

import functools
from collections.abc import Sequence
from pathlib import Path

from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from covbench._errors import InputError
from covbench._files import write_text
from covbench.config.compose import command_line, typed, typed_keys
from covbench.tasks._shared.workspace import Role, Workspace


def workspace_for(composed: DictConfig, folder: Path, key: str, flags: Sequence[str], role: Role = "run") -> Workspace:
    """Return the workspace in the folder that `key` chose."""
    command = command_line([*["-m"] * (role == "sweep"), *flags, *typed(composed)])
    return Workspace(folder, key, role, command, typed_keys(composed), functools.partial(_record, composed, folder))


def chosen_folder(composed: DictConfig, key: str) -> tuple[Path, str]:
    """Return the folder to work in, and the key that chose it: `resume` if it is set, else Hydra's."""
    other = "hydra.sweep.dir" if key == "hydra.run.dir" else "hydra.run.dir"
    if composed.get("resume") is not None:
        key = "resume"
    elif {key, other} & typed_keys(composed) == {other}:
        key = other
    try:
        folder = Path(str(OmegaConf.select(composed, key, throw_on_missing=True))).expanduser()
    except OmegaConfBaseException as error:
        raise InputError(f"{key} cannot be resolved: {str(error).splitlines()[0]}. Name a plain folder.") from None
    if key == "resume" and not folder.is_dir():
        raise InputError(f"resume={folder} is not a folder. Name the one that the earlier run printed.")
    return folder, key


def _record(composed: DictConfig, folder: Path) -> None:
    """Write Hydra's record of the command."""
    target = folder / ".hydra"
    target.mkdir(exist_ok=True)
    job = OmegaConf.masked_copy(composed, [str(key) for key in composed if key != "hydra"])
    write_text(target / "config.yaml", OmegaConf.to_yaml(job))
    write_text(target / "hydra.yaml", OmegaConf.to_yaml(OmegaConf.masked_copy(composed, "hydra")))
    write_text(target / "overrides.yaml", OmegaConf.to_yaml(composed.hydra.overrides.task))
