"""The design of a study, in words."""

from typing import Any

from covbench._words import counted, in_prose
from covbench.experiment.draw.real_rows import is_real
from covbench.experiment.results.schema import Status
from covbench.methods._catalogue import HYPOTHESES
from covbench.methods._core.hypothesis import Hypothesis
from covbench.plotting._results import LANE, Results, distinct, shown

_UNREMARKABLE = (("scale", 1), ("draw", 0))


def describe_design(results: Results) -> list[str]:
    """Return a paragraph each on the question, the data, the grid and, for a sweep, its keys."""
    config = results.attribute("config", {})
    hypotheses = [HYPOTHESES[name] for name in results.dataset.attrs["hypothesis"].split(", ")]
    jobs = results.attribute("jobs", [])
    swept = (
        {key: list(dict.fromkeys(shown(job["values"][key]) for job in jobs)) for key in jobs[0]["values"]}
        if jobs
        else {}
    )
    levels = in_prose([shown(alpha) for alpha in distinct(results.rows, "alpha")], "or")
    paragraphs = [
        f"This study runs {counted(len(results.tests), 'test')} of the null hypothesis that "
        f"{in_prose([each.null_in_a_study for each in hypotheses], 'or that')}, at level α = {levels}.",
        "The first job is as follows. " * ("experiment" in swept) + _data(results, config, swept, hypotheses[0]),
        _grid(results, config, swept, hypotheses[0]),
    ]
    if swept:
        keys = in_prose([f"{key} ({', '.join(values)})" for key, values in swept.items()])
        paragraphs.append(
            f"The sweep has {counted(len(jobs), 'job')}, over {keys}. Other settings are the first job's."
        )
    return paragraphs


def _data(results: Results, config: dict[str, Any], swept: dict[str, list[str]], hypothesis: Hypothesis) -> str:
    data, factor = config["data"], _setting("proportionality_factor", config["proportionality_factor"], swept)
    baseline, covariance = (_part(key, config[key], swept) for key in ("baseline", "covariance"))
    times = f", with group 2's covariance multiplied by {factor}" * (hypothesis.leaves_free == "scale")
    own = hypothesis.scenarios
    if is_real(data):
        source = config["input"]["path"] if data["name"] == "file" else data["name"]
        opening = f"Rows are drawn without replacement from real data ({source})."
        h0, h1 = f"both groups come from one class{times}", "each group comes from a class of its own"
        h0, h1 = (own and own.real_words) or (h0, h1)
    else:
        opening = f"The law of the rows is {_part('data', {'name': 'gaussian'} | data, swept)}."
        if own:
            h0, h1 = (text.format(baseline=baseline, covariance=covariance) for text in own.words)
        elif hypothesis.is_one_sample:
            h0, h1 = f"the covariance is the given one, {baseline}", f"the covariance is {covariance}"
        else:
            h0 = f"both groups have the covariance {baseline}{times}"
            h1 = f"group 1 has the covariance {baseline} and group 2 has {covariance}"
        if data.get("alternative"):
            h1 += f", changed by {_part('data.alternative', data['alternative'], swept)}"
    sentences = {"h0": f"Under the null (h0), {h0}.", "h1": f"Under the alternative (h1), {h1}."}
    if hypothesis.splits_columns:
        first = _setting("first_set", config["first_set"] or "p/2", swept)
        opening += f" The first {first} columns are one set, and the rest are the other."
    return " ".join([opening, *(sentences[name] for name in sorted(distinct(results.rows, "scenario")))])


def _grid(results: Results, config: dict[str, Any], swept: dict[str, list[str]], hypothesis: Hypothesis) -> str:
    lanes = [part.place for part in results.split(results.rows, [LANE])]
    (name,) = lanes[0]
    ratio = _setting("grid.group_ratio", config["grid"]["group_ratio"], swept)
    groups = " in each group" if ratio == "1" else f" in group 1, and {ratio} times that in group 2,"
    counts = sorted({int((row["series"].arrays["status"] < Status.NOT_RUN).sum()) for row in results.rows})
    replicates = f"from {counts[0]:,} to " * (len(counts) > 1) + counted(counts[-1], "replicate")
    aim = f", added until each interval's half-width is at most {config['precision']}" * bool(config["precision"])
    return (
        f"The sample size is n = {in_prose(distinct(results.rows, 'n'), 'or')}{groups * (not hypothesis.is_one_sample)}"
        f" with {name} = {in_prose([shown(lane[name]) for lane in lanes], 'or')}. Each cell has {replicates}{aim}. "
        f"All tests see the same data, drawn from seed {results.dataset.attrs['seed']}."
    )


def _part(key: str, values: dict[str, Any] | str, swept: dict[str, list[str]]) -> str:
    """Return a law or a structure by name, with its parameters."""
    for swept_key, options in swept.items():
        if swept_key.rpartition("@")[2] == key:
            return in_prose(options, "or")
    if isinstance(values, str):
        return values
    parameters = [
        f"{name} = {_setting(f'{key}.{name}', value, swept)}"
        for name, value in values.items()
        if name not in ("name", "_target_", "alternative")
        and (f"{key}.{name}" in swept or (value is not None and (name, value) not in _UNREMARKABLE))
    ]
    name = values.get("_target_") or values["name"]
    return f"{name} ({', '.join(parameters)})" if parameters else str(name)


def _setting(key: str, value: object, swept: dict[str, list[str]]) -> str:
    return in_prose(swept[key], "or") if key in swept else shown(value)
