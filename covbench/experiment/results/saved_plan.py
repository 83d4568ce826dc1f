"""What a run remembers of its plan, so that a later command can be held against it."""

import functools
import json
from dataclasses import asdict, dataclass, replace
from importlib import metadata
from typing import Any

import covbench
from covbench._errors import InputError
from covbench.experiment.draw.design import Cell
from covbench.experiment.plan.study import Study

_LIBRARIES = ("numpy", "scipy", "xarray", "joblib", "hydra-core")
_ABSENT = "not set"


@dataclass(frozen=True)
class Record:
    """The plan of a run, in plain values. After a top-up it covers every command so far."""

    config: dict[str, Any]  # of the latest command
    hypothesis: str
    identity: dict[str, dict[str, Any]]  # for each scenario, what its values depend on
    tests: dict[str, dict[str, Any]]  # for each label, its definition and fingerprint
    cells: list[Cell]
    replicates: int
    commands: list[str]
    notes: list[str]
    versions: dict[str, str]

    def to_json(self) -> str:
        """Return the record as text."""
        return json.dumps(asdict(self), ensure_ascii=False)

    @staticmethod
    def from_json(text: str) -> "Record":
        """Return the record that `to_json` wrote."""
        record = Record(**json.loads(text))
        return replace(record, cells=[Cell(*cell) for cell in record.cells])


def record_of(study: Study, command: str) -> Record:
    """Return the record of a study."""
    scenarios = {cell.scenario for cell in study.cells}
    record = Record(
        config=study.config,
        hypothesis=study.design.hypothesis,
        identity={name: values for name, values in study.design.identity().items() if name in scenarios},
        tests={each.label: {**each.definition, "fingerprint": each.fingerprint} for each in study.methods},
        cells=list(study.cells),
        replicates=study.replicates,
        commands=[command],
        notes=[*study.notes, *study.warnings],
        versions=_versions(),
    )
    # Through text, so that it compares equal to one read from a file.
    return Record.from_json(record.to_json())


def merged(saved: Record, new: Record) -> Record:
    """Return the record of a run after a further command."""
    return replace(
        new,
        identity=saved.identity | new.identity,
        tests=saved.tests | new.tests,
        cells=list(dict.fromkeys(saved.cells + new.cells)),
        replicates=max(saved.replicates, new.replicates),
        commands=list(dict.fromkeys(saved.commands + new.commands)),
    )


def check_compatible(saved: Record, study: Study) -> None:
    """Refuse a study that would give other values than the saved ones, naming the key that differs."""
    new = record_of(study, "")
    identity = json.loads(json.dumps(study.design.identity()))
    for scenario, before in saved.identity.items():
        _refuse_difference(saved, before, identity[scenario])
    for label in saved.tests.keys() & new.tests.keys():
        before, now = (_test_settings(label, record.tests[label]) for record in (saved, new))
        _refuse_difference(saved, before, now, "give the changed test another label, ")


@functools.cache
def _versions() -> dict[str, str]:
    return {"covbench": covbench.__version__} | {name: metadata.version(name) for name in _LIBRARIES}


def _test_settings(label: str, test: dict[str, Any]) -> dict[str, Any]:
    settings = {"name": test.get("name") or test["_target_"], **test["options"], **test.get("resampling", {})}
    return {f"{key} of {label} in tests.methods": value for key, value in settings.items()}


def _refuse_difference(saved: Record, before: dict[str, Any], now: dict[str, Any], other_way: str = "") -> None:
    for key in before | now:
        old, new = before.get(key, _ABSENT), now.get(key, _ABSENT)
        if old != new:
            section, _, last = key.rpartition(".")
            change = f"{key} is {new}, but the saved run has {old}"
            if last == "content":
                change = f"The code or file behind {section} has changed since the saved run"
            raise InputError(
                f"{change}, so resuming would mix two studies. Restore it, {other_way}or leave resume out "
                f"for a new run. The saved run began as: {saved.commands[0]}"
            )
