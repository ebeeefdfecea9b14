"""`points` under tensors, formulas and Dirichlet parts: are its count and its error bars right?"""

from pathlib import Path
from typing import Any

import srcid
from benchmarks.trials import found_in, outcome_of, print_rows, scores
from srcid.common.arrays import Floats
from srcid.inverse.solution import Sources
from srcid.store.synthetic import load_true_centres

DRAWS = 60
TENSOR = [[4, 1.5], [1.5, 1]]
WAVY = {"formula": "exp(sin(4*x) * cos(3*y))"}
HOLE = [[0.4, 0.4], [0.6, 0.4], [0.6, 0.6], [0.4, 0.6]]
SQUARE = {"grid": {"source": 16, "state": 32, "data": 256}}
CASES: dict[str, dict[str, Any]] = {
    "A tensor, 13 to 1": {**SQUARE, "pde": {"sigma": TENSOR, "epsilon": 1}},
    "Sigma from 0.4 to 2.7, by a formula": {**SQUARE, "pde": {"sigma": WAVY, "epsilon": 1}},
    "u = 0 on one side": {**SQUARE, "pde": {"dirichlet": "left"}},
    "A disc with a tensor in its core": {
        "domain": {"disc": [0.9, 1.3]},
        "pde": {"sigma": {1: TENSOR, 2: 0.5}, "robin": 1},
    },
    "A square with a hole, where u = 0": {
        "domain": {"polygon": [[0, 0], [1, 0], [1, 1], [0, 1]], "holes": [HOLE]},
        "pde": {"dirichlet": "hole1"},
    },
}


def run(folder: Path) -> None:
    for source in ("monopole", "dipole"):
        print_rows(
            (
                f"{name}; {source}s; {level:.1%}",
                scores(*drawn_fits(keys | {"source": source}, level)),
            )
            for name, keys in CASES.items()
            for level in (0.001, 0.01)
        )


def drawn_fits(
    keys: dict[str, Any], level: float, draws: int = DRAWS
) -> tuple[list[Sources], list[Floats]]:
    """What `points` finds of two random sources, with 64 sensors; and their true places."""
    dim = len(keys.get("domain", {}).get("size", [1, 1]))
    random = {"count": 2, "within": [[0.15] * dim, [0.85] * dim], "apart": 0.3}
    drawn = {"truth": {"random": random}, "noise": {"level": level, "draws": draws}}
    results = srcid.run_case(
        {**keys, **drawn, "observe": {"sensors": {"count": 64}}, "methods": "points"}
    )
    outcome = outcome_of(results)
    truths = load_true_centres(results.folder / outcome.variant.files["synthetic"], 0, draws)
    return found_in(outcome), list(truths)
