"""One verdict for each test, over all its null cells."""

from typing import NamedTuple

from covbench._words import counted
from covbench.experiment.results.intervals import NO_ESTIMATE, Estimate, averaged, verdict
from covbench.plotting._results import SIZE, Results, SummaryRow


class Overall(NamedTuple):
    """A test's mean size, and the verdict on it."""

    test: str
    name: str  # with its level, if the study has several
    size: Estimate
    verdict: str
    reason: str


def overall_verdicts(results: Results) -> list[Overall]:
    """Judge each test by its worst cell if one shows a fault, and otherwise by its mean size over the cells."""
    measured = [row for row in results.nulls if row["n_valid"]]
    parts = results.split(measured, ["test", "alpha"])
    found = []
    for place, rows in parts:
        cells = [
            [Estimate(*(row[each] for each in SIZE.columns)) for row in cell.rows]
            for cell in results.split(rows, ["n", "p"])
        ]
        size = NO_ESTIMATE if rows[0]["verdict"] == "stale" else averaged(cells)
        name = place["test"] + f" at alpha = {place['alpha']:g}" * (len({each.place["alpha"] for each in parts}) > 1)
        judged, reason = _judged(rows, size, place["alpha"])
        cells_of_test = [row for row in results.nulls if all(row[key] == value for key, value in place.items())]
        if failed := sum(row["n_failed"] for row in cells_of_test):
            reason += f", with {counted(failed, 'failure')}"
        found.append(Overall(place["test"], name, size, judged, reason))
    return found


def _judged(rows: list[SummaryRow], size: Estimate, alpha: float) -> tuple[str, str]:
    for fault in ("stale", "liberal", "conservative"):
        if count := sum(row["verdict"] == fault for row in rows):
            return fault, f"in {count} of {counted(len(rows), 'cell')}"
    return verdict(size, alpha), f"on average over {counted(len(rows), 'cell')}"
