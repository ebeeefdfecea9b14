import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from srcid.inverse.spectrum import Spectrum


@given(seed=st.integers(0, 1000), least=st.floats(-22, 4), count=st.sampled_from([1, 17, 40]))
def test_many_alphas_at_once_give_each_ones_own_solution_to_rounding(seed, least, count):
    generator = np.random.default_rng(seed)
    s, V = np.geomspace(1, 1e-10, 30), np.linalg.qr(generator.normal(size=(50, 30)))[0]
    beta, alphas = (
        generator.normal(size=(3, 30)),
        10 ** generator.uniform(least, least + 6, (3, count)),
    )
    found = Spectrum(np.eye(30), s, V).solve(beta, alphas)
    exact = (beta[:, None] * s / (s**2 + alphas[..., None])).reshape(-1, 30) @ V.T
    assert (np.linalg.norm(found - exact, axis=1) < 1e-14 * np.linalg.norm(exact, axis=1)).all()
