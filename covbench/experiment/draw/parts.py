"""The laws, structures and alternatives that a config names, shipped or the user's own."""

import inspect
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from covbench._errors import InputError, check_choice, check_count, check_flag, check_number, keyword_only
from covbench.config.keys import ADDED_KEYS, as_list, check_keys
from covbench.experiment.own_code.dependencies import Dependencies, file_digest, files_named, with_code
from covbench.experiment.own_code.importer import Target, check_call, find_target
from covbench.simulation._arithmetic import names_in, substituted
from covbench.simulation._differences import DIFFERENCES
from covbench.simulation._structures import ROOTS, STRUCTURES

_NOT_NUMBERS = ("path", "directions", "level", "scatter", "root", "redraw")


@dataclass(frozen=True)
class Part:
    """One named function with its parameters, and the `extras` that are applied to what it gives."""

    section: str  # where the config has it, such as "baseline"
    name: str
    parameters: Mapping[str, Any]
    target: Target | None = None
    fingerprint: str = ""  # of the code or the file behind it
    extras: Mapping[str, Any] = field(default_factory=dict)  # only those that are set
    arithmetic: Mapping[str, Any] = field(default_factory=dict)  # the keys that hold some, as they were written
    beyond_code: Dependencies = field(default_factory=dict)  # what else a user's function depends on

    @property
    def scale(self) -> float:
        """The factor of Σ, once the part is `at` a cell."""
        return check_number(f"{self.section}.scale", self.extras.get("scale", 1.0), 0)

    @property
    def draw(self) -> int:
        """Which of the random matrices is meant."""
        return check_count(f"{self.section}.draw", self.extras.get("draw", 0), 0)

    @property
    def dependencies(self) -> Dependencies:
        """The code and the files behind the part."""
        if self.target:
            return with_code(self.name, self.fingerprint, self.beyond_code)
        return files_named(self.parameters.get("path"))

    def at(self, **names: float) -> "Part":
        """Return the part with these names filled into its arithmetic."""
        if not self.arithmetic:
            return self

        def filled(key: str, value: Any) -> Any:
            if isinstance(value, list):
                return [filled(key, each) for each in value]
            return substituted(f"{self.section}.{key}", value, names) if isinstance(value, str) else value

        parameters, extras = (
            {key: filled(key, value) if key in self.arithmetic else value for key, value in values.items()}
            for values in (self.parameters, self.extras)
        )
        return replace(self, parameters=parameters, extras=extras)

    def identity(self) -> dict[str, Any]:
        """Return everything that shapes the data, by config key."""
        values = {"name": self.name, **self.parameters, "scale": 1.0, "draw": 0, **self.extras}
        if not self.target and values.get("scatter") is False:  # as runs were saved before the key existed
            del values["scatter"]
        if self.fingerprint:
            values.pop("path", None)  # a file may move, as long as it says the same
            values["content"] = self.fingerprint
        if self.beyond_code:
            values["dependencies"] = self.beyond_code
        return {f"{self.section}.{key}": value for key, value in values.items()}

    @contextmanager
    def naming_errors(self) -> Iterator[None]:
        """Restate a generator's complaint about a parameter in terms of the config's key."""
        try:
            yield
        except InputError as error:
            key = str(error).removeprefix(f"{self.section}.").partition("=")[0]
            values = {**self.parameters, **self.extras}
            if key not in values:
                raise InputError(f"{self.section}={self.name}: {error}") from None
            text = f"{self.section}." + str(error).removeprefix(f"{self.section}.")
            if key in self.arithmetic and (left := names_in(str(values[key]))) and "must be" in text:
                text += f" Its arithmetic may use n, p and a setting's name, and it uses {min(left)}."
            elif key in self.arithmetic and self.arithmetic[key] != values[key]:
                text += f" It comes from {self.arithmetic[key]}{'; round(...) makes that whole' * ('whole' in text)}."
            raise InputError(text) from None


def read_part(
    section: str,
    values: object,
    shipped: Mapping[str, Callable[..., Any]],
    *own_arguments: str,
    extras: Collection[str] = (),
    variables: Mapping[str, float],
) -> Part:
    """Read a section that names a shipped function or a `_target_`. `variables` are the settings' numbers."""
    check_keys(section, values, list(values) if isinstance(values, dict) else ["name"])
    assert isinstance(values, dict)
    target = None
    if "_target_" in values and own_arguments:
        target = find_target(f"{section}._target_", values["_target_"])
        takes = _parameters(target)
        # A key that the function itself takes is its own, as it was before the extra of that name existed.
        takes_any = any(each.kind is each.VAR_KEYWORD for each in takes.values())
        extras = [key for key in extras if key not in ADDED_KEYS or not (takes_any or key in takes)]
    given = {key: value for key, value in values.items() if key not in ("name", "_target_", *extras)}
    chosen = {key: values[key] for key in extras if values.get(key) is not None and values[key] is not False}
    if target:
        check_call(f"{section}._target_", target, own_arguments, given)
        part = Part(
            section, target.name, given, target, target.fingerprint, chosen, beyond_code=target.dependencies(given)
        )
        numeric = [key for key in given if _is_meant_as_number(given[key], takes.get(key), variables)]
    else:
        name = check_choice(f"{section}.name", values.get("name"), shipped)
        defaults = {key: _as_in_yaml(each.default) for key, each in keyword_only(shipped[name]).items()}
        check_keys(section, values, ["name", *extras, *defaults])
        part, numeric = Part(section, name, defaults | given, extras=chosen), [*given]
    written = given | chosen
    numeric = [key for key in (*numeric, *chosen) if key not in (*_NOT_NUMBERS, "alternative", "groups")]
    return replace(part, arithmetic={key: written[key] for key in numeric if _texts(written[key])}).at(**variables)


def read_structure(section: str, values: object, variables: Mapping[str, float]) -> Part:
    """Read `covariance` or `baseline`."""
    extras = ("scale", "draw", "variances", "root", "redraw")
    shipped: dict[str, Callable[..., Any]] = {**STRUCTURES, **DIFFERENCES}
    part = read_part(section, values, shipped, "p", extras=extras, variables=variables)
    if part.name in DIFFERENCES and section == "baseline":
        raise InputError(f"{part.name} is added to the baseline, and cannot be it. Write covariance={part.name}.")
    check_choice(f"{section}.root", part.extras.get("root", ROOTS[0]), ROOTS)
    check_flag(f"{section}.redraw", part.extras.get("redraw", False))
    if part.name != "file":
        return part
    path = Path(str(part.parameters["path"])).expanduser().resolve()
    if not (content := file_digest(path)):
        raise InputError(
            f"{section}.path={part.parameters['path']} is not a file. Name the file that holds the matrix."
        )
    return replace(part, parameters={**part.parameters, "path": str(path)}, fingerprint=content)


def _parameters(target: Target) -> Mapping[str, inspect.Parameter]:
    try:
        return inspect.signature(target.load()).parameters
    except (TypeError, ValueError):  # some compiled functions have no signature
        return {}


def _is_meant_as_number(value: object, parameter: inspect.Parameter | None, variables: Collection[str]) -> bool:
    """Return whether an option of the user's own function is arithmetic. It may just as well be text."""
    if parameter and (isinstance(parameter.default, str) or parameter.annotation in (str, "str")):
        return False
    has_number = parameter and (type(parameter.default) in (int, float) or parameter.annotation in (int, float))
    return all(
        (names := names_in(text)) and names <= {"n", "p", *variables} and (has_number or text not in ("n", "p"))
        for text in _texts(value)
    )


def _texts(value: object) -> list[str]:
    return [each for each in as_list(value) if isinstance(each, str)]


def _as_in_yaml(value: object) -> object:
    return list(value) if isinstance(value, tuple) else value
