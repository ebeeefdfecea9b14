"""A case's Cramér-Rao maps: which ones to quote, and their summary."""

from typing import NamedTuple

import numpy as np

from srcid.inverse.resolution import Resolution
from srcid.results.outcome import Outcome
from srcid.store.resolution import load_as_found, load_resolution


class Bounds(NamedTuple):
    """A resolution map, summed up over the source cells. The names are resolution.csv's."""

    median_position_sd: float
    p90_position_sd: float
    median_signal_to_noise: float
    least_signal_to_noise: float


class Resolved(NamedTuple):
    """For a lone source of one strength."""

    maps: Resolution
    dipole: bool
    found: float | None = None  # that of the sources found; without it the strength is 1

    @property
    def strength(self) -> float:
        return self.found or 1.0

    @property
    def bounds(self) -> Bounds:
        seen, placed = self.maps
        return Bounds(*map(float, (*np.percentile(placed, [50, 90]), np.median(seen), seen.min())))


def at_unit_strength(outcome: Outcome) -> Resolved:
    path = outcome.folder / outcome.variant.files["resolution"]
    return Resolved(load_resolution(path), outcome.dipoles)


def as_found(outcome: Outcome) -> Resolved | None:
    found = load_as_found(outcome.folder / outcome.variant.files["resolution"])
    return found and Resolved(found[1], outcome.dipoles, found[0])


def quoted(outcome: Outcome) -> Resolved:
    """Strength 1 is a last resort: a real source may be weaker by many powers of ten."""
    return as_found(outcome) or at_unit_strength(outcome)
