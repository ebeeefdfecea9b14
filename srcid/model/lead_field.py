"""What the PDE leaves, or a user brings: the potentials of a unit source at each position."""

from dataclasses import dataclass
from typing import Literal

from srcid.common.arrays import Floats, Ints
from srcid.geometry.cells import SourceCells
from srcid.geometry.observation import Observation

SourceKind = Literal["monopole", "dipole"]


@dataclass(frozen=True, eq=False)
class LeadField:
    """A source of strengths q (positions, components) gives the potentials `matrix` @ q.ravel()."""

    values: Floats  # (sensors, positions, components); a monopole has one component
    cells: SourceCells  # one for each position
    observation: Observation | None = None  # None for a user's matrix, and so is `group`
    group: Ints | None = None  # (mesh cells,): the source cell of each, or -1
    singular: bool = False  # the potential is fixed only up to a constant
    precision: float = 0.0  # the error of an entry, as a share of the largest
    # (edge / size)^2. It stands in for the mesh's error only where the mesh's file is gone.
    guessed_error: float = 0.0

    @property
    def components(self) -> int:
        return int(self.values.shape[2])

    @property
    def matrix(self) -> Floats:
        """(sensors, positions x components), with the component running fastest."""
        return self.values.reshape(len(self.values), -1)
