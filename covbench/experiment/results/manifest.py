"""The jobs of a sweep, and `sweep.json`, which matches them with their folders from one command to the next."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.errors import HydraException
from omegaconf import DictConfig

from covbench._errors import InputError
from covbench._files import write_text
from covbench.config.compose import typed

MANIFEST = "sweep.json"


@dataclass
class SweepJob:
    """One combination of the swept values."""

    values: dict[str, Any]
    swept: list[str]  # the overrides that set those values
    folder: str = ""
    error: str | None = None

    def __str__(self) -> str:
        return f"job {self.folder} ({' '.join(self.swept)})"


@dataclass
class Manifest:
    """Every job that a sweep's folder has been asked for."""

    keys: list[str]
    jobs: list[SweepJob] = field(default_factory=list)
    commands: list[str] = field(default_factory=list)
    running: bool = True  # until the jobs' results have been gathered

    def find(self, job: SweepJob) -> SweepJob | None:
        """Return the listed job with the same values, whatever its number."""
        return next((each for each in self.jobs if each.values == job.values), None)

    def save(self, folder: Path) -> None:
        """Write the manifest into the sweep's folder."""
        write_text(folder / MANIFEST, json.dumps(asdict(self), indent=1, ensure_ascii=False) + "\n")


def read_manifest(folder: Path) -> Manifest:
    """Return the manifest of a sweep that is being resumed."""
    try:
        saved = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))
        return Manifest(saved["keys"], [SweepJob(**job) for job in saved["jobs"]], saved["commands"], saved["running"])
    except FileNotFoundError:
        raise InputError(f"resume={folder} is not a sweep. Name a sweep's folder, or leave out -m.") from None
    except (ValueError, KeyError, TypeError):
        raise InputError(
            f"{folder / MANIFEST} is damaged. Restore it, or resume each job's folder by itself."
        ) from None


def expand(loader: ConfigLoaderImpl, composed: DictConfig, saved: Manifest | None) -> tuple[list[str], list[SweepJob]]:
    """Return the overrides that all jobs share, and the jobs of this command."""
    parser = OverridesParser.create(config_loader=loader)
    params = composed.hydra.sweeper.get("params")
    from_file = [f"{key}={value}" for key, value in (params.items_ex(resolve=False) if params else ())]
    try:
        overrides = parser.parse_overrides([*from_file, *typed(composed)])
        (combinations,) = BasicSweeper.split_arguments(overrides, None)
    except HydraException as error:
        raise InputError(
            f"{str(error).splitlines()[0]}. Sweep over a list of values, or range(start,stop,step)."
        ) from None
    if not combinations:
        raise InputError("The sweep has no job, since one of its ranges is empty. Give each key at least one value.")
    last = {_key(each): each for each in overrides}
    keys = [key for key, each in last.items() if each.is_sweep_override()]
    if saved:
        for key in {*keys} - {*saved.keys} | {*saved.keys} - last.keys():
            raise InputError(
                f"{key} does not fit the saved sweep, which is over {', '.join(saved.keys) or 'no key'}. "
                f"Sweep over the same keys. It began as: {saved.commands[0]}"
            )
        keys = saved.keys
    jobs: list[SweepJob] = []
    for combination in combinations:
        parsed = {_key(each): each for each in parser.parse_overrides(combination)}
        job = SweepJob({key: parsed[key].value() for key in keys}, [str(parsed[key].input_line) for key in keys])
        if all(job.values != each.values for each in jobs):
            jobs.append(job)
    return [str(each.input_line) for each in overrides if _key(each) not in keys], jobs


def _key(override: Override) -> str:
    return override.get_key_element().lstrip("+~")
