"""The lock that lets only one command at a time work in a folder. It ends with its process, however that ends."""

import errno
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from covbench._files import drop_links

_LOCK = ".lock"


@contextmanager
def locked(folder: Path) -> Iterator[bool]:
    """Yield whether the lock could be taken, and hold it if so."""
    path = folder.absolute() / _LOCK
    drop_links(path.parent, path)
    if not _has_locks(path.parent):
        yield True
        return
    lock = FileLock(path)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        yield False
        return
    try:
        yield True
    finally:
        with suppress(OSError):
            path.unlink()
        lock.release()


def is_locked(folder: Path) -> bool:
    """Return whether another command is at work in a folder."""
    if not (folder / _LOCK).is_file():
        return False
    with locked(folder) as is_free:
        return not is_free


def _has_locks(folder: Path) -> bool:
    """Return whether the drive can lock, as some network drives cannot.

    filelock would then report a lock as taken, or fall back on one that outlives a job killed on another machine.
    """
    if sys.platform == "win32":
        return True
    import fcntl

    with tempfile.TemporaryFile(dir=folder) as trial:
        try:
            fcntl.flock(trial.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return error.errno not in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)
    return True
