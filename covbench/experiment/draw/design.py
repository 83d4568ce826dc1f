"""The design of a study: everything that decides its data, apart from the grid."""

from dataclasses import dataclass
from typing import Any

from covbench._errors import InputError, check_count, check_number
from covbench.config.keys import Config
from covbench.experiment.draw.parts import Part, read_part, read_structure
from covbench.experiment.draw.real_rows import REAL_SOURCES, RealRows, load_real_rows
from covbench.experiment.results.schema import LARGEST_SIZE, Cell, share_of
from covbench.methods._core.hypothesis import Hypothesis
from covbench.simulation._alternatives import ALTERNATIVES
from covbench.simulation._laws import LAWS

SCENARIOS = ("h0", "h1")


@dataclass(frozen=True)
class Design:
    """How the rows of any cell are drawn."""

    hypothesis: Hypothesis
    seed: int
    law: Part
    alternative: Part | None
    covariance: Part
    baseline: Part
    null_factor: float  # group 2's covariance over group 1's, under h0
    group_ratio: float
    real: RealRows | None
    first_set: int | None = None  # the columns in the first of two sets, unless that is half of them

    @property
    def has_rows(self) -> bool:
        """Whether rows are drawn, rather than only their covariance matrix."""
        return self.law.name != "wishart"

    def sizes(self, n: int) -> tuple[int, ...]:
        """Return the size of each group."""
        return (n,) if self.hypothesis.is_one_sample else (n, share_of(n, self.group_ratio))

    def drawn_sizes(self, cell: Cell) -> tuple[int, ...]:
        """Return the size of each independent draw, of which one sample may need two."""
        scenarios = self.hypothesis.scenarios
        if scenarios and self.hypothesis.is_one_sample:
            return (cell.n,) * len(getattr(scenarios, cell.scenario))
        return self.sizes(cell.n)

    def draws_factors(self, cell: Cell) -> bool:
        """Return whether a triangular factor can stand for each draw. Two of them would not fit side by side."""
        return not self.has_rows and self.drawn_sizes(cell) == self.sizes(cell.n)

    def split(self, p: int) -> int:
        """Return the number of columns in the first of two sets."""
        return self.first_set or p // 2

    def classes(self, cell: Cell) -> str:
        """Return the scenario by which real rows are drawn: one sample always comes from the first class."""
        return "h0" if self.hypothesis.is_one_sample else cell.scenario

    def values_per_replicate(self, cell: Cell) -> int:
        """Return how many numbers one replicate holds."""
        return cell.p * sum(min(n, cell.p) if self.draws_factors(cell) else n for n in self.drawn_sizes(cell))

    def why_not(self, cell: Cell) -> str | None:
        """Return why a cell's data cannot be drawn, or None."""
        if self.hypothesis.splits_columns and not 0 < self.split(cell.p) < cell.p:
            return f"needs p > {self.first_set or 1}, to leave a column for the second set"
        return self.real.why_not(self.classes(cell), self.drawn_sizes(cell)) if self.real else None

    def identity(self) -> dict[str, dict[str, Any]]:
        """Return, for each scenario, the settings on which its values depend, by config key."""
        both = {"tests.hypothesis": self.hypothesis.name, "seed": self.seed, **self.law.identity()}
        if not self.hypothesis.is_one_sample:
            both["grid.group_ratio"] = self.group_ratio
        if self.hypothesis.splits_columns:
            both["first_set"] = self.first_set
        h0 = {"proportionality_factor": self.null_factor}
        if self.real:
            both["input.content"] = self.real.fingerprint()
            return {"h0": both | h0, "h1": both}
        both |= self.baseline.identity()
        h1 = self.covariance.identity() | (self.alternative.identity() if self.alternative else {})
        return {"h0": both | h0, "h1": both | h1}


def read_design(config: Config, hypothesis: Hypothesis) -> Design:
    """Read and check the keys that decide the data."""
    data = {"name": "gaussian", **config["data"]} if isinstance(config["data"], dict) else config["data"]
    without_parameters = dict.fromkeys(["wishart", *REAL_SOURCES], lambda: None)
    law = read_part("data", data, LAWS | without_parameters, "n", "p", also=("alternative",))
    alternative = data.get("alternative") and read_part("data.alternative", data["alternative"], ALTERNATIVES)
    is_real = law.name in REAL_SOURCES
    if is_real and hypothesis.is_one_sample and not (hypothesis.scenarios and hypothesis.scenarios.real_words):
        raise InputError(
            f"data={law.name} cannot give a true null for tests.hypothesis={hypothesis}, since the covariance of "
            "real rows is unknown. Use tests=two_sample or tests=proportionality, or a simulated law."
        )
    if alternative and (is_real or (law.name == "wishart" and alternative.name == "mixture")):
        raise InputError(f"data={law.name} cannot take the {alternative.name} alternative. Use a law such as gaussian.")
    if law.name != "file" and config["input"]["path"] is not None:
        raise InputError(
            f"input.path={config['input']['path']} is not read by this study. Add task=analyze to test the file, "
            "or data=file to resample its rows."
        )
    factor = check_number("proportionality_factor", config["proportionality_factor"], 0)
    first_set = config.get("first_set")  # which a run of an earlier release does not have
    if first_set is not None and not hypothesis.splits_columns:
        raise InputError(f"first_set={first_set} splits the columns, which {hypothesis} tests do not. Leave it out.")
    if config["analyze"].get("second_set") is not None:
        raise InputError("analyze.second_set is for task=analyze. A study splits its columns by first_set=NUMBER.")
    ratio = check_ratio("grid.group_ratio", config["grid"]["group_ratio"])
    if ratio != 1 and hypothesis.is_one_sample and hypothesis.scenarios:
        raise InputError(f"grid.group_ratio={ratio:g} sizes a second group, and a {hypothesis} study has none.")
    return Design(
        hypothesis=hypothesis,
        seed=check_count("seed", config["seed"], 0),
        law=law,
        alternative=alternative or None,
        covariance=read_structure("covariance", config["covariance"]),
        baseline=read_structure("baseline", config["baseline"]),
        null_factor=factor if hypothesis.leaves_free == "scale" and not hypothesis.is_one_sample else 1.0,
        group_ratio=ratio,
        real=load_real_rows(law.name, config["input"], 1 if hypothesis.is_one_sample else 2) if is_real else None,
        first_set=None if first_set is None else check_count("first_set", first_set),
    )


def check_ratio(key: str, value: object) -> float:
    """Return a multiple of n that gives another size."""
    if (ratio := check_number(key, value, 0)) > LARGEST_SIZE:
        raise InputError(f"{key}={value} is above the limit of {LARGEST_SIZE:,}. Lower it.")
    return ratio
