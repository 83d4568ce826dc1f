"""Find the source of a user's code, and tell when the part that a function uses has changed."""

import ast
import hashlib
import importlib.util
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Source:
    """The text of a module, as it was when the study was planned."""

    path: str
    text: str

    @property
    def is_package(self) -> bool:
        """Whether other modules may lie inside this one."""
        return not self.path.endswith(".py") or self.path.endswith("__init__.py")


def local_sources(module: str, folder: Path) -> dict[str, Source]:
    """Return a module under `folder` and all it imports from there; nothing if it lies elsewhere."""
    found: dict[str, Source] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        source = None if name in found or name.partition(".")[0] == "covbench" else _read(name, folder)
        if source:
            found[name] = source
            waiting += _imported(ast.parse(source.text, source.path), name, source)
            if "." in name:
                parent = name.rpartition(".")[0]
                bare = Source(str(folder.joinpath(*parent.split("."))), "")  # a folder with no __init__.py
                waiting.append(parent)
                if _read(parent, folder) is None:
                    found[parent] = bare
    return found


def fingerprint(module: str, name: str, sources: Mapping[str, Source]) -> str:
    """Return a hash of the code that `name` can reach, which comments and unrelated functions do not move."""
    digest = hashlib.sha256()
    statements = _reachable(ast.parse(sources[module].text), name)
    digest.update("\n".join(map(ast.unparse, statements)).encode())
    seen = {module}
    waiting = [each for statement in statements for each in _imported(statement, module, sources[module])]
    while waiting:
        other = waiting.pop()
        if other in sources and other not in seen:
            seen.add(other)
            tree = ast.parse(sources[other].text)
            digest.update(ast.unparse(tree).encode())
            waiting += _imported(tree, other, sources[other])
    return digest.hexdigest()[:16]


def _read(module: str, folder: Path) -> Source | None:
    stem = folder.joinpath(*module.split("."))
    for path in (stem / "__init__.py", stem.with_name(f"{stem.name}.py")):
        if path.is_file():
            return Source(str(path), importlib.util.decode_source(path.read_bytes()))
    return None


def origin_of(statement: ast.ImportFrom, module: str, source: Source) -> str:
    """Return the module that a `from` statement of this module names."""
    package = module.split(".") if source.is_package else module.split(".")[:-1]
    base = package[: len(package) + 1 - statement.level] if statement.level else []
    return ".".join([*base, statement.module] if statement.module else base)


def _imported(tree: ast.AST, module: str, source: Source) -> Iterator[str]:
    """Yield every name that the import statements in `tree` could mean as a module."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            origin = origin_of(node, module, source)
            yield from (f"{origin}.{alias.name}".lstrip(".") for alias in node.names)
            if origin:
                yield origin


def _reachable(tree: ast.Module, name: str) -> list[ast.stmt]:
    """Return the top-level statements that define what `name` uses, and those that run regardless."""
    wanted = {name}
    kept: set[ast.stmt] = set()
    while True:
        new = [each for each in tree.body if each not in kept and _is_needed(each, wanted)]
        if not new:
            return [each for each in tree.body if each in kept]
        kept.update(new)
        wanted.update(node.id for each in new for node in ast.walk(each) if isinstance(node, ast.Name))


def _is_needed(statement: ast.stmt, wanted: set[str]) -> bool:
    match statement:
        case ast.FunctionDef(decorator_list=[_, *_]) | ast.ClassDef(decorator_list=[_, *_]):
            return True  # a decorator may file it where another function looks it up
        case ast.FunctionDef(name=name) | ast.ClassDef(name=name) | ast.Assign(targets=[ast.Name(id=name)]):
            return name in wanted
        case ast.Import(names=aliases) | ast.ImportFrom(names=aliases):
            return any((alias.asname or alias.name).partition(".")[0] in {*wanted, "*"} for alias in aliases)
        case ast.Expr(value=ast.Constant()) | ast.If(test=ast.Compare(left=ast.Name(id="__name__"))):
            return False
    return True
