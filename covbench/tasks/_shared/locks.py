"""The lock that lets only one command at a time work in a folder. It ends with its process, however that ends."""

import errno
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
    lock = FileLock(path)
    if not _take(lock):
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


def _take(lock: FileLock) -> bool:
    try:
        lock.acquire(blocking=False)
    except Timeout:
        return False
    except (OSError, NotImplementedError) as error:
        # Some network file systems have no locks.
        if isinstance(error, OSError) and error.errno not in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP):
            raise
    return True
