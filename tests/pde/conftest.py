from importlib import import_module

import pytest

from srcid.pde.environment import load_firedrake


@pytest.fixture(scope="session")
def solver_class():
    load_firedrake()  # sets up MPI and the compilers before Firedrake loads
    return import_module("srcid.pde.solver").Solver
