"""K with its decomposition, for one reading map."""

import json
import os
import re
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from srcid.common.arrays import Floats
from srcid.common.memo import remembered
from srcid.errors import InputError
from srcid.geometry.cells import SourceCells
from srcid.inverse.decomposition import Decomposition
from srcid.inverse.operator import ForwardOperator
from srcid.model.layouts import Layouts
from srcid.model.noise import NoiseModel
from srcid.model.reading_map import ReadingMap
from srcid.model.uncertainty import Uncertainty
from srcid.store.forward import get_cells, has_fields, load_lead_field
from srcid.store.hdf5 import Origin, get, put, reading, writing
from srcid.store.measured import load_layouts

if TYPE_CHECKING:
    from srcid.model.fields import AdjointFields
    from srcid.pde.mesh_error import SampledError

_OF_NOISE = ("sd", "covariance", "memory")


def layout_path(first: Path, layout: int) -> Path:
    """Under `operators: all`, frames whose sensors or sd differ from the first's have a file."""
    return first.with_stem(f"{first.stem}-{layout}") if layout else first


def save_operator(
    path: Path,
    operator: ForwardOperator,
    channels: list[tuple[str, str]],
    notes: list[str],
    forward: Path,
    origin: Origin,
) -> None:
    svd, reading_map = operator.svd, operator.reading_map
    with writing(path, "operator", origin) as file:
        file.attrs.update(
            rank=svd.rank,
            rank_tolerance=svd.tolerance,
            gap=svd.gap,
            singular=reading_map.singular,
            precision=operator.precision,
            model_error=operator.guessed_error,
            uncertainty=json.dumps(operator.uncertainty.plain()),
            forward=os.path.relpath(forward, path.parent),
        )
        put(file, K=operator.K, U=svd.U, singular_values=svd.singular_values, V=svd.V)
        put(file, weights=operator.weights, channels=channels, notes=notes)
        put(file, background=operator.background)
        rows: dict[str, Any] = {"sensor": reading_map.sensor, "reference": reading_map.reference}
        rows |= {"mass_root": reading_map.mass_root, "removed": reading_map.removed}
        noise = {name: getattr(operator.noise, name) for name in _OF_NOISE}
        put(file, reading_map=rows | noise)
        put(file, **vars(operator.cells))


def load_forward_operator(path: Path, mesh_error: Path | None = None) -> ForwardOperator:
    """Without the file `mesh_error`, that error is read off any adjoint fields."""
    try:
        return _read(path, mesh_error)
    except InputError as error:
        # A job counts as done while its first file stands, so a rerun alone would not mend this.
        later = re.fullmatch(r"([0-9a-f]+)-\d+", path.stem)
        if later and str(error).endswith("run the study again.") and str(path) in str(error):
            first = path.with_stem(later[1])
            raise InputError(f"{error} Before that, delete {first}: one job writes both.") from None
        raise


@remembered(1)
def shared_operator(path: Path, mesh_error: Path | None) -> ForwardOperator:
    """For jobs: those of a case come one after another, and share what is derived from K."""
    return load_forward_operator(path, mesh_error)


def _read(path: Path, mesh_error: Path | None) -> ForwardOperator:
    with reading(path, "operator") as file:
        attrs = file.attrs
        svd = Decomposition(
            file["U"][:], file["singular_values"][:], file["V"][:], float(attrs["rank_tolerance"])
        )
        arrays = get(file, "reading_map")
        stated = Uncertainty.checked(json.loads(attrs.get("uncertainty", "{}")))
        sd, covariance, memory = (arrays.pop(name, None) for name in _OF_NOISE)
        noise = (
            NoiseModel(sd) if covariance is None else NoiseModel.of_covariance(covariance, memory)
        )
        reading_map = ReadingMap(
            noise=noise,
            singular=bool(attrs["singular"]),
            offset=bool(stated.offset),
            **arrays,
        )
        operator = ForwardOperator(
            file["K"][:],
            svd,
            get_cells(file),
            reading_map,
            float(attrs["precision"]),
            guessed_error=float(attrs["model_error"]),
            uncertainty=stated,
            background=get(file, "background"),
        )
        forward = (path.parent / attrs["forward"]).resolve()
    if has_fields(forward):
        operator = replace(operator, fields=partial(_fields, forward, forward.stat().st_mtime_ns))
    if mesh_error or operator.fields:
        operator = replace(operator, sampled_error=partial(_sampled_error, forward, mesh_error))
    return operator


@dataclass(eq=False)
class LayoutOperators:
    """Makes the operator of any layout from the first layout's, which is the one that is stored."""

    first: ForwardOperator
    forward: Path
    measured: Path
    _latest: tuple[int, ForwardOperator] | None = None  # a layout that took an SVD of its own

    def __call__(self, layout: int) -> ForwardOperator:
        """Layouts whose sd differ by one factor share the SVD of the first of them."""
        if not layout:
            return self.first
        head = self._heads[layout]
        shared = self._decomposed(head) if head else self.first
        if layout == head:
            return shared
        theirs, own = (self._layouts.channel[self._layouts.entries(k)] for k in (head, layout))
        rows = np.argsort(theirs)[np.argsort(np.argsort(own))]
        return shared.rescaled(self._reading_map(layout), rows)

    def _decomposed(self, layout: int) -> ForwardOperator:
        if self._latest is None or self._latest[0] != layout:
            own, self._latest = self._reading_map(layout), None
            self._latest = layout, self.first.sibling(own, own.select(self._potentials))
        return self._latest[1]

    def _reading_map(self, layout: int) -> ReadingMap:
        first = self.first.reading_map
        sd = None if first.noise.sd is None else float(first.noise.sd[0])
        return self._layouts.reading_map(layout, sd, first.singular, first.offset)

    @cached_property
    def _layouts(self) -> Layouts:
        return load_layouts(self.measured)

    @cached_property
    def _heads(self) -> dict[int, int]:
        return {layout: family[0] for family in self._layouts.families() for layout in family}

    @cached_property
    def _potentials(self) -> Floats:
        matrix = load_lead_field(self.forward).matrix
        return np.ascontiguousarray(matrix.T * self.first.roots[:, None])


class Digest(NamedTuple):
    """What reports show of an operator, without its large arrays."""

    shape: tuple[int, int]
    singular_values: Floats
    rank: int
    rank_tolerance: float
    gap: float
    weights: Floats


def load_digest(path: Path) -> Digest:
    with reading(path, "operator") as file:
        rank, tolerance, gap = (
            file.attrs[name].item() for name in ("rank", "rank_tolerance", "gap")
        )
        return Digest(
            file["K"].shape, file["singular_values"][:], rank, tolerance, gap, file["weights"][:]
        )


def operator_channels(path: Path) -> list[tuple[str, str]]:
    with reading(path, "operator") as file:
        return list(map(tuple, get(file, "channels")))


def load_cells(path: Path) -> SourceCells:
    with reading(path, "operator") as file:
        return get_cells(file)


def operator_notes(path: Path) -> list[str]:
    with reading(path, "operator") as file:
        return list(get(file, "notes"))


def _fields(forward: Path, modified: int) -> "AdjointFields":
    from srcid.store.conductor import adjoint_fields  # slow to import, and no plain map needs it

    return adjoint_fields(forward, modified)


@remembered(1)  # the operator of every pattern of gaps asks for it
def _sampled_error(forward: Path, mesh_error: Path | None) -> "SampledError":
    from srcid.store.mesh_error import load_sampled_error

    if mesh_error:
        return load_sampled_error(mesh_error)
    return _fields(forward, forward.stat().st_mtime_ns).sampled_error(load_lead_field(forward))
