"""`points` under tensors, formulas and Dirichlet parts: are its count and its error bars right?"""

from pathlib import Path
from typing import Any

import srcid
from benchmarks.trials import Row, found_in, outcome_of, print_rows, scores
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
            _row(f"{name}; {source}s; {level:.1%}", keys | {"source": source}, level)
            for name, keys in CASES.items()
            for level in (0.001, 0.01)
        )


def _row(name: str, keys: dict[str, Any], level: float) -> Row:
    random = {"count": 2, "within": [[0.15, 0.15], [0.85, 0.85]], "apart": 0.3}
    drawn = {"truth": {"random": random}, "noise": {"level": level, "draws": DRAWS}}
    results = srcid.run_case(
        {**keys, **drawn, "observe": {"sensors": {"count": 64}}, "methods": "points"}
    )
    outcome = outcome_of(results)
    truths = load_true_centres(results.folder / outcome.variant.files["synthetic"], 0, DRAWS)
    return name, scores(found_in(outcome), list(truths))
