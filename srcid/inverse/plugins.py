"""A researcher's own methods and scores: the two decorators, and what they register."""

import inspect
import linecache
import re
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from math import isfinite
from numbers import Real
from typing import Any, NamedTuple, TypeVar

from srcid.errors import InputError, RunError

Function = TypeVar("Function", bound=Callable[..., Any])


class Entry(NamedTuple):
    function: Callable[..., Any]
    score_power: float = 0.0  # of a method


@dataclass
class Plugins:
    methods: dict[str, Entry] = field(default_factory=dict)
    scores: dict[str, Entry] = field(default_factory=dict)

    def __or__(self, later: "Plugins") -> "Plugins":
        return Plugins(self.methods | later.methods, self.scores | later.scores)


IN_PROCESS = Plugins()  # what a script or a notebook has registered, outside any study's files
_collecting = [IN_PROCESS]


@contextmanager
def collected() -> Iterator[Plugins]:
    """What is registered meanwhile, which stays out of `IN_PROCESS`."""
    _collecting.append(Plugins())
    try:
        yield _collecting[-1]
    finally:
        _collecting.pop()


def method(name: str, *, score_power: float = 0.0) -> Callable[[Function], Function]:
    """Register `function(operator, b, alpha, **options)` as a method. It returns x.

    b is one frame, in K's coordinates. Peaks are those of f (volume / mean volume)^score_power.
    """
    from srcid.inverse.methods import METHODS

    _check_name(name, "method")
    if name in METHODS:
        raise InputError(f"srcid has a method '{name}' already. Give yours another name.")
    if not isinstance(score_power, Real) or not isfinite(score_power):
        raise InputError(f"score_power is {score_power!r}. Give a number, such as 0.5.")
    return lambda function: _registered(
        _collecting[-1].methods, name, function, "operator, b, alpha", float(score_power)
    )


def score(name: str) -> Callable[[Function], Function]:
    """Register `function(f, truth, operator)` as a column of summary.csv. It returns a number."""
    _check_name(name, "score")
    return lambda function: _registered(
        _collecting[-1].scores, name, function, "f, truth, operator"
    )


def _check_name(name: object, kind: str) -> None:
    if not isinstance(name, str):
        raise InputError(f'a {kind} needs a name. Write @srcid.{kind}("name") above the function.')
    if not re.fullmatch(r"[^\W\d][\w-]{0,59}", name):
        raise InputError(
            f"{name!r} cannot name a {kind}. Start with a letter, and use letters, digits, _ and -."
        )


def _registered(
    entries: dict[str, Entry], name: str, function: Function, arguments: str, power: float = 0.0
) -> Function:
    try:
        inspect.signature(function).bind_partial(*arguments.split(", "))
    except (TypeError, ValueError):
        raise InputError(f"'{name}' must be a function of ({arguments}). Correct it.") from None
    if name in entries and _collecting[-1] is not IN_PROCESS:  # a notebook runs a cell again
        raise InputError(f"'{name}' is registered twice. Give one of the two another name.")
    entries[name] = Entry(function, power)
    return function


def called(what: str, function: Callable[..., Any], /, *arguments: Any, **options: Any) -> Any:
    """Its result. Whatever it raises becomes an error that shows the user's own line."""
    try:
        return function(*arguments, **options)
    except MemoryError:
        raise
    except (Exception, SystemExit) as error:
        code = getattr(inspect.unwrap(function), "__code__", None)
        raise RunError(f"{what}: {blamed(error, code.co_filename if code else '')}") from error


def blamed(error: BaseException, file: str) -> str:
    """The last line of `file` that led to the error, and the error."""
    cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    if isinstance(error, SyntaxError) and error.filename and error.lineno:
        place, cause = (error.filename, error.lineno), f"{type(error).__name__}: {error.msg}"
    else:
        frames = traceback.extract_tb(error.__traceback__)
        own = [frame for frame in frames if frame.filename == file] or frames
        place = own[-1].filename, own[-1].lineno or 0
    linecache.checkcache(place[0])
    line = linecache.getline(*place).strip()
    return f"{place[0]}, line {place[1]}: {f'`{line}`: ' if line else ''}{' '.join(cause.split())}"
