"""Arithmetic in a config, such as ``round(0.25*p)``. It is parsed and worked out here, and never executed."""

import ast
import copy
import functools
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.random import Generator

from covbench._arrays import Floats
from covbench._errors import InputError, check_number
from covbench._words import clipped

_LONGEST = 300
_RANDOM = "uniform"


def _snapped(value: Any) -> Any:
    """Return a value that is whole but for rounding, such as 0.07*100, as that whole number."""
    return np.where(np.isclose(value, np.rint(value), rtol=1e-12, atol=0), np.rint(value), value)


_OPERATORS: dict[type, Callable[..., Any]] = {
    **{ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply, ast.Div: np.divide, ast.Pow: np.power},
    **{ast.Mod: np.mod, ast.FloorDiv: np.floor_divide, ast.USub: np.negative, ast.UAdd: np.positive},
    **{ast.Lt: np.less, ast.LtE: np.less_equal, ast.Gt: np.greater, ast.GtE: np.greater_equal},
    **{ast.Eq: np.equal, ast.NotEq: np.not_equal},
}
# Each with its number of arguments.
FUNCTIONS: dict[str, tuple[Callable[..., Any], int]] = {
    **{name: (getattr(np, name), 1) for name in ("sqrt", "log", "exp", "abs")},
    "floor": (lambda value: np.floor(_snapped(value)), 1),
    "ceil": (lambda value: np.ceil(_snapped(value)), 1),
    "round": (lambda value: np.floor(_snapped(value + 0.5)), 1),  # half up, as papers do
    "min": (np.minimum, 2),
    "max": (np.maximum, 2),
    _RANDOM: (lambda low, high, draws: low + (high - low) * draws, 2),
}


def names_in(text: str) -> frozenset[str] | None:
    """Return the names that a text needs values for, or None if it is not arithmetic."""
    return None if (tree := _parsed(text)) is None else _names(tree)


def substituted(key: str, text: str, values: Mapping[str, float]) -> str | float:
    """Return the number that a text comes to with these values or, if it needs others too, the text that is left."""
    tree = _checked(key, text)
    if _names(tree) <= values.keys():
        number = _snapped(evaluate(key, text, values)).item()
        return int(number) if number.is_integer() and abs(number) < 2**53 else number

    class Filling(ast.NodeTransformer):
        def visit_Name(self, node: ast.Name) -> ast.expr:
            return ast.parse(repr(values[node.id]), mode="eval").body if node.id in values else node

    return ast.unparse(Filling().visit(copy.deepcopy(tree))) if _names(tree) & values.keys() else text


def evaluate(
    key: str, text: str, values: Mapping[str, Any], shape: tuple[int, ...] = (), rng: Generator | None = None
) -> Floats:
    """Return the array of this shape that a text comes to. ``uniform(a, b)`` draws each entry by itself."""
    tree = _checked(key, text)
    if unknown := _names(tree) - {*values, *[_RANDOM] * bool(rng)}:
        usable = ", ".join(dict.fromkeys([*values] if "n" in values else ["n", "p", *values]))
        raise InputError(
            f"{key}={text} uses {min(unknown)}, which has no value here. Use {usable} or a setting's name."
        )

    def value(node: Any) -> Any:
        match node:
            case ast.Constant():
                return np.array(node.value, float)
            case ast.Name():
                return np.asarray(values[node.id], float)
            case ast.Call():
                draws = [rng.random(shape)] if rng and getattr(node.func, "id", "") == _RANDOM else []
                return FUNCTIONS[getattr(node.func, "id", "")][0](*map(value, node.args), *draws)
        operator, operands = _operation(node)
        return np.asarray(_OPERATORS[type(operator)](*map(value, operands)), float)

    with np.errstate(all="ignore"):
        result = np.array(np.broadcast_to(value(tree), shape))
    if not np.isfinite(result).all():
        raise InputError(f"{key}={text} is not a finite number. Look for a division by zero or a negative root.")
    return result


def for_each(key: str, given: object, count: int, rng: Generator, **names: float) -> Floats:
    """Return `count` numbers: from one number, a list whose last entry repeats, or arithmetic in the position j."""
    if isinstance(given, str):
        return evaluate(key, given, {"j": np.arange(1, count + 1), **names}, (count,), rng)
    listed = numbers(key, given)
    if len(listed) > count:
        raise InputError(
            f"{key}={given} has {len(listed)} values, and there is room for {count}. Shorten it, or raise p."
        )
    return np.pad(listed, (0, count - len(listed)), "edge")


def numbers(key: str, given: object) -> Floats:
    """Return a number or a list of numbers as an array."""
    listed = given if isinstance(given, list | tuple | np.ndarray) else [given]
    if len(listed) == 0:
        raise InputError(f"{key}=[] is empty. Give at least one number.")
    return np.array([check_number(key, each) for each in listed])


def _checked(key: str, text: str) -> ast.expr:
    if (tree := _parsed(text)) is None:
        raise InputError(
            f"{key}={clipped(text, 60)!r} is neither a number nor arithmetic of up to {_LONGEST} characters. "
            f"Write it like round(0.25*p), with + - * / ^ and {', '.join(FUNCTIONS)}."
        )
    return tree


@functools.lru_cache(maxsize=256)
def _parsed(text: str) -> ast.expr | None:
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(text.strip().replace("^", "**"), mode="eval").body if len(text) <= _LONGEST else None
    except (SyntaxError, ValueError, MemoryError, RecursionError):
        return None
    return tree if tree and _is_arithmetic(tree) else None


def _is_arithmetic(node: ast.AST) -> bool:
    match node:
        case ast.Constant(value=int() | float() as value):
            return not isinstance(value, bool) and abs(value) < 1e300
        case ast.Name(id=name):
            return name not in FUNCTIONS
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]) if name in FUNCTIONS:
            return len(arguments) == FUNCTIONS[name][1] and all(map(_is_arithmetic, arguments))
    operator, operands = _operation(node)
    return type(operator) in _OPERATORS and all(map(_is_arithmetic, operands))


def _operation(node: ast.AST) -> tuple[ast.AST | None, list[ast.expr]]:
    match node:
        case ast.UnaryOp(op=operator, operand=operand):
            return operator, [operand]
        case ast.BinOp(op=sign, left=left, right=right):
            return sign, [left, right]
        case ast.Compare(ops=[relation], left=left, comparators=[right]):
            return relation, [left, right]
    return None, []


def _names(tree: ast.expr) -> frozenset[str]:
    return frozenset(node.id for node in ast.walk(tree) if isinstance(node, ast.Name)) - (FUNCTIONS.keys() - {_RANDOM})
