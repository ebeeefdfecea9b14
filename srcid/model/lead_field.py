"""What the PDE leaves, or a user brings: the potentials of a unit source at each position."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from srcid.common.arrays import Floats, Ints
from srcid.geometry.cells import SourceCells
from srcid.geometry.clusters import by_weight
from srcid.geometry.observation import Observation

SAMPLES = 12  # sources, for the mesh's error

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
    # (edge / size)^2. It stands in for the mesh's error only where there are no adjoint fields.
    guessed_error: float = 0.0
    degree: int = 1  # of the elements
    background: Floats | None = None  # (sensors,): the potentials with no source, from `ambient`

    @property
    def components(self) -> int:
        return int(self.values.shape[2])

    @property
    def matrix(self) -> Floats:
        """(sensors, positions x components), with the component running fastest."""
        return self.values.reshape(len(self.values), -1)

    @property
    def samples(self) -> Floats:
        """A few places where sources are read well, and so not in a body's padding.

        A dipole is two poles, a source cell apart. All first poles come before the second ones.
        """
        cells, dim = self.cells, self.cells.centres.shape[1]
        chosen = by_weight(cells.volumes * self.values.var(axis=0).sum(axis=1), SAMPLES)
        if self.components == 1:
            return cells.centres[chosen]
        axes = np.eye(dim)[np.arange(len(chosen)) % dim]
        halves = axes * cells.volumes[chosen, None] ** (1 / dim) / 2
        return np.vstack([cells.centres[chosen] + halves, cells.centres[chosen] - halves])

    def of_samples(self, of_poles: Floats) -> Floats:
        """From a row for each of `samples`, to a row for each source."""
        return of_poles if self.components == 1 else np.subtract(*np.split(of_poles, 2))
