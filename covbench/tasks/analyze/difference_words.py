"""Put the differences between groups into words and cells, for the console and the report alike."""

import math
from collections.abc import Sequence

from covbench._words import clipped, counted
from covbench.methods._calibration.calibrated import is_at_floor
from covbench.tasks.analyze.differences import Comparison
from covbench.tasks.analyze.effects import DISTANCE, VARIANCE_RATIO, Effect
from covbench.tasks.analyze.entries import MOST_LISTED, Entries, Entry
from covbench.tasks.analyze.words import called, p_phrase, p_text

PAIR_HEADERS = ("first", "second", "p", "Holm's p", "differ")
EFFECT_HEADERS = ("effect", "estimate", "interval", "note")

_MOST_NAMED = 5
_MOST_TABULATED = 20


def pair_cells(pairs: Sequence[Comparison]) -> list[list[str]]:
    """Return the rows under `PAIR_HEADERS`."""
    rows = []
    for pair in pairs:
        bound, differs = "≤ " * is_at_floor(pair.p_value, pair.draws), "yes" if pair.differs else "no evidence"
        rows.append([*pair.names, bound + p_text(pair.p_value), bound + p_text(pair.p_adjusted), differs])
    return rows


def pair_method(pairs: Sequence[Comparison]) -> str:
    """Return how the pairs were compared."""
    return (
        f"Each pair has the recommended test, with {pairs[0].draws:,} draws. Holm's p allows for the "
        f"{len(pairs)} pairs. A pair counts as different only if the test of all the groups rejects too."
    )


def title(pair: Comparison) -> str:
    """Return the heading of a comparison."""
    return " against ".join(map(called, reversed(pair.names)))


def how(pair: Comparison, alpha: float) -> list[str]:
    """Return sentences on the scale, the shape, the distance and the entries that differ."""
    first, second = map(called, pair.names)
    lines = (
        []
        if pair.differs
        else ["No difference is shown." + " The intervals say how large one could still be." * bool(pair.effects)]
    )
    if scale := pair.effects.get(VARIANCE_RATIO):
        seen = "differs" if scale.low > 1 or scale.high < 1 else "shows no difference"
        opening = f"The overall scale {seen}. " if pair.differs and _span(scale) else ""
        lines.append(
            f"{opening}Averaged over the standardised columns, the "
            f"variance in {second} is {scale.estimate:.3g} times that in {first}{_interval(scale, alpha)}."
        )
    if not math.isnan(pair.shape_p_value):
        seen = "differs" if pair.shape_p_value <= alpha else "shows no difference"
        lines.append(
            f"The shape, which is all but that scale, {seen} (p {p_phrase(pair.shape_p_value, pair.shape_draws)})."
        )
    if distance := pair.effects.get(DISTANCE):
        lines.append(
            f"The relative distance is {max(distance.estimate, 0):.2g}{_interval(distance, alpha)}, where 0 is equal "
            "and 1 is as different as can be."
        )
    if pair.entries:
        lines += [*_named(pair.entries, alpha), *pair.entries.notes]
    return lines + list(dict.fromkeys(each.note for each in (scale, distance) if each and each.note))


def effect_cells(pair: Comparison) -> list[list[str]]:
    """Return the rows under `EFFECT_HEADERS`."""
    return [[name, f"{each.estimate:.3g}", _span(each) or "-", each.note] for name, each in pair.effects.items()]


def entry_cells(entries: Entries) -> list[list[str]]:
    """Return the name, the two groups' values and the adjusted p-value of the clearest entries of each kind."""
    shown = [each for kind in entries.counts for each in _clearest(entries, kind, _MOST_TABULATED)]
    return [[f"{each.kind} of {_variables(each)}", *_values(each), p_text(each.p_adjusted)] for each in shown]


def _clearest(entries: Entries, kind: str, count: int) -> list[Entry]:
    return [each for each in entries.listed if each.kind == kind][:count]


def _named(entries: Entries, alpha: float) -> list[str]:
    rate = f"at a false discovery rate of {100 * alpha:g}%"
    if not entries.listed:
        return [f"No single {' or '.join(entries.counts) or 'entry'} can be singled out {rate}."]
    lines = []
    for kind, (count, tested) in entries.counts.items():
        shown = _clearest(entries, kind, _MOST_NAMED)
        names = "; ".join(f"{_variables(each)} ({' against '.join(_values(each)[::-1])})" for each in shown)
        more = f"; and {count - len(shown):,} more" * (count > len(shown))
        cut = f" The files list the clearest {MOST_LISTED:,}." * (count > MOST_LISTED)
        found = f"{count:,} {'differs' if count == 1 else 'differ'} {rate}: {names}{more}.{cut}"
        lines.append(f"Of {counted(tested, kind)}, {found if count else 'none can be singled out.'}")
    return lines


def _variables(entry: Entry) -> str:
    return " with ".join(clipped(name, 60) for name in (entry.variable, entry.other_variable) if name)


def _values(entry: Entry) -> list[str]:
    return [format(value, ".2f" if entry.other_variable else ".3g") for value in (entry.in_first, entry.in_second)]


def _span(effect: Effect) -> str:
    return f"{effect.low:.3g} to {effect.high:.3g}" if effect.low < effect.high else ""


def _interval(effect: Effect, alpha: float) -> str:
    return f" ({100 * (1 - alpha):g}% interval {_span(effect)})" if _span(effect) else ""
