"""Decide whether a function that a run's folder names may be imported.

Anybody can write a folder, so nothing in it counts as proof. What the user has run is noted outside it.
"""

import ast
import hashlib
import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import platformdirs

from covbench._files import is_inside
from covbench.experiment.own_code.fingerprint import Source, local_sources, origin_of

# A test's entry or a section of the config, with a `_target_` and its options.
Entry = Mapping[str, Any]
_MANIFESTS = ("sweep.json", "settings.json")


def remember(entries: Iterable[Entry], seed: object, folder: Path) -> None:
    """Note that the user has run these functions, where `untrusted` could not tell so otherwise."""
    for entry in untrusted(entries, seed, folder):
        with suppress(OSError):  # without the note, a replay merely asks for trust
            note = _note(entry, seed)
            note.parent.mkdir(parents=True, exist_ok=True)
            note.touch()


def untrusted(entries: Iterable[Entry], seed: object, folder: Path) -> list[Entry]:
    """Return the entries whose function is neither in the user's own files nor noted. Nothing is imported."""
    own = [entry for entry in entries if "_target_" in entry]
    return [each for each in own if not _is_users(str(each["_target_"]), folder) and not _note(each, seed).is_file()]


def _is_users(name: str, folder: Path) -> bool:
    """Return whether a function is defined in the working folder, by files that are not part of the run."""
    module, _, function = name.rpartition(".")
    sources = _sources(module)
    # A job's folder comes with its sweep's.
    theirs = [
        folder,
        *(each for each in folder.resolve().parents if any((each / file).is_file() for file in _MANIFESTS)),
    ]
    places = [place for source in sources.values() for place in (Path(source.path), *Path(source.path).parents)]
    return _defines(module, function, sources) and not any(is_inside(a, b) for a in places for b in theirs)


def _defines(module: str, function: str, sources: Mapping[str, Source]) -> bool:
    """Return whether a module defines the function, or takes it from a neighbour that does."""
    if module not in sources:
        return False
    others = {name: source for name, source in sources.items() if name != module}
    found = False
    for statement in ast.parse(sources[module].text).body:
        match statement:
            case ast.FunctionDef(name=name) | ast.Assign(targets=[ast.Name(id=name)], value=ast.Lambda()):
                found |= name == function
            case ast.Assign(targets=[ast.Name(id=name)]) if name == function:
                found = False
            case ast.ImportFrom(names=aliases):
                origin = origin_of(statement, module, sources[module])
                for alias in (each for each in aliases if (each.asname or each.name) == function):
                    found = _defines(origin, alias.name, others)
    return found


def _sources(module: str) -> dict[str, Source]:
    try:
        return local_sources(module, Path.cwd()) if all(map(str.isidentifier, module.split("."))) else {}
    except (SyntaxError, ValueError, OSError):
        return {}


def _note(entry: Entry, seed: object) -> Path:
    """Return the empty file that stands for this function, from these files and with these options."""
    paths = sorted(source.path for source in _sources(str(entry["_target_"]).rpartition(".")[0]).values())
    text = json.dumps([seed, entry, paths], sort_keys=True)
    return platformdirs.user_state_path("covbench") / "functions" / hashlib.sha256(text.encode()).hexdigest()
