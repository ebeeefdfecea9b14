"""Do the bars count the mesh's error fairly, at each degree? On small meshes, with little noise.

The readings come from degree 2 on a finer mesh.
"""

from pathlib import Path
from typing import Any

import numpy as np
from scipy.stats import chi2

from benchmarks.coefficients import HOLE, TENSOR, drawn_fits
from benchmarks.trials import Row, print_rows, scores

DRAWS = 40
SQUARE = {"grid": {"source": 16, "state": 32, "data": 128}}
BODIES: dict[str, dict[str, Any]] = {
    "A square": {**SQUARE, "pde": {"epsilon": 1}},
    "A tensor": {**SQUARE, "pde": {"sigma": TENSOR, "epsilon": 1}},
    "Helmholtz": {**SQUARE, "pde": {"epsilon": -30}},
    "A flow": {**SQUARE, "pde": {"velocity": [5, 2], "robin": 1}},
    "An L-shape": {**SQUARE, "pde": {"epsilon": 1}, "domain": {"remove": [[0.5, 0.5], [1, 1]]}},
    "A disc": {"domain": {"disc": 1.3, "edge": 0.1}, "pde": {"robin": 1}},
    "A hole, where u = 0": {
        "domain": {"polygon": [[0, 0], [1, 0], [1, 1], [0, 1]], "holes": [HOLE]},
        "pde": {"dirichlet": "hole1"},
    },
    "A cube": {
        "domain": {"size": [1, 1, 1]},
        "grid": {"source": 6, "state": 12, "data": 24},
        "pde": {"epsilon": 1},
    },
}


def run(folder: Path) -> None:
    for source in ("monopole", "dipole"):
        print_rows(_row(name, source, degree) for name in BODIES for degree in (1, 2))


def _row(name: str, source: str, degree: int) -> Row:
    keys: dict[str, Any] = BODIES[name] | {"source": source, "true_pde": {"degree": 2}}
    keys["uncertainty"] = "none"
    found, truths = drawn_fits(keys | {"pde": keys["pde"] | {"degree": degree}}, 0.001, DRAWS)
    squares = []
    for sources, truth in zip(found, truths, strict=True):
        assert sources.covariance is not None
        errors = sources.position - truth[:, None]
        each = np.einsum("tsi,sij,tsj->ts", errors, np.linalg.inv(sources.covariance), errors)
        squares += list(each.min(axis=1))
    ratio = float(np.sqrt(np.median(squares) / chi2.median(truths[0].shape[1])))
    return f"{name}; {source}s; degree {degree}", scores(found, truths) | {"error / bar": ratio}
