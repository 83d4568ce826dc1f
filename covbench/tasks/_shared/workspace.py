"""A task's folder and console. The folder appears only once the task has checked its input."""

import os
import shlex
import shutil
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Literal

from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException
from rich.console import Console

from covbench._errors import InputError
from covbench._files import write_text
from covbench.config.compose import command_line, typed, was_typed

Role = Literal["run", "sweep", "job"]
_RESULT_NAMES = (
    *("results.nc", "journal", "sweep.json", "summary.csv", "report.html"),
    *("tests.csv", "scan.csv", "timing.csv", "sample_size.csv", "replay.npz", "atlas.csv", "studies"),
)
_LOCK = ".lock"
_LOG_WIDTH = 140


class Workspace:
    """Where a task writes. `out` is for results and `log` for progress and warnings; neither reads markup."""

    def __init__(self, folder: Path, key: str, composed: DictConfig, flags: Sequence[str], role: Role = "run") -> None:
        self.folder, self.resuming, self.flags = folder, key == "resume", flags
        self.command = command_line([*["-m"] * (role == "sweep"), *flags, *typed(composed)])
        self.out, self.log = _console(stderr=False), _console(stderr=True)
        self._key, self._composed, self.role = key, composed, role

    def sets(self, key: str) -> bool:
        """Return whether the command itself sets a key."""
        return was_typed(self._composed, key)

    def say(self, text: str = "") -> None:
        """Print a line of the result, unbroken so that a path can be copied."""
        self.out.print(text, soft_wrap=True)

    def warn(self, text: str) -> None:
        """Print a warning."""
        self.log.print(f"Warning: {text}", soft_wrap=True)

    @contextmanager
    def open(self) -> Iterator[Path]:
        """Create and lock the folder, and record the config in it."""
        with self.claim() as folder:
            self.record_config()
            yield folder

    @contextmanager
    def claim(self) -> Iterator[Path]:
        """Create and lock the folder. A new one is removed again if the task fails before it saves anything."""
        folder, is_new = self.folder, not os.path.exists(self.folder)  # noqa: PTH110 - Path.exists can raise
        try:
            folder.mkdir(parents=True, exist_ok=True)
            lock = (folder / _LOCK).open("w")
        except OSError as error:
            raise InputError(
                f"{self._key}={folder} cannot be written: {error.strerror}. Choose a folder that you can write to."
            ) from None
        with lock:
            if not _try_lock(lock.fileno()):
                raise InputError(f"{self._key}={folder} is in use by another run. Wait for it, or stop it.")
            try:
                self._refuse_used()
                yield folder
            finally:
                with suppress(OSError):
                    (folder / _LOCK).unlink()
                if is_new and {path.name for path in folder.iterdir()} <= {".hydra"}:
                    shutil.rmtree(folder, ignore_errors=True)

    def record_config(self) -> None:
        """Write Hydra's record of the command."""
        composed, target = self._composed, self.folder / ".hydra"
        target.mkdir(exist_ok=True)
        job = OmegaConf.masked_copy(composed, [str(key) for key in composed if key != "hydra"])
        write_text(target / "config.yaml", OmegaConf.to_yaml(job))
        write_text(target / "hydra.yaml", OmegaConf.to_yaml(OmegaConf.masked_copy(composed, "hydra")))
        write_text(target / "overrides.yaml", OmegaConf.to_yaml(composed.hydra.overrides.task))

    @contextmanager
    def resumable(self) -> Iterator[None]:
        """Tell the user how to go on, if the work inside is cut short."""
        try:
            yield
        except BaseException as error:
            if self.role != "job":  # a job is resumed with its sweep
                error.add_note(f"What was finished is saved: repeat the command with {self.resume_hint}")
            raise

    @property
    def resume_hint(self) -> str:
        """The override that resumes this folder."""
        return shlex.quote(f"resume={self.folder}")

    def _refuse_used(self) -> None:
        found = [name for name in _RESULT_NAMES if (self.folder / name).exists()]
        if found and not self.resuming:
            resumable = {"results.nc", "journal", "sweep.json", "studies"} & set(found)
            other_way = f", or finish or top up that run with {self.resume_hint}" if resumable else ""
            raise InputError(f"{self._key}={self.folder} already holds results. Choose another folder{other_way}.")


def is_locked(folder: Path) -> bool:
    """Return whether another process is at work in a folder."""
    try:
        with (folder / _LOCK).open("r+") as lock:
            return not _try_lock(lock.fileno())
    except FileNotFoundError:
        return False


def chosen_folder(composed: DictConfig, key: str) -> tuple[Path, str]:
    """Return the folder to work in, and the key that chose it: `resume` if it is set, else Hydra's."""
    other = "hydra.sweep.dir" if key == "hydra.run.dir" else "hydra.run.dir"
    if composed.get("resume") is not None:
        key = "resume"
    elif was_typed(composed, other) and not was_typed(composed, key):
        key = other
    try:
        folder = Path(str(OmegaConf.select(composed, key, throw_on_missing=True))).expanduser()
    except OmegaConfBaseException as error:
        raise InputError(f"{key} cannot be resolved: {str(error).splitlines()[0]}. Name a plain folder.") from None
    if key == "resume" and not folder.is_dir():
        raise InputError(f"resume={folder} is not a folder. Name the one that the earlier run printed.")
    return folder, key


def _console(*, stderr: bool) -> Console:
    stream = sys.stderr if stderr else sys.stdout
    width = None if stream.isatty() or "COLUMNS" in os.environ else _LOG_WIDTH
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False, width=width)


def _try_lock(descriptor: int) -> bool:
    """Take a lock that ends with this process, however it ends. Return False if another holds it."""
    if sys.platform == "win32":
        return True
    import fcntl

    try:
        fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:  # any other error comes from a file system that has no locks
        return not isinstance(error, BlockingIOError | PermissionError)
    return True
