"""What srcid believes before it sees any readings. docs/uncertainty.md explains each entry.

The model's error is a sum of named terms, and each term has one size. The prior of its logarithm is
uniform over a wide range, and Student's t with 3 degrees of freedom over a narrow one. Both have
that t's tails, so data that call for a size far outside its range can still get it.
"""

from collections.abc import Mapping
from math import lgamma
from typing import NamedTuple

import numpy as np

from srcid.common.arrays import Floats
from srcid.model.uncertainty import Uncertainty


class Range(NamedTuple):
    """Where about 95% of a prior lies. If both ends are equal, the size is known."""

    low: float
    high: float
    most: float = np.inf  # A term is a first derivative, which says nothing of errors past this.


Priors = Mapping[str, Range]

KNOWN = Range(1, 1)
TERMS = {
    "noise": Range(2**-0.5, 2**0.5),  # a factor on the stated noise
    "mesh": KNOWN,  # The mesh's error has its own estimate.
    "calibration": KNOWN,  # So has what a calibration left unknown of sigma.
    "sigma": Range(1e-4, 0.35, 0.35),  # the deviation of log sigma, as a field
    "sigma_smooth": Range(1e-4, 0.35, 0.35),  # the same, for a field with no small features at all
    "sigma_fine": Range(1e-5, 0.35, 0.35),  # the same, from one patch of cells to the next
    "sigma_layers": Range(0.03, 2, 2),  # the same, from one depth in the ground to another
    "regions": Range(0.25, 1, 1),  # the same, for each region of one given sigma
    "lump": Range(np.log(2), np.log(2)),  # the same, in one compact part of the body
    "robin": Range(0.01, 1, 1),  # the deviation of its logarithm
    "epsilon": Range(1e-7, 1, 1),
    "sensors": Range(1e-6, 0.03, 0.03),  # of each coordinate, as a share of the sensors' extent
    "gain": Range(1e-7, 0.03, 0.03),  # of each reading, as a share of it
    "offset": Range(1e-8, 1),  # a constant in each frame, as a share of the readings
    "extent": Range(0.2, 1, 1),  # how much of a point source's strength may lie around it
    "shape": Range(0.03, 1, 1),  # the departure from a round source, or from a matrix's slopes
    "background": Range(1e-5, 0.3, 0.3),  # weak sources everywhere, as a share of the signal
    "rest": Range(1e-5, 0.3),  # white noise, as a share of the signal
}
IN_THE_GROUND = dict.fromkeys(("sigma", "sigma_smooth"), Range(1e-3, 1, 1))  # Soil varies more.
IN_THE_GROUND["background"] = Range(0.01, 0.3, 0.3)  # A survey seldom has no regional trend.
OFFSET_ON_THE_GROUND = Range(0.01, 1)  # There the readings are against a base station.
UNSTATED_NOISE = Range(1e-4, 1)  # as a share of the signal
FIELDS = "sigma", "sigma_smooth", "sigma_fine", "sigma_layers"
OF_SIGMA = (*FIELDS, "regions", "lump")

# Prior odds, against the same hypothesis without the thing named.
ANOTHER_SOURCE = 0.1
A_SOURCE_FEWER = 0.003  # than is usual in the other frames, while sigma is calibrated
A_LUMP = 1
A_ZERO_SUM = 0.25  # of the strengths. In an insulated body the odds are even.
A_FAULT, A_FAULT_IF_ROBUST = 0.01, 0.1  # in any one reading
A_LONE_READING = 0.1  # of a weak source that explains only one reading, as a fault would
AN_EXTENT = 0.02  # of any one source
A_SOURCE_OUTSIDE = 1 / 3  # of the searched box

# So many frames are fitted to find the sizes: by default, for maps alone, and to calibrate.
POOLED_FRAMES, FRAMES_FOR_MAPS, CALIBRATED_FRAMES = 32, 4, 200
LEAST_FAULT = 5  # times the deviation that the other errors give its reading
FAULTS_SPAN = 1000  # Faults are as large as the signal, or up to so many times smaller.
LUMPS_DIFFER = 0.3  # The deviation of a lump's contrast, as a share of its usual size.
USUAL_RADIUS = 0.04  # the mean for an extended source, as a share of the region's size
FRAMES_DIFFER = 1.5  # A frame's own sizes lie within this factor of those of its case.
_WALL = 0.3  # in log size: the scale of a uniform prior's tails, and of the Gaussian past `most`
_WIDE = 2  # A range is wide if it reaches so far from its middle, in log size.
_STUDENT_95 = 3.182  # The central 95% of Student's t ends here.


class Size(NamedTuple):
    """What the frames of a case say of one term. The first six are model_errors.csv's columns."""

    term: str
    size: float  # the most probable
    low: float  # the central 95%
    high: float
    stated: bool = False
    share: float = np.nan  # of the positions' variance
    shown: bool = (
        False  # The data are clearly less probable without the term, or for noise, as stated.
    )
    factor: float = np.nan  # for robin and epsilon, the true value over the given one; else NaN


def priors_of(stated: Uncertainty, signal: float, level: float, extent: float) -> dict[str, Range]:
    """Those of the terms that a case allows, in its own units.

    `signal` is the RMS of the whitened signal, or 0 if the noise is stated. `level` is the RMS of
    the readings, and `extent` that of the sensors.
    """
    always = ("noise", "mesh", "calibration", "shape", "rest")
    priors = {name: own for name, own in TERMS.items() if stated.infers or name in always}
    for name, unit in (("sensors", extent), ("offset", level)):
        if name in priors:
            priors[name] = Range(*(unit * end if unit else 0 for end in priors[name]))
    if signal:
        priors["noise"] = Range(*(signal * end for end in UNSTATED_NOISE))
    elif not stated.infers:
        priors["noise"] = KNOWN
    priors |= {name: Range(size, size) for name, size in stated.sizes.items()}
    if stated.sigma == 1:
        priors = {name: own for name, own in priors.items() if name not in OF_SIGMA}
    return {name: own for name, own in priors.items() if own.high > 0}


def narrowed(priors: Priors, sizes: Mapping[str, Size]) -> dict[str, Range]:
    """The priors of one frame, given the sizes that its case's frames share."""
    has_lumps = "lump" not in sizes or sizes["lump"].size > 0
    result = {name: own for name, own in priors.items() if name != "lump" or has_lumps}
    for name, own in sizes.items():
        if name in priors and priors[name].low < priors[name].high:
            factor = np.exp(np.hypot(np.log(own.high / own.size), np.log(FRAMES_DIFFER)))
            result[name] = Range(own.size / factor, own.size * factor, priors[name].most)
    return result


def counted_sizes(stated: Uncertainty, sizes: Mapping[str, Size] | None) -> dict[str, float]:
    """Those that a map or a bound counts: the stated ones, and those that the data show.

    A lump, an extent and a shape belong to one fit, so they cannot be averaged over places.
    """
    shown = {
        name: own.size
        for name, own in (sizes or {}).items()
        if (own.shown or name == "calibration") and name not in ("lump", "extent", "shape")
    }
    given = {"calibration": 1.0} if stated.calibrate else {}
    return {name: size for name, size in (shown | given | stated.sizes).items() if size}


def penalty_of_signs(positive: int, negative: int) -> float:
    """Against a coin for each source. The share of positive ones has Jeffreys's prior instead.

    So sources of one sign are likelier than a mixture, as those of heat or of a leak are.
    """
    count = positive + negative
    logs = lgamma(positive + 0.5) + lgamma(negative + 0.5) - lgamma(count + 1) - np.log(np.pi)
    return -2 * float(logs + count * np.log(2))


def penalty_of(odds: float) -> float:
    """-2 log of prior odds, which is their part in a deviance."""
    return -2 * float(np.log(odds))


def log_prior(priors: Priors, names: list[str], logs: Floats) -> tuple[Floats, Floats, Floats]:
    """-2 log of each size's density, its slope, and a curvature that stays above 0 in the tails."""
    low, high, most = np.log([priors[name] for name in names]).reshape(-1, 3).T
    half, past = (high - low) / 2, np.maximum(logs - most, 0) / _WALL
    width = np.where(half > _WIDE, _WALL, half / _STUDENT_95)
    flat = np.where(half > _WIDE, half, 0)
    x = logs - (low + high) / 2
    x -= np.clip(x, -flat, flat)
    mass, curvature = 2 * flat + width * np.pi * 3**0.5 / 2, 8 / (3 * width**2 + x**2)
    value = 4 * np.log1p((x / width) ** 2 / 3) + 2 * np.log(mass) + past**2
    slope = curvature * x + 2 * past / _WALL
    # Where it is flat, it counts as the Gaussian of the same height.
    curvature = np.where((x == 0) & (flat > 0), 4 * np.pi / mass**2, curvature)
    return value, slope, curvature + 2 * (past > 0) / _WALL**2
