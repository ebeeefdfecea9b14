"""The body behind a forward file, and what the methods work out from it."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from srcid.common.memo import remembered
from srcid.geometry.coefficients import coefficients_on
from srcid.geometry.equation import Pde
from srcid.model.conductor import Conductor
from srcid.model.fields import AdjointFields
from srcid.model.mesh_error import SampledError, sampled_error
from srcid.model.refined import RefinedFields
from srcid.model.sigma_modes import SigmaModes
from srcid.store.forward import load_fields, load_lead_field, mesh_behind
from srcid.store.hdf5 import get, load_origin, reading
from srcid.store.mesh import load_mesh
from srcid.store.mesh_error import has_corrections, load_corrections


def load_conductor(forward: Path) -> Conductor:
    """With the calibrated sigma, if the file has one."""
    path = mesh_behind(forward)
    assert path is not None
    mesh = load_mesh(path)
    stated = coefficients_on(mesh, Pde.checked(load_origin(forward, "forward")["settings"]["pde"]))
    with reading(forward, "forward") as file:
        fitted = get(file, "calibration/sigma")
    return Conductor(
        mesh, stated if fitted is None else replace(stated, sigma=fitted), stated.sigma
    )


@remembered(1)  # frames with different sensors share one set
def adjoint_fields(forward: Path, mesh_error: Path | None, modified: int) -> AdjointFields:
    bare, group, values = load_fields(forward)
    if not mesh_behind(forward):
        return AdjointFields(bare, group, values)
    del bare
    with reading(forward, "forward") as file:
        sensors, modes = get(file, "sensors/points"), get(file, "sigma_modes")
        dipoles = file["matrix"].size > len(sensors) * len(file["volumes"])
    body, stored = load_conductor(forward), None
    if mesh_error and has_corrections(mesh_error):
        stored = partial(load_corrections, mesh_error)
    refined = RefinedFields(body, sensors, values, stored, modes and SigmaModes(**modes))
    return AdjointFields(body.mesh, group, values, refined, dipoles)


@remembered(1)
def measured_error(forward: Path, modified: int) -> SampledError:
    """For an operator that is opened from Python, where no job has stored it."""
    return sampled_error(load_conductor(forward), load_lead_field(forward))
