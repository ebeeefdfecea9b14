"""Shortcuts to srcid's finite elements."""

from importlib import import_module

import numpy as np

from srcid.geometry.coefficients import coefficients_on
from srcid.geometry.equation import Pde
from srcid.pde.conductor import Conductor
from srcid.pde.environment import load_firedrake
from srcid.stages.synthesize import true_loads
from srcid.store.conductor import adjoint_fields


def pde_module(name):
    """Firedrake loads only once MPI and the compilers are set up."""
    load_firedrake()
    return import_module(f"srcid.pde.{name}")


def body_of(mesh, **pde):
    return Conductor(mesh, coefficients_on(mesh, Pde.checked(pde)))


def problem_of(body, *arguments):
    return pde_module("problem").Problem(body, *arguments)


def load_of(sources, locator, degree=1):
    return true_loads([sources], locator, body_of(locator.mesh), degree).toarray()[:, 0]


def linear_readings(forward, points):
    """(points, sensors), of unit sources, by the stored adjoint fields of degree 1."""
    fields = adjoint_fields(forward, forward.stat().st_mtime_ns)
    return fields.linear.raw(fields.body.locator.locate(np.asarray(points)))[:, 0, 0]
