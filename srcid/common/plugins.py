"""A researcher's own methods, scores and equations: what the decorators register."""

import inspect
import linecache
import re
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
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
    equations: dict[str, Entry] = field(default_factory=dict)

    def __or__(self, later: "Plugins") -> "Plugins":
        return Plugins(**{kind: own | vars(later)[kind] for kind, own in vars(self).items()})

    def names(self) -> set[tuple[str, str]]:
        """Each entry's field and name, such as ("methods", "depth")."""
        return {(kind, name) for kind, own in vars(self).items() for name in own}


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


def score(name: str) -> Callable[[Function], Function]:
    """Register `function(f, truth, operator)` as a column of summary.csv. It returns a number."""
    return decorator("score", name, "f, truth, operator")


def equation(name: str) -> Callable[[Function], Function]:
    """Register `function(u, v, **options)` for `pde.equation`. It returns the bilinear form.

    u and v are Firedrake's trial and test functions.
    """
    return decorator("equation", name, "u, v")


def decorator(
    kind: str, name: object, arguments: str, score_power: float = 0.0
) -> Callable[[Function], Function]:
    """The decorator that registers a function of these arguments under this name."""
    one = f"{'an' if kind == 'equation' else 'a'} {kind}"
    if not isinstance(name, str):
        raise InputError(f'{one} needs a name. Write @srcid.{kind}("name") above the function.')
    if not re.fullmatch(r"[^\W\d][\w-]{0,59}", name):
        raise InputError(
            f"{name!r} cannot name {one}. Start with a letter, and use letters, digits, _ and -."
        )

    def register(function: Function) -> Function:
        try:
            inspect.signature(function).bind_partial(*arguments.split(", "))
        except (TypeError, ValueError):
            raise InputError(f"'{name}' must be a function of ({arguments}). Correct it.") from None
        entries = getattr(_collecting[-1], f"{kind}s")
        if name in entries and _collecting[-1] is not IN_PROCESS:  # a notebook runs a cell again
            raise InputError(f"'{name}' is registered twice. Give one of the two another name.")
        entries[name] = Entry(function, score_power)
        return function

    return register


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
    is_worded = isinstance(error, InputError | RunError)
    cause = str(error) if is_worded else f"{type(error).__name__}: {error}"
    if isinstance(error, SyntaxError) and error.filename and error.lineno:
        place, cause = (error.filename, error.lineno), f"{type(error).__name__}: {error.msg}"
    else:
        frames = traceback.extract_tb(error.__traceback__)
        own = [frame for frame in frames if frame.filename == file] or frames
        place = own[-1].filename, own[-1].lineno or 0
    linecache.checkcache(place[0])
    line = linecache.getline(*place).strip()
    return f"{place[0]}, line {place[1]}: {f'`{line}`: ' if line else ''}{' '.join(cause.split())}"
