"""The mesh's error in the readings of a few sample sources: all that the rules for alpha need."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from srcid.common.arrays import Floats, Ints
from srcid.common.rows import Rows
from srcid.geometry.clusters import by_weight
from srcid.geometry.search import Located
from srcid.model.conductor import Conductor
from srcid.model.lead_field import LeadField
from srcid.model.quadratic import LEFT, corrections
from srcid.model.smooth import SmoothFields

_SAMPLES = 12  # sources; each takes a solve, unless there are adjoint fields


class SampledError(NamedTuple):
    potentials: Floats  # (samples, sensors), by linear elements
    errors: Floats  # what quadratic elements add to them


def sampled_error(body: Conductor, lead_field: LeadField) -> SampledError:
    """By solving for the samples, which needs no adjoint fields."""
    assert lead_field.observation is not None
    points = _samples(lead_field)
    linear = body.solve(body.locator.interpolation(points).toarray(), 1e-7)
    quadratic = linear + corrections(body, points, linear)
    potentials, errors = _read(body, lead_field.observation.points, linear, quadratic.__getitem__)
    return _of_sources(lead_field, potentials.T, errors.T)


def read_off(body: Conductor, lead_field: LeadField, fields: Rows, added: Rows) -> SampledError:
    """From the adjoint fields, and what quadratic elements add to them."""
    points = _samples(lead_field)
    read = _read(body, points, fields, lambda nodes: fields[nodes] + added[nodes])
    return _of_sources(lead_field, *read)


def _samples(lead_field: LeadField) -> Floats:
    """They lie where sources are read well, and not in a body's padding.

    A dipole is two poles, a source cell apart.
    """
    cells, dim = lead_field.cells, lead_field.cells.centres.shape[1]
    chosen = by_weight(cells.volumes * lead_field.values.var(axis=0).sum(axis=1), _SAMPLES)
    if lead_field.components == 1:
        return cells.centres[chosen]
    halves = (
        np.eye(dim)[np.arange(len(chosen)) % dim] * cells.volumes[chosen, None] ** (1 / dim) / 2
    )
    return np.vstack([cells.centres[chosen] + halves, cells.centres[chosen] - halves])


def _of_sources(lead_field: LeadField, *of_poles: Floats) -> SampledError:
    if lead_field.components == 1:
        return SampledError(*of_poles)
    return SampledError(*(np.subtract(*np.split(each, 2)) for each in of_poles))


def _read(
    body: Conductor, points: Floats, linear: Rows, quadratic: Callable[[Ints], Floats]
) -> tuple[Floats, Floats]:
    """The linear elements' values at the points, and their errors."""
    place = body.locator.locate(points)
    corners, hats = body.mesh.cells[place.cells], place.weights[:, None]
    values, better = (hats @ linear[corners])[:, 0], (hats @ quadratic(corners))[:, 0]
    if (between := place.weights.max(axis=1) < 1 - 1e-6).any():
        off_nodes = Located(*(each[between] for each in place))
        better[between] = SmoothFields(body, quadratic).evaluate(off_nodes)[:, 0, 0]
    # The ground's lead field includes what quadratic elements add.
    return values, (better - values) * (LEFT if body.mesh.survey else 1)
