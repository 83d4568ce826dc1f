"""The laws, structures and alternatives that a config names, shipped or the user's own."""

import hashlib
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from covbench._errors import InputError, check_choice, check_count, check_number, keyword_only
from covbench.config.keys import check_keys
from covbench.experiment.own_code.importer import Target, check_call, find_target
from covbench.simulation._structures import STRUCTURES


@dataclass(frozen=True)
class Part:
    """One named function with its parameters."""

    section: str  # where the config has it, such as "baseline"
    name: str
    parameters: Mapping[str, Any]
    target: Target | None = None
    fingerprint: str = ""  # of the code or the file behind it
    scale: float = 1.0
    draw: int = 0

    def identity(self) -> dict[str, Any]:
        """Return everything that shapes the data, by config key."""
        values = {"name": self.name, **self.parameters, "scale": self.scale, "draw": self.draw}
        if self.fingerprint:
            values.pop("path", None)  # a file may move, as long as it says the same
            values["content"] = self.fingerprint
        return {f"{self.section}.{key}": value for key, value in values.items()}

    @contextmanager
    def naming_errors(self) -> Iterator[None]:
        """Restate a generator's complaint about a parameter in terms of the config's key."""
        try:
            yield
        except InputError as error:
            text = str(error)
            names_key = re.match(r"\w+=", text) and text.partition("=")[0] in self.parameters
            raise InputError(f"{self.section}.{text}" if names_key else f"{self.section}={self.name}: {text}") from None


def read_part(
    section: str,
    values: object,
    shipped: Mapping[str, Callable[..., Any]],
    *own_arguments: str,
    also: tuple[str, ...] = (),
) -> Part:
    """Read a section that names a shipped function or a `_target_`; the keys in `also` are the caller's."""
    if not isinstance(values, dict):
        check_keys(section, values, ["name"])
    assert isinstance(values, dict)
    parameters = {key: value for key, value in values.items() if key not in ("name", "_target_", *also)}
    if "_target_" in values and own_arguments:
        target = find_target(f"{section}._target_", values["_target_"])
        check_call(f"{section}._target_", target, own_arguments, parameters)
        return Part(section, target.name, parameters, target, target.fingerprint)
    name = check_choice(f"{section}.name", values.get("name"), shipped)
    defaults = {key: each.default for key, each in keyword_only(shipped[name]).items()}
    check_keys(section, values, ["name", *also, *defaults])
    return Part(section, name, defaults | parameters)


def read_structure(section: str, values: object) -> Part:
    """Read `covariance` or `baseline`."""
    part = read_part(section, values, STRUCTURES, "p", also=("scale", "draw"))
    assert isinstance(values, dict)
    scale = check_number(f"{section}.scale", values.get("scale", 1.0), 0)
    part = replace(part, scale=scale, draw=check_count(f"{section}.draw", values.get("draw", 0), 0))
    if part.name != "file":
        return part
    path = Path(str(part.parameters["path"])).expanduser().resolve()
    if not path.is_file():
        raise InputError(
            f"{section}.path={part.parameters['path']} is not a file. Name the file that holds the matrix."
        )
    with path.open("rb") as file:
        content = hashlib.file_digest(file, "sha256").hexdigest()[:16]
    return replace(part, parameters={**part.parameters, "path": str(path)}, fingerprint=content)
