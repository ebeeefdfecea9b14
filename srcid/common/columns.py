"""The user's word on which column of a table is which."""

from collections.abc import Callable
from typing import Annotated

from pydantic import Field

from srcid.common.settings import PositiveCount, Settings
from srcid.common.values import NUMBER, TEXT, by_form

_OF_POINTS = ("name", "x", "y", "z")
_Column = Annotated[
    Annotated[PositiveCount, NUMBER] | Annotated[str, Field(min_length=1), TEXT],
    by_form("a column's heading, or its number from 1"),
]


class Columns(Settings):
    """Each is a column's heading, or its number from 1. `none` says that no column has the role."""

    name: _Column | None = None
    """The names of the sensors, or of a matrix's positions."""
    x: _Column | None = None
    """Their first coordinate."""
    y: _Column | None = None
    """Their second coordinate."""
    z: _Column | None = None
    """Their third coordinate. On the ground it is the height."""
    sensor: _Column | None = None
    """The sensor that took a reading."""
    reference: _Column | None = None
    """The sensor whose potential is subtracted from it."""
    value: _Column | None = None
    """The reading."""
    sd: _Column | None = None
    """Its standard deviation."""
    frame: _Column | None = None
    """The name of its frame."""
    time: _Column | None = None
    """Its time."""

    @property
    def of_points(self) -> "Columns | None":
        return self._only(lambda role: role in _OF_POINTS)

    @property
    def of_readings(self) -> "Columns | None":
        return self._only(lambda role: role not in _OF_POINTS)

    def _only(self, keep: Callable[[str], bool]) -> "Columns | None":
        kept = {role: column for role, column in self if column and keep(role)}
        return Columns(**kept) if kept else None
