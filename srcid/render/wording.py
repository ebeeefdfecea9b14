"""Numbers and counts, written for people."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from srcid.common.arrays import Floats, Ints
from srcid.results.bounds import Resolved
from srcid.results.courses import goodness

_RATIOS = {
    2: "twice", 1 / 2: "half of", 1 / 3: "a third of", 1 / 4: "a quarter of", 1 / 5: "a fifth of",
    1 / 10: "a tenth of", 1 / 100: "a hundredth of",
}  # fmt: skip


class Estimate(NamedTuple):
    value: str
    error: str = ""  # such as "±0.01"


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def rounded(value: float, digits: int = 2) -> str:
    """To so many digits, with an exponent only where the number is very large or small."""
    if not np.isfinite(value):
        return "∞" if value > 0 else "-∞" if value < 0 else "n/a"
    if value and not 1e-4 <= abs(value) < 1e5:
        lead, power = f"{value:.{digits - 1}e}".split("e")
        return f"{float(lead):g}e{int(power)}"
    return np.format_float_positional(value + 0.0, digits, fractional=False, trim="-")


def percent(share: float) -> str:
    return f"{rounded(100 * share)}%"


def times(ratio: float) -> str:
    """Such as "twice" or "a tenth of", to go before "what you gave"."""
    near = (words for value, words in _RATIOS.items() if abs(ratio / value - 1) < 0.12)
    return next(near, f"{rounded(ratio)} times")


def varying_by(deviation: float) -> str:
    """From the standard deviation of a logarithm."""
    if deviation < 0.4:
        return f"about {percent(deviation)}"
    return f"a factor of about {rounded(np.exp(deviation))}"


def fit_of(residual: float) -> str:
    """The goodness of fit."""
    share = goodness(residual)
    return f"{share:z.{1 if share < 0.999 else 2}%}"


def quality_of(residual: float, dipoles: bool) -> tuple[str, str]:
    """Its name and its value. Those who fit dipoles quote the goodness of fit."""
    return ("fit", fit_of(residual)) if dipoles else ("misfit", percent(residual))


def noun_for(dipole: bool) -> str:
    return "dipole" if dipole else "source"


def found_in(counts: Ints, noun: str, unit: str = "frame") -> str:
    """From each frame's count, such as "1 to 2 sources in each of 9 frames"."""
    some, frames = counts[counts > 0], counted(len(counts), unit)
    if not len(some):
        return f"no {noun}" + f" in any of {frames}" * (len(counts) > 1)
    found = f"{some.min()} to " * bool(np.ptp(some)) + counted(int(some.max()), noun)
    if len(some) < len(counts):
        return f"{found} in {len(some):,} of {frames}"
    return found + f" in each of {frames}" * (len(counts) > 1)


def lone_source(each: Sequence[Resolved], written: Callable[[float], str] = rounded) -> str:
    """What these bounds are for, such as "source of strength 1"."""
    dipoles = all(one.dipole for one in each)
    noun, size = noun_for(dipoles), "moment" if dipoles else "strength"
    if strengths_differ(each, written):
        return f"{noun} of the strength shown"
    if all(one.found for one in each):
        return f"{noun} as strong as those found ({size} {written(each[0].strength)})"
    return f"{noun} of {size} {written(each[0].strength)}"


def strengths_differ(each: Sequence[Resolved], written: Callable[[float], str] = rounded) -> bool:
    return len({written(one.strength) for one in each}) > 1


def unit_for(values: Floats) -> float:
    """1, or the power of 1000 that spares these values their exponents."""
    largest = float(np.abs(values).max(initial=0))
    return 1.0 if not largest or 0.1 <= largest < 1000 else 1000.0 ** (np.log10(largest) // 3)


def column(values: Floats, sds: Floats | None, scale: float) -> list[Estimate]:
    """Values of about this scale with their deviations, all to the last digit that matters."""
    scale = scale or float(np.abs(values).max(initial=0)) or 1.0
    known = np.empty(0) if sds is None else sds[np.isfinite(sds)]
    step = np.clip(np.median(known) / 10, scale / 1e5, scale / 100) if len(known) else scale / 1e3
    decimals = max(0, int(np.ceil(-np.log10(step) - 1e-9)))
    if decimals > 7 or scale >= 1e6:
        texts = [rounded(value, 4) for value in values]
        errors = [rounded(sd) for sd in ([] if sds is None else sds)]
    else:
        texts = [f"{value:z.{decimals}f}" for value in values]
        errors = [
            f"{sd:.{decimals}f}" if 10.0**-decimals <= sd < 10 * scale else rounded(sd, 1)
            for sd in ([] if sds is None else sds)
        ]
    return list(map(Estimate, texts, [f"±{error}" for error in errors] or [""] * len(texts)))
