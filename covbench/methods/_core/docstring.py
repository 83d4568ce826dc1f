"""Assemble a public test's docstring from its formula's own docstring and its declaration."""

import inspect
import re

from covbench.methods._core.declaration import CHECKS, INVARIANCES, Declaration

_HEADING = re.compile(r"^(\w[\w ]*)\n-{3,}\n", re.MULTILINE)
_ORDER = ("Parameters", "Returns", "Raises", "See Also", "Notes", "References", "Examples")
_LINE = re.compile(r"\S.{0,101}(?= |$)|\S+")  # textwrap is slow enough to show in the time to import

_X = """x : array_like or DataFrame, shape (n, p) or (..., n, p)
    A row for each observation and a column for each variable. Leading axes hold a batch of samples."""
_X_AND_Y = """x, y : array_like or DataFrame, shape (n, p) or (..., n, p)
    Independent groups with the same columns and any numbers of rows. DataFrames are aligned by column
    name. Leading axes, the same in every group, hold a batch of samples."""
_SETS = """x, y : array_like or DataFrame, shape (n, a) and (n, b), or (..., n, a) and (..., n, b)
    Two sets of columns on the same rows. They may differ in width, and their columns are not matched by
    name. DataFrames that have the same index in another order are aligned by it. Leading axes hold a
    batch of samples."""
_MORE = """*more : array_like or DataFrame
    Further groups."""
_SIGMA0 = """sigma0 : array_like or DataFrame, shape (p, p), optional
    A positive definite matrix Σ₀ to take the place of I. The test is applied to L⁻¹x for each row x,
    where L is the lower Cholesky factor of Σ₀."""
_COLUMN_ORDER = """
    Unless Σ₀ is diagonal, this test's result then depends on the order of the columns."""
_RNG = """rng : int or numpy.random.Generator, optional
    The source of the test's random draws. Give one for a repeatable result."""
_RETURNS = """TestResult
    A dict of ``stat`` and ``p_value``, also readable as ``.statistic`` and ``.pvalue``: floats for one
    sample, and for a batch arrays of its leading shape, with NaN for a degenerate sample."""
_RAISES = """ValueError
    If the data are not finite numbers or lie outside the domain, or if a single sample is degenerate."""


def write_docstring(declaration: Declaration) -> str:
    """Return a numpydoc docstring; the formula's gives the summary, its own options and the notes."""
    opening, own = split_docstring(declaration.formula)
    checked = f"{CHECKS[declaration.check]}. {declaration.source} No original paper was consulted."
    sections = own | {
        "Parameters": _parameters(declaration, own.get("Parameters")),
        "Returns": _RETURNS,
        "Raises": _RAISES,
        "Notes": _join("\n\n", _wrap(notation(declaration)), own.get("Notes"), _wrap(checked)),
        "References": _join("\n\n", _wrap(declaration.citation.rstrip(".") + "."), own.get("References")),
    }
    headings = [*(each for each in _ORDER if each in sections), *(each for each in own if each not in _ORDER)]
    body = [f"{heading}\n{'-' * len(heading)}\n{sections[heading]}" for heading in headings]
    return _join("\n\n", opening.strip(), _facts(declaration), *body) + "\n"


def split_docstring(function: object) -> tuple[str, dict[str, str]]:
    """Return the opening of a numpydoc docstring, and its sections by their headings."""
    opening, *rest = _HEADING.split(inspect.cleandoc(function.__doc__ or ""))
    return opening, {heading: body.strip() for heading, body in zip(rest[::2], rest[1::2], strict=True)}


def notation(declaration: Declaration) -> str:
    """Return the symbols that a test's formula may use without defining them."""
    hypothesis = declaration.hypothesis
    if hypothesis.splits_columns:
        return "The sets have n rows, and a and b columns. Let p = a + b and m = n − 1."
    if hypothesis.pools_groups:
        return "Group i has nᵢ rows and p columns. S is the pooled covariance matrix, with divisor ν = Σ(nᵢ − 1)."
    if hypothesis.is_one_sample:
        return "The sample has n rows and p columns, m = n − 1, and S is its covariance matrix with divisor m."
    count = " There are k groups." * declaration.default.domain.many_groups
    return f"Group i has nᵢ rows and p columns, mᵢ = nᵢ − 1, and Sᵢ is its covariance matrix with divisor mᵢ.{count}"


def _facts(declaration: Declaration) -> str:
    ignored = [phrase for word, phrase in INVARIANCES.items() if word in declaration.invariant_to]
    if declaration.hypothesis.splits_columns:
        ignored = [phrase.replace("group", "set") for phrase in ignored]
    facts = {
        "Null hypothesis": declaration.null or declaration.hypothesis.null,
        "Assumes": declaration.assumptions,
        "Aimed at": declaration.aimed_at,
        "Needs": declaration.default.domain.describe(declaration.hypothesis.is_one_sample),
        "With default options, ignores": ", ".join(["the mean", *ignored]),
        "Beware": declaration.caveat,
    }
    return "\n".join(_wrap(f"- {key}: {fact.rstrip('.')}.", "  ") for key, fact in facts.items() if fact)


def _parameters(declaration: Declaration, options: str | None) -> str:
    hypothesis = declaration.hypothesis
    samples = [_SETS if hypothesis.splits_columns else _X if hypothesis.is_one_sample else _X_AND_Y]
    sigma0 = _SIGMA0 if declaration.ignores("rotation") else _SIGMA0 + _COLUMN_ORDER
    samples += [_MORE] * declaration.default.domain.many_groups + [sigma0] * hypothesis.takes_sigma0
    return _join("\n", *samples, options, _RNG if declaration.is_random else None)


def _join(separator: str, *parts: str | None) -> str:
    return separator.join(part for part in parts if part)


def _wrap(text: str, indent: str = "") -> str:
    return f"\n{indent}".join(_LINE.findall(text))
