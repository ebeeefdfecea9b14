import pytest

from srcid.geometry.coefficients import Coefficients
from srcid.model.conductor import Conductor


@pytest.fixture(scope="session")
def conductor():
    def conductor(mesh, sigma=1.0, **others):
        return Conductor(mesh, Coefficients(sigma, **others), sigma)

    return conductor
