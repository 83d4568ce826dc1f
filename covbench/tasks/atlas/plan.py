"""The design of the atlas."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from covbench._errors import InputError
from covbench._words import in_prose
from covbench.config.keys import Config
from covbench.experiment.plan.methods import Method, read_hypothesis
from covbench.experiment.plan.study import Study, plan_study
from covbench.methods._catalogue import HYPOTHESES
from covbench.methods._core.hypothesis import Hypothesis
from covbench.methods.identity._hypothesis import IDENTITY
from covbench.tasks.analyze.procedure import Recommended

SHAPES = {"low": (200, 10), "proportional": (100, 50), "high": (60, 200)}
LAWS: dict[str, Config] = {
    "gaussian": {"name": "gaussian"},
    "heavy-tailed": {"name": "t", "df": 8},
    "elliptical": {"name": "multivariate_t", "df": 8},
    "skewed": {"name": "lognormal", "s": 1.0},
}
# A further null for groups: Gaussian with one dominant eigenvalue, as real data often have.
CORRELATED = "correlated"
# Each structure with the parameter that sets its strength, which is given for each shape: for one sample, then
# for two groups. The strengths keep the best test's power on Gaussian data below 1, so that tests differ.
ALTERNATIVES = {
    "dense": ("toeplitz", "rho", (0.12, 0.17, 0.22), (0.17, 0.24, 0.31)),
    "sparse": ("sparse", "value", (0.28, 0.48, 0.66), (0.40, 0.66, 0.90)),
    "spiked": ("spiked", "spike_eigenvalue", (1.55, 2.4, 4.6), (1.9, 3.4, 8.0)),
}
NULL = "none"

RECOMMENDED = "task=analyze"
# Its label in the studies. An atlas that is resumed may hold an earlier rule under the name above.
RULE = "recommendation"

_DRAWS = 99
# The families that the atlas covers, and the tests to run beside each.
_EXTRAS: dict[str, list[Any]] = {
    "identity": [],
    "sphericity": [],
    "proportionality": ["two_sample.li_2025"],
    "two_sample": [{"name": "li_chen_2012", "calibration": each, "draws": _DRAWS} for each in ("permutation", "pairs")],
}
# The costliest tests get the replicates divided by these numbers.
_DIVISORS = {"li_2025": 4, "chang_2017": 4, "combined": 4, "ding_2024": 8}


@dataclass(frozen=True)
class AtlasStudy:
    """One study of the atlas: a null, or an alternative to it."""

    hypothesis: Hypothesis
    shape: str
    law: str
    alternative: str
    study: Study

    @property
    def name(self) -> str:
        """The name of the study's folder."""
        return f"{self.hypothesis}_{self.shape}_{self.law}_{self.alternative}"

    def stages(self) -> Iterator[Study]:
        """Yield the study for the ordinary tests, then studies with fewer replicates for the costliest."""
        for divisor in sorted({1, *_DIVISORS.values()}):
            methods = tuple(each for each in self.study.methods if _DIVISORS.get(each.label, 1) == divisor)
            if methods:
                yield replace(self.study, methods=methods, replicates=math.ceil(self.study.replicates / divisor))


def plan_atlas(config: Config) -> list[AtlasStudy]:
    """Return every study, each null before its alternatives. `tests=` can narrow the atlas or add to it."""
    if config["precision"] is not None:
        raise InputError(f"precision={config['precision']} does not apply to the atlas. Set replicates instead.")
    tests = config["tests"]
    is_whole = tests.get("hypothesis") is None and tests.get("methods") == "all"
    hypotheses = [HYPOTHESES[name] for name in _EXTRAS] if is_whole else [read_hypothesis(tests, IDENTITY)]
    if hypotheses[0].name not in _EXTRAS:
        raise InputError(
            f"The atlas has no design for {hypotheses[0]} tests. Choose tests={in_prose([*_EXTRAS], 'or')}."
        )
    return [entry for each in hypotheses for shape in SHAPES for entry in _entries(config, each, shape)]


def _entries(config: Config, hypothesis: Hypothesis, shape: str) -> Iterator[AtlasStudy]:
    methods = config["tests"].get("methods", "all")
    entries = ["all", *_EXTRAS[hypothesis.name]] if methods == "all" else methods
    has_groups = not hypothesis.is_one_sample
    common = config | {
        "tests": {"hypothesis": hypothesis.name, "methods": entries},
        "grid": dict(zip("np", SHAPES[shape], strict=True)),
        "baseline": {"name": "identity"},
        "covariance": {"name": "identity"},
        "scenarios": "h0",
    }

    def entry(law: str, alternative: str, **changes: Any) -> AtlasStudy:
        study = plan_study(common | changes)
        if methods == "all":
            rule = Method(RULE, RULE, Recommended(hypothesis, study.alpha, _DRAWS, config["seed"]))
            study = replace(study, methods=(*study.methods, rule))
        return AtlasStudy(hypothesis, shape, law, alternative, study)

    for law, data in LAWS.items():
        null = entry(law, NULL, data=data)
        yield null
        for alternative, (structure, key, *strengths) in ALTERNATIVES.items():
            covariance = {"name": structure, key: strengths[has_groups][list(SHAPES).index(shape)]}
            half = math.ceil(null.study.replicates / 2)
            yield entry(law, alternative, data=data, covariance=covariance, scenarios="h1", replicates=half)
    if has_groups:
        yield entry(CORRELATED, NULL, data=LAWS["gaussian"], baseline={"name": "equicorrelation", "rho": 0.5})
