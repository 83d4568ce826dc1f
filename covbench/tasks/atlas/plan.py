"""The design of the atlas."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

from covbench._analysis.procedure import Recommended
from covbench._analysis.settings import Settings
from covbench._errors import InputError
from covbench._words import in_prose
from covbench.config.keys import Config
from covbench.experiment.plan.methods import Method, read_hypothesis
from covbench.experiment.plan.study import Study, plan_study
from covbench.methods._catalogue import HYPOTHESES, family
from covbench.methods._core.hypothesis import Hypothesis
from covbench.methods.identity._hypothesis import IDENTITY

SHAPES = {"low": (200, 10), "proportional": (100, 50), "high": (60, 200)}
LAWS: dict[str, Config] = {
    "gaussian": {"name": "gaussian"},
    "heavy-tailed": {"name": "t", "df": 8},
    "elliptical": {"name": "multivariate_t", "df": 8},
    "skewed": {"name": "lognormal", "s": 1.0},
}
# A further null: Gaussian with one dominant eigenvalue, as real data often have.
CORRELATED = "correlated"
# Each structure with the parameter that sets its strength, which is given for each shape. The strengths keep the
# best test's power on Gaussian data below 1, so that tests differ.
_Alternatives: TypeAlias = dict[str, tuple[str, str, tuple[float, float, float]]]
_FOR_ONE_SAMPLE: _Alternatives = {
    "dense": ("toeplitz", "rho", (0.12, 0.17, 0.22)),
    "sparse": ("sparse", "value", (0.28, 0.48, 0.66)),
    "spiked": ("spiked", "spike_eigenvalue", (1.55, 2.4, 4.6)),
}
_FOR_GROUPS: _Alternatives = {
    "dense": ("toeplitz", "rho", (0.17, 0.24, 0.31)),
    "sparse": ("sparse", "value", (0.40, 0.66, 0.90)),
    "spiked": ("spiked", "spike_eigenvalue", (1.9, 3.4, 8.0)),
}
# A Toeplitz matrix links two sets only where they meet.
_FOR_SETS: _Alternatives = {
    "dense": ("equicorrelation", "rho", (0.07, 0.035, 0.025)),
    "sparse": ("toeplitz", "rho", (0.3, 0.65, 0.93)),
    "spiked": ("spiked", "spike_eigenvalue", (1.9, 2.8, 5.5)),
}
NULL = "none"

RECOMMENDED = "task=analyze"
# Its label in the studies. An atlas that is resumed may hold an earlier rule under the name above.
RULE = "recommendation"

_DRAWS = 99


@dataclass(frozen=True)
class _Family:
    """How the atlas covers one family."""

    alternatives: _Alternatives
    extras: tuple[Any, ...] = ()  # tests to run beside its own
    divisors: dict[str, int] = field(default_factory=dict)  # of the replicates, for its costliest tests
    has_correlated_null: bool = False


_FAMILIES = {
    "identity": _Family(_FOR_ONE_SAMPLE),
    "sphericity": _Family(_FOR_ONE_SAMPLE, divisors={"li_2025": 4}),
    "proportionality": _Family(_FOR_GROUPS, ("two_sample.li_2025",), {"li_2025": 4}, has_correlated_null=True),
    "two_sample": _Family(
        _FOR_GROUPS,
        tuple({"name": "li_chen_2012", "calibration": each, "draws": _DRAWS} for each in ("permutation", "pairs")),
        {"li_2025": 4, "chang_2017": 4, "combined": 4, "ding_2024": 8},
        has_correlated_null=True,
    ),
    "correlation": _Family(
        _FOR_GROUPS, (), {"cai_zhang_2016": 8, "li_chen_2012": 4, RULE: 4}, has_correlated_null=True
    ),
    "independence": _Family(_FOR_ONE_SAMPLE, divisors={RULE: 4}),
    "set_independence": _Family(_FOR_SETS, divisors={RULE: 4}, has_correlated_null=True),
    "repeated_measures": _Family(_FOR_ONE_SAMPLE, divisors={RULE: 4}, has_correlated_null=True),
}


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
        divisors = _FAMILIES[self.hypothesis.name].divisors
        for divisor in sorted({1, *divisors.values()}):
            methods = tuple(each for each in self.study.methods if divisors.get(each.label, 1) == divisor)
            if methods:
                yield replace(self.study, methods=methods, replicates=math.ceil(self.study.replicates / divisor))


def plan_atlas(config: Config) -> list[AtlasStudy]:
    """Return every study, each null before its alternatives. `tests=` can narrow the atlas or add to it."""
    if config["precision"] is not None:
        raise InputError(f"precision={config['precision']} does not apply to the atlas. Set replicates instead.")
    tests = config["tests"]
    is_whole = tests.get("hypothesis") is None and tests.get("methods") == "all"
    hypotheses = [HYPOTHESES[name] for name in _FAMILIES] if is_whole else [read_hypothesis(tests, IDENTITY)]
    if hypotheses[0].name not in _FAMILIES:
        raise InputError(
            f"The atlas has no design for {hypotheses[0]} tests. Choose tests={in_prose([*_FAMILIES], 'or')}."
        )
    return [entry for each in hypotheses for shape in SHAPES for entry in _entries(config, each, shape)]


def _entries(config: Config, hypothesis: Hypothesis, shape: str) -> Iterator[AtlasStudy]:
    methods = config["tests"].get("methods", "all")
    design = _FAMILIES[hypothesis.name]
    fewer_draws = {
        name: {"name": name, "label": name, "draws": _DRAWS}
        for name, test in family(hypothesis).items()
        if test.self_draws
    }
    entries = (
        [*(fewer_draws.get(name, name) for name in family(hypothesis)), *design.extras] if methods == "all" else methods
    )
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
            rule = Method(RULE, RULE, Recommended(hypothesis, _DRAWS, Settings(study.alpha, config["seed"])))
            study = replace(study, methods=(*study.methods, rule))
        return AtlasStudy(hypothesis, shape, law, alternative, study)

    for law, data in LAWS.items():
        null = entry(law, NULL, data=data)
        yield null
        for alternative, (structure, key, strengths) in design.alternatives.items():
            covariance = {"name": structure, key: strengths[list(SHAPES).index(shape)]}
            half = math.ceil(null.study.replicates / 2)
            yield entry(law, alternative, data=data, covariance=covariance, scenarios="h1", replicates=half)
    if design.has_correlated_null:
        yield entry(CORRELATED, NULL, data=LAWS["gaussian"], baseline={"name": "equicorrelation", "rho": 0.5})
