"""What a run remembers of its plan, so that a later command can be held against it."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

from covbench.experiment.results.schema import Cell
from covbench.methods._catalogue import SCHEMES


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

    def to_json(self) -> str:
        """Return the plan as text."""
        return json.dumps(asdict(self), ensure_ascii=False)

    @staticmethod
    def from_json(text: str) -> "SavedPlan":
        """Return the plan that `to_json` wrote."""
        plan = SavedPlan(**json.loads(text))
        return replace(plan, cells=[Cell(*cell) for cell in plan.cells])


def merged(saved: SavedPlan, new: SavedPlan) -> SavedPlan:
    """Return the plan of a run after a further command."""
    return replace(
        new,
        identity=saved.identity | new.identity,
        tests=saved.tests | new.tests,
        cells=list(dict.fromkeys(saved.cells + new.cells)),
        replicates=max(saved.replicates, new.replicates),
        commands=list(dict.fromkeys(saved.commands + new.commands)),
    )


def null_draws(test: Mapping[str, Any]) -> int:
    """Return the size of the simulated null law that all of a cell's replicates share, or 0, for a saved test."""
    resampling = test.get("resampling")
    return int(resampling["draws"]) if resampling and SCHEMES[resampling["calibration"]].shares_null else 0
