"""A task's folder and console. The folder appears only once the task has checked its input."""

import hashlib
import logging
import os
import shutil
import sys
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, TypeVar

from rich.console import Console

from covbench._errors import InputError, RunError
from covbench._report import Block, Text, how_to_repeat
from covbench._report.console import show
from covbench._report.page import write_page
from covbench._words import encodable, for_shell, shell_words
from covbench.tasks import TASKS
from covbench.tasks._shared.locks import locked

Role = Literal["run", "sweep", "job"]
T = TypeVar("T")
# What a task says goes to the job's log file too. The console has had it already.
JOB_LOG = logging.getLogger("covbench.job")
JOB_LOG.propagate = False
JOB_LOG.addHandler(logging.NullHandler())
_LOG_WIDTH = 140
_UNFINISHED = ".unfinished_"


@dataclass(frozen=True)
class Workspace:
    """Where a task writes. `out` is for results and `log` for progress and warnings; neither reads markup."""

    folder: Path
    key: str  # the one that chose the folder
    role: Role
    command: str
    typed_keys: Collection[str]  # those that the command itself sets
    out: Console = field(default_factory=lambda: _console(stderr=False))
    log: Console = field(default_factory=lambda: _console(stderr=True))
    keys_in_files: Collection[str] = ()  # those that the user's own files set

    @property
    def resuming(self) -> bool:
        """Whether the command goes on with what the folder holds."""
        return self.key == "resume"

    def show(self, *blocks: Block) -> None:
        """Print a part of the report."""
        for paragraph in show(blocks, self.out, whole=str(self.folder)):
            if paragraph:
                JOB_LOG.info(paragraph)

    def say(self, *lines: str) -> None:
        """Print lines of the result."""
        self.show(*map(Text, lines))

    def list_files(self, folder: Path, names: Sequence[str]) -> None:
        """Say where the files are."""
        self.show(Text(f"\nFiles in {folder}"), Text("  ".join(names), "item"))

    def publish(self, title: str, blocks: Sequence[Block], files: Sequence[str]) -> None:
        """Write a report as `report.html`, print it, and list it with the other files."""
        write_page(self.folder, title, [*blocks, how_to_repeat(self.command)])
        self.show(*blocks)
        self.list_files(self.folder, ["report.html", *files])

    def announce(self, text: str) -> None:
        """Print a line of progress."""
        self.log.print(_printable(text), soft_wrap=True)
        JOB_LOG.info(_printable(text))

    def warn(self, *warnings: str) -> None:
        """Print warnings."""
        for warning in map(_printable, warnings):
            self.log.print(f"Warning: {warning}", soft_wrap=True)
            JOB_LOG.warning(warning)

    @contextmanager
    def claim(self, prepare: Callable[[], T]) -> Iterator[T]:
        """Yield what `prepare` returns, with the folder locked. A new folder is made only once that has succeeded."""
        with ExitStack() as stack:
            if self.resuming:  # then `prepare` reads the folder
                stack.enter_context(self._hold())
            prepared = prepare()
            if not self.resuming:
                stack.enter_context(self._hold())
            yield prepared

    @contextmanager
    def repeatable(self) -> Iterator[None]:
        """Let the same command use the folder again, if work that cannot be resumed is cut short."""
        mark = self._mark.absolute()
        mark.unlink(missing_ok=True)
        mark.touch()
        try:
            yield
        except RunError:  # the results are whole, and say what went wrong
            mark.unlink()
            raise
        mark.unlink()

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
        return shell_words([f"resume={self.folder}"])

    def refuse_used(self) -> None:
        """Refuse a folder that holds any task's results."""
        resumable = any((self.folder / name).exists() for task in TASKS.values() for name in task.resumes_from)
        is_used = any((self.folder / name).exists() for task in TASKS.values() for name in task.writes)
        if resumable or (is_used and not self._mark.exists()):
            other_way = f", or finish or top up that run with {self.resume_hint}" if resumable else ""
            if any(self.folder.glob(f"{_UNFINISHED}*")):
                other_way = ", or repeat the command that did not finish there"
            raise InputError(f"{self.key}={self.folder} already holds results. Choose another folder{other_way}.")

    @property
    def _mark(self) -> Path:
        """An empty file, which even a full disk has room for. Another command might not replace every result."""
        return self.folder / (_UNFINISHED + hashlib.sha256(encodable(self.command).encode()).hexdigest()[:8])

    @contextmanager
    def _hold(self) -> Iterator[None]:
        """Create and lock the folder. A new one is removed again if the task fails before it saves anything."""
        folder, is_new = self.folder.absolute(), not os.path.exists(self.folder)  # noqa: PTH110 - Path.exists can raise
        with ExitStack() as stack:
            try:
                folder.mkdir(parents=True, exist_ok=True)
                if is_new:
                    stack.callback(_remove_if_bare, folder)
                is_free = stack.enter_context(locked(folder))
            except OSError as error:
                raise InputError(
                    f"{self.key}={self.folder} cannot be written: {error.strerror}. "
                    "Choose a folder that you can write to."
                ) from None
            if not is_free:
                raise InputError(f"{self.key}={self.folder} is in use by another run. Wait for it, or stop it.")
            # A job's folder was checked by its sweep, and a job that is requeued finds its own work there.
            if not self.resuming and self.role != "job":
                self.refuse_used()
            yield


def _remove_if_bare(folder: Path) -> None:
    if all(path.name.startswith((".hydra", _UNFINISHED)) or path.suffix == ".log" for path in folder.iterdir()):
        shutil.rmtree(folder, ignore_errors=True)


def _printable(text: str) -> str:
    return for_shell(encodable(text))


class _Console(Console):
    def on_broken_pipe(self) -> None:
        """Go on unheard when the reader, such as `head`, has had enough. The results are yet to be saved."""
        self.quiet = True
        os.dup2(os.open(os.devnull, os.O_WRONLY), self.file.fileno())


def _console(*, stderr: bool) -> Console:
    stream = sys.stderr if stderr else sys.stdout
    width = None if stream.isatty() or "COLUMNS" in os.environ else _LOG_WIDTH
    return _Console(stderr=stderr, markup=False, highlight=False, emoji=False, width=width)
