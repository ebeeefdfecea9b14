"""The memory, time and disk that a job should need, from the size of its problem.

Memory is meant to lie between what is measured and twice that; `benchmarks/` checks both.
"""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from srcid.inverse.methods.base import Method
from srcid.job import Cost
from srcid.solver_choice import is_direct
from srcid.study.sizes import Sizes

MB = 1e6
_NUMPY_MB, _NUMPY_SECONDS = 110, 0.7  # a job that does next to nothing
_FIREDRAKE_MB, _FIREDRAKE_SECONDS = 330, 3.0
_FLOPS = 3e10  # a second, in a matrix product
_DISK = 300  # MB a second

Solver = str | Mapping[str, Any]


def of_mesh(sizes: Sizes) -> Cost:
    memory = _NUMPY_MB + sizes.cells * (400 if sizes.from_file else 170) / MB
    disk = sizes.cells * 22 / MB
    return Cost(
        memory, _NUMPY_SECONDS + sizes.cells * 1e-6, disk, 1, "Coarsen grid.state or the mesh."
    )


def of_matrix(sizes: Sizes) -> Cost:
    matrix = 8 * sizes.sensors * sizes.sources / MB
    return Cost(_NUMPY_MB + 4 * matrix, _NUMPY_SECONDS + matrix / 50, matrix, 1, "Thin the matrix.")


def of_readings(sizes: Sizes) -> Cost:
    values = 8 * sizes.frames * sizes.readings / MB
    return Cost(_NUMPY_MB + 8 * values, _NUMPY_SECONDS + values / 20, values, 1, "Split the data.")


def _of_solves(
    dim: int, nodes: int, cells: int, solves: int, solver: Solver
) -> tuple[float, float]:
    memory, seconds = (
        _FIREDRAKE_MB + cells * 1100 / MB,
        _FIREDRAKE_SECONDS + cells * {2: 1e-5, 3: 2.3e-5}[dim],
    )
    if not is_direct(solver, nodes, dim):
        return memory, seconds + solves * nodes * 1.3e-6
    factor = 60 * nodes if dim == 2 else 9 * nodes ** (4 / 3)  # its entries
    flops = 0 if dim == 2 else 12 * nodes**2
    return memory + 14 * factor / MB, seconds + flops / _FLOPS + solves * factor * 5e-10


def of_synthesize(sizes: Sizes, truths: int, solver: Solver) -> Cost:
    solves = min(truths, sizes.sensors)
    memory, seconds = _of_solves(sizes.dim, sizes.data_nodes, sizes.data_cells, solves, solver)
    readings = 8 * truths * (sizes.sensors + 50) / MB
    reduce = "Coarsen grid.data or the mesh, or lower noise.draws."
    return Cost(memory + 3 * readings, seconds + truths * 2e-3, readings, 1, reduce)


def of_forward(sizes: Sizes, fields: bool, solver: Solver) -> Cost:
    solves = sizes.sensors if fields else min(sizes.sensors, sizes.sources)
    memory, seconds = _of_solves(sizes.dim, sizes.nodes, sizes.cells, solves, solver)
    stored = 8 * sizes.sensors * (sizes.sources + fields * sizes.nodes) / MB
    reduce = "Coarsen grid.state or the mesh, or observe fewer points."
    disk = stored + sizes.cells * (4 + 20 * fields) / MB
    return Cost(memory + 1.2 * stored, seconds + stored / _DISK, disk, 1, reduce)


def _operator_mb(sizes: Sizes) -> float:
    rank = min(sizes.readings, sizes.sources)
    return 8 * (sizes.readings * sizes.sources + rank * (sizes.readings + sizes.sources)) / MB


def of_project(sizes: Sizes) -> Cost:
    short, long = sorted((sizes.readings, sizes.sources))
    seconds = (8 * long * short**2 + 40 * short**3) / _FLOPS + 2 * _operator_mb(sizes) / _DISK
    memory = _NUMPY_MB + 2.6 * _operator_mb(sizes) + 8 * sizes.sensors * sizes.sources / MB
    reduce = "Coarsen grid.source, observe fewer points, or give frames the same sensors and sd."
    total = _NUMPY_SECONDS + sizes.layouts * (seconds + 0.02)
    return Cost(memory, total, sizes.layouts * _operator_mb(sizes), _threads(seconds), reduce)


def _model_mb(sizes: Sizes) -> float:
    return (8 * sizes.nodes * sizes.sensors + 290 * sizes.cells) / MB + 40


def _model_seconds(sizes: Sizes) -> float:
    return 0.3 + sizes.cells * 1e-6


def of_resolution(sizes: Sizes) -> Cost:
    memory = _NUMPY_MB + 1.2 * _operator_mb(sizes) + _model_mb(sizes) + 20
    seconds = _NUMPY_SECONDS + _model_seconds(sizes) + sizes.sources * 1e-4
    return Cost(memory, seconds, 16 * sizes.sources / MB, 1, "Coarsen the mesh or grid.source.")


def of_invert(sizes: Sizes, method: Method, frames: int, alphas: int, mapped: int) -> Cost:
    rows, rank = frames * alphas, min(sizes.readings, sizes.sources)
    disk = (8 * mapped * alphas * sizes.sources + rows * (700 + 8 * sizes.readings)) / MB
    working = min(8 * rows * sizes.sources / MB, max(16, 8 * alphas * sizes.sources / MB))
    memory = _NUMPY_MB + 1.8 * _operator_mb(sizes) + 3 * working + rows * 2500 / MB
    memory += _model_mb(sizes) if method.uses_fields else 0
    products = rows * sizes.sources * (2 * rank / _FLOPS + 1e-8)
    fits = (rows if method.uses_alpha else frames) * 0.1 if method.iterative else 0
    fits += _model_seconds(sizes) if method.uses_fields else 0
    seconds = _NUMPY_SECONDS + products + fits + disk / _DISK
    reduce = "Set maps: first, coarsen grid.source, or use fewer alphas and draws."
    return Cost(memory, seconds, disk, 1 if method.iterative else _threads(products), reduce)


def of_closing(stage: str, largest: Sizes, variants: Counter[str], inversions: int) -> Cost:
    """`variants` counts each case's combinations of swept values."""
    reduce = "Use fewer alphas, draws or swept values."
    batch = min(inversions, 50_000) * 1000 / MB  # one inversion file is open at a time
    # A built-in box is drawn and exported by its source cells.
    cells = largest.cells * (1 if largest.from_file else 0.1)
    held = batch + _operator_mb(largest)
    if stage == "tables":
        seconds = _NUMPY_SECONDS + inversions * 1e-5
        return Cost(_NUMPY_MB + batch, seconds, inversions * 1000 / MB, 1, reduce)
    if stage == "figures":
        rows = sum(min(count, 6) for count in list(variants.values())[:40])
        seconds = (2 if largest.dim == 2 else 4) + 0.7 * rows + inversions * 1e-5 + cells * 3e-6
        return Cost(275 + held + cells * 600 / MB, seconds, 5 + rows, 2, reduce)
    if stage == "export":
        exported = min(variants.total(), 24)
        seconds = _NUMPY_SECONDS + exported * (0.15 + cells * 1e-6)
        disk = exported * (1 + cells * 30 / MB) + min(inversions * cells * 4 / MB, 200)
        return Cost(
            125 + held + cells * (400 if largest.from_file else 150) / MB, seconds, disk, 1, reduce
        )
    return Cost(
        160 + held + (cells * 70 + largest.cells * 25) / MB, 1.1 + inversions * 5e-6, 15, 1, reduce
    )


def _threads(seconds: float) -> int:
    """A short job gets one thread: jobs side by side use the cores better than BLAS does."""
    return 4 if seconds > 20 else 1
