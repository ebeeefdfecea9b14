"""The terms in which a stage states the memory, time and disk that it should need.

Memory is meant to lie between what is measured and twice that; `benchmarks/` checks both.
"""

from dataclasses import dataclass
from typing import NamedTuple

from srcid.pde.options import SolverSetting, is_direct

MB = 1e6
NUMPY_MB, NUMPY_SECONDS = 110, 0.6  # a process that has only made its imports
FIREDRAKE_MB, FIREDRAKE_SECONDS = 330, 2.6
FLOPS = 3e10  # a second, in a matrix product
DISK = 300  # MB a second
FEWER_ROWS = "Use fewer alphas, draws or swept values."
OPENING = 0.02  # seconds: what any job takes to open and close its files


class Cost(NamedTuple):
    memory_mb: float  # of the whole process
    seconds: float  # of the work, without the start of the process
    disk_mb: float
    reduce: str  # what to change if it is too much
    threads: int = 1
    divided_mb: float = 0  # the part of the memory that MPI ranks divide among them

    def rank_mb(self, ranks: int) -> float:
        """The memory of the largest of so many ranks."""
        return self.memory_mb - self.divided_mb * (1 - 1 / ranks)


@dataclass(frozen=True)
class Sizes:
    """Upper bounds where a part is removed or left unobserved."""

    dim: int
    sources: int  # K's columns: the source cells, times the components of each
    sensors: int  # or observed boundary nodes, or rows of a matrix
    nodes: int = 0  # of the state mesh
    cells: int = 0
    data_nodes: int = 0  # of the mesh for synthetic data
    data_cells: int = 0
    frames: int = 0
    readings: int = 0  # in the largest frame
    layouts: int = 1
    families: int = 1  # of layouts that share an SVD
    components: int = 1
    has_sd: bool = False  # or a covariance
    from_file: bool = False  # the mesh, or from the mesher: it is no grid
    on_ground: bool = False
    coarsen: str = ""  # how to make a meshed body's mesh smaller
    uncertain: bool = False  # sigma or the sensors' positions
    # For the closing stages, which see the whole study beside its largest case.
    inversions: int = 0
    variants: tuple[int, ...] = ()  # how many each case has

    @property
    def operator_mb(self) -> float:
        rank = min(self.readings, self.sources)
        return 8 * (self.readings * self.sources + rank * (self.readings + self.sources)) / MB

    @property
    def svd_seconds(self) -> float:
        short, long = sorted((self.readings, self.sources))
        return (8 * long * short**2 + 40 * short**3) / FLOPS

    @property
    def fit_seconds(self) -> float:
        """For `points` to search one frame."""
        return 0.23 + 1.3e-3 * self.readings

    @property
    def fields_mb(self) -> float:
        """The adjoint fields, with the mesh and its search trees."""
        # Dipoles add their gradients, and more cubics.
        more = (8 * self.dim * self.nodes * self.sensors + 150 * self.cells) / MB + 100
        fields = (8 * self.nodes * self.sensors + 290 * self.cells) / MB + 40
        return fields + more * (self.components > 1)

    @property
    def fields_seconds(self) -> float:
        return 0.3 + self.cells * 1e-6

    @property
    def truth_mb(self) -> float:
        """To put the truth on the source cells: the mesh, its search tree and the lead field."""
        return 20 + (150 * self.cells + 8 * self.sensors * self.sources) / MB

    @property
    def rows_mb(self) -> float:
        """The rows of one inversion file: a closing stage opens one at a time."""
        return min(self.inversions, 50_000) * 1000 / MB

    @property
    def drawn_cells(self) -> float:
        """A built-in box is drawn and exported by its source cells."""
        return self.cells * (1 if self.from_file else 0.1)


def of_solves(
    dim: int, nodes: int, cells: int, solves: int, solver: SolverSetting
) -> tuple[float, float]:
    """The memory and seconds that it takes to assemble, factor and solve."""
    memory, seconds = FIREDRAKE_MB + cells * 1100 / MB, 0.1 + cells * {2: 1e-5, 3: 2.3e-5}[dim]
    if not is_direct(solver, nodes, dim):
        return memory, seconds + solves * nodes * 1.3e-6
    factor = 60 * nodes if dim == 2 else 9 * nodes ** (4 / 3)  # its entries
    flops = 0 if dim == 2 else 12 * nodes**2
    return memory + 14 * factor / MB, seconds + flops / FLOPS + solves * factor * 5e-10


def of_mesh_error(sizes: Sizes, columns: int) -> tuple[float, float]:
    """The memory, with the potentials', and seconds that `model.quadratic.corrections` takes."""
    one_piece = sizes.cells <= (360_000 if sizes.on_ground else 120_000)  # it gets three sweeps
    at_once = sizes.cells if one_piece else min(sizes.cells, 170_000)
    piece = at_once * {2: 1500, 3: 2600}[sizes.dim]
    by_node = 1500 + columns * (32 if one_piece else 14)
    seconds = 0.6 + sizes.cells * (1.2e-5 + columns * (7e-7 if one_piece else 3e-7))
    return (piece + 300 * sizes.cells + by_node * sizes.nodes) / MB, seconds


def of_sensitivities(sizes: Sizes, count: int) -> tuple[float, float]:
    """The same, for what an error in sigma does to the readings of `count` sets of sources."""
    each = 2.2e-4 * sizes.sensors + 2e-7 * sizes.cells + 10 * sizes.readings**3 / FLOPS
    each += 1.4e-6 * max(sizes.cells - 500_000, 0)  # their matrices are made anew each time
    dense = 64 * sizes.readings * (1200 + sizes.readings)  # for 1,200 patches
    return 50 + (850 * sizes.cells + dense) / MB, 0.3 + 7e-6 * sizes.cells + count * each


def of_fits_errors(sizes: Sizes, frames: int, measured: bool) -> tuple[float, float]:
    """What the model's errors add to `points`. On measured data it always tries one in sigma."""
    count = frames * (6 if sizes.uncertain else 2 * measured)
    memory, seconds = of_sensitivities(sizes, count) if count else (0, 0)
    return memory + 20 + 4 * sizes.nodes * sizes.sensors / MB, seconds


def of_maps_errors(sizes: Sizes, layouts: int) -> tuple[float, float]:
    """And to a map, which averages those of 24 sources and takes a new SVD under them."""
    if not sizes.uncertain:
        return 0, 0
    memory, seconds = of_sensitivities(sizes, 24 * layouts)
    memory += 3 * sizes.operator_mb + 2 * 24 * 8 * sizes.readings**2 / MB
    return memory, seconds + layouts * sizes.svd_seconds


def blas_threads(seconds: float) -> int:
    """A short job gets one thread: jobs side by side use the cores better than BLAS does."""
    return 4 if seconds > 20 else 1
