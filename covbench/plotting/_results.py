"""A study's summary as plain rows, and the ways to split them among panels and tables."""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from covbench._errors import InputError
from covbench._words import shown
from covbench.experiment.results.dataset import own_tests, swept_keys
from covbench.experiment.results.schema import share_of
from covbench.experiment.results.summary import ADJUSTED_COLUMNS, RATE_COLUMNS, each_series, simulated_once, summarize

SummaryRow = dict[str, Any]
# To split by this is to split by p, or by p/n where p grows with n.
LANE = "p or p/n"
RATIO_KEY = "grid.p_over_n"
_STALE = " (stale)"


class Measure(NamedTuple):
    """A rate that the summary holds."""

    name: str
    scenario: str
    columns: tuple[str, str, str]  # the rate and the ends of its interval

    def flatters(self, row: SummaryRow) -> bool:
        """Return whether this is the raw power of a liberal test."""
        return self == POWER and row["scenario"] == "h1" and row["verdict"] == "liberal"


SIZE = Measure("Size", "h0", RATE_COLUMNS)
POWER = Measure("Power", "h1", RATE_COLUMNS)
ADJUSTED = Measure("Size-adjusted power", "h1", ADJUSTED_COLUMNS)
MEASURES = {"size": SIZE, "power": POWER, "adjusted": ADJUSTED}


class Subset(NamedTuple):
    """The rows that share some values, such as those of one panel."""

    place: dict[str, Any]
    rows: list[SummaryRow]


@dataclass(frozen=True)
class Results:
    """The rows of `summarize`, each with its ``alpha`` and its replicates as ``series``."""

    dataset: xr.Dataset
    rows: list[SummaryRow]
    own: tuple[str, ...] = ()  # the tests that stand out
    renamed: Mapping[str, str] = field(default_factory=dict)  # what to call a test or a setting in a figure or table

    @staticmethod
    def of(dataset: xr.Dataset, summary: pd.DataFrame | None = None) -> "Results":
        """Read a dataset, or a selection of one."""
        records = (summarize(dataset) if summary is None else summary).to_dict("records")
        pairs = zip(records, each_series(dataset), strict=True)
        rows = [row | {"alpha": each.setting("alpha"), "series": each} for row, each in pairs]
        # Under a label of their own, stale results join no curve and no mean of the current ones.
        rows = [row | {"test": row["test"] + _STALE} if row["verdict"] == "stale" else row for row in rows]
        return Results(dataset, rows, tuple(own_tests(dataset)))

    @property
    def swept(self) -> list[str]:
        """The dimensions that a sweep has added."""
        return swept_keys(self.dataset)

    @cached_property
    def effects(self) -> list[str]:
        """The added dimensions that change only the alternative, so that one null serves all their values."""
        nulls = [row for row in self.rows if row["scenario"] == "h0"]

        def leaves_null(key: str) -> bool:
            first: dict[tuple[Any, ...], SummaryRow] = {}
            others = [*(other for other in self.swept if other != key), "n", "p", "test"]
            pairs = [(row, first.setdefault(tuple(row[other] for other in others), row)) for row in nulls]
            return len(first) < len(nulls) and all(_is_same_null(*pair) for pair in pairs)

        return [key for key in self.swept if leaves_null(key)]

    @cached_property
    def sizes(self) -> list[SummaryRow]:
        """The rows of h0 that a table shows: one for all values of the `effects`, and without their keys."""
        keys = [*(key for key in self.swept if key not in self.effects), "n", "p", "test"]
        nulls = {tuple(row[key] for key in keys): row for row in self.rows if row["scenario"] == "h0"}
        return [{key: value for key, value in row.items() if key not in self.effects} for row in nulls.values()]

    @cached_property
    def nulls(self) -> list[SummaryRow]:
        """One row for each null that was simulated, however many settings share it."""
        once = {id(each) for each in simulated_once(row["series"] for row in self.sizes)}
        return [row for row in self.sizes if id(row["series"]) in once]

    def name(self, value: object) -> str:
        """Return what to call a test, a setting or a key."""
        text = shown(value)
        label = text if text in self.renamed else text.removesuffix(_STALE)
        return self.renamed.get(label, label) + text.removeprefix(label)

    def title(self, place: Mapping[str, object]) -> str:
        """Return a place in words. A test or a named setting needs no key before it."""
        repeated = RATIO_KEY if place.get(RATIO_KEY) == place.get("p/n") else None
        texts = {key: self.name(value) if isinstance(value, str) else shown(value) for key, value in place.items()}
        return ", ".join(
            text if key in self.named else f"{self.name(key)} = {text}"
            for key, text in texts.items()
            if key != repeated
        )

    @cached_property
    def named(self) -> list[str]:
        """The dimensions whose values are names that speak for themselves."""
        settings = self.attribute("config", {}).get("settings") or {}
        return ["test", *(key for key, each in settings.items() if isinstance(each, dict))]

    @property
    def tests(self) -> list[str]:
        """The labels of the tests that were run, in the user's order."""
        ran = set(distinct(self.rows, "test"))
        labels = self.dataset["test"].values.ravel().tolist()
        return [each for label in labels for each in (label, label + _STALE) if each in ran]

    @property
    def measures(self) -> list[Measure]:
        """The rates that the scenarios allow."""
        scenarios = distinct(self.rows, "scenario")
        return (
            [SIZE, POWER, ADJUSTED] if len(scenarios) == 2 else [SIZE if "h0" in scenarios else POWER][: len(scenarios)]
        )

    def attribute(self, name: str, default: Any) -> Any:
        """Return one of the dataset's JSON attributes, which xarray's operations may have dropped."""
        return json.loads(self.dataset.attrs[name]) if name in self.dataset.attrs else default

    def rows_for(self, *measures: Measure) -> list[SummaryRow]:
        """Return the rows that hold these rates, or say what the dataset lacks."""
        for measure in measures:
            if measure not in self.measures:
                needed = "both h0 and h1" if measure == ADJUSTED else measure.scenario
                raise InputError(
                    f"dataset lacks the results of {needed}, which this figure needs. "
                    "Select cells that were run, or run with scenarios=[h0,h1]."
                )
        scenarios = {measure.scenario for measure in measures}
        return [row for row in self.rows if row["scenario"] in scenarios]

    def split(self, rows: list[SummaryRow], keys: Sequence[str]) -> list[Subset]:
        """Split rows by these keys in turn. Numbers ascend, and text keeps its order."""
        parts = [Subset({}, rows)]
        for key in (key for key in keys if key == LANE or all(key in row for row in rows)):
            parts = [Subset(part.place | place, some) for part in parts for place, some in self._by(part.rows, key)]
        return parts

    def _by(self, rows: list[SummaryRow], key: str) -> list[Subset]:
        if key == LANE:
            return self._by_ratio(rows) or self._by(rows, "p")
        groups = defaultdict(list)
        for row in rows:
            groups[row[key]].append(row)
        return [Subset({key: value}, groups[value]) for value in distinct(rows, key)]

    def _by_ratio(self, rows: list[SummaryRow]) -> list[Subset]:
        """Split by p/n, unless some cell lies on none of the grid's ratios."""
        if RATIO_KEY in self.dataset.coords:
            given = self.dataset[RATIO_KEY].values.ravel().tolist()
            given = distinct(rows, RATIO_KEY) if RATIO_KEY in self.swept else given
            given = [json.loads(each) if isinstance(each, str) else each for each in given]
        else:
            given = [self.attribute("config", {}).get("grid", {}).get("p_over_n")]
        ratios = sorted({ratio for each in given for ratio in (each if isinstance(each, list) else [each]) if ratio})
        if not all(any(share_of(row["n"], ratio) == row["p"] for ratio in ratios) for row in rows):
            return []
        parts = [
            Subset({"p/n": ratio}, [row for row in rows if share_of(row["n"], ratio) == row["p"]]) for ratio in ratios
        ]
        return [part for part in parts if part.rows]


def _is_same_null(one: SummaryRow, other: SummaryRow) -> bool:
    first, second = (row["series"].arrays["p_value"] for row in (one, other))
    is_alike = one["alpha"] == other["alpha"] and one["series"].key == other["series"].key
    return is_alike and np.array_equal(first, second, equal_nan=True)


def distinct(rows: Iterable[SummaryRow], key: str) -> list[Any]:
    """Return the values of a key: numbers in ascending order, and text as it comes."""
    values = list(dict.fromkeys(row[key] for row in rows))
    return values if any(isinstance(value, str) for value in values) else sorted(values)


def absent_tests(rows: list[SummaryRow]) -> list[str]:
    """Return a note on the tests that have no p-value in any of these rows."""
    computed = {row["test"] for row in rows if row["n_valid"]}
    failed = {row["test"] for row in rows if row["n_failed"]}
    absent = [test for test in distinct(rows, "test") if test not in computed]
    kinds = {
        "Not applicable": [test for test in absent if test not in failed],
        "Failed throughout": [test for test in absent if test in failed],
    }
    return [f"{kind}: {', '.join(tests)}." for kind, tests in kinds.items() if tests]
