"""Arithmetic in x, y and z, from a user's text.

Python's parser reads the text, but nothing of it is run: its tree is walked here, and a node that
is not arithmetic is refused.
"""

import ast
import warnings
from collections.abc import Callable, Sequence
from functools import lru_cache, reduce
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, Field

from srcid.common.arrays import Floats
from srcid.common.settings import Settings, shortened
from srcid.errors import InputError, suggestion

_LONGEST, _DEEPEST = 2000, 200  # characters; operations within one another
_AXES = ("x", "y", "z")
_CONSTANTS = {"pi": np.pi, "e": np.e}
_OF_ONE = (
    "sin", "cos", "tan", "arcsin", "arccos", "arctan", "asin", "acos", "atan", "sinh", "cosh",
    "tanh", "exp", "log", "log10", "log2", "sqrt", "abs", "sign", "floor", "ceil",
)  # fmt: skip
# With how many arguments each takes; 0 is two or more.
_FUNCTIONS: dict[str, tuple[Callable[..., Any], int]] = {
    **{name: (getattr(np, name), 1) for name in _OF_ONE},
    **dict.fromkeys(("atan2", "arctan2"), (np.arctan2, 2)),
    "hypot": (lambda *values: reduce(np.hypot, values), 0),
    "min": (lambda *values: reduce(np.minimum, values), 0),
    "max": (lambda *values: reduce(np.maximum, values), 0),
    "where": (np.where, 3),
}
_JUMPING = ("sign", "floor", "ceil")
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply, ast.Div: np.divide,
    ast.Pow: np.power, ast.UAdd: np.positive, ast.USub: np.negative,
    ast.Lt: np.less, ast.LtE: np.less_equal, ast.Gt: np.greater, ast.GtE: np.greater_equal,
}  # fmt: skip


def _arithmetic(text: str) -> str:
    evaluate(text, [np.zeros(1)] * len(_AXES))
    return text


FormulaText = Annotated[str, Field(min_length=1, max_length=_LONGEST), AfterValidator(_arithmetic)]


class Formula(Settings):
    formula: FormulaText
    """Arithmetic in x, y and z."""


def evaluate(text: str, at: Sequence[Floats], jumps: list[Floats] | None = None) -> Floats:
    """Its values at coordinates given as one array for each axis; NaN or inf where it has none.

    `jumps` gains the value of each part that can jump, such as x < 0.5.
    """
    names = _CONSTANTS | dict(zip(_AXES, at, strict=False))
    with np.errstate(all="ignore"):
        values = _Walk(names, [] if jumps is None else jumps).value(_parsed(text))
    return values + np.zeros(np.broadcast_shapes(*map(np.shape, at)))


@lru_cache(64)
def _parsed(text: str) -> ast.expr:
    try:
        with warnings.catch_warnings(action="ignore"):  # Python's own, on text such as 1if
            # As Python has it, ^ would bind more loosely than +, and # would hide the rest.
            return ast.parse(
                " ".join(text.split()).replace("^", "**").replace("#", "$"), mode="eval"
            ).body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise InputError(
            f"the formula {shortened(text)!r} cannot be read. Match its brackets, and write "
            "every product with *, as in 2*sin(pi*x)."
        ) from None


class _Walk:
    def __init__(self, names: dict[str, Any], jumps: list[Floats]) -> None:
        self._names, self._jumps = names, jumps

    def value(self, node: ast.expr, depth: int = 0) -> Floats:
        """In floats, so that 9**9**9 overflows at once."""
        if depth > _DEEPEST:
            raise InputError(f"the formula has over {_DEEPEST} operations in a row. Shorten it.")

        def of(*nodes: ast.expr) -> list[Floats]:
            return [self.value(each, depth + 1) for each in nodes]

        match node:
            case ast.Constant(int(number) | float(number)) if not isinstance(number, bool):
                return np.asarray(number if number < 1e308 else np.inf, float)
            case ast.Name(name):
                return np.asarray(self._named(name), float)
            case ast.UnaryOp(operator, operand) if type(operator) in _OPERATORS:
                return np.asarray(_OPERATORS[type(operator)](*of(operand)))
            case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
                return np.asarray(_OPERATORS[type(operator)](*of(left, right)))
            case ast.Compare(first, tests, rest) if {*map(type, tests)} <= _OPERATORS.keys():
                sides = of(first, *rest)
                each = (_OPERATORS[type(t)](*sides[k : k + 2]) for k, t in enumerate(tests))
                self._jumps.append(np.asarray(reduce(np.logical_and, each), float))
                return self._jumps[-1]
            case ast.Call(ast.Name(name), arguments, []):
                values = np.asarray(_function(name, len(arguments))(*of(*arguments)))
                self._jumps += [values] * (name in _JUMPING)
                return values
        raise InputError(
            f"{shortened(ast.unparse(node))!r} is not arithmetic. A formula takes numbers, x, y, "
            "z, + - * / ^, < and >, and functions such as sin(x). For `and`, multiply two tests."
        )

    def _named(self, name: str) -> Any:
        if name in self._names:
            return self._names[name]
        if name in _AXES:
            raise InputError(f"the formula has {name}, but the domain is 2D. Use x and y alone.")
        raise InputError(f"the formula has an unknown name '{name}'. Use x, y, z, pi or e.")


def _function(name: str, given: int) -> Callable[..., Any]:
    if name not in _FUNCTIONS:
        raise InputError(
            f"the formula has an unknown function '{name}'. {suggestion(name, _FUNCTIONS)}"
        )
    function, wanted = _FUNCTIONS[name]
    if given != (wanted or max(given, 2)):
        raise InputError(f"{name} has {given} argument(s). Give it {wanted or 'at least 2'}.")
    return function
