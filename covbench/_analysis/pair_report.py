"""The part of a report that says which groups differ, and how."""

import math
from collections.abc import Iterator

from covbench._analysis.pairwise import Comparison, Differences
from covbench._report import Block, Section, Table, Text, on_page, texts
from covbench._words import called, clipped, counted, p_text
from covbench.effects._measured import DISTANCE, VARIANCE_RATIO, Effect
from covbench.effects._singled_out import MOST_LISTED, Entries, Entry

_MOST_NAMED = 3
_MOST_TABULATED = 20
_CLEAR = 4  # times below alpha. Nearer to it, another test of the shape often says otherwise


def pair_blocks(differences: Differences, alpha: float) -> list[Block]:
    """Return the table of the pairs, and a description of each. The console describes only the first."""
    pairs, notes = differences.pairs, texts(differences.notes, "warning")
    described = [Section(_title(pair), _description(pair, alpha), fold=pair is not pairs[0]) for pair in pairs]
    which = [*_pair_table(differences, alpha), *notes] if len(pairs) > 1 else notes
    return [Section("Which groups?", which), *described[:1], Section("The other pairs", described[1:], "page")]


def _pair_table(differences: Differences, alpha: float) -> list[Block]:
    pairs, rows = differences.pairs, []
    for pair in pairs:
        ratio = f"{pair.effects[VARIANCE_RATIO].estimate:.3g}" if pair.effects else "-"
        p_values = ["≤ " * pair.at_floor + p_text(each) for each in (pair.p_value, pair.p_adjusted)]
        rows.append([_title(pair), ratio, *p_values, differences.conclusion(pair, alpha)])
    legend = f"Holm's p allows for the {len(pairs)} pairs."
    if any(pair.at_floor for pair in pairs):
        legend += f" ≤ marks a p-value that is as small as these data and {pairs[0].draws:,} draws allow."
    if any(row[-1].startswith("too few") for row in rows):
        legend += " Where there are too few, no difference could pass; compare fewer groups with input.groups."
    if any(pair.p_adjusted <= alpha and not pair.differs for pair in pairs):
        legend += " A pair counts as different only if the test of all the groups rejects too."
    headers = ("pair", "variance ratio", "p", "Holm's p", "conclusion")
    return [Table(headers, rows, ("pair", "conclusion")), Text(legend, "note")]


def _title(pair: Comparison) -> str:
    return " against ".join(map(called, reversed(pair.names)))


def _description(pair: Comparison, alpha: float) -> list[Block]:
    tables: list[Block] = []
    if rows := [[name, f"{each.estimate:.3g}", _span(each) or "-", each.note] for name, each in pair.effects.items()]:
        tables.append(Table(("effect", "estimate", "interval", "note"), rows, ("effect", "note")))
    if pair.entries and pair.entries.listed:
        shown = [each for kind in pair.entries.counts for each in _clearest(pair.entries, kind, _MOST_TABULATED)]
        rows = [[f"{each.kind} of {_variables(each)}", *_values(each), p_text(each.p_adjusted)] for each in shown]
        tables.append(Table(("entry", *(f"in {name}" for name in pair.names), "adjusted p"), rows, ("entry",)))
        tables.append(Text(f"entries.csv has up to {MOST_LISTED:,} of each kind.", "note"))
    return [*texts(_sentences(pair, alpha), "item"), on_page(Section("The same in tables", tables, fold=True))]


def _sentences(pair: Comparison, alpha: float) -> Iterator[str]:
    """Yield sentences on the scale, the shape, the distance and the entries that differ."""
    first, second = map(called, pair.names)
    if scale := pair.effects.get(VARIANCE_RATIO):
        ratio = f"On average, a variance in {second} is {scale.estimate:.3g} times that in {first}"
        is_clear = scale.low > 1 or scale.high < 1
        verdict = "The scale differs. " if is_clear else "A difference in scale is not established. "
        yield f"{verdict if pair.differs and _span(scale) else ''}{ratio}{_interval(scale, alpha)}."
    if pair.entries and pair.entries.factor == 1 and not math.isnan(pair.shape_p_value):
        yield _on_shape(pair.shape_p_value, max(pair.floor, 1 / (pair.draws + 1)), alpha)
    if distance := not pair.differs and pair.effects.get(DISTANCE):  # to say how large a difference could still be
        yield (
            f"The relative distance is {max(distance.estimate, 0):.2g}{_interval(distance, alpha)}, where 0 is equal "
            "and 1 is as different as can be."
        )
    if pair.entries:
        yield from [*_named(pair.entries, alpha), *pair.entries.notes]
    yield from dict.fromkeys(each.note for each in (scale, distance) if each)


def _on_shape(p_value: float, floor: float, alpha: float) -> str:
    if p_value <= min(max(alpha / _CLEAR, floor), alpha):
        return "The shape differs: neither covariance matrix is a multiple of the other."
    if p_value <= 2 * alpha:
        return "The evidence for a difference in shape, beyond that of scale, is borderline."
    return "A difference in shape is not established: the matrices may be proportional."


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
        found = f"{count:,} {'differs' if count == 1 else 'differ'} {rate}: {names}{more}."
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
