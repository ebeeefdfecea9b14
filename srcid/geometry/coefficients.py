"""The PDE's coefficients on a mesh, from a number, a map of tags or a cell array's name."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from srcid.common.arrays import Floats, Ints
from srcid.common.settings import Settings
from srcid.common.values import Coefficient, PositiveCoefficient
from srcid.errors import InputError, at, listed, suggestion
from srcid.geometry.mesh import Mesh, measures, named

Setting = float | str | Mapping[str, float]


class Pde(Settings):
    """-div(sigma grad u) + epsilon u = f, with sigma du/dn + robin u = 0 on the boundary."""

    epsilon: Coefficient = 0.0
    """A number, a map from region tag to number, or the name of a cell array."""
    sigma: PositiveCoefficient = 1.0
    """The conductivity, in the same forms."""
    robin: Coefficient = 0.0
    """The same, by boundary tag. A facet with no listed tag gets 0."""


class TruePde(Settings):
    """What differs from `pde` in the body that gives the synthetic data. A map changes only the
    tags that it names: the rest keeps its value under `pde`, whatever form that has."""

    epsilon: Coefficient | None = None
    """In the forms of `pde.epsilon`."""
    sigma: PositiveCoefficient | None = None
    """In the forms of `pde.sigma`."""
    robin: Coefficient | None = None
    """In the forms of `pde.robin`."""


@dataclass(frozen=True, eq=False)
class Coefficients:
    """Each is a single number, or one per cell; for `robin`, one per boundary facet."""

    sigma: Floats | float = 1.0
    epsilon: Floats | float = 0.0
    robin: Floats | float = 0.0

    @property
    def singular(self) -> bool:
        """Whether the potential is fixed only up to a constant."""
        return not (np.any(self.epsilon) or np.any(self.robin))


def coefficients_on(mesh: Mesh, pde: Pde, true: TruePde | None = None) -> Coefficients:
    """The study's settings as values on this mesh, with any `true` ones laid over them."""
    with at("pde.sigma"):
        sigma = _on_cells(mesh, pde.sigma, positive=True)
    with at("pde.epsilon"):
        epsilon = _on_cells(mesh, pde.epsilon)
    with at("pde.robin"):
        robin = _on_facets(mesh, pde.robin)
    if true and true.sigma is not None:
        with at("true_pde.sigma"):
            sigma = _on_cells(mesh, true.sigma, sigma, positive=True)
    if true and true.epsilon is not None:
        with at("true_pde.epsilon"):
            epsilon = _on_cells(mesh, true.epsilon, epsilon)
    if true and true.robin is not None:
        with at("true_pde.robin"):
            robin = _on_facets(mesh, true.robin, robin)
    return Coefficients(sigma, epsilon, robin)


def _on_cells(
    mesh: Mesh, setting: Setting, elsewhere: Floats | float = np.nan, *, positive: bool = False
) -> Floats | float:
    if isinstance(setting, str):
        return _cell_array(mesh, setting, positive)
    if not isinstance(setting, Mapping):
        return float(setting)
    values = _by_tag(setting, mesh.region, len(mesh.cells), elsewhere)
    if (missing := np.isnan(values)).any():
        tags = [tag for tag, cells in mesh.regions.items() if missing[cells].any()]
        cure = f"Give a value for tag {listed(tags)}." if tags else "Tag them, or use a cell array."
        raise InputError(f"{missing.sum()} cells have no value. {cure}")
    return values


def _on_facets(mesh: Mesh, setting: Setting, elsewhere: Floats | float = 0.0) -> Floats | float:
    """A facet takes its cell's value from a cell array, and `elsewhere` if it has no listed tag."""
    if isinstance(setting, str):
        return _cell_array(mesh, setting, False)[mesh.boundary[1]]
    if isinstance(setting, Mapping):
        return _by_tag(setting, mesh.boundary_part, len(mesh.boundary[1]), elsewhere)
    return float(setting)


def check_solvable(mesh: Mesh, coefficients: Coefficients) -> None:
    """Refuse a mesh of several pieces, unless epsilon or robin fixes the potential in each."""
    if np.all(coefficients.epsilon):
        return
    piece = mesh.pieces()
    count = len(np.unique(piece))
    if count == 1:
        return
    held = np.broadcast_to(coefficients.epsilon, len(mesh.cells)) > 0
    owners = mesh.boundary[1]
    held[owners[np.broadcast_to(coefficients.robin, len(owners)) > 0]] = True
    if len(np.unique(piece[held])) < count:
        raise InputError(
            f"the domain is in {count} separate pieces, and with epsilon = 0 and robin = 0 nothing "
            "ties their potentials together. Join the pieces, keep one, "
            "or make epsilon or robin positive in each."
        )


def check_leak(mesh: Mesh, coefficients: Coefficients) -> list[str]:
    """A tiny epsilon or robin leaves a huge constant in the potential, which swamps the rest."""
    if coefficients.singular:
        return []
    leak = np.sum(coefficients.epsilon * mesh.volumes)
    if np.any(coefficients.robin):
        leak += np.sum(coefficients.robin * measures(mesh.nodes[mesh.boundary[0]]))
    share = leak * mesh.size**2 / np.sum(coefficients.sigma * mesh.volumes)
    finding = (
        f"epsilon and robin are tiny beside sigma in a body of this size ({share:.1g} of it), so "
        "a constant swamps the potential. For an insulated body, set both to 0."
    )
    if share < 1e-11:
        raise InputError(finding)
    return [finding] if share < 1e-5 else []


def _cell_array(mesh: Mesh, name: str, positive: bool) -> Floats:
    if (found := named(mesh.cell_arrays, name)) is None:
        if reason := named(mesh.unusable_arrays, name):
            raise InputError(f"the mesh's array '{name}' {reason}")
        cure = "Give a number, such as 0.2."
        if mesh.cell_arrays:
            cure = f"{suggestion(name, mesh.cell_arrays)} Else give a number, such as 0.2."
        raise InputError(f"the mesh has no cell array '{name}'. {cure}")
    values = np.asarray(found, float)
    bad = ~np.isfinite(values) | (values <= 0 if positive else values < 0)
    if bad.any():
        raise InputError(
            f"the cell array '{name}' is {values[bad][0]:g} in cell {bad.argmax()}. "
            f"Make it finite and {'above' if positive else 'at least'} 0 in every cell."
        )
    return values


def _by_tag(
    setting: Mapping[str, float],
    members: Callable[[str], Ints],
    count: int,
    elsewhere: Floats | float,
) -> Floats:
    values = np.full(count, np.nan)
    for tag, value in setting.items():
        where = members(tag)
        if (np.abs(values[where] - value) > 0).any():
            raise InputError(f"tag '{tag}' overlaps a tag with another value. Keep one of them.")
        values[where] = value
    return np.where(np.isnan(values), elsewhere, values)
