"""The terms in which a stage states the memory, time and disk that it should need.

Memory is meant to lie between what is measured and twice that; `benchmarks/` checks both.
"""

from dataclasses import dataclass
from typing import NamedTuple

from srcid.common.rows import HELD_UP_TO
from srcid.geometry.mesh import AT_ONCE
from srcid.geometry.search import MOST_BALLS
from srcid.model import portions
from srcid.pde.options import SolverSetting, block_width, is_direct
from srcid.readers.text import is_fif
from srcid.readers.user_file import UserFile

MB = 1e6
NUMPY_MB, NUMPY_SECONDS = 120, 0.6  # a process that has only made its imports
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
    synthetic: bool = False
    calibrated: bool = False
    # For the closing stages, which see the whole study beside its largest case.
    inversions: int = 0
    variants: tuple[int, ...] = ()  # how many each case has
    measured: int = 0  # frames times sensors: all are held, to rank the frames
    tries_sigma: bool = False  # the report tries an error in it, since no fit of points has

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
    def search_mb(self) -> float:
        """The mesh and its search trees. A tree holds the cells of a large mesh in bundles."""
        in_trees, each = {2: (120, 35), 3: (150, 45)}[self.dim]
        return (in_trees * min(self.cells, MOST_BALLS) + each * self.cells) / MB

    @property
    def fields_mb(self) -> float:
        """The adjoint fields, with the mesh and what is known of its cells."""
        memory = 50 + held_mb(self.nodes, self.sensors) + self.search_mb
        memory += {2: 30, 3: 80}[self.dim] * self.cells / MB
        if self.components == 1:
            return memory
        gradients = self.dim * self.nodes * self.sensors
        kept = gradients <= portions.most_gradients(dipoles=True)
        return memory + 80 + (6 * gradients + 150 * self.cells if kept else 40 * self.cells) / MB

    @property
    def fields_seconds(self) -> float:
        return 0.3 + self.cells * 7e-7

    @property
    def lead_field_mb(self) -> float:
        """Its matrix, and the source cell of each mesh cell."""
        return (8 * self.sensors * self.sources + 5 * self.cells) / MB

    @property
    def truth_mb(self) -> float:
        """To put the truth on the source cells: the mesh, its search tree and the lead field."""
        return 20 + self.synthetic * (self.search_mb + self.lead_field_mb)

    @property
    def rows_mb(self) -> float:
        """The rows of one inversion file: a closing stage opens one at a time."""
        return min(self.inversions, 50_000) * 1000 / MB

    @property
    def ranking_mb(self) -> float:
        return 20 * self.measured / MB

    @property
    def ranking_seconds(self) -> float:
        return 4e-7 * self.measured

    @property
    def drawn_cells(self) -> float:
        """A built-in box is drawn and exported by its source cells."""
        return self.cells * (1 if self.from_file else 0.06)

    @property
    def calibration_mb(self) -> float:
        """The mesh, and on each of its cells the stated sigma, the fitted one and its bar."""
        return self.calibrated * 130 * self.cells / MB


class Solves(NamedTuple):
    memory_mb: float
    seconds: float
    divided_mb: float


def held_mb(nodes: int, columns: int, itemsize: int = 8) -> float:
    """What an array of `common.rows` takes of the memory. A large one stays on the disk."""
    size = itemsize * nodes * columns
    return size / MB if size <= HELD_UP_TO else 80


def scratch_mb(nodes: int, columns: int) -> float:
    """What large potentials take of the disk, until the job that solves for them ends."""
    size = 8 * nodes * columns
    return size / MB if size > HELD_UP_TO else 0


def of_mne(*files: UserFile | None) -> tuple[float, float]:
    """The megabytes and seconds of importing MNE, if one of these files needs it."""
    return (100, 1) if any(file and is_fif(file.path) for file in files) else (0, 0)


def of_solves(sizes: Sizes, solves: int, solver: SolverSetting) -> Solves:
    """To assemble, factor and solve. Every rank holds the mesh's arrays."""
    dim, nodes, cells = sizes.dim, sizes.nodes, sizes.cells
    blocks = 4 * 8 * nodes * min(solves, block_width(nodes)) / MB
    seconds = 0.1 + cells * 4e-6
    if is_direct(solver, nodes, dim):
        factor = 60 * nodes if dim == 2 else 9 * nodes ** (4 / 3)  # its entries
        seconds += (dim == 3) * 9 * nodes**2 / FLOPS + solves * factor * 5e-10
        # Ranks take MUMPS, whose factor is larger and less evenly shared.
        own, divided = 14 * factor / MB, 7 * factor / MB
    else:
        seconds += solves * nodes * 1.2e-6
        own = divided = {2: 550, 3: 900}[dim] * nodes / MB
    assembly = 500 * min(cells, AT_ONCE) / MB
    memory = FIREDRAKE_MB + assembly + {2: 100, 3: 80}[dim] * cells / MB + blocks + own
    return Solves(memory, seconds, divided + blocks / 2)


def of_mesh_error(sizes: Sizes, columns: int) -> tuple[float, float]:
    """The memory, with the potentials', and seconds that `model.quadratic.corrections` takes."""
    nodes, cells, each = sizes.nodes, sizes.cells, {2: 1500, 3: 2600}[sizes.dim]
    # The cells of the ground are only estimated.
    if cells <= (1.2 * portions.GROUND_PIECE if sizes.on_ground else portions.PIECE):
        memory = ((each + 300) * cells + (1500 + 32 * columns) * nodes) / MB
        return memory, 0.6 + cells * (1.2e-5 + columns * 7e-7)  # it gets three sweeps
    piece = each * min(cells, 1.4 * portions.PIECE)  # with the layer around it
    solving = 70 * nodes * min(columns, portions.solved_columns(nodes))
    memory = (piece + solving + 170 * cells + 4 * nodes * columns) / MB + held_mb(nodes, columns)
    return memory, 0.6 + cells * (1.2e-5 + columns * 3e-7)


def of_potentials(sizes: Sizes, solves: int, solver: SolverSetting, kept: bool) -> Solves:
    """The solves, and on rank 0 the potentials if they are `kept`, or are the ground's."""
    memory, seconds, divided = of_solves(sizes, solves, solver)
    memory += held_mb(sizes.nodes, solves) * (kept or sizes.on_ground)
    if not sizes.on_ground:
        return Solves(memory, seconds, divided)
    # Rank 0 then adds what quadratic elements would, once it has dropped the solver.
    after, more_seconds = of_mesh_error(sizes, solves)
    peak, least = (max(own, FIREDRAKE_MB + after + 250) for own in (memory, memory - divided))
    return Solves(peak, seconds + more_seconds, peak - least)


def of_sensitivities(sizes: Sizes, count: int) -> tuple[float, float]:
    """The memory and seconds to find what an error in sigma does to `count` sets of sources."""
    kept = min(sizes.cells, portions.SIGMA_CELLS)
    each = 2.2e-4 * sizes.sensors + 2e-7 * sizes.cells + 10 * sizes.readings**3 / FLOPS
    each += 1.2e-6 * (sizes.cells - kept)  # their matrices are made anew each time
    dense = 64 * sizes.readings * (1200 + sizes.readings)  # for 1,200 patches
    memory = 50 + (950 * kept + 120 * sizes.cells + dense) / MB
    return memory, 0.3 + 3e-6 * sizes.cells + count * each


def of_fits_errors(sizes: Sizes, frames: int, measured: bool) -> tuple[float, float]:
    """What the model's errors add to `points`. On measured data it always tries one in sigma."""
    count = frames * (6 if sizes.uncertain else 2 * measured)
    memory, seconds = of_sensitivities(sizes, count) if count else (0, 0)
    if sizes.components == 1 and not count:  # a dipole that it may try takes less than sigma
        memory = min(20 * sizes.dim * sizes.nodes * sizes.sensors / MB, 100)
    return memory + 20 + held_mb(sizes.nodes, sizes.sensors, 4), seconds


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
