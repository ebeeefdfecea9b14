from importlib import import_module

import pytest

from srcid.running.environment import import_stage


@pytest.fixture(scope="session")
def solver_class():
    import_stage("forward")  # sets up MPI and the compilers before Firedrake loads
    return import_module("srcid.pde.solver").Solver
