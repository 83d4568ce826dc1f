"""Overrides as text: make them parsable, and find out which a command had."""

import functools
import itertools
import re
from collections.abc import Sequence
from typing import cast

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, Quote, QuotedString
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf

from covbench._errors import InputError
from covbench._words import shell_words
from covbench.config.keys import ADDED_KEYS

_PATH_KEYS = ("run", "resume", "input.path", "hydra.run.dir", "hydra.sweep.dir", "paper.folder")
_DEEPEST = 20


def parsable(override: str) -> str:
    """Return an override that Hydra can parse, quoting text such as a path with accents or brackets."""
    if not isinstance(override, str):
        if hasattr(override, "shape"):
            raise InputError("Data cannot be passed as an override. Save them, and pass 'input.path=FILE'.")
        raise InputError(f"{override!r} is not an override. Pass strings, such as 'grid.n=[50,100]'.")
    key, equals, value = override.partition("=")
    if not equals and not key.startswith("~"):
        start = "+experiment=identity_power, or task=analyze input.path=FILE"
        raise InputError(f"{override} is not of the form key=value. For a start, try {start}.")
    if key == "experiment":
        key = "+experiment"
    section, *inner = key.split(".")
    if inner and (section in ADDED_KEYS.get(inner[0], ()) or section == "settings" or key.startswith("report.labels.")):
        key = f"++{key}"
    if max(itertools.accumulate((each in "[{(") - (each in "]})") for each in value), default=0) > _DEEPEST:
        raise InputError(f"The value of {key} has brackets nested beyond the limit of {_DEEPEST}. Flatten it.")
    candidates = [value]
    if key in _PATH_KEYS and re.fullmatch(r"[-+\d_.eE]+", value):  # a folder such as 2026_01 is no number
        candidates = [_quote(value)]
    elif value.startswith(("[", "{")):
        # A comma ends a word, except between a function's brackets.
        words = r"(?:\((?:[^()]|\([^()]*\))*\)|[^\[\]{},:])+"
        candidates += [re.sub(each, lambda word: _quote_if_needed(word[0]), value) for each in (words, r"[^\[\]{},:]+")]
    else:
        if section.lstrip("+") in ("data", "covariance", "baseline") and inner != ["path"]:  # a sweep over arithmetic
            candidates.append(",".join(map(_quote_if_needed, _outermost_parts(value))))
        candidates.append(_quote(value))
    for candidate in candidates:
        if _parses(f"{key}{equals}{candidate}"):
            return f"{key}{equals}{candidate}"
    raise InputError(f"{override} cannot be parsed. Close every bracket, and put text in quotes, as key='text'.")


def parsed(overrides: Sequence[str]) -> list[Override]:
    """Return overrides as Hydra reads them."""
    try:
        return [_parsed(each) for each in overrides]
    except HydraException as error:
        raise InputError(f"An override cannot be parsed: {str(error).splitlines()[0]}. Mend it.") from None


def key_of(override: Override) -> str:
    """Return the key or group that an override sets."""
    return override.get_key_element().lstrip("+~")


def typed(composed: DictConfig, kinds: Sequence[str] = ("task", "hydra")) -> list[str]:
    """Return the command's overrides of these kinds as they were typed, with any ${...} left standing."""
    record = cast(dict[str, list[str]], OmegaConf.to_container(composed.hydra.overrides, resolve=False))
    return [line for kind in kinds for line in record[kind]]


def typed_keys(composed: DictConfig) -> set[str]:
    """Return the keys that the command itself sets."""
    return {each.lstrip("+").partition("=")[0] for each in typed(composed)}


def command_line(arguments: Sequence[str]) -> str:
    """Return the shell command for these arguments, less those that only say where the files go."""
    places = ("resume=", "hydra.run.dir=", "hydra.sweep.dir=")
    return shell_words(["python", "-m", "covbench", *(each for each in arguments if not each.startswith(places))])


def _parses(override: str) -> bool:
    try:
        _parsed(override)
    except HydraException:
        return False
    return True


@functools.lru_cache(maxsize=256)
def _parsed(override: str) -> Override:
    return OverridesParser.create().parse_overrides([override])[0]


def literal(key: str, value: object) -> str:
    """Return an override that sets a key to this very text, in which nothing is interpolated."""
    return f"{key}=" + _quote(re.sub(r"(\\*)\$\{", r"\1\1\\${", str(value)))


def _quote(text: str) -> str:
    return QuotedString(text, Quote.single).with_quotes()


def _outermost_parts(text: str) -> list[str]:
    depths = itertools.accumulate((each == "(") - (each == ")") for each in text)
    return "".join("\0" if each == "," and not depth else each for each, depth in zip(text, depths, strict=True)).split(
        "\0"
    )


def _quote_if_needed(word: str) -> str:
    return word if _parses(f"key={word}") else _quote(word.strip())
