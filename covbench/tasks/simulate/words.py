"""The design of a saved study, in words."""

from collections.abc import Iterable, Iterator
from typing import Any

from covbench._words import counted, in_prose, shown
from covbench.config.changes import NAMING_KEYS, changed
from covbench.experiment.plan.settings import UNVARIED, Dimension, read_dimensions
from covbench.experiment.results.schema import Status
from covbench.methods._catalogue import HYPOTHESES
from covbench.plotting._results import LANE, Results, distinct
from covbench.tasks._shared.design import Varied, describe_data, describe_groups, describe_part, setting

_GIVEN_BELOW = "given below"
_MOST_PAIRS = 8
_MOST_VALUES = 12
_LONGEST_CAPTION = 1200  # characters, up to which a caption also says what each named setting is


class DesignWords:
    """What the page and the tables' captions say of a study that has some results."""

    def __init__(self, results: Results) -> None:
        saved, jobs = results.attribute("config", {}), results.attribute("jobs", [])
        self.results = results
        self.config = saved | saved.get(UNVARIED, {})  # as it was before any setting changed it
        self.dimensions = read_dimensions(saved.get("settings"))
        self.hypotheses = [HYPOTHESES[name] for name in results.dataset.attrs["hypothesis"].split(", ")]
        self.swept = {key: _either(job["values"][key] for job in jobs) for key in jobs[0]["values"]} if jobs else {}
        self.varied = self._varied()
        self.groups = describe_groups(self.config, self.hypotheses[0], self.varied)
        self.levels = in_prose([shown(alpha) for alpha in distinct(results.rows, "alpha")], "or")

    def paragraphs(self) -> Iterator[str]:
        """Yield one each on the question, the data, each dimension of settings, the grid and any sweep."""
        nulls = in_prose([each.null_in_a_study for each in self.hypotheses], "or that")
        tests = counted(len(self.results.tests), "test")
        yield f"This study runs {tests} of the null hypothesis that {nulls}, at level α = {self.levels}."
        yield from (self._data(), *self._settings(), self._grid())
        if self.swept:
            keys = in_prose([f"{key} ({values})" for key, values in self.swept.items()])
            jobs = counted(len(self.results.attribute("jobs", [])), "job")
            yield f"The sweep has {jobs}, over {keys}. Other settings are the first job's."

    def caption(self) -> str:
        """Return the sentences on the data, the groups and, if there is room, the settings."""
        data = self._data() + f" There are n rows{self.groups}." * bool(self.groups)
        whole = " ".join([data, *self._settings()])
        return whole if len(whole) <= _LONGEST_CAPTION else data.replace(_GIVEN_BELOW, "given in report.html")

    def _data(self) -> str:
        words = describe_data(self.config, self.hypotheses[0], distinct(self.results.rows, "scenario"), self.varied)
        is_mixed = "experiment" in self.varied or len(self.hypotheses) > 1
        return "The designs differ, and the first is as follows. " * is_mixed + words

    def _settings(self) -> Iterator[str]:
        """Yield, for each dimension of named settings, what each of those that were run stands for."""
        varied = {key: words for key, words in self.varied.items() if not words.startswith(_GIVEN_BELOW)}
        for dimension in (each for each in self.dimensions if not each.is_word and not _is_list(each)):
            owned, meanings = self._owned(dimension), []
            for label in self._ran(dimension):
                bundle = dimension.bundles.get(label, {})
                whole = changed(self.config, bundle)
                parts = [f"{key} " * (owned != ["data"]) + describe_part(key, whole[key], varied) for key in owned]
                others = [key for key in bundle if key.partition(".")[0] not in (*owned, "tests")]
                parts += [f"{key} = {setting(key, bundle[key], {})}" for key in others]
                meanings += [f"{self.results.name(label)}: {'; '.join(parts)}."] * bool(parts)
            if meanings:
                yield " ".join(meanings)

    def _ran(self, dimension: Dimension) -> list[Any]:
        is_swept = dimension.name in self.results.swept
        return distinct(self.results.rows, dimension.name) if is_swept else list(dimension.bundles)

    def _owned(self, dimension: Dimension) -> list[str]:
        """Return the sections that a dimension's settings are described by in full: it names or alone changes them."""
        others = {key.partition(".")[0] for each in self.dimensions if each != dimension for key in each.keys}
        touched = {key.partition(".")[0] for key in dimension.keys} - others
        touched |= {key.rpartition(".")[0] for key in dimension.keys if key.endswith(NAMING_KEYS)}
        return [section for section in ("data", "baseline", "covariance") if section in touched]

    def _varied(self) -> Varied:
        varied = {key.rpartition("@")[2]: values for key, values in self.swept.items()}
        for dimension in self.dimensions:
            if _is_list(dimension):
                varied |= {key.removesuffix(".name"): _either(self._ran(dimension)) for key in dimension.keys}
                continue
            owned = self._owned(dimension)
            varied |= {
                key: f"as the {dimension.name} has it" for key in dimension.keys if key.partition(".")[0] not in owned
            }
            has_both = {"baseline", "covariance"} <= set(owned)
            varied |= {key: _GIVEN_BELOW + f" as the {key}" * (has_both and key != "data") for key in owned}
        return varied

    def _grid(self) -> str:
        results, config = self.results, self.results.attribute("config", {})
        if config["grid"].get("cells"):
            cells = sorted({(row["n"], row["p"]) for row in results.rows})
            span = f"{len(cells)} pairs from {cells[0]} to {cells[-1]}"
            pairs = in_prose(cells) if len(cells) <= _MOST_PAIRS else span
            grid = f"The cells (n, p) are {pairs}, with n rows{self.groups}"
        else:
            lanes = [part.place for part in results.split(results.rows, [LANE])]
            (name,) = lanes[0]
            grid = f"The sample size is n = {_either(distinct(results.rows, 'n'))}{self.groups}"
            grid += f" with {name} = {_either(lane[name] for lane in lanes)}"
        numbers = [each.name for each in self.dimensions if each.is_word and each.name in results.swept]
        grid += "".join(f", and {name} = {_either(distinct(results.rows, name))}" for name in numbers)
        counts = sorted({int((row["series"].arrays["status"] < Status.NOT_RUN).sum()) for row in results.rows})
        replicates = f"from {counts[0]:,} to " * (len(counts) > 1) + counted(counts[-1], "replicate")
        aim = f", added until each interval's half-width is at most {config['precision']}" * bool(config["precision"])
        return (
            f"{grid}. Each cell has {replicates}{aim}. "
            f"All tests see the same data, drawn from seed {results.dataset.attrs['seed']}."
        )


def _is_list(dimension: Dimension) -> bool:
    """Return whether a dimension only lists the values of one key."""
    return all(list(bundle.values()) == [label] for label, bundle in dimension.bundles.items())


def _either(values: Iterable[object]) -> str:
    texts = list(dict.fromkeys(map(shown, values)))
    return (
        in_prose(texts, "or") if len(texts) <= _MOST_VALUES else f"{len(texts):,} values from {texts[0]} to {texts[-1]}"
    )
