"""The body behind a forward file, with its adjoint fields."""

from functools import partial
from importlib.util import find_spec
from pathlib import Path

from srcid.common.arrays import Floats
from srcid.common.memo import remembered
from srcid.errors import InputError, RunError
from srcid.geometry.coefficients import Coefficients, coefficients_on
from srcid.geometry.equation import Equation, Pde
from srcid.geometry.mesh import Mesh
from srcid.model.fields import AdjointFields
from srcid.model.sigma_modes import SigmaModes
from srcid.pde.conductor import Conductor
from srcid.pde.environment import load_firedrake
from srcid.pde.field import Field
from srcid.pde.patches import patches_of
from srcid.pde.sensitivity import Linearised
from srcid.store.forward import mesh_behind
from srcid.store.hdf5 import get, get_rows, load_origin, reading
from srcid.store.linearised import load_linearised
from srcid.store.mesh import load_mesh


def _conductor(forward: Path) -> Conductor:
    """With the calibrated sigma, if the file has one."""
    path = mesh_behind(forward)
    with reading(forward, "forward") as file:
        if path is None:  # With the tags gone, the form is as unknown as a plugin's.
            bare = Mesh(file["nodes"][:], file["cells"][:])
            return Conductor(bare, Coefficients(equation=Equation("", {})))
        fitted = get(file, "calibration/sigma")
    mesh = load_mesh(path)
    pde = Pde.checked(load_origin(forward, "forward")["settings"]["pde"])
    body = Conductor(mesh, coefficients_on(mesh, pde))
    return body if fitted is None else body.with_sigma(fitted)


@remembered(1)  # frames with different sensors share one set
def adjoint_fields(forward: Path, modified: int) -> AdjointFields:
    body = _conductor(forward)
    with reading(forward, "forward") as file:
        linear, quadratic = (
            Field(body, degree, get_rows(file[name])) if name in file else None
            for degree, name in ((1, "fields"), (2, "quadratic_fields"))
        )
        group, sensors, modes = (
            get(file, key) for key in ("group", "sensors/points", "sigma_modes")
        )
        beyond, is_linearised = get(file, "beyond"), "linearised" in file
        background_error, degree = get(file, "background_error"), int(file.attrs.get("degree", 1))
    assert linear is not None
    stored = partial(_linearised, forward, body, sensors)
    calibrated = modes and SigmaModes(**modes)
    has_mesh = bool(mesh_behind(forward))
    more = calibrated, background_error, not has_mesh, has_mesh and is_linearised, beyond
    return AdjointFields(body, group, sensors, linear, quadratic, degree, stored, *more)


def _linearised(forward: Path, body: Conductor, sensors: Floats) -> Linearised:
    if not mesh_behind(forward):
        raise InputError(
            "what an error in sigma or in the sensors does cannot be known without the folder's "
            "mesh file. Put it back, or run the study again."
        )
    if stored := load_linearised(forward):
        return stored
    if not find_spec("firedrake"):
        raise RunError(
            f"{forward} is from an earlier srcid, and lacks the matrices that tell what an error "
            "in sigma or in the sensors does. Run its study again, or install Firedrake."
        )
    load_firedrake()
    from srcid.pde.assemble import linearised

    return linearised(body, patches_of(body.mesh, body.tissue, sensors))
