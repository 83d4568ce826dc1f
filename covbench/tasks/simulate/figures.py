"""The figures that a run or a sweep writes."""

import math
import re
from collections.abc import Iterator, Sequence

from matplotlib.figure import Figure

from covbench._words import in_prose
from covbench.plotting._calibration import draw_calibration
from covbench.plotting._heatmap import draw_heatmaps
from covbench.plotting._panels import MOST_PANELS
from covbench.plotting._rates import columns_for, draw_rates, rate_panels, sweep_keys
from covbench.plotting._results import LANE, MEASURES, POWER, SIZE, Measure, Results, distinct
from covbench.tasks.simulate.look import WIDTHS, Look

Named = tuple[str, Figure, str]  # a figure with its file's name and its caption
_MOST_ROWS = 3  # of panels, so that a figure fits a page
_MOST_PAGES = 4


def study_figures(results: Results, look: Look, with_curves: bool) -> Iterator[Named]:
    """Yield each figure that suits a study. `curves` is the one for print."""
    if not results.rows:
        return
    ns, ps = (distinct(results.rows, name) for name in "np")
    is_paired = bool(results.attribute("config", {}).get("grid", {}).get("cells"))
    by_ratio = "p" not in results.split(results.rows, [LANE])[0].place
    main_key = "p" if len(ps) > len(ns) and (len(ns) == 1 or is_paired) else "n"
    has_one_cell = len(ns) * len(ps) == 1 and bool(results.swept)
    if with_curves:
        numeric = [key for key in results.effects or results.swept if not isinstance(results.rows[0][key], str)]
        keys = [key for key in numeric if key != "seed"] + results.swept * has_one_cell
        x = look.x or next((key for key in keys if len(distinct(results.rows, key)) > 1), main_key)
        wanted = [each for each in look.measures or results.measures if each != SIZE]
        yield from _pages(results, "curves", x, (wanted or [SIZE])[0], look.inches)
    jobs = results.attribute("jobs", [])
    for key in sweep_keys(results):
        if key != main_key and jobs and {key, f"grid.{key}"} & jobs[0]["values"].keys():
            measures = [each for each in results.measures if each != SIZE or key not in results.effects]
            yield from _overview(results, "sweep_" + re.sub(r"\W+", "_", key).strip("_"), key, measures or [SIZE])
    # With one cell, the figures above say all that this one would. So they do with many named settings,
    # and with effect sizes they show the power.
    measures = [SIZE] if results.effects and SIZE in results.measures else results.measures
    if not has_one_cell and not (results.named[1:] and len(rate_panels(results, main_key, measures)) > MOST_PANELS):
        yield from _overview(results, "rates", main_key, measures)
    if SIZE in results.measures:
        yield (
            "calibration",
            draw_calibration(results, largest_n=True),
            f"P–P plot of the p-values under the null{', at the largest n' * (len(ns) > 1)}. The curve of an exact "
            "test stays inside the Kolmogorov–Smirnov band in 95% of studies; above it, a test rejects too often.",
        )
    if POWER in results.measures and min(len(ns), len(ps)) > 1 and not (by_ratio or is_paired):
        yield "power_heatmap", draw_heatmaps(results, POWER), "Power over n and p, for each test."


def _overview(results: Results, name: str, key: str, measures: Sequence[Measure]) -> Iterator[Named]:
    """Yield the rates side by side if a few rows hold them, and otherwise a figure of panels for each rate."""
    repeats_size = SIZE in measures and bool(results.effects)
    if len(rate_panels(results, key, measures)) <= _MOST_ROWS and not repeats_size:
        yield name, draw_rates(results, key, measures), _caption(results, key, measures)
        return
    main = POWER if POWER in measures else SIZE
    for word, measure in MEASURES.items():
        if measure in measures:
            yield from _pages(results, name if measure == main else f"{name}_{word}", key, measure, WIDTHS["double"])


def _pages(results: Results, name: str, key: str, measure: Measure, inches: float) -> Iterator[Named]:
    """Yield as many figures as the panels need. The last of the few that are drawn says if it leaves some out."""
    parts = rate_panels(results, key, [measure])
    each = min(columns_for(MOST_PANELS, inches) * (_MOST_ROWS + 1), MOST_PANELS)
    pages = min(math.ceil(len(parts) / each), _MOST_PAGES)
    each = min(each, math.ceil(len(parts) / pages))
    for page in range(pages):
        some = parts[page * each : None if page == pages - 1 else (page + 1) * each]
        caption = _caption(results, key, [measure]) + f" Part {page + 1} of {pages}." * (pages > 1)
        yield name + f"_{page + 1}" * bool(page), draw_rates(results, key, [measure], None, some, inches), caption


def _caption(results: Results, key: str, measures: Sequence[Measure]) -> str:
    rates = in_prose([each.name.lower() for each in measures]).capitalize()
    band = " A size within the grey band, 0.5α to 1.5α, is acceptable." * (SIZE in measures)
    return (
        f"{rates} against {results.name(key)}, with 95% intervals. Tests are set slightly apart along the x axis.{band}"
    )
