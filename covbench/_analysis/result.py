"""`covbench.Analysis`, and `covbench.analyze` over it."""

import inspect
import io
import math
import os
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
from numpy.typing import ArrayLike

from covbench._analysis import report, words
from covbench._analysis.inputs import MethodEntry, as_methods, as_table
from covbench._analysis.run import Answer, find_answer
from covbench._analysis.samples import build_samples, default_hypothesis
from covbench._analysis.settings import Settings
from covbench._errors import InputError, check_choice, check_flag, keyword_only, warn
from covbench._report import Block, Picture, texts
from covbench._report.console import as_text
from covbench.datasets._table import read_table
from covbench.experiment.processes import one_thread
from covbench.experiment.progress import log_console, step
from covbench.methods._catalogue import HYPOTHESES, PARAMETERS

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Analysis:
    """The answer to a question about your data's covariances, with one recommended p-value.

    `Analysis.run` makes one. A notebook shows its conclusion, the groups that differ and a picture, and ``print``
    gives the same as text. A table that a family of tests adds is an attribute too, under the name of its file.

    Examples
    --------
    >>> import covbench
    >>> x, species = covbench.datasets.load_iris()
    >>> result = covbench.Analysis.run(x, species)
    >>> result.pvalue
    0.0001
    >>> result.pairs["differs"].tolist()
    [True, True, True]
    """

    def __init__(self, answer: Answer) -> None:
        if not isinstance(answer, Answer):
            raise TypeError("To analyse data, call Analysis.run(data, group).")
        self._answer = answer

    @classmethod
    def run(
        cls,
        data: Any,
        group: Any = None,
        *,
        groups: Any = None,
        columns: Any = None,
        exclude: Any = None,
        transpose: bool = False,
        missing: str = "error",
        missing_codes: Any = None,
        match_case: bool = False,
        decimal: str | None = None,
        hypothesis: str | None = None,
        tests: MethodEntry | Sequence[MethodEntry] = "all",
        sigma0: ArrayLike | None = None,
        second_set: Any = None,
        alpha: float = 0.05,
        seed: int = 0,
        draws: int | None = None,
        replicates: int | None = None,
        effort: float = 1,
        dependence: str = "auto",
        block_length: int | None = None,
        progress: bool = True,
        **reading: Any,
    ) -> "Analysis":
        """Test the covariances of your data by the recommended test, and find out which groups differ and how.

        Messages call each argument by its key on the command line. The arguments that choose the data are keys of
        ``input``, such as ``input.group``. ``hypothesis`` is ``tests=``, and ``tests`` is ``tests.methods``.
        ``alpha`` and ``seed`` keep their names, and the rest are keys of ``analyze``, such as ``analyze.effort``.

        Parameters
        ----------
        data : DataFrame, array_like of shape (n, p), path, mapping or Table
            The observations, one in each row. A path is read by `covbench.datasets.read_table`, whose result may be
            passed too. A mapping gives each group's rows under its label, as in ``{"before": x, "after": y}``.
        group : str, list of str or array_like, optional
            The column or columns that hold the groups' labels, or a label for each row.
        groups, columns, exclude, transpose, missing, missing_codes, match_case, decimal
            Which rows and columns to use and how to read them, as in `covbench.datasets.read_table`.
        hypothesis : str, optional
            The family of tests, as ``task=list`` names it. The default is "two_sample" for groups. For one sample it is
            "sphericity", or "identity" if `sigma0` is given. Naming tests of another family chooses that family.
        tests : str, mapping, callable or a list of them
            The tests to choose from and to list in `tests`, by default the whole family. Each is a name, a mapping with
            a ``name`` and options or a ``calibration``, or your own function. A family's name, outside a list, stands
            for all its tests.
        sigma0 : array_like of shape (p, p) or path, optional
            The covariance matrix under the null, for one sample. It is matched to the columns by name if both have
            names. Without it, "identity" tests whether the covariance is I.
        second_set : list of str, optional
            The columns to test for independence of the others. Giving it implies "set_independence".
        alpha : float
            The level of the sizes, of the conclusion and of the comparison of groups.
        seed : int
            The source of every draw. Fix it before you look at the result.
        draws : int, optional
            The number of draws in each calibration. By default it is as many as `effort` allows, up to 9,999 for the
            recommended test and 999 for the others, or more if a small `alpha` needs them.
        replicates : int, optional
            The number of replicates behind each size. By default it is as many as `effort` allows, up to 2,000. With 0
            the sizes are left out.
        effort : float
            A multiplier of the work that each test is allowed. Costly steps get fewer draws or are skipped, by a model
            of their cost and never by the clock, so a call gives the same table each time. The recommended test is
            never skipped. Another test's ``reason`` names the effort that it needs; name that test in `tests` as well,
            or all the others will use that effort too.
        dependence : {"auto", "none", "serial"}
            Whether the rows are independent ("none") or in time order ("serial"). "auto" finds out from their order.
        block_length : int, optional
            The number of rows in a block of a time series, by default chosen from the data. Giving it implies "serial".
        progress : bool
            Whether to name each step that takes more than a moment, on the standard error stream.
        **reading
            Any other argument of `covbench.datasets.read_table`, such as ``subject`` or ``skip_rows``. Data that seem
            not to be measurements, as with a code for missing values or a long table, are refused without
            ``force=True``.


        Returns
        -------
        Analysis
            The result. No file is written until you call `save`.

        Warns
        -----
        UserWarning
            If no p-value can be recommended, or if the recommended one needs care. Also if something in the data
            looks like labels, an identifier or a code, or if a single value holds 99% of its column's variance.

        Notes
        -----
        **Constant and repeated columns.** When groups are compared, a column is set aside if it is constant within
        every group, or if it copies another and there are more rows than columns. A column that is constant in only
        some groups stays, with a warning, unless correlations are compared. For identity and sphericity all such
        columns stay, with a warning, since they refute the null.
        """
        keys = {"draws": draws, "replicates": replicates, "effort": effort, "dependence": dependence}
        settings = Settings.take(keys | {"block_length": block_length}, alpha, seed)
        given = {"sigma0": sigma0, "second_set": second_set}
        given |= {key: reading.pop(key) for key in PARAMETERS.keys() & reading.keys()}
        given = {key: value for key, value in given.items() if value is not None}
        if unknown := reading.keys() - keyword_only(read_table).keys():
            raise TypeError(f"An analysis got an unexpected keyword argument {unknown.pop()!r}")
        reading |= {"groups": groups, "columns": columns, "exclude": exclude, "transpose": transpose}
        reading |= {"missing": missing, "missing_codes": missing_codes, "match_case": match_case, "decimal": decimal}
        console = log_console() if check_flag("progress", progress) else None
        with step(console, "Reading the data"):
            table = as_table(data, group, **reading)
            null, methods = as_methods(tests, hypothesis, default_hypothesis(table, given), settings.seed)
            is_named = hypothesis is not None or (isinstance(tests, str) and tests in HYPOTHESES)
            samples = build_samples(table, null, given, groups is not None or (is_named and null.is_one_sample))
        answer = find_answer(samples, methods, settings, console)
        warn(*answer.cautions, *([] if answer.choice else [answer.recommendation]))
        _ = answer.differences, answer.findings  # now, so that showing the result takes no time
        return cls(answer)

    @property
    def pvalue(self) -> float:
        """The recommended p-value, or NaN if there is none. It is never below 1/(draws + 1)."""
        return self._answer.best.p_value_calibrated if self._answer.choice else math.nan

    @cached_property
    def statistic(self) -> float:
        """The statistic of the recommended test, as that test's own function gives it, or NaN."""
        answer = self._answer
        with one_thread():
            return answer.best.with_plain(answer.samples, answer.settings.seed).stat if answer.choice else math.nan

    @property
    def sentence(self) -> str:
        """The result as one sentence for a paper, or the reason why no p-value is recommended."""
        answer = self._answer
        return words.sentence(answer) if answer.choice else f"{answer.dependence.finding} {answer.recommendation}"

    @property
    def notes(self) -> list[str]:
        """Sentences on any reasons for doubt, on what was read and set aside, and on how the p-value was found."""
        answer = self._answer
        method = [words.stated_null(answer), answer.dependence.finding, answer.recommendation, words.assumption(answer)]
        return [*answer.cautions, *answer.samples.notes, *filter(None, method), *answer.differences.notes]

    @property
    def pairs(self) -> pd.DataFrame:
        """The recommended test of every two groups, which the columns ``first`` and ``second`` name.

        Each pair has its ``p_value``, its ``draws`` and Holm's ``p_adjusted``. It ``differs`` if both that and the
        test of all the groups reject, and ``conclusion`` says if the data were too few for that to happen. For a
        pair that differs, ``shape_p_value`` is that of ``combined`` once the two groups have been brought to one
        scale. Under proportionality it is the pair's own p-value, and for correlations there is none.

        The table is empty for one sample, for more than 10 groups, and if nothing is recommended.
        """
        differences, alpha = self._answer.differences, self._answer.settings.alpha
        return differences.tables()["pairs"].assign(
            conclusion=[differences.conclusion(each, alpha) for each in differences.pairs]
        )

    @property
    def effects(self) -> pd.DataFrame:
        """By how much each pair of groups differs. ``direction`` names the group that is set against the other.

        Each ``effect`` has an ``estimate``, an interval from ``low`` to ``high`` at level 1 − α, and a ``note`` if
        that interval assumes more than the data allow. The overall variance ratio compares the total variances, with
        Welch's interval on the log scale. The relative distance follows. With enough rows come the log ratio of the
        determinants, and the largest and smallest variance ratios in any direction. `covbench.effects` explains
        these measures. The variables are first divided by their pooled standard deviations, so no effect depends on
        their units.

        A comparison of correlations has no effects. For time series the standard errors come from blocks of rows,
        and only the overall variance ratio has an interval.
        """
        table = self._answer.differences.tables()["effects"]
        return table.assign(direction=[f"{row.second} relative to {row.first}" for row in table.itertuples()])

    @property
    def entries(self) -> pd.DataFrame:
        """The variances and correlations that differ, in the pairs of groups that differ.

        Each has its ``kind``, its ``variable`` and ``other_variable``, its values ``in_first`` and ``in_second``, a
        ``score`` that is positive if the second is larger, a ``p_value`` and ``p_adjusted``. Variances have F tests
        whose degrees of freedom allow for the kurtosis. Correlations have Fisher's z, widened for the kurtosis, and
        are tested for up to 3,000 variables. Under heavy tails an entry must also stand out against its own spread.
        The two kinds are adjusted separately by Benjamini and Hochberg's method at α, and up to 1,000 of each are
        listed for a pair.
        """
        return self._answer.differences.tables()["entries"]

    @property
    def tests(self) -> pd.DataFrame:
        """A row for each test, with the recommended one first. The others are computed when you first ask.

        The smallest p-value in this table is not a valid one. In its columns, the plain test is the test as it was
        published, without a calibration.

        ``test``, ``stat``, ``p_value``
            The test's label and the plain test's result, which assumes independent rows.
        ``p_value_calibrated``, ``calibration``, ``draws``
            The p-value from resampling, and how it was made. It is what
            ``calibrate(test, *samples, method=calibration, draws=draws, rng=seed)`` gives.
        ``at_floor``
            Whether no draw was as extreme as the data. The calibrated p-value is then 1/(draws + 1), and only a bound.
        ``size``, ``size_ci_low``, ``size_ci_high``, ``replicates``
            How often the plain test rejects a true null on data like yours, with a 95% interval and the number of
            replicates behind it.
        ``verdict``
            Whether that size lies between 0.5α and 1.5α, in the words of `covbench.summarize`. It judges the test, and
            not your hypothesis.
        ``recommended``
            True in the first row, or in none if no p-value can be trusted.
        ``reason``
            Why the test is recommended, with any caution, or why a value is missing.


        **The sizes** are measured on null data that are made from your rows.

        - For groups, each group's n rows are turned into n − 1 contrasts, which are free of its mean. These are pooled
          and split at random. The groups are first brought to one scale if their scales clearly differ or the null is
          proportionality, and each is standardised if correlations are compared. Groups that differ greatly in shape
          make a heavy-tailed pool, which raises the sizes.
        - For identity and sphericity, the standardised rows are redrawn, and the entries and signs of each are
          shuffled. The result has covariance I and your tails, but no skewness. With fewer than 4 rows for each column,
          strong correlations pass for heavy tails.
        - For independence each column is reordered by itself, and for two sets the rows of the second are reordered.
        - For repeated measures, each subject's contrasts are rotated at random.

        A size's interval covers the error of the simulation. It does not cover the luck of your sample, which seldom
        shows the whole of a heavy tail. No size is measured on dependent rows, nor for a test that permutes by itself,
        such as ``combined``, since it always holds its size on random splits.
        """
        return self._answer.table()

    def plot(self, kind: str | None = None) -> "Figure":
        """Draw a picture of the data or of the test.

        Parameters
        ----------
        kind : {"correlations", "ellipses", "null", "spectrum", "sizes"}, optional
            The groups' clustered correlation matrices, their covariance ellipses, the draws behind the p-value, the
            eigenvalues, or the sizes of the plain tests. The default is the first of these that suits the data.

        Returns
        -------
        matplotlib.figure.Figure
            The figure, which ``savefig`` writes to a file.
        """
        from covbench._analysis.figures import KINDS, draw, kinds_for

        kinds = kinds_for(self._answer, with_sizes=kind == "sizes")
        if kind is not None and check_choice("kind", kind, KINDS) not in kinds:
            raise InputError(f"kind={kind} needs {KINDS[kind][1]}. Choose from {', '.join(kinds)}.")
        return draw(self._answer, kind or kinds[0])[0]

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write the files of ``task=analyze``: the report, the tables and the figures.

        Parameters
        ----------
        folder : str or path
            Where to write. It is made if need be, and refused if it holds another result.

        Returns
        -------
        pathlib.Path
            The report, which any browser opens.
        """
        from covbench._analysis.files import check_folder, save

        save(self._answer, path := check_folder(self._answer, Path(folder).expanduser()))
        return path / "report.html"

    def to_frame(self) -> pd.DataFrame:
        """Return `tests`, with the rest of the result in its ``attrs``, as `covbench.analyze` does."""
        answer, frame = self._answer, self.tests
        frame.attrs = words.summary(answer) | {
            "notes": self.notes,
            "df": {row.label: row.df for row in answer.rows if row.df is not None},
            # As plain lists, since pandas compares and serialises attrs, and cannot do that with DataFrames.
            **{name: each.to_dict("list") for name, each in answer.differences.tables().items()},
        }
        return frame

    def __getattr__(self, name: str) -> pd.DataFrame:
        if name.startswith("_") or name not in self._answer.findings.tables:
            raise AttributeError(f"This analysis has no attribute {name!r}")
        return pd.DataFrame(self._answer.findings.tables[name])

    def __repr__(self) -> str:
        return as_text(self._blocks())

    def _repr_html_(self) -> str:
        from covbench._analysis.figures import draw, kinds_for
        from covbench._report.page import as_html

        figure, caption = draw(self._answer, kinds_for(self._answer)[0])
        figure.savefig(png := io.BytesIO(), format="png", dpi=200)
        return as_html([*self._blocks(), Picture(png.getvalue(), caption)])

    def _blocks(self) -> list[Block]:
        answer = self._answer
        others = texts([] if answer.choice else ["The attribute tests has each test's own p-value."], "note")
        return [*texts(answer.samples.notes, "note"), report.conclusion(answer), *others, *report.follow_up(answer)]


def analyze(*arguments: Any, **options: Any) -> pd.DataFrame:
    """Run an `Analysis` with every test, and return it as one table.

    Report ``p_value_calibrated`` of the recommended row, which comes first. `Analysis.run` is quicker, and easier to
    read.

    Parameters
    ----------
    data, group, ...
        All are as for `Analysis.run`.

    Returns
    -------
    pandas.DataFrame
        The table `Analysis.tests`, with the ``attrs`` below. The command line writes those before ``df`` as
        ``result.csv``.

    Notes
    -----
    ``hypothesis``
        The family of tests.
    ``sentence``
        The result as one sentence for a paper. It is empty if nothing is recommended.
    ``recommendation``
        Which test and calibration to use and why, or why there is none.
    ``cautions``
        Any reasons to doubt the recommended p-value, which are issued as warnings too.
    ``dependence``, ``dependence_finding``, ``block_length``
        Whether the rows count as "independent", "serial" or "trending", a sentence that says why, and the number of
        rows in a block if groups are compared as time series.
    ``variance_ratio``
        For identity only, tr(Σ₀⁻¹S)/p, which is near 1 under the null.
    ``w``, ``greenhouse_geisser``, ``huynh_feldt``, ``huynh_feldt_1976``, ``lower_bound``
        For repeated measures only, Mauchly's W and the estimates of ε. That of 1976 is given only for groups.
    ``df``
        The degrees of freedom of each test that has them, by its label.
    ``notes``
        The sentences of `Analysis.notes`.
    ``pairs``, ``effects``, ``entries``
        The tables of these names in `Analysis`, each as a dict to pass to ``pandas.DataFrame``.

    Examples
    --------
    >>> import covbench
    >>> x, species = covbench.datasets.load_iris()
    >>> best = covbench.analyze(x, group=species, replicates=0).iloc[0]
    >>> best["test"], best["calibration"], float(best["p_value_calibrated"])
    ('combined', 'permutation', 0.0001)
    """
    options.setdefault("progress", False)
    return Analysis.run(*arguments, **options).to_frame()


# So that help() and editors show the arguments, which are written down once.
_ARGUMENTS = [each for each in inspect.signature(Analysis.run).parameters.values() if each.name != "progress"]
vars(analyze)["__signature__"] = inspect.Signature(_ARGUMENTS, return_annotation=pd.DataFrame)
