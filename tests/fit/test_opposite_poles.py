"""Two opposite poles in an insulated ball, with the exact series' readings."""

import numpy as np

import srcid
from config.tutorial import spheres


def fitted(radii, sigmas, edge):
    generator, sensors = np.random.default_rng(0), spheres.spread_sensors(64, 92)
    poles = generator.uniform(-40, 40, (24, 2, 3))
    poles = poles[np.linalg.norm(poles[:, 0] - poles[:, 1], axis=1) > 30]
    clean = np.array([spheres.potentials(pair, [1, -1], sensors, radii, sigmas) for pair in poles])
    sd = 0.01 * float(clean.std())
    case = {"domain": {"ball": radii, "edge": edge}, "pde": {"sigma": dict(enumerate(sigmas, 1))}}
    case |= {"observe": {"sensors": sensors}, "methods": "points", "resolution": False}
    return srcid.run_case(case | {"data": generator.normal(clean, sd), "noise": {"sd": sd}}).summary


def test_a_huge_source_at_the_centre_does_not_stand_for_them():
    """There a source reads almost nothing, so its strength and the mesh's error can be huge."""
    assert {row["found"] for row in fitted([92], [1.0], 14)} == {2}


def test_nor_do_its_errors_hide_one_of_them_on_a_coarse_mesh():
    assert {row["found"] for row in fitted([80, 86, 92], [0.33, 0.005, 0.43], 12)} == {2}
