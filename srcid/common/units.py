"""The names of a case's units."""

from typing import Annotated, Literal

from pydantic import Field

from srcid.common.settings import Settings

Quantity = Literal["length", "potential", "strength", "time", "sigma"]
_Name = Annotated[str, Field(min_length=1, max_length=20)]


class Units(Settings):
    """What the numbers are in, for axes and headings. Nothing is converted."""

    length: _Name | None = None
    """Of the coordinates, after any `scale`."""
    potential: _Name | None = None
    """Of the readings."""
    strength: _Name | None = None
    """Of a point source's strength, or a dipole's moment."""
    time: _Name | None = None
    """Of the frames' times."""
    sigma: _Name | None = None
    """Of the conductivity."""

    def heading(self, name: str, quantity: Quantity) -> str:
        """Such as "x (mm)"."""
        unit = getattr(self, quantity)
        return f"{name} ({unit})" if unit else name

    def amount(self, number: str, quantity: Quantity) -> str:
        """Such as "0.3 mm"."""
        unit = getattr(self, quantity)
        return f"{number} {unit}" if unit else number
