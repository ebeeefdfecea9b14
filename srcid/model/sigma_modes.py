"""The ways in which sigma may be wrong: one unknown change of log sigma for each patch of cells."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from srcid.common.arrays import Floats, Ints
from srcid.errors import InputError
from srcid.geometry.mesh import Mesh
from srcid.geometry.search import spread_out
from srcid.geometry.survey import Surface
from srcid.model.uncertainty import Uncertainty
from srcid.pde.conductor import Conductor
from srcid.pde.patches import Patches, extent_of, signatures

_KNOTS = 300  # The smooth field is drawn at so many patches, and interpolated between them.
_FAINT = 1e-5  # of the largest mode's variance
_LUMP_RADII = 0.06, 0.09, 0.13, 0.18, 0.26  # of the sensors' extent
_SEEN = 0.6  # of that extent: no lump is further from all sensors
_LAYERS = 40  # The layered field is drawn at so many depths.
_THINNEST = 0.03  # of that extent: the correlation length of that field at the surface
_CELLS = 20_000  # The lumps' centres are chosen among so many.


@dataclass(frozen=True, eq=False)
class SigmaModes:
    """The changes are root @ z, for independent z of deviation 1."""

    patch: Ints  # (cells,); -1 where sigma is known
    root: Floats  # (patches, modes)

    def on_cells(self, values: Floats) -> Floats:
        """From a value for each patch; 0 where sigma is known."""
        return np.r_[values, 0][self.patch]


@dataclass(frozen=True, eq=False)
class SigmaTerms:
    """Each term's modes at size 1, as an array (modes, patches) that may be sparse."""

    patch: Ints  # (cells,)
    modes: dict[str, Any]
    region: Ints  # (cells,); -1 is for none
    mixing: Floats  # (modes, regions): those of the term `regions`

    @property
    def patches(self) -> int:
        return int(self.modes["sigma"].shape[1])


def sigma_terms(
    body: Conductor, patches: Patches, sensors: Floats, stated: Uncertainty
) -> SigmaTerms:
    """The smooth field's correlation is exp(-distance / length) in a tissue, and 0 between two."""
    patch, centres = patches
    region, weights = body.tissue, np.ones(body.tissue.max() + 1)
    if isinstance(stated.sigma, dict):
        region, weights = tagged(body.mesh, "sigma", stated.sigma)
        tags = [np.flatnonzero(region == k) for k in range(len(weights))]
        patch = signatures(tags, len(patch), patch)
    member = np.empty(patch.max() + 1, int)
    member[patch] = np.arange(len(patch))
    centres, tissue = centres[patches.patch[member]], body.tissue[member]

    extent, knots = (
        extent_of(body.mesh, sensors),
        slice(None, None, 1 if stated.length else -(-len(member) // _KNOTS)),
    )
    apart = cdist(centres[knots], centres)
    scaled, alike = apart / (stated.length or extent / 3), tissue[knots, None] == tissue
    modes = {
        "sigma": _field(np.exp(-scaled) * alike, knots),
        "sigma_smooth": _field(np.exp(-(scaled**2) / 2) * alike, knots),
        "sigma_fine": sparse.eye_array(len(member), format="csr"),
        "lump": _lumps(body.mesh, centres, sensors, extent),
    }
    if body.mesh.survey:
        modes["sigma_layers"] = _layers(Surface(body.mesh).depths(centres)[0] / extent)
    # The level of a whole body is taken as given, so a lone region has no factor unless stated.
    # Where the body leaks the readings do show the level, so there several regions may change it.
    mixing = np.diag(weights)
    if not isinstance(stated.sigma, dict) and body.hides_its_level:
        mixing -= np.bincount(region, body.mesh.volumes)[:, None] / body.mesh.volume
    if len(weights) > 1 or isinstance(stated.sigma, dict):
        modes["regions"] = mixing @ (region[member] == np.arange(len(weights))[:, None])
    return SigmaTerms(patch, modes, region, mixing)


def _lumps(mesh: Mesh, centres: Floats, sensors: Floats, extent: float) -> sparse.csr_array:
    """Balls all over what the sensors can see. A patch on the edge of one counts in part."""
    middles = mesh.middles(slice(None, None, -(-len(mesh.cells) // _CELLS)))
    depths = KDTree(sensors).query(middles)[0]
    middles = middles[depths <= max(_SEEN * extent, depths.min())]
    apart = cdist(middles[spread_out(middles, _KNOTS)], centres)
    widths = KDTree(centres).query(centres, [2])[0].T
    inside = [(radius * extent - apart) / (widths + 1e-300) + 0.5 for radius in _LUMP_RADII]
    return sparse.csr_array(np.vstack(inside).clip(0, 1))


def _layers(depths: Floats) -> Floats:
    """The modes of a field of depth alone, whose correlation length is about the depth itself."""
    logs = np.log(np.maximum(depths, 0) + _THINNEST)
    knots = np.linspace(logs.min(), logs.max(), _LAYERS)
    correlation = np.exp(-np.abs(knots[:, None] - np.r_[knots, logs]))
    modes = _field(correlation, slice(_LAYERS))[:, _LAYERS:]
    return modes - modes.mean(axis=1, keepdims=True)


def _field(correlation: Floats, knots: slice) -> Floats:
    """The modes of a random field, from the correlation of the knots with all patches."""
    variances, modes = np.linalg.eigh(correlation[:, knots])
    kept = variances > _FAINT * variances[-1]
    between = (modes[:, kept] / np.sqrt(variances[kept])).T @ correlation
    # What is interpolated varies less than the knots do, so it is scaled back to a variance of 1.
    return between / np.maximum(np.linalg.norm(between, axis=0), 0.1)


def tagged(mesh: Mesh, name: str, factors: dict[str, float] | float | None) -> tuple[Ints, Floats]:
    """The tag's number for each cell, or each boundary facet for robin; -1 is for none.

    With them come the logarithms of the tags' factors, as shares of the largest. Without a map
    of factors, the whole body is one tag.
    """
    count = len(mesh.boundary[0] if name == "robin" else mesh.cells)
    if not isinstance(factors, dict):
        return np.zeros(count, np.int8), np.ones(1)
    number, tags = np.full(count, -1, np.int32), list(factors)
    for k, tag in enumerate(tags):
        members = mesh.boundary_part(tag) if name == "robin" else mesh.region(tag)
        if (other := number[members].max(initial=-1)) >= 0:
            raise InputError(f"tag '{tag}' overlaps tag '{tags[other]}'. Keep one of them.")
        number[members] = k
    logs = np.log(list(factors.values()))
    return number, logs / (logs.max() or 1)
