"""The PDE's coefficients on a mesh, from the forms that a study gives them in."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from srcid.common.arrays import Bools, Floats, Ints
from srcid.common.formula import Formula, evaluate
from srcid.errors import InputError, at, listed, suggestion
from srcid.geometry.equation import Equation, Pde, TruePde, equation_of
from srcid.geometry.mesh import Mesh, centroids, named, place_in
from srcid.geometry.survey import FAR, far_robin
from srcid.geometry.tensors import size_and_shape, why_no_conductivity

Values = Floats | float  # for all or for each: numbers, or tensors along the last two axes

# What the name of a cell array says that it holds: by a word, a symbol or a unit.
_SAYS = {
    "sigma": r"conduct|siemens|\b(m?s/c?m|mho|sigma|cond|\u03c3)\b",
    "resistivity": r"resist|ohm|\u03c9 ?[.*·⋅-]? ?c?m\b|\b(rhoa?|res|\u03c1)\b",
}


class Variation(NamedTuple):
    """What a formula does besides giving each cell its mean. Elsewhere, all are 0."""

    zones: Ints  # (cells,): from 1, a number for each part in which it is smooth
    tilts: Floats  # (cells, corners): a linear fit at the corners, over the mean, less 1
    stepped: Bools  # (cells,): it jumps within the cell, which takes the value at its middle


@dataclass(frozen=True, eq=False)
class Coefficients:
    """Each is a single number, or one per cell; for `robin`, one per boundary facet.

    A tensor is `sigma` times `anisotropy`, whose determinant is 1. So an error in sigma, or a
    calibration, is a factor whatever the form.
    """

    sigma: Values = 1.0
    epsilon: Values = 0.0
    robin: Values = 0.0
    anisotropy: Floats | None = None  # (1, dim, dim), or (cells, dim, dim)
    dirichlet: Ints | None = None  # the boundary facets where u = 0, by number
    within: Variation | None = None  # of a sigma from formulas
    velocity: Floats | None = None  # (1, dim), or (cells, dim)
    ambient: float = 0.0
    equation: Equation | None = None  # a plugin's form, which replaces the coefficients
    # For "epsilon", "robin" or "velocity" from formulas: what to add to a simplex's mean to get
    # the linear fit at each corner. The shape is (simplices, corners), with dim last for velocity.
    slopes: dict[str, Floats] = field(default_factory=dict)

    @property
    def singular(self) -> bool:
        """Whether the potential is fixed only up to a constant."""
        loses = np.any(self.epsilon) or np.any(self.robin) or self.dirichlet is not None
        return not (loses or self.equation)

    @property
    def definite(self) -> bool:
        """Whether the form is known to be symmetric, with no negative eigenvalue."""
        return not self.equation and self.velocity is None and bool(np.min(self.epsilon) >= 0)


def coefficients_on(mesh: Mesh, pde: Pde, true: TruePde | None = None) -> Coefficients:
    """The study's settings as values on this mesh, with any `true` ones laid over them."""
    layers: dict[str, Pde | TruePde] = {"pde": pde, **({"true_pde": true} if true else {})}
    dirichlet = None
    for key, layer in layers.items():
        if layer.dirichlet is not None:
            with at(f"{key}.dirichlet"):
                parts = list(map(mesh.boundary_part, layer.dirichlet))
            dirichlet = np.unique(np.concatenate(parts)) if parts else None
    if equation := equation_of(pde, true):
        return Coefficients(dirichlet=dirichlet, equation=equation)

    def laid(name: str, values: Values, axis: int | None = None) -> tuple[Values, Variation | None]:
        where = _Where(mesh, name, axis)
        for key, layer in layers.items():
            where.key = "resistivity" if name == "sigma" and layer.resistivity is not None else name
            if (setting := getattr(layer, where.key)) is not None:
                with at(f"{key}.{where.key}"):
                    values = where.values(setting, values)
        return values, where.within

    (sigma, within), anisotropy = laid("sigma", np.nan), None
    if np.ndim(sigma) == 3:
        sizes, anisotropy = size_and_shape(np.asarray(sigma))
        sigma = float(sizes[0]) if len(sizes) == 1 else sizes
    (epsilon, of_epsilon), (robin, of_robin) = laid("epsilon", np.nan), laid("robin", 0.0)
    slopes = {key: of.tilts for key, of in (("epsilon", of_epsilon), ("robin", of_robin)) if of}
    speeds, of_speeds = zip(*(laid("velocity", 0.0, k) for k in range(mesh.dim)), strict=True)
    velocity = np.column_stack(np.broadcast_arrays(*speeds)) if any(map(np.any, speeds)) else None
    if velocity is not None and any(of_speeds):
        by_axis = [of.tilts if of else np.zeros(mesh.cells.shape) for of in of_speeds]
        slopes["velocity"] = np.stack(by_axis, axis=-1)
    ambient = true.ambient if true and true.ambient is not None else pde.ambient or 0.0
    if ambient and not (np.any(epsilon) or np.any(robin)):
        raise InputError(
            f"{key}.ambient: it has no effect, since with epsilon = 0 and robin = 0 the body "
            "exchanges nothing with its surroundings. Give one of those, or set it to 0."
            + " Unless you give it, it is that of pde."
            * bool(true)
        )
    if mesh.survey:
        robin = np.array(np.broadcast_to(robin, len(mesh.boundary[1])))
        far = mesh.boundary_part(FAR)
        robin[far] = far_robin(mesh, far, sigma, anisotropy)
        if of_robin:
            slopes["robin"][far] = 0
    return Coefficients(
        sigma, epsilon, robin, anisotropy, dirichlet, within, velocity, ambient, slopes=slopes
    )


class _Where:
    """One coefficient on the cells or the boundary's facets. A velocity has one for each axis."""

    def __init__(self, mesh: Mesh, name: str, axis: int | None) -> None:
        self._mesh, self._name, self._axis = mesh, name, axis
        self._on_facets, self._is_sigma = name == "robin", name == "sigma"
        self.key = name  # which gives the setting; for sigma, it may be "resistivity"
        self.within: Variation | None = None  # only sigma's tilts are relative to the mean

    @property
    def _simplices(self) -> Ints:
        return self._mesh.boundary[0] if self._on_facets else self._mesh.cells

    def values(self, setting: Any, elsewhere: Values) -> Values:
        """`elsewhere` holds where a map names no tag."""
        mesh = self._mesh
        if not isinstance(setting, Mapping):
            self.within = None  # it replaces any formula under it
        if isinstance(setting, str):
            values = self._converted(self._cell_array(setting))
            return values[mesh.boundary[1]] if self._on_facets else values
        if not isinstance(setting, Mapping):
            return self._one(setting, slice(None))
        if [*setting] == ["formula"] and "formula" not in (*mesh.regions, *mesh.surfaces):
            return self._one(setting["formula"], slice(None))  # YAML took it for a number
        if self._on_facets and mesh.survey and FAR in setting:
            raise InputError(f"the ground's boundary '{FAR}' stands for infinity. Leave it out.")
        members = mesh.boundary_part if self._on_facets else mesh.region
        values = self._by_tag(setting, members, elsewhere)
        if (missing := np.isnan(values).reshape(len(values), -1)[:, 0]).any():
            tags = [tag for tag, cells in mesh.regions.items() if missing[cells].any()]
            cure = "Tag them, or use a cell array."
            cure = f"Give a value for tag {listed(tags)}." if tags else cure
            raise InputError(f"{missing.sum()} cells have no value. {cure}")
        return values

    def _by_tag(
        self, setting: Mapping[str, Any], members: Callable[[str], Ints], elsewhere: Values
    ) -> Floats:
        places = {tag: members(tag) for tag in setting}
        given = {tag: self._one(setting[tag], places[tag]) for tag in setting}
        shape: tuple[int, ...] = (len(self._simplices),)
        if any(np.ndim(each) == 3 for each in (elsewhere, *given.values())):
            shape, elsewhere = (*shape, self._mesh.dim, self._mesh.dim), self._tensors(elsewhere)
            given = {tag: self._tensors(each) for tag, each in given.items()}
        values = np.full(shape, np.nan)
        for tag, where in places.items():
            if (np.abs(values[where] - given[tag]) > 0).any():
                raise InputError(
                    f"tag '{tag}' overlaps a tag with another value. Keep one of them."
                )
            values[where] = given[tag]
        return np.where(np.isnan(values), elsewhere, values)

    def _tensors(self, values: Values) -> Floats:
        if np.ndim(values) == 3:
            return np.asarray(values)
        return np.reshape(values, (-1, 1, 1)) * np.eye(self._mesh.dim)

    def _one(self, setting: Any, where: Ints | slice) -> Values:
        """A number, a tensor, a formula, or this axis's entry of a vector."""
        dim = self._mesh.dim
        if self._axis is not None:
            if len(setting) != dim:
                raise InputError(
                    f"the domain is {dim}D, but the vector is not. Give {dim} entries."
                )
            setting = setting[self._axis]
        for each in self.within or ():  # it replaces any formula under it
            each[where] = 0
        if isinstance(setting, Formula):
            return self._formula(setting.formula, where)
        if not isinstance(setting, list):
            return self._converted(float(setting))
        if len(setting) != dim:
            raise InputError(f"the domain is {dim}D, but the tensor is not. Give {dim} rows.")
        return self._converted(np.array([setting], float))

    def _converted(self, values: Any) -> Any:
        """Here a resistivity becomes a conductivity, before any mean over a cell is taken."""
        if self.key != "resistivity":
            return values
        return np.linalg.inv(values) if np.ndim(values) == 3 else 1 / values

    def _formula(self, text: str, where: Ints | slice) -> Floats:
        """Its mean over each simplex, by the rule with a point near each corner."""
        nodes, simplices = self._mesh.nodes, self._simplices[where]
        middles, corners = centroids(nodes, simplices), simplices.shape[1]
        share = (corners + 1) ** -0.5  # of the way to the corner: then quadratics are exact
        sides: list[Floats] = []
        central = self._at(text, middles, sides)
        near, stepped = np.empty(simplices.shape), np.zeros(len(simplices), bool)
        for k, corner in enumerate(simplices.T):
            jumps: list[Floats] = []
            near[:, k] = self._at(text, middles + share * (nodes[corner] - middles), jumps)
            for own, other in zip(sides, jumps, strict=True):
                stepped |= own != other
        near[stepped] = central[stepped, None]
        means = np.where(np.ptp(near, axis=1) > 0, near.mean(axis=1), near[:, 0])
        count = len(self._simplices)
        empty = np.zeros(count, int), np.zeros((count, corners)), np.zeros(count, bool)
        self.within = found = self.within or Variation(*empty)
        marks = np.column_stack(np.broadcast_arrays(0 * means, *sides))
        zones = np.unique(marks, axis=0, return_inverse=True)[1].ravel() if sides else 0
        found.zones[where] = found.zones.max() + 1 + zones
        rise = near / means[:, None] - 1 if self._is_sigma else near - means[:, None]
        found.tilts[where], found.stepped[where] = rise / share, stepped
        return means

    def _at(self, text: str, points: Floats, jumps: list[Floats]) -> Floats:
        values = evaluate(text, list(points.T), jumps)
        self._check(values, "the formula", lambda k: f"at {place_in(self._mesh.size, points[k])}")
        return self._converted(values)

    def _cell_array(self, name: str) -> Floats:
        mesh = self._mesh
        if (found := named(mesh.cell_arrays, name)) is None:
            if reason := named(mesh.unusable_arrays, name):
                raise InputError(f"the mesh's array '{name}' {reason}")
            plain = "a number, such as 0.2" if self._axis is None else "a vector, such as [1, 0]"
            cure = f"Give {plain}."
            if mesh.cell_arrays:
                cure = f"{suggestion(name, mesh.cell_arrays)} Else give {plain}."
            if set(name) & set("+*/^(") or name in ("x", "y", "z"):
                cure = f'For a formula, write {{formula: "{name}"}}.'
            raise InputError(f"the mesh has no cell array '{name}'. {cure}")
        if self._is_sigma:
            self._check_name(name)
        values = np.asarray(found, float)
        if self._axis is not None:
            if values.ndim != 2:
                raise InputError(f"the cell array '{name}' holds no vectors. Name one that does.")
            values = values[:, self._axis]
        if values.ndim == 2:
            raise InputError(
                f"the mesh's array '{name}' holds vectors, which only velocity can be. Save one "
                "number for each cell, or for sigma all 9 entries of a tensor (or in 2D, 4)."
            )
        if values.ndim == 1:
            self._check(values, f"the cell array '{name}'", "in cell {}".format)
        elif not self._is_sigma:
            raise InputError(f"the cell array '{name}' holds tensors, which only sigma can be.")
        elif fault := why_no_conductivity(values):
            raise InputError(f"in cell {fault[0]}, the tensor of the array '{name}' {fault[1]}")
        return values

    def _check_name(self, name: str) -> None:
        """Refuse an array whose name says that it is not what the key takes."""
        words = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|_|(?<=[a-z])(?=\d)", " ", name).lower()
        says = [key for key, pattern in _SAYS.items() if re.search(pattern, words)]
        if says and re.search(r"\b(log|ln)\b", words):
            raise InputError(
                f"by its name, the cell array '{name}' holds logarithms. Name an array of the "
                "values themselves, or rename this one if it holds those."
            )
        is_reciprocal = re.search(r"1 ?/|- ?1\b|⁻¹|\binv", words)
        if says and self.key not in says and not is_reciprocal:
            held = "conductivity" if says[0] == "sigma" else says[0]
            raise InputError(
                f"by its name, the cell array '{name}' holds a {held}. Give it as --{says[0]} "
                f"(the key {says[0]}), or rename the array if it holds none."
            )
        if self.key == "resistivity" and (reason := named(self._mesh.unusable_arrays, f"1/{name}")):
            raise InputError(f"the tensor of the mesh's array '{name}' {reason}")

    def _check(self, values: Floats, what: str, place: Callable[[int], str]) -> None:
        bound = {"sigma": " and above 0", "robin": " and at least 0"}.get(self._name, "")
        bad = ~np.isfinite(values)
        if bound:
            bad |= values <= 0 if self._is_sigma else values < 0
        if bad.any():
            raise InputError(
                f"{what} is {values[bad][0]:g} {place(int(bad.argmax()))}. Make it finite"
                f"{bound} in every cell."
                + " The ground's mesh reaches far past the survey, so bound it with max or min."
                * bool(self._mesh.survey)
            )
