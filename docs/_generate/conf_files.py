"""The pages on config keys and on the files that a group can choose, from the comments in conf/."""

import itertools
import json
import re
from collections.abc import Iterator
from pathlib import Path

import yaml
from tables import table

CONF = Path(__file__).parents[2] / "conf"
# The groups whose files hold keys, with the files that describe those keys.
_KEY_FILES = {"tests": ["auto"], "grid": ["default"], "runner": ["local", "dask"]}
_GROUPS = {
    "experiment": (
        "Experiments",
        "`+experiment=NAME` runs a whole design, and any of its keys can be overridden. "
        '"The paper" is [the scikit-covtest paper](../paper.md).',
    ),
    "data": (
        "Laws",
        "`data=NAME` chooses the law of the rows, and keys such as `data.df` change it. "
        "[Choose the simulated data](../generators.md) explains what all laws share.",
    ),
    "covariance": (
        "Covariances",
        "`covariance=NAME` chooses the matrix under `h1`, with keys such as `covariance.rho`. "
        "`covariance@baseline=NAME` chooses the one under `h0`, with keys such as `baseline.rho`. "
        "[Choose the simulated data](../generators.md) explains the keys that all of them take.",
    ),
    "tests": ("Sets of tests", "`tests=NAME` chooses a hypothesis and some of [its tests](tests.md)."),
    "grid": ("Grids", "`grid=NAME` chooses values of n and p."),
}
_COMMON_KEYS = {"defaults", "name", "_target_", "draw"}


def _read(path: Path) -> str:
    return path.read_text(encoding="utf-8")


def _prose(comment: str) -> str:
    return " ".join(line.strip(" #") for line in comment.splitlines() if "@package" not in line)


def _described(text: str) -> Iterator[tuple[str, str, str]]:
    """Yield each dotted key that has a comment above it, with its value, which is empty for a section."""
    section = ""
    for comment, indent, key, value in re.findall(r"((?:^ *#.*\n)*)^( *)(\w+): ?(.*)", text, re.MULTILINE):
        section = section if indent else key
        if comment and key not in _COMMON_KEYS:
            yield f"{section}.{key}" if indent else key, value, _prose(comment)


def keys_page() -> Iterator[str]:
    """Yield the paragraphs of the page on keys."""
    keys = list(_described(_read(CONF / "config.yaml")))
    for group, names in _KEY_FILES.items():
        text = "".join(_read(CONF / group / f"{name}.yaml") for name in names)
        keys += [(f"{group}.{key}", value, words) for key, value, words in _described(text)]
    openings = {key: words for key, value, words in keys if not value}
    sections: dict[str, list[list[str]]] = {name: [] for name in ["", *_KEY_FILES, *openings]}
    for key, value, words in keys:
        if value:
            sections[key.rpartition(".")[0]].append([f"`{key}`", f"`{value}`", words])
    yield "# Config keys"
    yield "Set a key as `key=value` on the command line, or in [an experiment file](../configuration.md)."
    for name, rows in sections.items():
        yield f"## `{name}`" if name else "## General"
        yield from [openings[name]] if name in openings else []
        yield table(["Key", "Default", "Meaning"], rows)


def _defaults(path: Path) -> str:
    values = yaml.safe_load(_read(path))
    values = {f"alternative.{key}": each for key, each in values.pop("alternative", {}).items()} | values
    return ", ".join(
        f"`{key}={value if isinstance(value, str) else json.dumps(value, separators=(',', ':'))}`"
        for key, value in values.items()
        if key.rpartition(".")[2] not in _COMMON_KEYS and (key, value) != ("scale", 1)
    )


def choices_page() -> Iterator[str]:
    """Yield the paragraphs of the page on the files of each group."""
    yield "# Experiments, laws and covariances"
    for group, (title, opening) in _GROUPS.items():
        yield from (f"## {title}", opening)
        for path in sorted((CONF / group).glob("*.yaml")):
            header = itertools.takewhile(lambda line: line.startswith("#"), _read(path).splitlines())
            keys = _defaults(path) if group in ("data", "covariance") else ""
            yield f"- **`{path.stem}`**: " + _prose("\n".join(header)) + (f" Its keys are {keys}." if keys else "")
