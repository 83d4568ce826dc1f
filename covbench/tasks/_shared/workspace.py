"""A task's folder and console. The folder appears only once the task has checked its input."""

import os
import shlex
import shutil
import sys
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from rich.console import Console

from covbench._errors import InputError
from covbench.tasks import TASKS

Role = Literal["run", "sweep", "job"]
_LOCK = ".lock"
_LOG_WIDTH = 140


@dataclass(frozen=True)
class Workspace:
    """Where a task writes. `out` is for results and `log` for progress and warnings; neither reads markup."""

    folder: Path
    key: str  # the one that chose the folder
    role: Role
    command: str
    typed_keys: Collection[str]  # those that the command itself sets
    record_config: Callable[[], None]
    out: Console = field(default_factory=lambda: _console(stderr=False))
    log: Console = field(default_factory=lambda: _console(stderr=True))

    @property
    def resuming(self) -> bool:
        """Whether the command goes on with what the folder holds."""
        return self.key == "resume"

    def say(self, *lines: str) -> None:
        """Print lines of the result, unbroken so that a path can be copied."""
        for line in lines:
            self.out.print(line, soft_wrap=True)

    def warn(self, *warnings: str) -> None:
        """Print warnings."""
        for warning in warnings:
            self.log.print(f"Warning: {warning}", soft_wrap=True)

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
                f"{self.key}={folder} cannot be written: {error.strerror}. Choose a folder that you can write to."
            ) from None
        with lock:
            if not _try_lock(lock.fileno()):
                raise InputError(f"{self.key}={folder} is in use by another run. Wait for it, or stop it.")
            try:
                if not self.resuming:
                    self._refuse_used()
                yield folder
            finally:
                with suppress(OSError):
                    (folder / _LOCK).unlink()
                if is_new and {path.name for path in folder.iterdir()} <= {".hydra"}:
                    shutil.rmtree(folder, ignore_errors=True)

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
        resumable = any((self.folder / name).exists() for task in TASKS.values() for name in task.resumes_from)
        if resumable or any((self.folder / name).exists() for task in TASKS.values() for name in task.writes):
            other_way = f", or finish or top up that run with {self.resume_hint}" if resumable else ""
            raise InputError(f"{self.key}={self.folder} already holds results. Choose another folder{other_way}.")


def is_locked(folder: Path) -> bool:
    """Return whether another process is at work in a folder."""
    try:
        with (folder / _LOCK).open("r+") as lock:
            return not _try_lock(lock.fileno())
    except FileNotFoundError:
        return False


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
