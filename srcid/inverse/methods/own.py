"""A plugin's function as a method. Its keyword arguments are the method's options."""

import inspect
from collections.abc import Sequence
from copy import deepcopy
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np
from pydantic import Field, create_model

from srcid.common.arrays import Floats
from srcid.common.plugins import Entry, called
from srcid.errors import RunError
from srcid.inverse.alpha import Alpha, choose
from srcid.inverse.api import Operator, read_only_operator
from srcid.inverse.methods.base import Method, WithPeaks
from srcid.inverse.operator import ForwardOperator
from srcid.inverse.solution import Solution, relative_misfit
from srcid.model.recording import Recording

_OPTION = "option_"  # a field is named by number, since an argument may be called anything


class _Unset:
    """An option's default, so that the function's own applies. None is a value like any other."""


class Own(Method):
    """A rule gives it Tikhonov's alpha, and its residual is that of K x."""

    iterative = True
    name: ClassVar[str]
    entry: ClassVar[Entry]

    def solve(
        self, operator: ForwardOperator, recording: Recording, alphas: Sequence[Alpha]
    ) -> Solution:
        data, spectrum = operator.reading_map.orthonormal(recording.values), operator.spectrum
        numbers, notes = choose(alphas, operator, spectrum, spectrum.expand(data), recording)
        data, seen = data.repeat(len(alphas), axis=0), read_only_operator(operator)
        x = np.array([self._x(seen, *each) for each in zip(data, numbers.ravel(), strict=True)])
        misfit = data - x @ operator.K.T
        residual = relative_misfit(misfit, data)
        f = operator.by_cell(x / operator.roots)
        threshold = getattr(self, "threshold", WithPeaks.model_fields["threshold"].default)
        sources = operator.peak_finder.find(f, self.score_power, threshold)
        return Solution(f, numbers.ravel(), residual, sources, notes.ravel(), lambda: misfit)

    def _x(self, operator: Operator, b: Floats, alpha: float) -> Floats:
        fields = type(self).model_fields
        options = {
            fields[key].alias or key: deepcopy(value)
            for key, value in self
            if key.startswith(_OPTION) and key in self.model_fields_set
        }
        what, count = f"method {self.name}", operator.K.shape[1]
        given = called(what, self.entry.function, operator, b.copy(), float(alpha), **options)
        x = np.asarray(given) if isinstance(given, np.ndarray | list | tuple) else np.array(None)
        if (
            x.dtype.kind not in "fiub"
            or x.size != count
            or x.shape[0] not in (1, count, len(operator.centres))
        ):
            found = f"{x.dtype} of shape {x.shape}" if x.ndim else f"{given!r:.40}"
            raise RunError(
                f"{what}: it returned {found}. Return x: {count} real numbers, one for each of "
                "K's columns."
            )
        if not np.isfinite(x).all():
            raise RunError(
                f"{what}: it returned {x[~np.isfinite(x)][0]} at alpha = {alpha:g}. Return finite "
                "numbers; an invisible cell has the weight 0."
            )
        return x.ravel().astype(float)


@lru_cache(64)
def own_class(name: str, entry: Entry, given: tuple[str, ...]) -> type[Own]:
    """`given` are the names of the options that are set, for a function that takes any."""
    signature = inspect.signature(entry.function)
    taken = signature.bind_partial(None, None, None).arguments
    rest = [each for key, each in signature.parameters.items() if key not in taken]
    named = [each for each in rest if each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)]
    needed = {each.name: each.default is each.empty for each in named}
    if any(each.kind == each.VAR_KEYWORD for each in rest):
        needed = {key: False for key in given if key != "threshold"} | needed
    fields: dict[str, Any] = {
        f"{_OPTION}{number}": (Any, Field(... if required else _Unset, alias=key))
        for number, (key, required) in enumerate(needed.items())
    }
    # The option `threshold` is the peaks', unless the function takes one.
    bases = (Own,) if "threshold" in needed else (Own, WithPeaks)
    kind: Any = create_model(name, __base__=bases, __module__=__name__, **fields)
    kind.name, kind.entry, kind.score_power = name, entry, entry.score_power
    own: type[Own] = kind
    return own
