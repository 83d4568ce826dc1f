"""Turn a config into a checked search for the sample size."""

from dataclasses import dataclass

from covbench._errors import InputError, check_count, check_flag, check_number
from covbench.config.keys import Config
from covbench.experiment.draw.design import SCENARIOS
from covbench.experiment.plan.study import Study, plan_study
from covbench.experiment.results.schema import Cell


@dataclass(frozen=True)
class Goal:
    """The power that is wanted of a study's tests, and how far to look for it."""

    study: Study
    power: float
    max_n: int
    adjusted: bool  # whether the power is size-adjusted


def plan_goal(config: Config) -> Goal:
    """Check a config, and return its goal."""
    study = plan_study(config | {"scenarios": ["h0", "h1"]})
    power = check_number("power", config["power"], study.alpha, 1)
    max_n = check_count("sample_size.max_n", config["sample_size"]["max_n"], 2)
    adjusted = check_flag("sample_size.adjusted", config["sample_size"]["adjusted"])
    if adjusted and (study.replicates + 1) * study.alpha < 1:
        raise InputError(
            f"replicates={study.replicates} cannot place a critical value for sample_size.adjusted. Raise it."
        )
    if study.design.real and study.ratios:
        raise InputError("grid.p_over_n would outgrow the columns of real data. Set grid.p instead.")
    while max_n > 2 and any(study.design.why_not(Cell(scenario, max_n, 1)) for scenario in SCENARIOS):
        max_n -= 1  # real rows run out
    return Goal(study, power, max_n, adjusted)
