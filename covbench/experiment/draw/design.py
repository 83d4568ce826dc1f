"""The design of a study: everything that decides its data, apart from the grid."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

from covbench._errors import InputError, check_count, check_number
from covbench._words import counted
from covbench.config.changes import changed_section
from covbench.config.keys import Config
from covbench.experiment.draw.groups import GroupSizes, read_groups
from covbench.experiment.draw.parts import Part, read_part, read_structure
from covbench.experiment.draw.real_rows import REAL_SOURCES, RealRows, load_real_rows
from covbench.experiment.own_code.dependencies import Dependencies
from covbench.experiment.results.schema import Cell
from covbench.methods._core.hypothesis import Hypothesis
from covbench.methods._core.scenarios import Source
from covbench.simulation._alternatives import ALTERNATIVES
from covbench.simulation._laws import LAWS

SCENARIOS = ("h0", "h1")
PLACE = "place"  # the key under which one combination of named settings says which it is
_NOT_LAWS = dict.fromkeys(["wishart", *REAL_SOURCES], lambda: None)
_KEYS = {
    "hypothesis": "tests.hypothesis",
    "null_factor": "proportionality_factor",
}  # other fields have their key's name


@dataclass(frozen=True)
class DataModel:
    """How the rows of any cell are drawn. Every field enters the key of the results, so add no other kind."""

    hypothesis: Hypothesis
    seed: int
    laws: tuple[Part, ...]  # one for all groups, or one for each
    alternative: Part | None
    covariance: Part
    baseline: Part
    null_factor: float  # the last group's covariance over the others', under h0
    groups: GroupSizes
    real: RealRows | None
    first_set: int | None = None  # the columns in the first of two sets, unless that is half of them

    @property
    def has_rows(self) -> bool:
        """Whether rows are drawn, rather than only their covariance matrix."""
        return self.laws[0].name != "wishart"

    @property
    def parts(self) -> list[Part]:
        """Every law, structure and alternative."""
        return [*self.laws, self.baseline, self.covariance, *filter(None, [self.alternative])]

    def at(self, n: int, p: int) -> "DataModel":
        """Return the design with a cell's n and p filled into its arithmetic."""
        return replace(
            self,
            laws=tuple(law.at(n=n, p=p) for law in self.laws),
            alternative=self.alternative and self.alternative.at(n=n, p=p),
            covariance=self.covariance.at(n=n, p=p),
            baseline=self.baseline.at(n=n, p=p),
        )

    def law(self, group: int) -> Part:
        """Return the law of one of the draws."""
        return self.laws[group % len(self.laws)]

    def sizes(self, n: int) -> tuple[int, ...]:
        """Return the size of each group."""
        return self.groups.sizes(n)

    def sources(self, scenario: str) -> tuple[Source, ...]:
        """Return the matrix behind each independent draw. Further groups are drawn like the first."""
        listed: tuple[Source, ...]
        if self.hypothesis.scenarios:
            listed = getattr(self.hypothesis.scenarios, scenario)
        else:
            listed = ("baseline", "baseline" if scenario == "h0" else "covariance")[-self.hypothesis.samples :]
        return listed[:1] * (self.groups.count - len(listed)) + listed

    def drawn_sizes(self, cell: Cell) -> tuple[int, ...]:
        """Return the size of each independent draw, of which one sample may need two."""
        return self.sizes(cell.n) * (len(self.sources(cell.scenario)) // self.groups.count)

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

    def identity(self, scenario: str) -> dict[str, Any]:
        """Return the settings on which a scenario's values depend, by config key."""
        settings: dict[str, Any] = {}
        for key, value in self._inputs(scenario):
            settings |= value.identity() if hasattr(value, "identity") else {key: value}
        return settings

    def dependencies(self, scenario: str) -> Dependencies:
        """Return the user's code and files on which a scenario's values depend."""
        every = [getattr(value, "dependencies", {}) for _, value in self._inputs(scenario)]
        return {name: digest for each in every for name, digest in each.items()}

    def _inputs(self, scenario: str) -> Iterator[tuple[str, Any]]:
        """Yield the key and the value of every field that is set, unless it is known not to shape this scenario."""
        unused = {"h0": ["covariance", "alternative"], "h1": ["null_factor"]}[scenario]
        unused += ["covariance", "baseline"] if self.real else []
        for name in (each.name for each in fields(self) if each.name not in unused):
            value = self.hypothesis.name if name == "hypothesis" else getattr(self, name)
            for each in value if name == "laws" else [] if value is None else [value]:
                yield _KEYS.get(name, name), each


def read_design(config: Config, hypothesis: Hypothesis) -> DataModel:
    """Read and check the keys that decide the data."""
    data = {"name": "gaussian", **config["data"]} if isinstance(config["data"], dict) else config["data"]
    variables = {name: value for name, value in config.get(PLACE, {}).items() if type(value) in (int, float)}
    groups = read_groups(config["grid"], hypothesis, variables)
    laws = _read_laws(data, groups.count, variables)
    law = laws[0]
    alternative = data.get("alternative") and read_part(
        "data.alternative", data["alternative"], ALTERNATIVES, variables=variables
    )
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
    covariance, baseline = (read_structure(key, config[key], variables) for key in ("covariance", "baseline"))
    is_random = all("uniform" in str(part.extras.get("variances")) for part in (covariance, baseline))
    if is_random and covariance.extras.get("redraw") != baseline.extras.get("redraw"):
        raise InputError(
            "baseline and covariance share their random variances. Give redraw=true to both, or to neither."
        )
    return DataModel(
        hypothesis=hypothesis,
        seed=check_count("seed", config["seed"], 0),
        laws=laws,
        alternative=alternative or None,
        covariance=covariance,
        baseline=baseline,
        null_factor=factor if hypothesis.leaves_free == "scale" and not hypothesis.is_one_sample else 1.0,
        groups=groups,
        real=load_real_rows(law.name, config["input"], 1 if hypothesis.is_one_sample else 2) if is_real else None,
        first_set=None if first_set is None else check_count("first_set", first_set),
    )


def _read_laws(data: Any, groups: int, variables: Mapping[str, float]) -> tuple[Part, ...]:
    """Return the law of `data`, or one for each entry of `data.groups`, which says what differs from it."""

    def read(section: str, values: Any, *extras: str) -> Part:
        law = read_part(section, values, LAWS | _NOT_LAWS, "n", "p", extras=("mean", *extras), variables=variables)
        if law.name in _NOT_LAWS and (section != "data" or law.extras.keys() & {"mean", "groups"}):
            raise InputError(
                f"data={law.name} takes neither a mean nor a law for each group. Use a law such as gaussian."
            )
        return replace(law, extras={key: value for key, value in law.extras.items() if key != "alternative"})

    law = read("data", data, "alternative", "groups")
    if (entries := law.extras.get("groups")) is None:
        return (law,)
    if not isinstance(entries, list) or len(entries) != groups:
        raise InputError(
            f"data.groups must list a law for each of the study's {counted(groups, 'group')}, as [gaussian,t]."
        )
    shared = {key: value for key, value in data.items() if key not in ("alternative", "groups")}
    return tuple(
        read(f"data.groups.{index}", changed_section("data", shared, entry or {}))
        for index, entry in enumerate(entries)
    )
