"""The bilinear form: srcid's own, or a plugin's."""

import inspect
from collections.abc import Callable
from linecache import getline
from typing import Any

import firedrake as fd
import numpy as np
from scipy import sparse
from ufl.algorithms.check_arities import ArityMismatch

from srcid.common.plugins import blamed
from srcid.errors import InputError, cause_of, suggestion
from srcid.geometry.equation import Equation
from srcid.geometry.mesh import Mesh
from srcid.pde.domain import Domain
from srcid.pde.space import Space


def terms(u: Any, v: Any, sigma: Any, velocity: Any, epsilon: Any, robin: Any) -> dict[str, Any]:
    """The form of

        -div(sigma grad u) + velocity . grad u + epsilon u = f   in the body,
        sigma du/dn + robin u = 0                                on the boundary with tag 1

    is the sum of these. Each is linear in its coefficient, so it is also the form's derivative by
    the logarithm of that coefficient.
    """
    return {
        "sigma": fd.inner(fd.dot(sigma, fd.grad(u)), fd.grad(v)) * fd.dx,
        "velocity": fd.dot(velocity, fd.grad(u)) * v * fd.dx,
        "epsilon": epsilon * u * v * fd.dx,
        "robin": robin * u * v * fd.ds(1),
    }


def plugin_matrix(
    space: Space, equation: Equation, function: Callable[..., Any]
) -> sparse.csr_array:
    """The function gets the whole mesh, since it may well solve for a flow on it."""
    domain = Domain(space)
    try:
        form = function(domain.u, domain.v, **equation.options)
    except MemoryError:
        raise
    except (Exception, ArityMismatch, SystemExit) as error:
        file = inspect.getfile(inspect.unwrap(function))
        raise InputError(f"equation {equation.name}: {blamed(error, file)}") from error
    try:
        matrix = domain.matrix(_with_numbered_tags(form, domain, space)).tocsr()
        if not np.isfinite(matrix.data).all():
            raise InputError("the form is not finite on this mesh. Check its coefficients.")
    except MemoryError:
        raise
    except ArityMismatch:
        raise refusal(equation, function, _NOT_BILINEAR) from None
    except Exception as error:
        raise refusal(equation, function, cause_of(error)) from error
    return matrix


_NOT_BILINEAR = (
    "the form is not bilinear. Each term must be linear in u and in v, and end in dx or ds. "
    "Leave the source out: srcid adds it."
)


def _with_numbered_tags(form: Any, domain: Domain, space: Space) -> Any:
    """Firedrake knows no tag by name, and would take one that the mesh lacks as empty."""
    if not isinstance(form, fd.Form):
        scalar = "It is not scalar. " if getattr(form, "ufl_shape", ()) else ""
        what = "an integrand" if hasattr(form, "ufl_shape") else type(form).__name__
        raise InputError(
            f"it returns {what}, which is no form. {scalar}Return a sum of "
            "integrals, such as inner(grad(u), grad(v)) * dx."
        )
    if set(form.arguments()) != {domain.u, domain.v}:
        raise InputError(_NOT_BILINEAR)
    integrals = []
    for integral in form.integrals():
        if (tag := str(integral.subdomain_id())) != "everywhere":
            _check_tag(space.mesh, tag, integral.integral_type())
            integral = integral.reconstruct(subdomain_id=domain.mesh.tag_numbers[tag])
        integrals.append(integral)
    return fd.Form(integrals)


def _check_tag(mesh: Mesh, tag: str, measure: str) -> None:
    kind, tags = ("region", mesh.regions) if measure == "cell" else ("boundary", mesh.surfaces)
    if tag not in tags:
        advice = suggestion(tag, tags) if tags else "Tag the mesh."
        raise InputError(f"the mesh has no {kind} tag '{tag}'. {advice}")
    if measure == "exterior_facet" and not len(mesh.on_boundary(tags[tag])):
        raise InputError(f"tag '{tag}' marks an inner interface. Integrate over it with dS.")
    if measure == "interior_facet" and len(mesh.on_boundary(tags[tag])) == len(tags[tag]):
        raise InputError(f"tag '{tag}' marks a part of the boundary. Integrate over it with ds.")


def refusal(equation: Equation, function: Callable[..., Any], cause: str) -> InputError:
    """It names the function's `return`, or the line that starts it if it has several."""
    code = inspect.unwrap(function).__code__
    last = max(line or 0 for *_, line in code.co_lines())
    lines = {k: getline(code.co_filename, k).strip() for k in range(code.co_firstlineno, last + 1)}
    returns = [k for k, text in lines.items() if text.startswith("return")]
    line = returns[0] if len(returns) == 1 else code.co_firstlineno
    shown = f"`{lines[line]}`: " if lines[line] else ""
    return InputError(f"equation {equation.name}: {code.co_filename}, line {line}: {shown}{cause}")
