"""`sweep.json`, which matches the jobs of a sweep with their folders from one command to the next."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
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

    path: Path
    keys: list[str]
    jobs: list[SweepJob] = field(default_factory=list)
    commands: list[str] = field(default_factory=list)
    running: bool = True  # until the jobs' results have been gathered

    def save(self) -> None:
        """Write the manifest to its path."""
        saved = {key: value for key, value in asdict(self).items() if key != "path"}
        write_text(self.path, json.dumps(saved, indent=1, ensure_ascii=False) + "\n")

    @contextmanager
    def at_work(self, command: str) -> Iterator[None]:
        """Record a command, and mark the folder as unfinished unless the work inside comes to its end."""
        self.commands, self.running = list(dict.fromkeys([*self.commands, command])), True
        self.save()
        yield
        self.running = False
        self.save()


def read_manifest(folder: Path) -> Manifest | None:
    """Return the manifest of a sweep or of named settings, or None for a folder that holds a plain run."""
    if not (path := next(filter(Path.is_file, [folder / MANIFEST, folder / SETTINGS]), None)):
        return None
    try:
        saved = json.loads(path.read_text(encoding="utf-8"))
        jobs = [SweepJob(**job) for job in saved["jobs"]]
        texts = [*saved["keys"], saved["commands"][0], *(text for job in jobs for text in (job.folder, *job.swept))]
        if not all(isinstance(text, str) for text in texts) or any({*job.values} != {*saved["keys"]} for job in jobs):
            raise ValueError
        return Manifest(path, saved["keys"], jobs, saved["commands"], saved["running"])
    except (ValueError, LookupError, TypeError, RecursionError):
        raise InputError(f"{path} is damaged. Restore it, or resume each job's folder by itself.") from None
