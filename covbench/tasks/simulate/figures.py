"""The figures that a run or a sweep writes."""

import re
from collections.abc import Iterator

from matplotlib.figure import Figure

from covbench.plotting._calibration import draw_calibration
from covbench.plotting._heatmap import draw_heatmaps
from covbench.plotting._rates import draw_rates, sweep_keys
from covbench.plotting._results import LANE, POWER, SIZE, Results, distinct


def study_figures(results: Results) -> Iterator[tuple[str, Figure, str]]:
    """Yield the name, the figure and the caption of each figure that suits a study."""
    if not results.rows:
        return
    measures = results.measures
    several_n, several_p = (len(distinct(results.rows, name)) > 1 for name in "np")
    main_key = "p" if several_p and not several_n else "n"
    for key in sweep_keys(results):
        if key != main_key:
            name = re.sub(r"\W+", "_", key).strip("_")
            yield f"sweep_{name}", draw_rates(results, key, measures), _rates_caption(results, key)
    # With one cell, a sweep's own figures say all that this one would.
    if several_n or several_p or not results.swept:
        yield "rates", draw_rates(results, main_key, measures), _rates_caption(results, main_key)
    if SIZE in measures:
        yield (
            "calibration",
            draw_calibration(results, largest_n=True),
            f"P–P plot of the p-values under the null{', at the largest n' * several_n}. The curve of an exact test "
            "stays inside the Kolmogorov–Smirnov band in 95% of studies; above it, a test rejects too often.",
        )
    if POWER in measures and several_n and several_p and "p" in results.split(results.rows, [LANE])[0].place:
        yield "power_heatmap", draw_heatmaps(results, POWER), "Power over n and p, for each test."


def _rates_caption(results: Results, key: str) -> str:
    rates = "Size, power and size-adjusted power" if len(results.measures) > 1 else results.measures[0].name
    band = " A size within the grey band, 0.5α to 1.5α, is acceptable." * (SIZE in results.measures)
    return f"{rates} against {key}, with 95% intervals. Tests are set slightly apart along the x axis.{band}"
