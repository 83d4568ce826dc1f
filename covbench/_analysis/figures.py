"""The figures of an analysis."""

import math
from collections.abc import Sequence
from itertools import compress
from weakref import WeakKeyDictionary

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from covbench._analysis.run import Answer
from covbench._analysis.samples import Samples
from covbench._arrays import Floats, centred, singular_below, unit_columns
from covbench._words import called, clipped, in_prose
from covbench.diagnostics import eigen_spectrum
from covbench.effects._singled_out import MOST_COLUMNS
from covbench.experiment.results.intervals import bradley_band, verdict
from covbench.methods._core.parameters import SIGMA0
from covbench.plotting._matrices import plot_matrix, plot_spectrum
from covbench.plotting._style import ACCENT, BAND, BLUE, INK, add_note, journal_style, new_figure, plain

_MOST_SPECTRA = 6
_MOST_VARIABLES = 20  # in a picture of a matrix
_MOST_MATRICES = 5
_MOST_ELLIPSES = 6
_MOST_POINTS = 300  # of a group in a panel
# Okabe and Ito's colours, each with a line and a marker of its own.
_GROUP_STYLES = [
    (BLUE, "-", "o"), (ACCENT, "--", "s"), ("#009E73", "-.", "^"), ("#CC79A7", ":", "D"), (INK, (0, (5, 1)), "v"),
]  # fmt: skip


def kinds_for(answer: Answer, with_sizes: bool = False) -> list[str]:
    """Return the figures that suit an answer, the most telling first. That of the sizes needs the other tests."""
    has_sizes = with_sizes and any(row.replicates for row in answer.rows)
    is_met = [answer.samples.p > 1, answer.samples.p > 1, answer.choice, True, has_sizes]
    return list(compress(KINDS, is_met))


@journal_style()
def draw(answer: Answer, kind: str) -> tuple[Figure, str]:
    """Return a figure and its caption."""
    return KINDS[kind][0](answer)


class _Selection:
    """The groups to draw, with any Σ₀ as rows of that covariance, and the pairs of columns that stand out."""

    def __init__(self, answer: Answer) -> None:
        samples, pairs = answer.samples, answer.differences.pairs
        compared = pairs[0].places if pairs else (0, 1)[: len(samples.groups)]
        places = sorted([*compared, *(i for i in range(len(samples.groups)) if i not in compared)][:_MOST_MATRICES])
        self.groups = {samples.names[place]: centred(samples.groups[place]) for place in places}
        self.compared = [samples.names[place] for place in compared]
        self.remark = f" Only {len(places)} of the {len(samples.groups)} groups are drawn." * (
            len(places) < len(samples.groups)
        )
        if SIGMA0.name in samples.parameters:
            self.compared.insert(0, null := "Σ₀" + " " * ("Σ₀" in self.groups))
            self.groups[null] = _rows_of_the_null(samples)
        *first, second = (_correlation_matrix(self.groups[name][:, :MOST_COLUMNS]) for name in self.compared)
        sizes = np.nan_to_num(np.abs(second - sum(first)))[upper := np.triu_indices(len(second), 1)]
        most = np.argpartition(-sizes, min(len(sizes), _MOST_VARIABLES**2) - 1)[: _MOST_VARIABLES**2]
        self.striking: NDArray[np.intp] = np.column_stack(upper)[most[np.argsort(-sizes[most])]]
        self.why = f"differ most between {in_prose([*map(_title, self.compared)])}" if first else "are largest"


# Two figures share a selection, which takes seconds on wide data.
_SELECTIONS: WeakKeyDictionary[Answer, _Selection] = WeakKeyDictionary()


def _selection(answer: Answer) -> _Selection:
    if answer not in _SELECTIONS:
        _SELECTIONS[answer] = _Selection(answer)
    return _SELECTIONS[answer]


def _rows_of_the_null(samples: Samples) -> Floats:
    """Return centred rows whose sample covariance is Σ₀, or its best multiple if the scale is free."""
    root = np.linalg.cholesky(samples.parameters[SIGMA0.name]).T
    scale = samples.arrays[0].var(axis=0, ddof=1).mean() if samples.hypothesis.leaves_free else 1
    return np.concatenate([root, -root]) * math.sqrt(scale * (samples.p - 0.5))


def _title(name: str) -> str:
    return name if name.startswith("Σ₀") else called(name)


def _correlation_matrix(rows: Floats) -> Floats:
    unit = np.where(np.ptp(rows, axis=0) > 0, unit_columns(rows), np.nan)
    return np.clip(unit.T @ unit, -1, 1)


def _correlations(answer: Answer) -> tuple[Figure, str]:
    """Draw each group's correlation matrix, and the difference between the two that are compared."""
    from scipy.cluster import hierarchy

    shown, samples = _selection(answer), answer.samples
    chosen = np.array(list(dict.fromkeys(shown.striking.ravel().tolist()))[:_MOST_VARIABLES])
    matrices = {name: _correlation_matrix(rows[:, chosen]) for name, rows in shown.groups.items()}
    profiles = np.nan_to_num(np.hstack(list(matrices.values())))
    order = hierarchy.leaves_list(hierarchy.linkage(profiles, "average", optimal_ordering=True))
    panels = [(clipped(_title(name), 26), matrix) for name, matrix in matrices.items()]
    if len(shown.compared) == 2:
        first, second = shown.compared
        panels.append(
            (f"{clipped(_title(second), 12)} − {clipped(_title(first), 12)}", matrices[second] - matrices[first])
        )
    labels = [samples.columns[place] for place in chosen[order]]
    figure = _heat_maps([(title, matrix[np.ix_(order, order)]) for title, matrix in panels], labels, len(matrices))
    if len(chosen) < samples.p:
        among = f", among the first {MOST_COLUMNS:,}" * (samples.p > MOST_COLUMNS)
        add_note(
            figure,
            f"These are the {len(chosen)} of {samples.p:,} variables whose correlations {shown.why}{among}. Chosen so, "
            "they look striking even by chance.",
        )
    some = f" of {len(chosen)} chosen variables" * (len(chosen) < samples.p)
    caption = f"Correlation matrices{some}, clustered so that variables with like correlations are neighbours."
    return figure, caption + " Grey marks a constant column." * any(
        np.isnan(each).any() for _, each in panels
    ) + shown.remark


def _heat_maps(panels: Sequence[tuple[str, Floats]], labels: Sequence[str], groups: int) -> Figure:
    """Lay matrices out within a page's width. The `groups` first ones share a colour scale."""
    across = 2 if len(panels) == 4 else min(len(panels), 3)
    down, margin = math.ceil(len(panels) / across), 0.2 + 0.05 * min(max(map(len, labels)), 20)
    side = min(1.5 + 0.06 * len(labels), (5.75 - margin) / across)
    figure = new_figure(across * side + margin + 1.45, down * (side + 0.3) + margin + 0.25)
    figure.set_layout_engine("compressed")
    for place, (title, matrix) in enumerate(panels):
        ax, is_group = figure.add_subplot(down, across, place + 1), place < groups
        limit = 1 if is_group else max(float(np.nanmax(np.abs(matrix), initial=0)), 0.2)
        plot_matrix(matrix, ax=ax, labels=labels, title=title, limit=limit, colorbar=False)
        ax.tick_params(
            labelleft=place % across == 0,
            labelbottom=place + across >= len(panels),
            labelsize=min(7.5, 65 * side / len(labels)),
            length=0,
        )
        if place >= groups - 1:
            scale = figure.colorbar(ax.images[0], cax=ax.inset_axes((1.04, 0, 0.05, 1)))
            scale.set_label("Correlation" if is_group else "Difference in correlation", fontsize=7.5)
            scale.ax.tick_params(labelsize=7)
    return figure


def _ellipses(answer: Answer) -> tuple[Figure, str]:
    """Draw each group's centred rows and covariance ellipse, in a panel for each of a few pairs of columns."""
    shown, samples = _selection(answer), answer.samples
    pairs = shown.striking[:_MOST_ELLIPSES].tolist()
    across = min(len(pairs), 3)
    down = math.ceil(len(pairs) / across)
    figure = new_figure(max(2.4 * across, 3.4), 2.2 * down + 0.4)
    angles = np.linspace(0, 2 * np.pi, 101)
    circle = math.sqrt(-2 * math.log(0.05)) * np.array([np.cos(angles), np.sin(angles)])
    for place, pair in enumerate(pairs, 1):
        ax = figure.add_subplot(down, across, place)
        for (name, rows), (colour, line, marker) in zip(shown.groups.items(), _GROUP_STYLES, strict=False):
            if name in samples.names:
                points = rows[:: math.ceil(len(rows) / _MOST_POINTS), pair]
                ax.plot(*points.T, marker, color=colour, markersize=2, markeredgewidth=0, alpha=0.4)
            values, vectors = np.linalg.eigh(np.cov(rows[:, pair].T))
            outline = vectors * np.sqrt(np.maximum(values, 0)) @ circle
            ax.plot(*outline, color=colour, linestyle=line, label=plain(clipped(_title(name), 24)), zorder=3)
        ax.set(xlabel=plain(clipped(samples.columns[pair[0]], 28)), ylabel=plain(clipped(samples.columns[pair[1]], 28)))
        ax.locator_params(nbins=4)
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=min(len(shown.groups), across + 1))
    caption = "Covariance ellipses, with each mean moved to zero. For Gaussian data, an ellipse holds 95% of its rows."
    if SIGMA0.name in samples.parameters and samples.hypothesis.leaves_free:
        caption += " Σ₀ is scaled to fit the data, as the null allows."
    if len(shown.striking) > len(pairs):
        caption += f" These are the pairs of variables whose correlations {shown.why}."
    return figure, caption + shown.remark


def _null(answer: Answer) -> tuple[Figure, str]:
    """Draw the calibration's draws, and where the data lie among them."""
    row = answer.best
    assert row.null
    observed, draws = row.null[0].item(), row.null[1][np.isfinite(row.null[1])]
    low, high = min(draws[0], observed), max(draws[-1], min(observed, np.finfo(float).max / 2))
    is_spread = low > 0 and high > 100 * low
    figure = new_figure(4.4, 2.8)
    ax = figure.add_subplot(xscale="log" if is_spread else "linear")
    bins = np.geomspace(draws[0], draws[-1], 41) if is_spread else 40
    ax.hist(draws, bins, color=BLUE, alpha=0.7, label=f"{row.draws:,} draws under the null")  # type: ignore[arg-type]
    ax.axvline(observed, color=ACCENT, label="The data")
    ax.set(xlabel=plain(f"Evidence against the null, by {row.label}"), ylabel="Draws")
    figure.legend(loc="outside upper center", ncols=2)
    return (
        figure,
        "The null distribution. The p-value is the share of the draws, with the data, that lie as far to the right.",
    )


def _sizes(answer: Answer) -> tuple[Figure, str]:
    """Draw each plain test's size and its interval against Bradley's band."""
    rows, alpha = [row for row in answer.rows if row.replicates], answer.settings.alpha
    figure = new_figure(5.2, 0.8 + 0.2 * len(rows))
    ax = figure.add_subplot()
    ax.axvspan(*bradley_band(alpha), color=BAND, linewidth=0)
    ax.axvline(alpha, color=INK, linewidth=0.7)
    for place, row in enumerate(rows):
        colour, marker = (ACCENT, "D") if verdict(row.size, alpha) == "liberal" else (BLUE, "o")
        ax.plot([row.size.low, row.size.high], [place, place], color=colour)
        ax.plot(row.size.rate, place, color=colour, marker=marker, clip_on=False)
    # Linear through the band and logarithmic beyond, so that a size of 1 does not squash the rest.
    ax.set_xscale("symlog", linthresh=2 * alpha, linscale=1)
    ticks = [0, *(tick for tick in (alpha, 2 * alpha) if tick < 1), *(t for t in (0.2, 0.5, 1) if t > 3 * alpha)]
    ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    ax.set_yticks(range(len(rows)), [plain(row.label) for row in rows])
    ax.set(xlim=(0, 1), ylim=(len(rows) - 0.4, -0.6), xlabel="Rejection rate under the null")
    return figure, (
        "Size of each plain test, with the 95% interval of the simulation. The band runs from half of alpha to one "
        "and a half times it; an orange diamond marks a liberal test."
    )


def _spectra(answer: Answer) -> tuple[Figure, str]:
    """Draw each group's eigenvalues in a panel of its own."""
    groups = list(zip(answer.samples.names, answer.samples.centred, strict=True))
    varying = [(name, rows) for name, rows in groups if rows.any()][:_MOST_SPECTRA]
    across = 2 if len(varying) == 4 else min(len(varying), 3)
    down = math.ceil(len(varying) / across)
    figure = new_figure(max(2.4 * across, 3.6), 2.4 * down)
    for place, (name, rows) in enumerate(varying, 1):
        # Of the correlations, since the covariances would show little but the column with the largest unit.
        spectrum = eigen_spectrum(math.sqrt(len(rows) - 1) * unit_columns(rows))
        values = spectrum["eigenvalues"]
        values[values <= singular_below(len(values))] = 0  # mere rounding, which would stretch a logarithmic axis
        is_spread = bool(values[0] > 30 * values[values > 0][-1])
        plot_spectrum(spectrum, ax=figure.add_subplot(down, across, place), log=is_spread, title=clipped(name, 28))
    some = f" in the first {len(varying)} groups" * (len(varying) < len(groups))
    return figure, f"Eigenvalues of the correlation matrix{some}. Uncorrelated columns would fill the grey range."


# How each kind is drawn, and what it needs.
KINDS = {
    "correlations": (_correlations, "two variables"),
    "ellipses": (_ellipses, "two variables"),
    "null": (_null, "a recommended p-value"),
    "spectrum": (_spectra, ""),
    "sizes": (_sizes, "a test whose size was measured"),
}
