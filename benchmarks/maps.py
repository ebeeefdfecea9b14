"""10,000 maps: 50 alphas, 4 methods and 50 draws, with a 128^2 state and a 64^2 source grid."""

import os
from functools import partial
from pathlib import Path

import h5py
import numpy as np

from benchmarks.optimality import optimum
from benchmarks.square import Square
from benchmarks.studies import planned, prepare_for, run_stages
from benchmarks.timing import check_same, faster, timed, within
from srcid.common.arrays import Floats
from srcid.inverse.decomposition import decompose
from srcid.inverse.spectrum import Spectrum
from srcid.store.operator import load_forward_operator
from srcid.store.synthetic import load_noisy

STATE, SOURCE, DRAWS, LEVEL = 128, 64, 50, 0.01
METHODS = ["tikhonov", "I", "II", "III"]
SAMPLE = (5, 25, 45)  # the alphas at which the optimality system is timed


def run(folder: Path) -> None:
    case = {
        "grid": {"source": SOURCE, "state": STATE},
        "pde": {"epsilon": 1},
        "truth": [{"box": [[0.2, 0.6], [0.3, 0.7]]}, {"box": [[0.6, 0.2], [0.7, 0.3]]}],
        "noise": {"level": LEVEL, "draws": DRAWS},
        "methods": METHODS,
        "alpha": {"from": 1e-8, "to": 1e-1, "count": 50},
    }
    plan = planned(folder, "maps", maps=case)
    prepare_for(plan, "project", "invert")

    def clear() -> None:
        """As in a real run, there is no earlier file for the disk to free."""
        for path in (*(job.output for job in plan["project"] + plan["invert"]), folder / "bare.h5"):
            path.unlink(missing_ok=True)

    maps_time, _ = timed(lambda: run_stages(plan, "project", "invert"), before=clear)
    tables_time, _ = timed(lambda: run_stages(plan, "tables"))

    alphas = np.array(plan.manifest.variants[0].alphas)
    operator = load_forward_operator(plan["project"][0].output)
    readings = load_noisy(plan["synthesize"][0].output, 0, DRAWS, LEVEL, seed=0)[0]
    ours = []
    for job in plan["invert"]:
        with h5py.File(job.output) as file:
            ours.append(file["f"][:].reshape(DRAWS, len(alphas), -1)[:, SAMPLE])

    square, seconds = Square(STATE, SOURCE), 0.0
    for method, own in zip(METHODS, ours, strict=True):
        for column, alpha in enumerate(alphas[list(SAMPLE)]):
            problem = square, method, operator.weights, alpha, readings
            took, theirs = timed(partial(optimum, *problem), repeats=1)
            check_same(own[:, column], theirs, 1e-5, f"the maps of {method}")
            seconds += took * len(alphas) / len(SAMPLE)
    baseline = f"The optimality system, factored per alpha and method ({len(SAMPLE)} alphas timed)"
    faster("10,000 maps with their peaks, K to HDF5", maps_time, baseline, seconds, 50)

    data = operator.reading_map.orthonormal(readings)
    floor, last = timed(lambda: _bare(operator.K, data, alphas, folder / "bare.h5"), before=clear)
    check_same(ours[-1], last[:, SAMPLE], 1e-8, "the maps of the bare products")
    work = "The same, with both tables"
    within(work, maps_time + tables_time, "Its two SVDs, products and writing alone", floor, 2)


def _bare(K: Floats, data: Floats, alphas: Floats, path: Path) -> Floats:
    svd = decompose(K, 1e-12)
    weights = np.linalg.norm(svd.V, axis=1)
    plain = Spectrum(svd.U, svd.singular_values[: svd.rank], svd.V)
    weighted = plain.weighted(svd.V / weights[:, None])
    with h5py.File(path, "w") as file:
        for name, spectrum, power in zip(
            METHODS, [plain, plain, weighted, weighted], (0, 1, 0, 1), strict=True
        ):
            filtered = (data @ spectrum.U)[:, None] * spectrum.s / (spectrum.s**2 + alphas[:, None])
            scaled = spectrum.V.T * (SOURCE / weights**power)
            file[name] = maps = filtered.reshape(-1, svd.rank) @ scaled
    with path.open("rb") as written:
        os.fsync(written.fileno())
    return maps.reshape(len(data), len(alphas), -1)
