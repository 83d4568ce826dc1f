"""The design of a saved study, in words."""

from collections.abc import Iterable
from typing import Any

from covbench._words import counted, in_prose, shown
from covbench.config.changes import NAMING_KEYS, changed
from covbench.config.keys import Config
from covbench.experiment.plan.settings import UNVARIED, Dimension, read_dimensions
from covbench.experiment.results.schema import Status
from covbench.methods._catalogue import HYPOTHESES
from covbench.methods._core.hypothesis import Hypothesis
from covbench.plotting._results import LANE, Results, distinct
from covbench.tasks._shared.design import Varied, describe_data, describe_groups, describe_part, setting

GIVEN_BELOW = "given below"
_MOST_PAIRS = 8
_MOST_VALUES = 12


def describe_design(results: Results) -> list[str]:
    """Return a paragraph each on the question, the data, each dimension of settings, the grid and any sweep."""
    hypotheses = [HYPOTHESES[name] for name in results.dataset.attrs["hypothesis"].split(", ")]
    levels = in_prose([shown(alpha) for alpha in distinct(results.rows, "alpha")], "or")
    paragraphs = [
        f"This study runs {counted(len(results.tests), 'test')} of the null hypothesis that "
        f"{in_prose([each.null_in_a_study for each in hypotheses], 'or that')}, at level α = {levels}.",
        the_data(results),
        *the_settings(results),
        _grid(results),
    ]
    if swept := _swept(results):
        keys = in_prose([f"{key} ({values})" for key, values in swept.items()])
        jobs = counted(len(results.attribute("jobs", [])), "job")
        paragraphs.append(f"The sweep has {jobs}, over {keys}. Other settings are the first job's.")
    return paragraphs


def the_data(results: Results) -> str:
    """Return the sentences on the law and the covariances."""
    varied = _varied(results)
    words = describe_data(_config(results), _first(results), distinct(results.rows, "scenario"), varied)
    is_mixed = "experiment" in varied or ", " in results.dataset.attrs["hypothesis"]
    return "The designs differ, and the first is as follows. " * is_mixed + words


def the_groups(results: Results) -> str:
    """Return the phrase that follows the sample size."""
    return describe_groups(_config(results), _first(results), _varied(results))


def the_settings(results: Results) -> list[str]:
    """Return, for each dimension of named settings, what each of those that were run stands for."""
    config, paragraphs = _config(results), []
    varied = {key: words for key, words in _varied(results).items() if not words.startswith(GIVEN_BELOW)}
    for dimension in (each for each in _dimensions(results) if not each.is_word and not _is_list(each)):
        owned, meanings = _owned(results, dimension), []
        for label in _ran(results, dimension):
            bundle = dimension.bundles.get(label, {})
            whole = changed(config, bundle)
            parts = [f"{key} " * (owned != ["data"]) + describe_part(key, whole[key], varied) for key in owned]
            others = {key: value for key, value in bundle.items() if key.partition(".")[0] not in (*owned, "tests")}
            parts += [f"{key} = {setting(key, value, {})}" for key, value in others.items()]
            meanings += [f"{results.name(label)}: {'; '.join(parts)}."] * bool(parts)
        paragraphs += [" ".join(meanings)] * bool(meanings)
    return paragraphs


def _config(results: Results) -> Config:
    """Return the config as it was before any setting changed it."""
    config: Config = results.attribute("config", {})
    return config | config.get(UNVARIED, {})


def _ran(results: Results, dimension: Dimension) -> list[Any]:
    return distinct(results.rows, dimension.name) if dimension.name in results.swept else list(dimension.bundles)


def _owned(results: Results, dimension: Dimension) -> list[str]:
    """Return the sections that a dimension's settings are described by in full: it names or alone changes them."""
    others = {key.partition(".")[0] for each in _dimensions(results) if each != dimension for key in each.keys}
    touched = {key.partition(".")[0] for key in dimension.keys} - others
    touched |= {key.rpartition(".")[0] for key in dimension.keys if key.endswith(NAMING_KEYS)}
    return [section for section in ("data", "baseline", "covariance") if section in touched]


def _varied(results: Results) -> Varied:
    varied = {key.rpartition("@")[2]: values for key, values in _swept(results).items()}
    for dimension in _dimensions(results):
        if _is_list(dimension):
            labels = _either(_ran(results, dimension))
            varied |= {key.removesuffix(".name"): labels for key in dimension.keys}
            continue
        owned = _owned(results, dimension)
        varied |= {
            key: f"as the {dimension.name} has it" for key in dimension.keys if key.partition(".")[0] not in owned
        }
        has_both = {"baseline", "covariance"} <= set(owned)
        varied |= {key: GIVEN_BELOW + f" as the {key}" * (has_both and key != "data") for key in owned}
    return varied


def _first(results: Results) -> Hypothesis:
    return HYPOTHESES[results.dataset.attrs["hypothesis"].split(", ")[0]]


def _dimensions(results: Results) -> list[Dimension]:
    return read_dimensions(results.attribute("config", {}).get("settings"))


def _is_list(dimension: Dimension) -> bool:
    """Return whether a dimension only lists the values of one key."""
    return all(list(bundle.values()) == [label] for label, bundle in dimension.bundles.items())


def _either(values: Iterable[object]) -> str:
    texts = list(dict.fromkeys(map(shown, values)))
    return (
        in_prose(texts, "or") if len(texts) <= _MOST_VALUES else f"{len(texts):,} values from {texts[0]} to {texts[-1]}"
    )


def _swept(results: Results) -> dict[str, str]:
    jobs = results.attribute("jobs", [])
    return {key: _either(job["values"][key] for job in jobs) for key in jobs[0]["values"]} if jobs else {}


def _grid(results: Results) -> str:
    config = results.attribute("config", {})
    if config["grid"].get("cells"):
        cells = sorted({(row["n"], row["p"]) for row in results.rows})
        pairs = in_prose(cells) if len(cells) <= _MOST_PAIRS else f"{len(cells)} pairs from {cells[0]} to {cells[-1]}"
        grid = f"The cells (n, p) are {pairs}, with n rows{the_groups(results)}"
    else:
        lanes = [part.place for part in results.split(results.rows, [LANE])]
        (name,) = lanes[0]
        grid = f"The sample size is n = {_either(distinct(results.rows, 'n'))}{the_groups(results)}"
        grid += f" with {name} = {_either(lane[name] for lane in lanes)}"
    numbers = [each.name for each in _dimensions(results) if each.is_word and each.name in results.swept]
    grid += "".join(f", and {name} = {_either(distinct(results.rows, name))}" for name in numbers)
    counts = sorted({int((row["series"].arrays["status"] < Status.NOT_RUN).sum()) for row in results.rows})
    replicates = f"from {counts[0]:,} to " * (len(counts) > 1) + counted(counts[-1], "replicate")
    aim = f", added until each interval's half-width is at most {config['precision']}" * bool(config["precision"])
    return (
        f"{grid}. Each cell has {replicates}{aim}. "
        f"All tests see the same data, drawn from seed {results.dataset.attrs['seed']}."
    )
