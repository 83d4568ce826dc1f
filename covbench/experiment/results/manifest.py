"""`sweep.json`, which matches the jobs of a sweep with their folders from one command to the next."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from covbench._errors import InputError
from covbench._files import write_text

MANIFEST = "sweep.json"
SETTINGS = "settings.json"  # the same for a study with named settings, several of whose jobs may share a folder


@dataclass
class SweepJob:
    """One combination of the swept values."""

    values: dict[str, Any]
    swept: list[str]  # the overrides that set those values
    folder: str = ""
    error: str | None = None

    @property
    def identity(self) -> frozenset[tuple[str, Any]]:
        """What tells the job from the others, whatever its number."""
        values = self.values.items()
        return frozenset((key, json.dumps(each) if isinstance(each, list | dict) else each) for key, each in values)

    def __str__(self) -> str:
        return f"job {self.folder} ({' '.join(self.swept)})"


@dataclass
class Manifest:
    """Every job that a sweep's folder has been asked for."""

    keys: list[str]
    jobs: list[SweepJob] = field(default_factory=list)
    commands: list[str] = field(default_factory=list)
    running: bool = True  # until the jobs' results have been gathered

    def save(self, folder: Path, name: str = MANIFEST) -> None:
        """Write the manifest into the sweep's folder."""
        write_text(folder / name, json.dumps(asdict(self), indent=1, ensure_ascii=False) + "\n")


def manifest_name(folder: Path) -> str | None:
    """Return the name of the folder's manifest, or None for a folder that holds a plain run."""
    return next((name for name in (MANIFEST, SETTINGS) if (folder / name).is_file()), None)


def read_manifest(folder: Path, name: str = MANIFEST) -> Manifest:
    """Return the manifest of a sweep that is being resumed."""
    try:
        saved = json.loads((folder / name).read_text(encoding="utf-8"))
        jobs = [SweepJob(**job) for job in saved["jobs"]]
        texts = [*saved["keys"], saved["commands"][0], *(text for job in jobs for text in (job.folder, *job.swept))]
        if not all(isinstance(text, str) for text in texts) or any({*job.values} != {*saved["keys"]} for job in jobs):
            raise ValueError
        return Manifest(saved["keys"], jobs, saved["commands"], saved["running"])
    except FileNotFoundError:
        raise InputError(f"resume={folder} is not a sweep. Name a sweep's folder, or leave out -m.") from None
    except (ValueError, LookupError, TypeError, RecursionError):
        raise InputError(f"{folder / name} is damaged. Restore it, or resume each job's folder by itself.") from None
