"""Turn a config into the study whose null cells are timed."""

from covbench.config.keys import Config
from covbench.experiment.draw.real_rows import is_real
from covbench.experiment.plan.study import Study, plan_study

# A study's single default p would give no curve.
_DEFAULT_P = [10, 20, 40, 80, 160]


def plan_timing(config: Config) -> Study:
    """Check a config, and return its study."""
    grid = config["grid"]
    if isinstance(grid, dict) and grid.get("p") is None and not is_real(config["data"]):
        grid = grid | {"p": _DEFAULT_P}
    return plan_study(config | {"grid": grid, "scenarios": ["h0"], "replicates": 1, "precision": None})
