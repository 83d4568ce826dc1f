"""How a study draws its data, in words."""

from collections.abc import Collection, Mapping
from typing import Any

from covbench._words import in_prose, shown
from covbench.config.changes import NAMING_KEYS
from covbench.config.keys import Config, shipped_file
from covbench.experiment.draw.real_rows import is_real
from covbench.experiment.plan.study import Study
from covbench.methods._core.hypothesis import Hypothesis
from covbench.simulation._differences import DIFFERENCES

_UNREMARKABLE = (("scale", 1), ("draw", 0), ("scatter", False), ("redraw", False))
# For each key or section that is not the same throughout, the words that stand for its value.
Varied = Mapping[str, str]


def describe_study(study: Study) -> str:
    """Return the question and the data of a study that is not drawn from saved results."""
    hypothesis, scenarios = study.design.hypothesis, {cell.scenario for cell in study.cells}
    data, groups = describe_data(study.config, hypothesis, scenarios, {}), describe_groups(study.config, hypothesis, {})
    return (
        f"The null hypothesis is that {hypothesis.null_in_a_study}. {data} "
        f"There are n rows{groups}, drawn from seed {study.design.seed}."
    )


def describe_data(config: Config, hypothesis: Hypothesis, scenarios: Collection[str], varied: Varied) -> str:
    """Return sentences on the law, and on what each of these scenarios draws."""
    data, factor = config["data"], setting("proportionality_factor", config["proportionality_factor"], varied)
    baseline, covariance = (describe_part(key, config[key], varied) for key in ("baseline", "covariance"))
    has_more = config["grid"].get("groups") not in (None, 2) or "grid.groups" in varied
    every, last = ("all groups", "the last group") if has_more else ("both groups", "group 2")
    times = f", with {last}'s covariance multiplied by {factor}" * (hypothesis.leaves_free == "scale")
    own = hypothesis.scenarios
    if is_real(data):
        source = config["input"]["path"] if data["name"] == "file" else data["name"]
        opening = f"Rows are drawn without replacement from real data ({source})."
        h0, h1 = f"{every} come from one class{times}", f"{last} comes from another class"
        h0, h1 = (own and own.real_words) or (h0, h1)
    else:
        opening = f"The law of the rows is {describe_part('data', {'name': 'gaussian'} | data, varied)}."
        if own:
            h0, h1 = (text.format(baseline=baseline, covariance=covariance) for text in own.words)
        elif hypothesis.is_one_sample:
            h0, h1 = f"the covariance is the given one, {baseline}", f"the covariance is {covariance}"
        else:
            h0, h1 = f"the covariance of {every} is {baseline}{times}", f"that of {last} is {covariance}"
            h1 = h1 if "h0" in scenarios else f"the covariance is {baseline}, but {h1}"
        if data.get("alternative"):
            h1 += f", changed by {describe_part('data.alternative', data['alternative'], varied)}"
    sentences = {"h0": f"Under the null (h0), {h0}.", "h1": f"Under the alternative (h1), {h1}."}
    if hypothesis.splits_columns:
        first = setting("first_set", config["first_set"] or "p/2", varied)
        opening += f" The first {first} columns are one set, and the rest are the other."
    return " ".join([opening, *(sentences[name] for name in sorted(scenarios))])


def describe_groups(config: Config, hypothesis: Hypothesis, varied: Varied) -> str:
    """Return the phrase that follows the sample size, or nothing for one sample."""
    groups, ratio = config["grid"].get("groups"), setting("grid.group_ratio", config["grid"]["group_ratio"], varied)
    if varied.keys() & {"grid.groups", "grid.group_ratio"}:
        return " in the first group"
    if isinstance(groups, list):
        return f" in the first of {len(groups)} groups, whose sizes are {in_prose(groups)}"
    if hypothesis.is_one_sample and groups in (None, 1):
        return ""
    count = groups or 2
    return (
        f" in each of {count} groups"
        if ratio == "1"
        else f" in the first of {count} groups ({ratio} times that in the rest)"
    )


def describe_part(key: str, values: Any, varied: Varied) -> str:
    """Return a law or a structure by name, with its parameters."""
    if key in varied or not isinstance(values, dict):
        return varied.get(key) or shown(values)
    name = values.get("_target_") or values.get("name")
    defaults = shipped_file(key, name) if key in ("data", "covariance", "baseline") else {}
    parameters = [
        f"{parameter} = {setting(f'{key}.{parameter}', value, varied)}"
        for parameter, value in (defaults | values).items()
        if parameter not in (*NAMING_KEYS, "alternative")
        and (f"{key}.{parameter}" in varied or (value is not None and (parameter, value) not in _UNREMARKABLE))
    ]
    if name is None:
        return ", ".join(parameters)
    return "the baseline plus " * (name in DIFFERENCES) + str(name) + f" ({', '.join(parameters)})" * bool(parameters)


def setting(key: str, value: object, varied: Varied) -> str:
    """Return a key's value, or the words for one that varies."""
    if key in varied:
        return varied[key]
    if isinstance(value, list):
        separator = "; " if any(isinstance(each, dict) for each in value) else ", "
        return f"[{separator.join(describe_part('', each, {}) for each in value)}]"
    return str(value).lower() if isinstance(value, bool) else shown(value)
