"""What to time."""

from dataclasses import dataclass

from covbench._errors import InputError, check_count, check_number
from covbench.config.keys import Config
from covbench.experiment.draw.real_rows import is_real
from covbench.experiment.plan.study import Study, plan_study

# A study's single default p would give no curve.
_DEFAULT_P = [10, 20, 40, 80, 160]


@dataclass(frozen=True)
class Timing:
    """The study whose null cells are timed, and how often each call is repeated."""

    study: Study
    repeats: int
    max_seconds: float


def plan_timing(config: Config) -> Timing:
    """Check a config, and return what to time."""
    repeats = check_count("timing.repeats", config["timing"]["repeats"])
    max_seconds = check_number("timing.max_seconds", config["timing"]["max_seconds"], 0)
    grid = config["grid"]
    if isinstance(grid, dict) and grid.get("p") is None and not is_real(config["data"]):
        grid = grid | {"p": _DEFAULT_P}
    study = plan_study(config | {"grid": grid, "scenarios": ["h0"], "replicates": 1, "precision": None})
    if all(study.why_not(method, cell) for method in study.methods for cell in study.cells):
        method = study.methods[0]
        raise InputError(
            f"No test applies anywhere on the grid: {method.label} {study.why_not(method, study.cells[0])}. "
            "Change grid.n, grid.p or tests.methods."
        )
    return Timing(study, repeats, max_seconds)
