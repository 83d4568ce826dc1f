"""The paper's experiments. Those of Figures 4, 5 and 6 are the shipped ones, composed as on the command line."""

from dataclasses import dataclass

from covbench._analysis.scan import Scan
from covbench._errors import check_count, check_flag
from covbench.config.compose import compose_config
from covbench.config.keys import Config
from covbench.datasets._download import is_cached
from covbench.experiment.plan.study import Study, plan_study
from covbench.tasks.scan import plan_scan

_FAMILIES = ("identity", "sphericity", "proportionality", "two_sample")  # the columns of Figure 4


@dataclass(frozen=True)
class Paper:
    """The checked plans of the paper's experiments."""

    seed: int
    calibration: dict[str, Study]  # by hypothesis
    power: dict[str, Study]
    mnist: Study
    scan: Scan
    full_mnist: bool
    full_tcga: bool


def plan_paper(config: Config) -> Paper:
    """Check the config and load the data: the full sets if they are cached or may be fetched, else the samples."""
    seed = check_count("seed", config["seed"], 0)
    download = check_flag("paper.download", config["paper"]["download"])
    shared = {"seed": seed, "runner": config["runner"]}
    if config["paper"]["replicates"] is not None:
        shared["replicates"] = check_count("paper.replicates", config["paper"]["replicates"])

    def study(experiment: str, *overrides: str) -> Study:
        return plan_study(compose_config(f"+experiment={experiment}", *overrides) | shared)

    calibration, power = ({each: study(f"{each}_{kind}") for each in _FAMILIES} for kind in ("calibration", "power"))
    full_mnist, full_tcga = (download or is_cached(name) for name in ("mnist", "tcga"))
    mnist = study("mnist", *["data=mnist"] * full_mnist)
    scan = plan_scan(compose_config(f"+experiment={'tcga' if full_tcga else 'leukemia'}") | shared)
    return Paper(seed, calibration, power, mnist, scan, full_mnist, full_tcga)
