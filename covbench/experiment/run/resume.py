"""Check that a study is compatible with the plan that an earlier command saved."""

from typing import Any

from covbench._errors import InputError
from covbench.config.keys import Config
from covbench.experiment.draw.design import PLACE
from covbench.experiment.plan.settings import UNVARIED
from covbench.experiment.plan.study import Study
from covbench.experiment.results.saved_plan import SavedPlan
from covbench.experiment.versions import versions

_ABSENT = "not set"


def plan_of(study: Study, command: str) -> SavedPlan:
    """Return the plan of a study."""
    scenarios = sorted({cell.scenario for cell in study.cells})
    plan = SavedPlan(
        config=study.config,
        hypothesis=study.design.hypothesis.name,
        identity={name: study.design.identity(name) for name in scenarios},
        tests={each.label: each.to_json() for each in study.methods},
        cells=list(study.cells),
        replicates=study.replicates,
        commands=[command],
        notes=[*study.notes, *study.warnings],
        versions=versions(),
        dependencies={name: study.design.dependencies(name) for name in scenarios},
    )
    # Through text, so that it compares equal to one read from a file.
    return SavedPlan.from_json(plan.to_json())


def check_compatible(saved: SavedPlan, study: Study) -> None:
    """Refuse a study that would give other values than the saved ones, naming the key that differs."""
    for scenario, before in saved.identity.items():
        _refuse_difference(saved, before, saved.comparable(scenario, study.design.identity(scenario)))
    _check_tests(saved, study)


def check_left_out(saved: SavedPlan, config: Config, study: Study) -> None:
    """Check that a sweep's command is compatible with a saved job that it leaves out, without planning that job.

    Planning would import whatever the folder names. `config` is what the job would get today, and `study` is that of
    a job that is asked for. Where the two configs agree, that study speaks for both.
    """
    differing = {section for section in config if config[section] != study.config.get(section)} - {PLACE, UNVARIED}
    if config.get(PLACE) != study.config.get(PLACE):
        differing |= {"data", "covariance", "baseline", "grid"}
    for scenario, before in saved.identity.items():
        now = saved.comparable(scenario, study.design.identity(scenario))
        now = {key: value for key, value in now.items() if key.partition(".")[0] not in differing}
        if differing & {"tests", "data"}:  # these decide which other keys count
            now = {key: value for key, value in now.items() if key in before}
        _refuse_difference(saved, before, {key: _written(config, key, before[key]) for key in before} | now)
    if "tests" not in differing:
        _check_tests(saved, study)


def _written(config: Config, key: str, otherwise: object) -> object:
    """Return a key of a saved identity as the config has it, if it does."""
    value: Any = config
    for name in key.split("."):
        if not isinstance(value, dict) or value.get(name) is None:
            return otherwise
        value = value.get("_target_", value[name]) if name == "name" else value[name]
    # Arithmetic is saved worked out, and only the hypothesis says whether the factor is used.
    is_arithmetic = isinstance(value, str | list) and not key.endswith(("name", "hypothesis"))
    return otherwise if is_arithmetic or (key == "proportionality_factor" and otherwise == 1) else value


def _check_tests(saved: SavedPlan, study: Study) -> None:
    tests = plan_of(study, "").tests
    for label in saved.tests.keys() & tests.keys():
        before, now = _test_settings(label, saved.tests[label]), _test_settings(label, tests[label])
        _refuse_difference(saved, before, now, "give the changed test another label, ")


def _test_settings(label: str, test: dict[str, Any]) -> dict[str, Any]:
    settings = {"name": test.get("name") or test["_target_"], **test["options"], **test.get("resampling", {})}
    return {f"{key} of {label} in tests.methods": value for key, value in settings.items()}


def _refuse_difference(saved: SavedPlan, before: dict[str, Any], now: dict[str, Any], other_way: str = "") -> None:
    for key in before | now:
        old, new = before.get(key, _ABSENT), now.get(key, _ABSENT)
        if old != new:
            section, _, last = key.rpartition(".")
            change = f"{key} is {new}, but the saved run has {old}"
            if last in ("content", "dependencies"):
                change = f"The code or file behind {section} has changed since the saved run"
            raise InputError(
                f"{change}, so resuming would mix two studies. Restore it, {other_way}or leave resume out "
                f"for a new run. The saved run began as: {saved.commands[0]}"
            )
