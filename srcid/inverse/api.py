"""`srcid.Operator`: what users see of a forward operator."""

from numbers import Real
from typing import Any
from warnings import warn

import numpy as np
from numpy.typing import ArrayLike

from srcid.common.arrays import Floats, precision_of, real_array
from srcid.common.labels import channel_name
from srcid.errors import InputError
from srcid.geometry.cells import scattered_cells
from srcid.inverse.labelled import aligned, is_labelled, names_of
from srcid.inverse.operator import ForwardOperator
from srcid.model.lead_field import LeadField
from srcid.model.noise import NoiseModel
from srcid.model.reading_map import ReadingMap


class Operator:
    """The map from sources to readings, decomposed once for every method, alpha and frame.

    Column j of `matrix` holds the readings of a source of unit strength at `centres[j]`, so
    K = matrix sqrt(volumes). Singular values below `rank_tolerance` times the largest are cut;
    the default is 1e-12, or 100 times the precision of a matrix that is not double. If the singular
    values show larger errors, the default is above those, with a warning that says so.
    A DataFrame's index names the readings. For dipoles `matrix` is (m, n, d), or (m, n d) with
    column d j + k for a unit moment along axis k at `centres[j]`.
    """

    def __init__(
        self,
        matrix: ArrayLike,
        centres: ArrayLike,
        volumes: ArrayLike | None = None,
        *,
        rank_tolerance: float | None = None,
    ) -> None:
        self._channels = names_of(getattr(matrix, "index", None)) if is_labelled(matrix) else None
        matrix, centres = aligned(matrix, centres)
        matrix, precision = real_array(matrix, "matrix", 2, 3), precision_of(matrix)
        centres = real_array(centres, "centres", 1, 2)
        matrix = _by_position(matrix, centres.reshape(len(centres), -1))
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
        cells = scattered_cells(centres.reshape(count, -1).copy(), volumes.copy())
        lead_field = LeadField(matrix, cells, precision=precision)
        reading_map = ReadingMap.of_all(len(matrix), NoiseModel())
        self._operator = ForwardOperator.of(lead_field, reading_map, rank_tolerance)
        for warning in self._operator.warnings(solved=False):
            warn(warning, stacklevel=2)

    @property
    def K(self) -> Floats:
        """(m, n), or (m, n d): from source coefficients to data, in orthonormal coordinates."""
        return self._operator.K

    @property
    def centres(self) -> Floats:
        """(n, dim): the source cells' centres."""
        return self._operator.cells.centres

    @property
    def volumes(self) -> Floats:
        """(n,): the source cells' volumes."""
        return self._operator.cells.volumes

    @property
    def singular_values(self) -> Floats:
        """All of K's, largest first."""
        return self._operator.svd.singular_values

    @property
    def rank(self) -> int:
        """How many singular values lie above the cut."""
        return self._operator.svd.rank

    @property
    def V(self) -> Floats:
        """The right singular vectors, with a row for each of K's columns."""
        return self._operator.svd.V

    @property
    def weights(self) -> Floats:
        """(n,): w_i = |P phi_i|, and 0 for an invisible cell. For dipoles, blocks (n, d, d)."""
        return self._operator.weights

    def project(self, x: ArrayLike) -> Floats:
        """P x: the part of the coefficients x, (n,) or (rows, n), that the readings can see."""
        x = real_array(x, "x", 1, 2)
        if x.shape[-1] != len(self.V):
            raise InputError(f"x has the shape {x.shape}. Give {len(self.V)} numbers to a row.")
        return x @ self.V @ self.V.T

    def __repr__(self) -> str:
        cells = f"{len(self.centres)} source cells" + " of dipoles" * (
            len(self.V) > len(self.centres)
        )
        return f"<Operator: {len(self.K)} readings, {cells}, rank {self.rank}>"


def _by_position(matrix: Floats, centres: Floats) -> Floats:
    """(m, n, components)."""
    count, dim = centres.shape
    if matrix.ndim == 3 and matrix.shape[2] not in (1, dim):
        raise InputError(
            f"the matrix has the shape {matrix.shape}, and centres {centres.shape}. For "
            f"dipoles, give (readings, positions, {dim}): a moment along each axis."
        )
    if matrix.ndim == 2 and matrix.shape[1] == count * dim:
        return matrix.reshape(len(matrix), count, dim)
    if matrix.ndim == 2 and count % dim == 0 and dim > 1:
        grouped = centres.reshape(-1, dim, dim)
        if (grouped == grouped[:, :1]).all():
            raise InputError(
                f"each of the centres stands {dim} times, as for dipoles. Give each once: a matrix "
                f"with {dim} columns to a centre is taken for dipoles."
            )
    return matrix if matrix.ndim == 3 else matrix[:, :, None]


def public_operator(inner: ForwardOperator, channels: list[tuple[str, str]]) -> Operator:
    operator = Operator.__new__(Operator)
    operator._operator = inner
    operator._channels = [channel_name(*channel) for channel in channels]
    return operator


class _ReadOnly(Operator):
    """A plugin that changed an array in place would spoil every later inversion."""

    def __getattribute__(self, name: str) -> Any:
        value = super().__getattribute__(name)
        if isinstance(value, np.ndarray):
            value = value.view()
            value.flags.writeable = False
        return value


def read_only_operator(inner: ForwardOperator) -> Operator:
    operator = _ReadOnly.__new__(_ReadOnly)
    operator._operator, operator._channels = inner, None
    return operator


def unwrapped(operator: Operator) -> tuple[ForwardOperator, list[str] | None]:
    """With the names of its readings, if it has any."""
    if not isinstance(operator, Operator):
        raise InputError(
            f"the operator is of type {type(operator).__name__}. "
            "Make one with srcid.Operator(matrix, centres) or srcid.load_operator(path)."
        )
    return operator._operator, operator._channels
