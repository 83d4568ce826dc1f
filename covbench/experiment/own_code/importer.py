"""Users' own functions, named by `_target_`, in a form that any worker can call without installing them."""

import functools
import hashlib
import importlib
import importlib.abc
import inspect
import linecache
import secrets
import sys
import threading
import traceback
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib.machinery import ModuleSpec
from importlib.util import spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any

from covbench._errors import InputError, suggest
from covbench.experiment.own_code.dependencies import Dependencies, files_named, package_of
from covbench.experiment.own_code.fingerprint import Source, fingerprint, local_sources
from covbench.methods._core.own import describe


@dataclass(frozen=True)
class Target:
    """A function of the user's. One from the working folder travels to the workers as source text."""

    name: str
    fingerprint: str
    sources: Mapping[str, Source] = field(repr=False)
    importable: Callable[..., Any] | None = field(repr=False)
    package: Dependencies = field(default_factory=dict)  # if it lies outside the working folder
    # Caches end with the study, since a function can change in ways that its source does not show.
    study_token: str = field(default_factory=lambda: secrets.token_hex(8))

    def dependencies(self, options: Mapping[str, Any]) -> Dependencies:
        """Return what a call with these options depends on, beyond the fingerprint."""
        return self.package | files_named(dict(options))

    def load(self) -> Callable[..., Any]:
        """Return the function, importing its module in this process if need be."""
        module, _, attribute = self.name.rpartition(".")
        return self.importable or getattr(_IMPORTER.load(module, self.sources), attribute)


def find_target(key: str, name: object) -> Target:
    """Import the function that a `_target_` names, looking in the working folder first; or take it as it is."""
    if callable(name):
        return Target(name_of(name), _fingerprint_elsewhere(name), {}, name)
    if not isinstance(name, str) or "." not in name or not all(map(str.isidentifier, name.split("."))):
        raise InputError(f"{key}={name} must be module.function; for f in ./mytest.py, write mytest.f.")
    module, _, attribute = name.rpartition(".")
    try:
        sources = local_sources(module, Path.cwd())
        loaded = _IMPORTER.load(module, sources)
    except (Exception, SystemExit) as error:
        raise InputError(f"{key}={name} cannot be imported: {_import_failure(module, error)}") from None
    function = getattr(loaded, attribute, None)
    if not callable(function):
        functions = [each for each, value in vars(loaded).items() if callable(value)]
        raise InputError(f"{key}={name}: {module} has no function {attribute}. {suggest(attribute, functions)}")
    if sources:
        return Target(name, fingerprint(module, attribute, sources), sources, None)
    return Target(name, _fingerprint_elsewhere(function), {}, function, package_of(name))


def name_of(function: Any) -> str:
    """Return the `_target_` that would stand for a function object."""
    inner = function.func if isinstance(function, functools.partial) else function
    return f"{inner.__module__}.{getattr(inner, '__name__', type(inner).__name__)}"


def check_call(key: str, target: Target, arguments: Sequence[str], options: Mapping[str, Any], hint: str = "") -> None:
    """Refuse a function that cannot take these arguments, before any of its calls is counted as a failure."""
    try:
        signature = inspect.signature(target.load())
    except (TypeError, ValueError):  # some compiled functions have no signature
        return
    if "rng" in signature.parameters:
        options = {"rng": None, **options}
    try:
        signature.bind(*arguments, **options)
    except TypeError as error:
        call = ", ".join([*arguments, *(f"{name}=..." for name in options)])
        raise InputError(
            f"{key}={target.name} is called as f({call}), but takes {signature}: {error}. Make the two agree{hint}."
        ) from None


class _Importer(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """Imports modules from captured text, so that editing a file cannot change a run that is under way."""

    def __init__(self) -> None:
        self._offered: dict[str, Source] = {}
        self._loaded: dict[str, Source] = {}
        self._lock = threading.RLock()

    def load(self, module: str, sources: Mapping[str, Source]) -> ModuleType:
        with self._lock:
            # Workers and notebooks outlive a run, and may hold an older version of the code.
            names = {module, *sources} & self._loaded.keys()
            if any(self._loaded[name] != sources.get(name) for name in names):
                for name in names:
                    del self._loaded[name], self._offered[name]
                    sys.modules.pop(name, None)
            # So may the user's own import of the same file, and the workers would not share it.
            for name in sources.keys() - self._loaded.keys():
                if getattr(sys.modules.get(name), "__file__", None) == sources[name].path:
                    del sys.modules[name]
            # The offer stands after the import, for functions that import a neighbour when called.
            self._offered.update(sources)
            if self not in sys.meta_path:
                sys.meta_path.insert(0, self)
            return importlib.import_module(module)

    def has_run(self, path: str) -> bool:
        return any(source.path == path for source in self._loaded.values())

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        source = self._offered.get(name)
        # importlib.reload passes the module as target, and wants the file as it is now.
        if source is None or target is not None:
            return None
        folders = [source.path.removesuffix("__init__.py")] if source.is_package else None
        return spec_from_file_location(name, source.path, loader=self, submodule_search_locations=folders)

    def exec_module(self, module: ModuleType) -> None:
        source = self._loaded[module.__name__] = self._offered[module.__name__]
        # Tracebacks then show the lines that ran, also on a machine that lacks the file.
        linecache.cache[source.path] = (len(source.text), None, source.text.splitlines(True), source.path)
        exec(compile(source.text, source.path, "exec"), vars(module))


_IMPORTER = _Importer()


def _import_failure(module: str, error: BaseException) -> str:
    if isinstance(error, ModuleNotFoundError) and f"{module}.".startswith(f"{error.name}."):
        return f"there is no {module.replace('.', '/')}.py here. Run from the folder that holds it, or install it."
    if isinstance(error, SyntaxError):
        return f"{error.filename} has a syntax error at line {error.lineno}: {error.msg}. Mend that line."
    return f"{describe(error)}{raised_at(error)}. Mend the module."


def raised_at(error: BaseException) -> str:
    """Return the place in the user's code where an error arose, as a phrase, or nothing."""
    frames = [each for each in traceback.extract_tb(error.__traceback__) if _IMPORTER.has_run(each.filename)]
    return f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else ""


def _fingerprint_elsewhere(function: Callable[..., Any]) -> str:
    """Hash a function from outside the working folder by the module that defines it, or else by its byte code."""
    try:
        text = inspect.getsource(sys.modules[function.__module__])
        return fingerprint("", function.__qualname__.partition(".")[0], {"": Source("module.py", text)})
    except (OSError, TypeError, KeyError, AttributeError):
        code = getattr(function, "__code__", None)
        return hashlib.sha256(code.co_code if code else b"").hexdigest()[:16]
