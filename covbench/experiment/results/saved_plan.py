"""What a run remembers of its plan, so that a later command can be held against it."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from covbench.experiment.own_code.dependencies import Dependencies, with_code
from covbench.experiment.results.schema import Cell
from covbench.methods._catalogue import CALIBRATIONS

_NUMPY_CHANGED = "NumPy changed"


@dataclass(frozen=True)
class SavedPlan:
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
    # For each scenario, the code and files behind its data. Before version 0.2.0 these were not recorded.
    dependencies: dict[str, Dependencies] = field(default_factory=dict)

    def key(self, scenario: str, label: str) -> str:
        """Return a hash of all that produces a test's values: the design of the data, the test, its code and files."""
        text = json.dumps([self.identity[scenario], self.tests[label]], sort_keys=True)
        alike = json.loads(text, parse_float=lambda each: int(x) if (x := float(each)).is_integer() else x)  # 2.0 is 2
        return hashlib.sha256(json.dumps(alike).encode()).hexdigest()[:16]

    def dependencies_of(self, scenario: str, label: str) -> Dependencies:
        """Return the user's code and files behind a test's values, as they were when those were computed."""
        test = self.tests[label]
        own = (
            with_code(test["_target_"], test["fingerprint"], test.get("dependencies", {})) if "_target_" in test else {}
        )
        return self.dependencies.get(scenario, {}) | own

    def comparable(self, scenario: str, identity: dict[str, Any]) -> dict[str, Any]:
        """Return a design's identity as this plan would have saved it."""
        saved: dict[str, Any] = json.loads(json.dumps(identity))
        is_recorded = scenario in self.dependencies
        return {key: value for key, value in saved.items() if is_recorded or not key.endswith(".dependencies")}

    def entry(self, label: str) -> dict[str, Any]:
        """Return a test as an entry of `tests.methods`."""
        saved = self.tests[label]
        head = {key: saved[key] for key in ("name", "_target_", "batch") if key in saved}
        return {**head, "label": label, **saved["options"], **saved.get("resampling", {})}

    def entries(self, labels: Iterable[str]) -> list[dict[str, Any]]:
        """Return every part of the plan that could name a function, for a replicate of these tests."""
        sections = [self.config[name] for name in ("data", "covariance", "baseline")]
        laws = sections[0].get("groups")
        # A group's entry may hold only options for the section's own function.
        sections += [sections[0] | each for each in laws if isinstance(each, dict)] if isinstance(laws, list) else []
        return [*sections, *map(self.entry, labels)]

    def to_json(self) -> str:
        """Return the plan as text."""
        return json.dumps(asdict(self), ensure_ascii=False)

    @staticmethod
    def from_json(text: str) -> "SavedPlan":
        """Return the plan that `to_json` wrote."""
        plan = SavedPlan(**json.loads(text))
        for settings in plan.identity.values():
            if settings.get("first_set") is None:  # before version 0.2.0, this one key was saved even if it was unset
                settings.pop("first_set", None)
        return replace(plan, cells=[Cell(*cell) for cell in plan.cells])


def merged(saved: SavedPlan, new: SavedPlan) -> SavedPlan:
    """Return the plan of a run after a further command."""
    return replace(
        new,
        identity=saved.identity | new.identity,
        dependencies=saved.dependencies | new.dependencies,
        tests=saved.tests | new.tests,
        cells=list(dict.fromkeys(saved.cells + new.cells)),
        replicates=max(saved.replicates, new.replicates),
        commands=list(dict.fromkeys(saved.commands + new.commands)),
        notes=list(dict.fromkeys(new.notes + numpy_changes(saved, new.versions))),
    )


def numpy_changes(saved: SavedPlan, versions: Mapping[str, str]) -> list[str]:
    """Return a warning for each time that a run has gone on under another NumPy, this time included."""
    changes = [note for note in saved.notes if note.startswith(_NUMPY_CHANGED)]
    if (before := saved.versions.get("numpy")) != versions.get("numpy"):
        changes.append(
            f"{_NUMPY_CHANGED} from {before} to {versions.get('numpy')} during this run. If its random streams differ, "
            "the rates still hold, but the values are not an unbroken run's, and old replicates cannot be replayed."
        )
    return changes


def null_draws(test: Mapping[str, Any]) -> int:
    """Return the size of the simulated null law that all of a cell's replicates share, or 0, for a saved test."""
    resampling = test.get("resampling")
    return int(resampling["draws"]) if resampling and CALIBRATIONS[resampling["calibration"]].shares_null else 0
