"""Tables made from a dataset alone: rejection rates with verdicts, messages, and null diagnostics."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from covbench._errors import InputError, check_number
from covbench.experiment.results import intervals
from covbench.experiment.results.dataset import swept_keys
from covbench.experiment.results.intervals import NO_ESTIMATE, Estimate
from covbench.experiment.results.origins import STALE, origins_of
from covbench.experiment.results.published import published_of
from covbench.experiment.results.schema import DIMS, Status
from covbench.experiment.results.sweep import placed_notes

_READ = ("p_value", "extremity", "status", "reason", "warning", "alpha", "precision", "max_replicates", "null_draws")
# Each is a rate and the ends of its interval.
RATE_COLUMNS = ("rejection_rate", "ci_low", "ci_high")
ADJUSTED_COLUMNS = ("size_adjusted_power", "adjusted_ci_low", "adjusted_ci_high")
_COLUMNS = (
    *("n_valid", "n_failed", "n_warned", *RATE_COLUMNS, *ADJUSTED_COLUMNS),
    *("verdict", "replicates_to_settle", "capped", "reason", "warning"),
)
# What a dimension of the user's cannot be called.
TAKEN_NAMES = (*DIMS, *_READ, *_COLUMNS, "stat", "message", "messages", "measure", "published", "entry", "series")


@dataclass(frozen=True)
class Series:
    """The replicates of one test in one cell."""

    place: dict[str, Any]  # the swept keys, scenario, n, p and test
    arrays: dict[str, NDArray[Any]]
    key: str  # of all that produced them, as far as a gathered dataset tells
    stale_because: str

    def count(self, status: Status) -> int:
        """Return how many replicates have this status."""
        return int(np.count_nonzero(self.arrays["status"] == status))

    def valid(self, name: str) -> NDArray[Any]:
        """Return the computed values of one variable."""
        return self.arrays[name][self.arrays["status"] == Status.COMPUTED]

    def setting(self, name: str) -> Any:
        """Return one of the coordinates that hold settings, which a sweep can vary."""
        return self.arrays[name][0].item()


def summarize(dataset: xr.Dataset, *, alpha: float | None = None) -> pd.DataFrame:
    """Return the size or the power of each test in each cell of a study.

    The command line writes the same table as ``summary.csv``. In that and every other CSV file, text that begins
    with ``=``, ``+``, ``-`` or ``@`` gets an apostrophe in front, so that a spreadsheet does not run it as a formula.

    Parameters
    ----------
    dataset : xarray.Dataset
        The result of `covbench.run` or `covbench.load`, or a selection from it made with ``sel`` or ``isel``.
    alpha : float, optional
        The level α, by default the run's own. A test rejects when its p-value is at most α.

    Returns
    -------
    pandas.DataFrame
        A row for each test in each cell in which it was run, with the columns below.

    Notes
    -----
    ``scenario``, ``n``, ``p``, ``test``
        The cell and the test. A column for each swept key and each entry of ``settings`` comes before these.
    ``n_valid``, ``n_failed``, ``n_warned``
        The numbers of replicates that gave a p-value, that failed, and that gave a warning.
    ``rejection_rate``, ``ci_low``, ``ci_high``
        The share of the valid replicates that reject, and Wilson's 95% interval for it. The rate is the test's size
        in an ``h0`` row, and its power in an ``h1`` row.
    ``size_adjusted_power``, ``adjusted_ci_low``, ``adjusted_ci_high``
        In an ``h1`` row, the power at the critical value that gives size α in the same cell, and its 95% interval.
        A replicate rejects if (1 + k)/(1 + N) ≤ α, where k of the cell's N valid ``h0`` replicates are at least as
        extreme. The columns are empty without ``h0``, or if N is too small for any replicate to reject.
    ``verdict``
        A judgement of the test's size in this cell, which ``h1`` rows repeat. It is ``holds`` if the size's interval
        lies within Bradley's band, from 0.5α to 1.5α. It is ``liberal`` if the interval lies wholly above the band,
        ``conservative`` if wholly below, and otherwise ``unresolved``. Without a size it is ``not measured``, and
        in a row with no p-value at all it is ``not applicable`` or ``failed``. It is ``stale`` if your own code or a
        file has changed since the row was computed, and the ``reason`` then says which.
    ``replicates_to_settle``
        How many replicates would settle an ``unresolved`` verdict, if the size stayed as it is. It is empty if more
        replicates would not help.
    ``capped``
        Whether ``max_replicates`` was reached while the interval's half-width was still above ``precision``.
    ``reason``, ``warning``
        The commonest reason for a missing p-value, and the commonest warning.
    ``published``
        The rate that a paper gives at the same level. The column exists only if the config has ``published`` rates.

    Size-adjusted power and the ``monte_carlo`` calibration rest on a simulated critical value, whose error all the
    replicates share. Their intervals add that error to Wilson's, in quadrature.

    Examples
    --------
    >>> import covbench
    >>> dataset = covbench.run("tests.methods=lrt", "grid.n=30", "grid.p=20", "replicates=1000")
    >>> covbench.summarize(dataset)[["scenario", "n_valid", "verdict"]]
      scenario  n_valid  verdict
    0       h0     1000  liberal
    1       h1     1000  liberal
    """
    level = None if alpha is None else check_number("alpha", alpha, 0, 1)
    series = list(each_series(dataset))
    nulls = {_cell_of(each): each for each in series if each.place["scenario"] == "h0"}
    messages = dataset["messages"].values.tolist()
    rows = [each.place | _row(each, nulls.get(_cell_of(each)), level, messages) for each in series]
    table = pd.DataFrame(rows, columns=[*place_columns(dataset), *_COLUMNS])
    if published := published_of(dataset):
        found = [(level or each.setting("alpha")) == published.alpha and published.find(each.place) for each in series]
        table["published"] = np.array([each[0] if each else np.nan for each in found])
    return table.astype({"replicates_to_settle": "Int64"})


def message_counts(dataset: xr.Dataset) -> pd.DataFrame:
    """Return a row for each test and each distinct failure or warning, with its count, commonest first."""
    messages = dataset["messages"].values.tolist()
    counts: Counter[tuple[str, str, str]] = Counter()
    for each in simulated_once(each_series(dataset)):
        failures = each.arrays["reason"][each.arrays["status"] == Status.FAILED]
        for kind, codes in (("failure", failures), ("warning", each.arrays["warning"])):
            for code, count in Counter(codes[codes != 0].tolist()).items():
                counts[each.place["test"], kind, messages[code]] += count
    rows = [(*key, count) for key, count in counts.most_common()]
    return pd.DataFrame(rows, columns=["test", "kind", "message", "count"])


def stale_notes(dataset: xr.Dataset) -> list[str]:
    """Return a sentence on each test's stale results, with the settings in which they are."""
    if STALE not in dataset:
        return []
    keys, jobs = swept_keys(dataset), []
    for each in each_series(dataset):
        note = f"Results of {each.place['test']} are stale, since {each.stale_because}."
        jobs.append(({key: each.place[key] for key in keys}, [note] if each.stale_because else []))
    way_out = "To compute stale results again, repeat the study's command; for a test, resume=FOLDER is enough."
    return [*notes, way_out] if (notes := placed_notes(jobs)) else []


def simulated_once(series: Iterable[Series]) -> list[Series]:
    """Return each distinct simulation once, by its longest series. Several settings may share a null, for one."""
    longest: dict[tuple[Any, ...], Series] = {}
    for each in series:
        # Where no key was saved, the values themselves must tell.
        key = each.key or each.arrays["p_value"].tobytes()
        simulation = (key, each.setting("alpha"), *(each.place[name] for name in DIMS[:-1]))
        if longest.setdefault(simulation, each).count(Status.NOT_RUN) > each.count(Status.NOT_RUN):
            longest[simulation] = each
    return list(longest.values())


def never_worked(dataset: xr.Dataset, labels: Sequence[str]) -> list[str]:
    """Return those of these tests that failed somewhere and gave no p-value anywhere."""
    statuses = {label: dataset["status"].sel(test=label).values for label in labels}
    return [label for label, each in statuses.items() if Status.FAILED in each and Status.COMPUTED not in each]


def null_diagnostics(dataset: xr.Dataset) -> pd.DataFrame:
    """Return `analyze_pvalues` for each test in each h0 cell that has at least two p-values."""
    from covbench.diagnostics._uniformity import analyze_pvalues, flatten

    rows = []
    for each in each_series(dataset):
        if each.place["scenario"] == "h0" and each.count(Status.COMPUTED) > 1:
            p_values = each.valid("p_value")
            stale = {STALE: each.stale_because} if STALE in dataset else {}
            rows.append(each.place | {"n_valid": p_values.size} | flatten(analyze_pvalues(p_values, seed=0)) | stale)
    return pd.DataFrame(rows, columns=None if rows else [*place_columns(dataset), "n_valid"])


def place_columns(dataset: xr.Dataset) -> list[str]:
    """Return the names that place a row of a table: the swept keys, then scenario, n, p and test."""
    return [*swept_keys(dataset), *DIMS[:-1]]


def each_series(dataset: xr.Dataset) -> Iterator[Series]:
    """Yield every test in every cell in which it was run."""
    if not isinstance(dataset, xr.Dataset) or not {*_READ, "messages"} <= dataset.variables.keys():
        raise InputError("dataset must come from covbench.run or covbench.load(folder), with all its variables.")
    if lost := [name for name in DIMS[:-1] if name not in dataset.coords]:
        raise InputError(f"dataset has lost its {lost[0]} labels. Select without drop=True.")
    if dataset["messages"].ndim != 1:
        raise InputError("dataset's messages were broadcast by where or concat. Select with sel or isel instead.")
    dataset = dataset.expand_dims([name for name in DIMS if name not in dataset.dims])
    names = place_columns(dataset)
    sizes = {name: dataset.sizes[name] for name in (*names, "replicate")}
    arrays = {name: dataset[name].variable.set_dims(sizes).transpose(*sizes).values for name in _READ}
    stale = dataset.get(STALE, xr.DataArray("")).variable.set_dims(sizes).transpose(*sizes).values[..., :1]
    labels = [dataset[name].values.tolist() for name in names]
    keyed = [name for name in names if name not in ("n", "p")]
    origins = origins_of(dataset) if "origins" in dataset.attrs else []
    keys = {tuple(map(each.place.get, keyed)): each.key for each in origins if each.place.keys() == {*keyed}}
    for index in np.argwhere((arrays["status"] < Status.NOT_RUN).any(axis=-1)).tolist():
        place = {name: values[position] for name, values, position in zip(names, labels, index, strict=True)}
        key = keys.get(tuple(place[name] for name in keyed), "")
        yield Series(
            place, {name: array[tuple(index)] for name, array in arrays.items()}, key, str(stale[tuple(index)][0])
        )


def _cell_of(series: Series) -> tuple[Any, ...]:
    return tuple(value for name, value in series.place.items() if name != "scenario")


def _rate(series: Series, alpha: float) -> Estimate:
    return intervals.rejection_rate(series.valid("p_value"), alpha, series.setting("null_draws"))


def _row(series: Series, null: Series | None, alpha: float | None, messages: list[str]) -> dict[str, Any]:
    alpha = alpha or series.setting("alpha")
    null = null if null and null.stale_because == series.stale_because else None  # two versions share no rate
    n_valid, n_failed = series.count(Status.COMPUTED), series.count(Status.FAILED)
    rate, size, adjusted = _rate(series, alpha), _rate(null, alpha) if null else NO_ESTIMATE, NO_ESTIMATE
    if null and null is not series:
        adjusted = intervals.size_adjusted_power(null.valid("extremity"), series.valid("extremity"), alpha)
    if series.stale_because:
        judged = "stale"
    elif n_valid == 0:
        judged = "failed" if n_failed else "not applicable"
    else:
        judged = "not measured" if math.isnan(size.rate) else intervals.verdict(size, alpha)
    needed = intervals.replicates_to_settle(size.rate, alpha) if judged == "unresolved" else math.nan
    if null and needed <= null.count(Status.COMPUTED):  # only a simulated null law keeps it open
        needed = math.nan
    reason, warning = (_commonest(series.arrays[name], messages) for name in ("reason", "warning"))
    reason = series.stale_because or reason
    n_warned = int(np.count_nonzero(series.arrays["warning"] > 0))
    capped = rate.half_width > series.setting("precision") and n_valid + n_failed >= series.setting("max_replicates")
    values = (n_valid, n_failed, n_warned, *rate, *adjusted, judged, needed, capped, reason, warning)
    return dict(zip(_COLUMNS, values, strict=True))


def _commonest(codes: NDArray[Any], messages: list[str]) -> str:
    given = codes[codes > 0].astype(int)
    return messages[np.bincount(given).argmax()] if given.size else ""
