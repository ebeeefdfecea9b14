import pytest
from elements import pde_module


@pytest.fixture(scope="session")
def solver_class():
    return pde_module("solver").Solver
