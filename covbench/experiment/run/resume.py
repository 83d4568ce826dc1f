"""Hold a study against the plan that an earlier command saved."""

import functools
import json
from importlib import metadata
from typing import Any

import covbench
from covbench._errors import InputError
from covbench.experiment.plan.study import Study
from covbench.experiment.results.saved_plan import SavedPlan

_LIBRARIES = ("numpy", "scipy", "xarray", "joblib", "hydra-core")
_ABSENT = "not set"


def plan_of(study: Study, command: str) -> SavedPlan:
    """Return the plan of a study."""
    scenarios = {cell.scenario for cell in study.cells}
    plan = SavedPlan(
        config=study.config,
        hypothesis=study.design.hypothesis.name,
        identity={name: values for name, values in study.design.identity().items() if name in scenarios},
        tests={each.label: each.to_json() for each in study.methods},
        cells=list(study.cells),
        replicates=study.replicates,
        commands=[command],
        notes=[*study.notes, *study.warnings],
        versions=_versions(),
    )
    # Through text, so that it compares equal to one read from a file.
    return SavedPlan.from_json(plan.to_json())


def check_compatible(saved: SavedPlan, study: Study) -> None:
    """Refuse a study that would give other values than the saved ones, naming the key that differs."""
    new = plan_of(study, "")
    identity = json.loads(json.dumps(study.design.identity()))
    for scenario, before in saved.identity.items():
        _refuse_difference(saved, before, identity[scenario])
    for label in saved.tests.keys() & new.tests.keys():
        before, now = (_test_settings(label, plan.tests[label]) for plan in (saved, new))
        _refuse_difference(saved, before, now, "give the changed test another label, ")


@functools.cache
def _versions() -> dict[str, str]:
    return {"covbench": covbench.__version__} | {name: metadata.version(name) for name in _LIBRARIES}


def _test_settings(label: str, test: dict[str, Any]) -> dict[str, Any]:
    settings = {"name": test.get("name") or test["_target_"], **test["options"], **test.get("resampling", {})}
    return {f"{key} of {label} in tests.methods": value for key, value in settings.items()}


def _refuse_difference(saved: SavedPlan, before: dict[str, Any], now: dict[str, Any], other_way: str = "") -> None:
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
