"""What the readers return. `notes` are sentences on whatever was changed or left out."""

from dataclasses import dataclass, field

from srcid.common.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class NamedPoints:
    """Sensors or source positions."""

    names: list[str]
    coordinates: Floats  # (points, 2 or 3), as the file gives them
    unplaced: list[str] = field(default_factory=list)  # named, but with no position or a landmark
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Readings:
    """Frame i holds the entries `start[i]:start[i + 1]`, in the file's order.

    A channel is a sensor and its reference ("" for none). Channels stand in the order in which
    the file first names them, empty readings included, since a matrix's rows follow that order.
    No frame holds a channel twice: a difference that is repeated is a second, equal channel.
    """

    frames: list[str]
    channels: list[tuple[str, str]]
    start: Ints  # (frames + 1,)
    channel: Ints  # (entries,)
    value: Floats  # (entries,), finite
    sd: Floats | None  # (entries,), positive
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Matrix:
    values: Floats  # (readings, positions), float64
    precision: float  # of the stored numbers, relative to the largest
    notes: list[str] = field(default_factory=list)
