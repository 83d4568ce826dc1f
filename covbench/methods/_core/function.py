"""Turn a formula for a batch into the function that users call."""

import functools
import inspect
import math
import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Protocol, cast

import numpy as np
from numpy.typing import ArrayLike

from covbench._arrays import Floats, as_generator, as_groups, as_sets, column_order, slices
from covbench._errors import InputError, keyword_only, suggest
from covbench._result import TestResult, described
from covbench.methods._core.declaration import DECLARED, Declaration, own_draws
from covbench.methods._core.docstring import write_docstring
from covbench.methods._core.domain import Domain
from covbench.methods._core.hypothesis import Hypothesis
from covbench.methods._core.outcome import Outcome
from covbench.methods._core.parameters import whiten
from covbench.methods._core.procedure import Procedure, from_rows

# A large batch is tested in pieces of about this many values, which bounds memory and stays in cache.
_PIECE_VALUES = 2**17


class PublicTest(Protocol):
    """A test as users call it: samples first, then options by keyword."""

    def __call__(self, *samples: ArrayLike, **options: Any) -> TestResult: ...


def declare(
    hypothesis: Hypothesis, *, domain: Domain | Callable[..., Domain], invariant_to: Iterable[str], **facts: Any
) -> Callable[[Callable[..., Outcome]], PublicTest]:
    """Enter a formula in the catalogue and return its public function; see `Declaration` for the facts."""

    def decorate(formula: Callable[..., Outcome]) -> PublicTest:
        declaration = Declaration(formula, hypothesis, domain, invariant_to=frozenset(invariant_to), **facts)
        DECLARED.setdefault(hypothesis.name, {})[declaration.name] = declaration
        return _public_function(declaration)

    return decorate


def declaration_of(function: object) -> Declaration | None:
    """Return the declaration behind a shipped test's public function, or None for any other object."""
    declaration = getattr(function, "_declaration", None)
    # functools.wraps copies the attribute to a user's wrapper, which is not the shipped test.
    return declaration if declaration and getattr(function, "__wrapped__", None) is declaration.formula else None


def prepare(hypothesis: Hypothesis, samples: Sequence[ArrayLike], sigma0: ArrayLike | None = None) -> list[Floats]:
    """Check users' samples, and whiten one of them by `sigma0`."""
    if hypothesis.splits_columns:
        return as_sets(*samples)
    names = ["x", "y", *(f"group {number}" for number in range(3, len(samples) + 1))][: len(samples)]
    if len(samples) == 2 and _could_label(samples[1], samples[0]):
        raise InputError(
            "y is 1-D, and may hold the labels of the rows of x. Pass a table for each group, or use "
            "covbench.analyze(x, group=y)."
        )
    groups = as_groups(samples, names)
    if sigma0 is None:
        return groups
    (x,) = groups
    # pandas numbers the columns of a matrix that has no names, and those go by position.
    has_names = type(getattr(sigma0, "columns", None)).__name__ != "RangeIndex" or not _has_text_names(samples[0])
    order = column_order("sigma0", sigma0, "x", samples[0]) if has_names else None
    if order is not None and np.shape(sigma0) == (len(order), len(order)):
        sigma0 = np.asarray(sigma0)[np.ix_(order, order)]
    return [whiten(x, sigma0)]


def _could_label(values: object, rows: object) -> bool:
    shape: tuple[int, ...] = getattr(rows, "shape", ())
    return len(shape) == 2 and shape[1] > 1 and getattr(values, "shape", None) == shape[:1]


def apply(test: Procedure, name: str, groups: Sequence[Floats], rng: np.random.Generator | None) -> TestResult:
    """Test checked samples: floats or an error for one sample, arrays with NaN for a batch. Warn at most once."""
    warned: list[str] = []
    result = TestResult()

    def evaluate(batches: Iterable[Floats]) -> Outcome:
        outcome = test.evaluate(
            from_rows([np.ascontiguousarray(rows) for rows in batches]), lambda _: as_generator(rng)
        )
        warned.extend(text for index, text in outcome.warnings.items() if index not in outcome.faults)
        result.df = outcome.df
        return outcome

    if shape := groups[0].shape[:-2]:
        batches = [rows.reshape(-1, *rows.shape[-2:]) for rows in groups]
        stat, p_value = np.empty((2, len(batches[0])))
        for piece in slices(len(stat), _PIECE_VALUES // sum(math.prod(rows.shape[-2:]) for rows in groups)):
            outcome = evaluate(rows[piece] for rows in batches)
            stat[piece], p_value[piece] = outcome.stat, outcome.p_value
        result.update(stat=stat.reshape(shape), p_value=p_value.reshape(shape))
    else:
        outcome = evaluate(rows[None] for rows in groups)
        if outcome.faults:
            raise InputError(f"{name} has no answer: {outcome.faults[0]}.")
        result.update(stat=outcome.stat.item(), p_value=outcome.p_value.item())
    if warned:
        warnings.warn(f"{name}: {warned[0]}", RuntimeWarning, stacklevel=3)
    return result


def check_domain(test: Procedure, name: str, hypothesis: Hypothesis, groups: Sequence[Floats]) -> None:
    """Refuse samples outside the test's domain, and name a test of the same family that would do."""
    sizes, p = hypothesis.shape(groups)
    reason = test.why_not(sizes, p)
    if reason is None:
        return
    other = _stand_in(hypothesis, sizes, p)
    way_out = f"Try {other}." if other else "No other test of its kind takes this shape."
    raise InputError(f"{name} {reason}, but has n = {', '.join(map(str, sizes))} and p = {p}. {way_out}")


def _stand_in(hypothesis: Hypothesis, sizes: Sequence[int], p: int) -> str | None:
    """Return the name of a general-purpose test of this family that takes data of this shape, if any does."""
    tests = DECLARED[hypothesis.name]
    plain = [name for name, declaration in tests.items() if not declaration.caveat]
    candidates = [*hypothesis.stand_ins, *plain, *tests]
    return next((name for name in candidates if tests[name].default.why_not(sizes, p) is None), None)


def _has_text_names(sample: object) -> bool:
    return any(isinstance(name, str) for name in getattr(sample, "columns", ()))


def _public_function(declaration: Declaration) -> PublicTest:
    name = declaration.name

    @functools.wraps(declaration.formula)
    def function(*samples: ArrayLike, **options: Any) -> TestResult:
        samples = _gather_samples(declaration, samples, options)
        sigma0 = options.pop("sigma0", None) if declaration.hypothesis.takes_sigma0 else None
        rng = as_generator(options.pop("rng", None)) if declaration.is_random else None
        # An unknown keyword is refused here, where sigma0 and rng are among the names to offer.
        for keyword in options:
            if keywords and keyword not in keywords:
                raise InputError(f"{name} has no option {keyword}. {suggest(keyword, keywords)}")
        test = declaration.bind(options) if options else declaration.default
        groups = prepare(declaration.hypothesis, samples, sigma0)
        check_domain(test, name, declaration.hypothesis, groups)
        result = apply(test, name, groups, rng)
        return described(result, method="permutation", draws=own_draws(test)) if own_draws(test) else result

    vars(function).update(_declaration=declaration, __signature__=_public_signature(declaration))
    keywords = keyword_only(function)
    function.__module__ = f"covbench.methods.{declaration.hypothesis.module or declaration.hypothesis}"
    function.__doc__ = write_docstring(declaration)
    function.__annotations__ = {}
    return cast(PublicTest, function)


def _gather_samples(
    declaration: Declaration, positional: tuple[ArrayLike, ...], keywords: dict[str, Any]
) -> tuple[ArrayLike, ...]:
    """Return the samples in order, taking x and y out of the keywords if they were passed that way."""
    samples, hypothesis = positional, declaration.hypothesis
    names = "xy"[: hypothesis.samples]
    for position, name in enumerate(names):
        if name in keywords:
            if position != len(samples):
                problem = f"got {name} twice" if position < len(samples) else "got y but no x"
                raise InputError(f"{declaration.name} {problem}. Pass each sample once.")
            samples += (keywords.pop(name),)
    if not hypothesis.takes_count(len(samples)):
        raise InputError(f"{declaration.name} takes {hypothesis.takes}, but got {len(samples)}. Options go by keyword.")
    return samples


def _public_signature(declaration: Declaration) -> inspect.Signature:
    Parameter = inspect.Parameter
    parameters = [Parameter(name, Parameter.POSITIONAL_OR_KEYWORD) for name in "xy"[: declaration.hypothesis.samples]]
    if declaration.default.domain.many_groups:
        parameters.append(Parameter("more", Parameter.VAR_POSITIONAL))
    if declaration.hypothesis.takes_sigma0:
        parameters.append(Parameter("sigma0", Parameter.KEYWORD_ONLY, default=None))
    parameters += declaration.options.values()
    if declaration.is_random:
        parameters.append(Parameter("rng", Parameter.KEYWORD_ONLY, default=None))
    return inspect.Signature(parameters, return_annotation=TestResult)
