"""What a result depends on outside its config: users' code, and the files that their options name.

A dependency has a name, such as "file weights.csv", by which its digest can be taken again without importing anything.
"""

import functools
import hashlib
import importlib.metadata
import importlib.util
import os
import sys
from pathlib import Path
from typing import TypeAlias

from covbench.experiment.own_code.fingerprint import fingerprint, local_sources

Dependencies: TypeAlias = dict[str, str]  # the digest of each, by its name


def files_named(options: object) -> Dependencies:
    """Return every existing file that some text among the options names, however deep it lies."""
    if isinstance(options, dict | list):
        values = options.values() if isinstance(options, dict) else options
        return {name: digest for each in values for name, digest in files_named(each).items()}
    return _found(f"file {options}") if isinstance(options, str) else {}


def package_of(target: str) -> Dependencies:
    """Return the code behind a `_target_` that lies outside the working folder, as far as it can be followed."""
    return _found(f"package {target}")


def with_code(target: str, fingerprint: str, others: Dependencies) -> Dependencies:
    """Return all that a user's function depends on: these others, and its code unless a package stands for that."""
    return others if f"package {target}" in others else {f"code {target}": fingerprint} | others


def digest_now(name: str, home: Path) -> str | None:
    """Return a dependency's digest as seen from the working folder `home`, or None if it is not to be found."""
    kind, _, subject = name.partition(" ")
    try:
        if kind == "file":
            return file_digest(home / os.path.expanduser(subject))  # noqa: PTH111 - Path.expanduser can raise
        if not all(map(str.isidentifier, subject.split("."))):
            return None
        return _code_digest(subject, home) if kind == "code" else _package_digest(subject)
    except (OSError, SyntaxError, ValueError, ImportError):
        return None


def file_digest(path: Path) -> str | None:
    """Return a hash of a file's content, or None if there is no such file."""
    if not path.is_file():
        return None
    status = path.stat()
    return _hash_file(path, status.st_size, status.st_mtime_ns, status.st_ctime_ns)


@functools.lru_cache(maxsize=256)
def _hash_file(path: Path, size: int, *times: int) -> str:
    """Read a file once for all the jobs of a sweep. One without a size may be the kernel's, and never end."""
    with path.open("rb") as file:
        return (hashlib.file_digest(file, "sha256") if size else hashlib.sha256()).hexdigest()[:16]


def _found(name: str) -> Dependencies:
    return {name: digest} if (digest := digest_now(name, Path.cwd())) else {}


def _code_digest(target: str, folder: Path) -> str | None:
    module, _, attribute = target.rpartition(".")
    sources = local_sources(module, folder)
    return fingerprint(module, attribute, sources) if sources else None


def _package_digest(target: str) -> str | None:
    """Follow the source of a package that is being developed. Of an installed one, take the version."""
    top = target.partition(".")[0]
    spec = None if top in sys.stdlib_module_names else importlib.util.find_spec(top)
    if not (place := spec and next(iter(spec.submodule_search_locations or ()), spec.origin)):
        return None
    root = Path(place).parent
    is_installed = root.name in ("site-packages", "dist-packages")
    return importlib.metadata.version(top) if is_installed else _code_digest(target, root)
