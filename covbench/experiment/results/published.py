"""Other people's rejection rates, which a config lists to be shown beside ours."""

import itertools
import json
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from covbench._errors import InputError, check_number
from covbench._words import listed
from covbench.config.keys import Config, check_keys

# Jobs that differ only in these have the design that the rates are of.
_HARMLESS = {"seed", "replicates", "scenarios", "grid.n", "grid.p"}
_DESIGN = ("data", "covariance", "baseline", "grid.group", "proportionality_factor", "settings")


@dataclass(frozen=True)
class Published:
    """The `published` section. Each rate has a place: values of the scenario, n, p, the test or any settings."""

    source: str
    label: str  # for rates that name no test, and so are of one that the study lacks
    alpha: float
    rates: tuple[tuple[dict[str, Any], float], ...]

    def digits(self, scenario: str) -> int:
        """Return the decimals to which a scenario's rates are given."""
        decimals = (len(f"{rate:.6f}".rstrip("0")) - 2 for where, rate in self.rates if where["scenario"] == scenario)
        return max([2, *decimals])

    def find(self, place: Mapping[str, Any]) -> tuple[float, str | None] | None:
        """Return the rate for a row of the summary, with the `label` if it is not of that row's own test."""
        for where, rate in self.rates:
            if where.items() <= place.items():
                return rate, None if "test" in where else self.label
        return None


def read_published(section: Any) -> Published | None:
    """Read the `published` section."""
    if not section:
        return None
    check_keys("published", section, ["source", "label", "alpha", "tables"])
    if not isinstance(tables := section.get("tables"), list) or not section.get("source"):
        raise InputError("published needs a source, and a list of tables. docs/designs.md has an example.")
    rates = tuple(pair for number, table in enumerate(tables, 1) for pair in _read_table(number, table))
    alpha = check_number("published.alpha", section.get("alpha", 0.05), 0, 1)
    return Published(str(section["source"]), str(section.get("label", "published")), alpha, rates)


def with_caveat(config: Config, typed_keys: Collection[str]) -> Config:
    """Return a config whose published rates say so wherever they are shown, if the command has changed the design."""
    changes = sorted(key for key in typed_keys if key.startswith(_DESIGN))
    if not (changes and (published := read_published(config["published"]))):
        return config
    caveat = f"This study changes {listed(changes)}, so they may be of another design"
    return config | {"published": config["published"] | {"source": f"{published.source.rstrip('.')}. {caveat}"}}


def published_of(dataset: xr.Dataset) -> Published | None:
    """Return the rates that a dataset's config lists, unless a sweep has changed the design."""
    jobs = json.loads(dataset.attrs.get("jobs", "[]"))
    if jobs and not jobs[0]["values"].keys() <= _HARMLESS:
        return None
    return read_published(json.loads(dataset.attrs.get("config", "{}")).get("published"))


def _read_table(number: int, table: Any) -> list[tuple[dict[str, Any], float]]:
    """Return a table's rates. Each key with a list of values is one axis of `rates`, in that order."""
    try:
        keys = {key: values for key, values in table.items() if key != "rates"}
        shape = tuple(len(values) for values in keys.values() if isinstance(values, list))
        rates = np.array(table["rates"], float)
        if rates.shape != shape or (rates < 0).any() or (rates > 1).any() or "scenario" not in keys:
            raise ValueError
    except (AttributeError, KeyError, TypeError, ValueError):
        raise InputError(
            f"Table {number} of published needs a scenario, and rates from 0 to 1: a level of brackets for each key "
            "that lists values, with a rate or null for each value."
        ) from None
    places = itertools.product(*(values if isinstance(values, list) else [values] for values in keys.values()))
    pairs = zip(places, rates.ravel().tolist(), strict=True)
    return [(dict(zip(keys, place, strict=True)), rate) for place, rate in pairs if not np.isnan(rate)]
