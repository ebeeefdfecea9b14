"""The forward matrix, with the projection off its nullspace and the weights that follow."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING
from warnings import warn

import numpy as np
from numpy.typing import ArrayLike

from srcid.arrays import Bools, Floats, real_array
from srcid.errors import InputError
from srcid.geometry.cells import SourceCells, scattered_cells
from srcid.inverse.decomposition import Decomposition, decompose, default_tolerance
from srcid.inverse.peaks import PeakFinder
from srcid.inverse.reading_map import ReadingMap
from srcid.inverse.spectrum import Spectrum

if TYPE_CHECKING:
    from srcid.inverse.fitting.fields import Fields
    from srcid.inverse.fitting.models import Model


@dataclass(frozen=True, eq=False)
class Parts:
    """All that an operator is made of: what the methods work on, and what its file holds."""

    K: Floats
    svd: Decomposition
    cells: SourceCells
    reading_map: ReadingMap
    precision: float = 0.0  # of K's entries, relative to the largest
    model_error: float = 0.0  # of the discretisation, relative to the readings
    fields: "Callable[[], Fields] | None" = None  # fetched only if a method needs them

    @cached_property
    def visible(self) -> Bools:
        # A column of rounding errors can have a sizeable weight, so its length counts too.
        lengths = np.sqrt(np.einsum("ij,ij->j", self.K, self.K) / self.cells.volumes)
        least = np.clip(self.precision, 1e-13, 1e-8) * lengths.max()
        return (lengths > least) & (self._row_norms > 1e-10)

    @cached_property
    def weights(self) -> Floats:
        return self._row_norms * self.visible

    @cached_property
    def inverse_weights(self) -> Floats:
        """The diagonal of W^-1, with 0 for an invisible cell."""
        return np.divide(1, self.weights, out=np.zeros(len(self.weights)), where=self.visible)

    @cached_property
    def spectrum(self) -> Spectrum:
        return Spectrum(self.svd.U, self.svd.singular_values[: self.svd.rank])

    @cached_property
    def weighted_spectrum(self) -> Spectrum:
        scale = np.where(self.visible, self.inverse_weights, 1)
        return self.spectrum.weighted(self.svd.V * scale[:, None])

    @cached_property
    def squared_V(self) -> Floats:
        return np.square(self.svd.V)

    @cached_property
    def peak_finder(self) -> PeakFinder:
        return PeakFinder(self.cells)

    @cached_property
    def model(self) -> "Model":
        """The readings of a point source: anywhere if there are fields, else at the centres."""
        from srcid.inverse.fitting.models import FieldModel, TableModel

        if self.fields is None:
            return TableModel(self.K, self.cells, self.visible, self.reading_map)
        return FieldModel(self.fields(), self.reading_map)

    def warnings(self) -> list[str]:
        hidden = int((~self.visible).sum())
        invisible = [f"{hidden} source cell(s) are invisible to the readings, and are set to 0."]
        return self.svd.warnings() + (invisible if hidden else [])

    @cached_property
    def _row_norms(self) -> Floats:
        return np.sqrt(np.einsum("ij,ij->i", self.svd.V, self.svd.V))


def orthonormal_matrix(matrix: Floats, volumes: Floats, reading_map: ReadingMap) -> Floats:
    """K, from the potentials (sensors, cells) that a source of unit strength in each cell gives."""
    return reading_map.orthonormal(reading_map.select(matrix.T)).T * np.sqrt(volumes)


class Operator:
    """The map from sources to readings, decomposed once for every method, alpha and frame.

    Column j of `matrix` holds the readings of a source of unit strength at `centres[j]`, so
    K = matrix sqrt(volumes). Singular values below `rank_tolerance` times the largest are cut;
    the default is 1e-12, or 100 times the precision of a matrix that is not double.
    """

    def __init__(
        self,
        matrix: ArrayLike,
        centres: ArrayLike,
        volumes: ArrayLike | None = None,
        *,
        rank_tolerance: float | None = None,
    ) -> None:
        given, matrix = matrix, real_array(matrix, "matrix", 2)
        stored = np.dtype(given.dtype) if hasattr(given, "dtype") else np.asarray(given).dtype
        precision = float(np.finfo(stored).eps) / 2 if stored.kind == "f" else 0.0
        centres = real_array(centres, "centres", 1, 2)
        count = matrix.shape[1]
        volumes = np.ones(count) if volumes is None else real_array(volumes, "volumes", 1)
        if len(centres) != count or len(volumes) != count or centres.size > 3 * count:
            cure = "Give one position (x, y and maybe z) and one volume per column."
            if len(centres) == len(matrix) != count:
                cure = "Transpose the matrix."
            raise InputError(
                f"the matrix has {count} columns, centres the shape {centres.shape} and volumes "
                f"{volumes.shape}. {cure}"
            )
        if volumes.min() <= 0:
            raise InputError(f"volume {volumes.argmin()} is {volumes.min():g}. Make each above 0.")
        is_share = isinstance(rank_tolerance, Real) and 0 < float(rank_tolerance) < 1
        if rank_tolerance is not None and not is_share:
            raise InputError(
                f"rank_tolerance is {rank_tolerance!r}. Give a number between 0 and 1."
            )
        reading_map = ReadingMap.of_all(len(matrix))
        K = orthonormal_matrix(matrix, volumes, reading_map)
        svd = decompose(K, rank_tolerance or default_tolerance(precision))
        cells = scattered_cells(centres.reshape(count, -1).copy(), volumes.copy())
        self._parts = Parts(K, svd, cells, reading_map, precision)
        for warning in self._parts.warnings():
            warn(warning, stacklevel=2)

    @property
    def K(self) -> Floats:
        """(m, n): from source coefficients to data, both in orthonormal coordinates."""
        return self._parts.K

    @property
    def centres(self) -> Floats:
        """(n, dim): the source cells' centres."""
        return self._parts.cells.centres

    @property
    def volumes(self) -> Floats:
        """(n,): the source cells' volumes."""
        return self._parts.cells.volumes

    @property
    def singular_values(self) -> Floats:
        """All of K's, largest first."""
        return self._parts.svd.singular_values

    @property
    def rank(self) -> int:
        """How many singular values lie above the cut."""
        return self._parts.svd.rank

    @property
    def V(self) -> Floats:
        """(n, rank): the right singular vectors."""
        return self._parts.svd.V

    @property
    def weights(self) -> Floats:
        """(n,): w_i = |P phi_i|, and 0 for an invisible cell."""
        return self._parts.weights

    def project(self, x: ArrayLike) -> Floats:
        """P x: the part of the coefficients x, (n,) or (rows, n), that the readings can see."""
        x = real_array(x, "x", 1, 2)
        if x.shape[-1] != len(self.V):
            raise InputError(f"x has the shape {x.shape}. Give {len(self.V)} numbers to a row.")
        return x @ self.V @ self.V.T

    def __repr__(self) -> str:
        return f"<Operator: {len(self.K)} readings, {len(self.V)} source cells, rank {self.rank}>"


def operator_from(parts: Parts) -> Operator:
    operator = Operator.__new__(Operator)
    operator._parts = parts
    return operator


def parts_of(operator: Operator) -> Parts:
    if not isinstance(operator, Operator):
        raise InputError(
            f"the operator is of type {type(operator).__name__}. "
            "Make one with srcid.Operator(matrix, centres) or srcid.load_operator(path)."
        )
    return operator._parts
