"""The decorator for a researcher's own method, which must not take the name of one of srcid's."""

from collections.abc import Callable
from math import isfinite
from numbers import Real

from srcid.common.plugins import Function, decorator
from srcid.errors import InputError
from srcid.inverse.methods import METHODS


def method(name: str, *, score_power: float = 0.0) -> Callable[[Function], Function]:
    """Register `function(operator, b, alpha, **options)` as a method. It returns x.

    b is one frame, in K's coordinates. Peaks are those of f (volume / mean volume)^score_power.
    """
    if isinstance(name, str) and name in METHODS:
        raise InputError(f"srcid has a method '{name}' already. Give yours another name.")
    if not isinstance(score_power, Real) or not isfinite(score_power):
        raise InputError(f"score_power is {score_power!r}. Give a number, such as 0.5.")
    return decorator("method", name, "operator, b, alpha", float(score_power))
