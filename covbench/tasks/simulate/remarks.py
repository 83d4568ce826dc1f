"""What a study's rates leave unsaid, in the same words for the console and the page."""

import math
from collections.abc import Iterator, Sequence

from covbench._words import counted, listed, shown
from covbench.experiment.results.summary import message_counts
from covbench.plotting._results import POWER, Results, SummaryRow

_MOST_MESSAGES = 8  # for each test and kind


def on_liberal_power(results: Results) -> str:
    """Return the legend of the mark on a liberal test's power, if any has it."""
    is_marked = any(map(POWER.flatters, results.rows))
    return "*: the test is liberal here, so its raw power flatters it." if is_marked else ""


def on_unresolved(results: Results) -> str:
    """Say how many replicates would settle the unresolved verdicts, if there are any."""
    unresolved = [row["replicates_to_settle"] for row in results.nulls if row["verdict"] == "unresolved"]
    if not unresolved:
        return ""
    opening = (
        f"The verdict is unresolved in {len(unresolved):,} of {counted(len(results.nulls), 'cell')}, where the size's "
        "interval crosses an edge of the band from 0.5 to 1.5 alpha."
    )
    needed, half = sorted(count for count in unresolved if count is not None), math.ceil(len(unresolved) / 2)
    if len(needed) < half:
        return f"{opening} A size at the very edge may stay so, however many replicates are added."
    return (
        f"{opening} If the rates stay as they are, replicates={needed[half - 1]} would settle "
        f"{'it' if len(unresolved) == 1 else 'half of them'}; add resume=FOLDER to compute only what is missing."
    )


def gaps(results: Results) -> Iterator[str]:
    """Yield sentences on failures and warnings, on tests that do not apply, and on precision that was not reached."""
    yield from _messages(results)
    for place, rows in results.split(
        [row for row in results.rows if row["verdict"] == "not applicable"], ["test", "reason"]
    ):
        yield f"{place['test']} is not applicable at {_places(rows, ['n', 'p'])}: it {place['reason']}."
    if capped := [row for row in results.rows if row["capped"]]:
        places = _places(capped, [*results.swept, "scenario", "n", "p"])
        yield f"max_replicates was reached before the wanted precision at {places}."
    dataset = results.dataset
    has_law = dataset["null_draws"].max([name for name in dataset["null_draws"].dims if name != "test"]) > 0
    widest = 2 * dataset["precision"].values.max()
    for test in dataset["test"].values[has_law.values]:
        if any(row["test"] == test and row["ci_high"] - row["ci_low"] > widest for row in results.rows):
            yield f"{test} misses the wanted precision through the error of its simulated null law. Raise its draws."


def _messages(results: Results) -> Iterator[str]:
    if not any(row["n_failed"] or row["n_warned"] for row in results.rows):
        return
    for place, rows in results.split(message_counts(results.dataset).to_dict("records"), ["kind", "test"]):
        total, verb = sum(row["count"] for row in rows), "failed" if place["kind"] == "failure" else "warned"
        lines = [f"  {row['count']:>6,}  {row['message']}" for row in rows[:_MOST_MESSAGES]]
        lines += [f"  and {counted(len(rows) - _MOST_MESSAGES, 'other message')}"] * (len(rows) > _MOST_MESSAGES)
        yield "\n".join([f"{place['test']} {verb} on {total:,} replicates:", *lines])
    if any(row["n_failed"] for row in results.rows):
        run = "FOLDER/JOB" if results.attribute("jobs", []) else "FOLDER"
        yield f"Failed replicates are left out of the rates. task=replay run={run} rebuilds the first one."


def _places(rows: list[SummaryRow], keys: Sequence[str]) -> str:
    return listed(list(dict.fromkeys(" ".join(f"{key}={shown(row[key])}" for key in keys) for row in rows)), 4)
