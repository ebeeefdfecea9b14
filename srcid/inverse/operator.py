"""The forward matrix, with the projection off its nullspace and the weights that follow."""

from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from srcid.common.arrays import Bools, Floats, Ints
from srcid.geometry.cells import SourceCells
from srcid.inverse.blocks import block_power, gram_blocks
from srcid.inverse.decomposition import Decomposition, decompose, default_tolerance, without_errors
from srcid.inverse.independence import exact_rank, first_alike, independent_readings, sketch
from srcid.inverse.peaks import PeakFinder
from srcid.inverse.spectrum import Spectrum
from srcid.model.lead_field import LeadField
from srcid.model.noise import NoiseModel
from srcid.model.priors import Size
from srcid.model.reading_map import ReadingMap
from srcid.model.uncertainty import Uncertainty

if TYPE_CHECKING:
    from srcid.model.fields import AdjointFields
    from srcid.model.source_models import SourceModel
    from srcid.pde.mesh_error import SampledError

_SUSPECT = 1e-5  # in a user's matrix, singular values below this share may be its errors


@dataclass(frozen=True, eq=False)
class ForwardOperator:
    """K = Q R L^-1 G diag(volumes)^(1/2), (m, n), for the lead field G; see `ReadingMap`.

    It takes the coefficients x = f sqrt(volumes) to the data b, and both are orthonormal. For
    dipoles a cell has d columns, of a constant density of moment along each axis.
    """

    K: Floats
    svd: Decomposition
    cells: SourceCells
    reading_map: ReadingMap
    precision: float = 0.0  # of K's entries, relative to the largest
    fields: "Callable[[], AdjointFields] | None" = None  # fetched only if a method needs them
    sampled_error: "Callable[[], SampledError] | None" = None  # the same
    guessed_error: float = 0.0  # as in `LeadField`
    uncertainty: Uncertainty = field(default_factory=Uncertainty)
    background: Floats | None = None  # as in `LeadField`
    sizes: Mapping[str, Size] | None = None  # of the model's errors, once its frames are pooled

    @classmethod
    def of(
        cls, lead_field: LeadField, reading_map: ReadingMap, rank_tolerance: float | None
    ) -> "ForwardOperator":
        cells, precision = lead_field.cells, lead_field.precision
        K = reading_map.orthonormal(reading_map.select(lead_field.matrix.T)).T
        K = K * np.sqrt(cells.volumes).repeat(lead_field.components)
        svd = decompose(K, rank_tolerance or default_tolerance(precision))
        if rank_tolerance is None and lead_field.observation is None:  # a user's matrix
            svd = without_errors(svd, _SUSPECT)
        if svd.is_cut_at_errors:  # A column that holds only errors is about as long as their norm.
            precision = float(svd.singular_values[svd.rank] / np.linalg.norm(K, axis=0).max())
        operator = cls(K, svd, cells, reading_map, precision, background=lead_field.background)
        return replace(operator, guessed_error=lead_field.guessed_error)

    def rescaled(self, reading_map: ReadingMap, rows: Ints) -> "ForwardOperator":
        """For readings that are these `rows` of ours, with every sd times one factor.

        K / factor has K's singular vectors, so it needs no SVD of its own.
        """
        assert self.noise.sd is not None and reading_map.noise.sd is not None
        factor = reading_map.noise.sd[0] / self.noise.sd[rows[0]]
        values = self.svd.singular_values / factor
        svd = replace(self.svd, U=self.svd.U[rows], singular_values=values)
        return self._with(self.K[rows] / factor, svd, reading_map)

    def sibling(self, reading_map: ReadingMap, columns: Floats) -> "ForwardOperator":
        """For other readings of the same body: `columns`, (n, m), are those of each x_i = 1."""
        K = reading_map.orthonormal(columns).T
        return self._with(K, decompose(K, self.svd.tolerance), reading_map)

    def _with(self, K: Floats, svd: Decomposition, reading_map: ReadingMap) -> "ForwardOperator":
        other = replace(self, K=K, svd=svd, reading_map=reading_map)
        other.__dict__["peak_finder"] = self.peak_finder  # its cache: the cells are the same
        return other

    def with_errors(
        self, stated: Uncertainty, sizes: Mapping[str, Size] | None
    ) -> "ForwardOperator":
        """It keeps what is cached, since none of that depends on the model's errors."""
        if (stated, sizes) == (self.uncertainty, self.sizes):
            return self
        latest = self.__dict__.get("_latest")
        if latest is None or (stated, sizes) != (latest.uncertainty, latest.sizes):
            self.__dict__["_latest"] = None
            self.__dict__["_latest"] = latest = copy(self)
            latest.__dict__.update(uncertainty=stated, sizes=sizes)
        return latest

    @cached_property
    def columns(self) -> Floats:
        """(n, m): K's columns as readings, to within the unknown constant if there is one."""
        return self.noise.colour(self.reading_map.unweighted(self.K.T))

    @property
    def components(self) -> int:
        """K's columns for each cell: 1, or for dipoles one for each axis."""
        return self.K.shape[1] // len(self.cells.volumes)

    @cached_property
    def roots(self) -> Floats:
        """For each of K's columns, the root of its cell's volume."""
        return np.sqrt(self.cells.volumes).repeat(self.components)

    def by_cell(self, values: Floats) -> Floats:
        """From a number for each of K's columns, along the last axis: for dipoles (..., n, d)."""
        if self.components == 1:
            return values
        return values.reshape(*values.shape[:-1], -1, self.components)

    @property
    def without_sources(self) -> Floats | float:
        """What the readings would be with no source."""
        return 0.0 if self.background is None else self.reading_map.select(self.background)

    @property
    def noise(self) -> NoiseModel:
        return self.reading_map.noise

    @cached_property
    def independent(self) -> int:
        """How many numbers the readings hold: `dof`, less those that repeat or follow from others.

        It is not the rank, which ill-conditioning cuts.
        """
        own, count = self.reading_map, len(self.K)
        if own.mass_root is not None:  # boundary nodes are all distinct
            return own.dof
        # K has no more rank than cells, less one for the mean, so near that it tells nothing.
        telling = int(self.visible.sum()) * self.components - 1
        kept = np.unique(first_alike(self.noise.colour(sketch(self.K).T).T))
        if self.fields is not None and len(kept) >= telling:
            kept = np.arange(count)
        (links,) = independent_readings(
            own.sensor[kept], own.reference[kept], np.array([0, len(kept)])
        )
        found = int(links) - (count - own.dof)
        rank = exact_rank(self.svd.singular_values)
        return max(min(found, rank) if rank and rank < telling else found, 1)

    @cached_property
    def visible(self) -> Bools:
        """(n,): whether a source in the cell changes any reading."""
        # A column of rounding errors can have a sizeable weight, so its length counts too.
        squares = np.einsum("ij,ij->j", self.K, self.K).reshape(-1, self.components).sum(axis=1)
        lengths = np.sqrt(squares / self.cells.volumes)
        least = np.clip(self.precision, 1e-13, 1e-8) * lengths.max()
        return (lengths > least) & (self._row_norms > 1e-10)

    @cached_property
    def weights(self) -> Floats:
        """(n,): w_i = |P phi_i| with P = V V^T, which is the norm of V's row i; 0 if invisible.

        For dipoles (n, d, d): W_i = (V_i V_i^T)^(1/2), where V_i holds the cell's d rows.
        """
        return self._row_norms * self.visible if self.components == 1 else self._blocks(0.5)

    @cached_property
    def inverse_weights(self) -> Floats:
        """The diagonal of W^-1, or its blocks, with 0 for an invisible cell."""
        if self.components > 1:
            return self._blocks(-0.5)
        return np.divide(1, self.weights, out=np.zeros(len(self.weights)), where=self.visible)

    def _blocks(self, exponent: float) -> Floats:
        blocks = gram_blocks(self.svd.V, self.components)
        return block_power(blocks, exponent) * self.visible[:, None, None]

    @cached_property
    def spectrum(self) -> Spectrum:
        """Of K."""
        return Spectrum(self.svd.U, self.svd.singular_values[: self.svd.rank], self.svd.V)

    @cached_property
    def weighted_spectrum(self) -> Spectrum:
        """Of K W^-1."""
        V, d = self.svd.V, self.components
        scale = np.where(
            self.visible[:, None, None], self.inverse_weights.reshape(-1, d, d), np.eye(d)
        )
        rows = scale[:, 0] * V if d == 1 else scale @ V.reshape(len(scale), d, -1)
        return self.spectrum.weighted(rows.reshape(V.shape))

    @cached_property
    def squared_V(self) -> Floats:
        """(n, rank); for dipoles (n, d, d, rank), the products of each cell's rows."""
        if self.components == 1:
            return np.square(self.svd.V)
        rows = self.svd.V.reshape(-1, self.components, self.svd.rank)
        return rows[:, :, None] * rows[:, None]

    @cached_property
    def peak_finder(self) -> PeakFinder:
        return PeakFinder(self.cells)

    @cached_property
    def source_model(self) -> "SourceModel":
        """The readings of a point source: anywhere if there are fields, else at the centres."""
        from srcid.model.field_model import FieldModel
        from srcid.model.table_model import TableModel

        if self.fields is not None:
            return FieldModel(self.fields(), self.reading_map, self.components > 1)
        cells = np.flatnonzero(self.visible)
        table = self.reading_map.unweighted((self.K / self.roots).T)
        table = table.reshape(-1, self.components, len(self.K))[cells]
        return TableModel(self.cells.centres[cells], table, cells, self.noise, self.guessed_error)

    @cached_property
    def mesh_errors(self) -> Floats:
        """The norm of the mesh's error in b for each sample source, per unit of whitened spread."""
        if self.sampled_error is None:
            return np.array([self.guessed_error * self.reading_map.noise_norm])
        potentials, errors = map(self.reading_map.select, self.sampled_error())
        norms = np.linalg.norm(self.reading_map.orthonormal(errors), axis=1)
        spreads = self.noise.whiten(potentials).std(axis=1)
        return norms[spreads > 0] / spreads[spreads > 0] if spreads.any() else np.zeros(1)

    def warnings(self, solved: bool) -> list[str]:
        """`solved` says that K comes from srcid's own solves, whose errors are known."""
        suspect = default_tolerance(self.precision) if solved else _SUSPECT
        hidden = int((~self.visible).sum())
        invisible = [f"{hidden} source cell(s) are invisible to the readings, and are set to 0."]
        return self.svd.warnings(suspect) + (invisible if hidden else [])

    @cached_property
    def _row_norms(self) -> Floats:
        rows = (
            self.svd.V.reshape(len(self.cells.volumes), -1) if self.components > 1 else self.svd.V
        )
        return np.sqrt(np.einsum("ij,ij->i", rows, rows))
