"""Save each job's result as it finishes, so that a run can be resumed whatever stopped it.

Each command appends to a file of its own in the run's `journal` folder: first its plan, then the results of its jobs.
An entry is its length, its CRC-32 and its bytes, so one that was cut off is recognised and computed again.
"""

import io
import json
import struct
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from covbench._files import inner_folder
from covbench._words import encodable
from covbench.experiment.results.saved_plan import SavedPlan
from covbench.experiment.results.schema import Cell, JobResult

JOURNAL = "journal"
_FRAME = struct.Struct("<QI")
_ARRAYS = ("wanted", "values", "notes")


@contextmanager
def open_journal(folder: Path, plan: SavedPlan) -> Iterator[Callable[[JobResult], None]]:
    """Start a command's file, and yield the function that appends a result to it."""
    inner_folder(folder, JOURNAL).mkdir(exist_ok=True)
    number = max((int(path.stem) for path in journal_files(folder)), default=0) + 1
    with (folder / JOURNAL / f"{number:06}.v1").open("xb") as file:

        def append(payload: bytes) -> None:
            file.write(_FRAME.pack(len(payload), zlib.crc32(payload)) + payload)
            file.flush()

        append(encodable(plan.to_json()).encode())
        yield lambda result: append(_encode(result))


def journal_files(folder: Path) -> list[Path]:
    """Return the files of the commands that did not finish, oldest first."""
    return sorted(path for path in inner_folder(folder, JOURNAL).glob("*.v1") if path.stem.isdecimal())


def read_journal(folder: Path) -> Iterator[SavedPlan | JobResult]:
    """Yield each command's plan, followed by the results that were saved whole."""
    for path in journal_files(folder):
        for index, payload in enumerate(_entries(path)):
            yield _decode(payload) if index else SavedPlan.from_json(payload.decode())


def clear_journal(folder: Path) -> None:
    """Remove the journal, once all that it holds is in the results file."""
    for path in journal_files(folder):
        path.unlink()
    with suppress(OSError):
        (folder / JOURNAL).rmdir()


def _entries(path: Path) -> Iterator[bytes]:
    size = path.stat().st_size
    with path.open("rb") as file:
        while len(frame := file.read(_FRAME.size)) == _FRAME.size:
            length, checksum = _FRAME.unpack(frame)
            payload = file.read(min(length, size))
            if not payload or len(payload) < length or zlib.crc32(payload) != checksum:
                return
            yield payload


def _encode(result: JobResult) -> bytes:
    buffer = io.BytesIO()
    buffer.write(json.dumps([result.cell, result.start, result.labels, result.messages]).encode() + b"\n")
    for name in _ARRAYS:
        np.save(buffer, getattr(result, name), allow_pickle=False)
    return buffer.getvalue()


def _decode(payload: bytes) -> JobResult:
    buffer = io.BytesIO(payload)
    cell, start, labels, messages = json.loads(buffer.readline())
    wanted, values, notes = (np.load(buffer, allow_pickle=False) for _ in _ARRAYS)
    return JobResult(Cell(*cell), start, tuple(labels), wanted, values, notes, tuple(messages))
