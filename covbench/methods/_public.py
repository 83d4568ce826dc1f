"""Turn a formula for a batch into the function that users call."""

import functools
import inspect
import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Protocol, cast

import numpy as np
from numpy.typing import ArrayLike

from covbench._arrays import Floats, as_generator, as_groups, column_order, covariance_factor
from covbench._errors import InputError
from covbench._result import TestResult
from covbench.methods._declaration import DECLARED, ONE_SAMPLE, Declaration
from covbench.methods._domain import Domain
from covbench.methods._outcome import Outcome
from covbench.methods._procedure import Procedure, from_rows


class PublicTest(Protocol):
    """A test as users call it: samples first, then options by keyword."""

    def __call__(self, *samples: ArrayLike, **options: Any) -> TestResult: ...


def declare(
    hypothesis: str, *, domain: Domain | Callable[..., Domain], invariant_to: Iterable[str], **facts: Any
) -> Callable[[Callable[..., Outcome]], PublicTest]:
    """Enter a formula in the catalogue and return its public function; see `Declaration` for the facts."""

    def decorate(formula: Callable[..., Outcome]) -> PublicTest:
        declaration = Declaration(formula, hypothesis, domain, invariant_to=frozenset(invariant_to), **facts)
        DECLARED[hypothesis][declaration.name] = declaration
        return _public_function(declaration)

    return decorate


def declaration_of(function: object) -> Declaration | None:
    """Return the declaration behind a shipped test's public function, or None for any other object."""
    declaration = getattr(function, "_declaration", None)
    # functools.wraps copies the attribute to a user's wrapper, which is not the shipped test.
    return (
        declaration if declaration and getattr(function, "__wrapped__", None) is declaration.formula else None
    )


def prepare(samples: Sequence[ArrayLike], sigma0: ArrayLike | None = None) -> list[Floats]:
    """Check users' samples, and whiten one of them by `sigma0`."""
    names = ["x", "y", *(f"group {number}" for number in range(3, len(samples) + 1))][: len(samples)]
    groups = as_groups(samples, names)
    if sigma0 is None:
        return groups
    from scipy.linalg import solve_triangular

    (x,) = groups
    order = column_order("sigma0", sigma0, "x", samples[0])
    if order is not None and np.shape(sigma0) == (len(order), len(order)):
        sigma0 = np.asarray(sigma0)[np.ix_(order, order)]
    lower = covariance_factor("sigma0", sigma0, x.shape[-1])
    return [solve_triangular(lower, x.reshape(-1, x.shape[-1]).T, lower=True).T.reshape(x.shape)]


def apply(
    test: Procedure, name: str, groups: Sequence[Floats], rng: np.random.Generator | None
) -> TestResult:
    """Test checked samples: floats or an error for one sample, arrays with NaN for a batch."""
    shape = groups[0].shape[:-2]
    if math.prod(shape) == 0:
        return TestResult(stat=np.empty(shape), p_value=np.empty(shape))
    data = from_rows([np.ascontiguousarray(rows).reshape(-1, *rows.shape[-2:]) for rows in groups])
    outcome = test.evaluate(data, lambda _: as_generator(rng))
    if shape:
        return TestResult(stat=outcome.stat.reshape(shape), p_value=outcome.p_value.reshape(shape))
    if outcome.faults:
        raise InputError(f"{name} has no answer: {outcome.faults[0]}.")
    return TestResult(stat=float(outcome.stat[0]), p_value=float(outcome.p_value[0]))


def check_domain(test: Procedure, name: str, hypothesis: str | None, groups: Sequence[Floats]) -> None:
    """Refuse samples outside the test's domain, and name a test of the same family that would do."""
    sizes, p = [rows.shape[-2] for rows in groups], groups[0].shape[-1]
    reason = test.why_not(sizes, p)
    if reason is None:
        return
    family = DECLARED[hypothesis].values() if hypothesis else ()
    others = [each.name for each in family if not each.caveat and each.bind({}).why_not(sizes, p) is None]
    way_out = (
        f"Try {others[0]}." if others and others != [name] else "No other test of its kind takes this shape."
    )
    raise InputError(f"{name} {reason}, but has n = {', '.join(map(str, sizes))} and p = {p}. {way_out}")


def _public_function(declaration: Declaration) -> PublicTest:
    name, one_sample = declaration.name, declaration.hypothesis in ONE_SAMPLE

    @functools.wraps(declaration.formula)
    def function(*samples: ArrayLike, **options: Any) -> TestResult:
        if not samples or (len(samples) == 1) != one_sample:
            wanted = "one sample" if one_sample else "a sample for each group, two or more"
            raise InputError(f"{name} takes {wanted}, but got {len(samples)}. Options go by keyword.")
        sigma0 = options.pop("sigma0", None) if one_sample else None
        rng = as_generator(options.pop("rng", None)) if declaration.is_random else None
        test = declaration.bind(options)
        groups = prepare(samples, sigma0)
        check_domain(test, name, declaration.hypothesis, groups)
        return apply(test, name, groups, rng)

    function.__module__ = f"covbench.methods.{declaration.hypothesis}"
    function.__annotations__ = {}
    vars(function).update(_declaration=declaration, __signature__=_public_signature(declaration))
    return cast(PublicTest, function)


def _public_signature(declaration: Declaration) -> inspect.Signature:
    Parameter = inspect.Parameter
    one_sample = declaration.hypothesis in ONE_SAMPLE
    parameters = [Parameter(name, Parameter.POSITIONAL_ONLY) for name in ("x" if one_sample else "xy")]
    if declaration.bind({}).domain.many_groups:
        parameters.append(Parameter("more", Parameter.VAR_POSITIONAL))
    if one_sample:
        parameters.append(Parameter("sigma0", Parameter.KEYWORD_ONLY, default=None))
    parameters += declaration.options.values()
    if declaration.is_random:
        parameters.append(Parameter("rng", Parameter.KEYWORD_ONLY, default=None))
    return inspect.Signature(parameters, return_annotation=TestResult)
