"""The study of a search, and the power that it aims at."""

from dataclasses import dataclass

from covbench._errors import InputError, check_count, check_flag, check_number
from covbench.config.keys import Config
from covbench.experiment.plan.study import Study, plan_study


@dataclass(frozen=True)
class Goal:
    """What to search for."""

    study: Study
    power: float
    max_n: int
    adjusted: bool  # whether the power is size-adjusted


def plan_goal(config: Config) -> Goal:
    """Check a config, and return its goal."""
    study = plan_study(config | {"scenarios": ["h0", "h1"]})
    target = check_number("power", config["power"], study.alpha, 1)
    max_n = check_count("sample_size.max_n", config["sample_size"]["max_n"], 2)
    adjusted = check_flag("sample_size.adjusted", config["sample_size"]["adjusted"])
    if adjusted and (study.replicates + 1) * study.alpha < 1:
        raise InputError(
            f"replicates={study.replicates} cannot place a critical value for sample_size.adjusted. Raise it."
        )
    if study.design.real and study.ratios:
        raise InputError("grid.p_over_n would outgrow the columns of real data. Set grid.p instead.")
    return Goal(study, target, max_n, adjusted)
