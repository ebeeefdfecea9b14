"""Refusing a case whose frames hold too few independent readings for its methods."""

from dataclasses import replace

import numpy as np

from srcid.common.arrays import Ints
from srcid.errors import InputError
from srcid.inverse.independence import independent_readings, why_fewer
from srcid.model.layouts import Layouts, Measured
from srcid.stages.cost import Sizes
from srcid.study.case import Case


def check_enough(
    case: Case,
    sizes: Sizes,
    singular: bool,
    alike: Ints | None,
    data: tuple[Layouts, Measured] | None,
) -> None:
    """`alike` has, for each sensor or row of a matrix, the one that stands for all its twins."""
    offset, frame = bool(case.uncertainty.offset), "a frame"
    if data is None or alike is None:
        counted = sizes.readings - (singular or offset)
        fewest = counted if alike is None else counted - len(alike) + len(np.unique(alike))
    else:
        (layouts, measured), places = data, np.r_[alike, -1]
        sensor = places[layouts.sensor[layouts.channel]]
        reference = places[layouts.reference[layouts.channel]]
        plain, lengths = np.add.reduceat(reference < 0, layouts.start[:-1]), np.diff(layouts.start)
        # As in `ReadingMap.constants`: where no reading is a difference, the two are one.
        constants = int(offset) + (singular & (plain > 0) & (plain < lengths + (not offset)))
        counts = independent_readings(sensor, reference, layouts.start) - constants
        if layouts.removed is not None:
            constants = _lacking(layouts, singular, offset)
            counts = np.minimum(counts, lengths - constants)
        fewest, counted = counts.min(), (lengths - constants)[counts.argmin()]
        frame = f"frame '{measured.frames[np.argmax(measured.layout == counts.argmin())]}'"
    why = why_fewer(fewest, counted)
    if fewest < 1 and data and data[0].removed is not None:
        raise InputError(f"the reference and projections leave nothing of {frame}. Read more.")
    if fewest < 1:
        raise InputError(f"{frame} has one reading{why}, which only fixes the constant. Read more.")
    for chosen in case.chosen if sizes.frames else []:
        if fewest < (least := chosen.method.least_readings(sizes.dim, sizes.components)):
            raise InputError(
                f"methods: {chosen.label} needs {least} independent readings, but {frame} has "
                f"{fewest}{why}. Ask for fewer sources, choose another method, or read more "
                "sensors."
            )


def _lacking(layouts: Layouts, singular: bool, offset: bool) -> Ints:
    """By layout, the constants and the removed patterns. Their count needs no whitening."""
    white = replace(layouts, covariance=None)
    maps = (white.reading_map(k, None, singular, offset) for k in range(len(layouts)))
    return np.array([len(each.constants) for each in maps])
