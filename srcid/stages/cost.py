"""The terms in which a stage states the memory, time and disk that it should need.

Memory is meant to lie between what is measured and twice that; `benchmarks/` checks both.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from srcid.common.rows import HELD_UP_TO
from srcid.geometry.mesh import AT_ONCE
from srcid.geometry.search import MOST_BALLS
from srcid.pde.options import (
    FACTORED_UP_TO,
    SolverSetting,
    System,
    block_width,
    is_direct,
    unknowns_of,
)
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
    uncertain: bool = False  # An error in a coefficient or in the sensors' positions is stated.
    inferred: bool = False  # The sizes of the other errors are inferred.
    synthetic: bool = False
    calibrated: bool = False  # or it will be if its frames call for that
    degree: int = 1  # of the lead field's elements
    fields: int = 0  # The adjoint fields are kept for each degree up to this one.
    data_degree: int = 1
    definite: bool = True  # the PDE's matrix
    own_form: bool = False  # The equation is a plugin's.
    # For the closing stages, which see the whole study beside its largest case.
    inversions: int = 0
    variants: tuple[int, ...] = ()  # how many each case has
    measured: int = 0  # frames times sensors: all are held, to rank the frames

    def unknowns(self, degree: int) -> int:
        return unknowns_of(self.dim, degree, self.nodes, self.cells)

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
        held = sum(held_mb(self.unknowns(k), self.sensors) for k in range(1, self.fields + 1))
        each = {2: 30, 3: 80}[self.dim] + 150 * (self.fields > 1)
        return 50 + 60 * (self.components > 1) + held + self.search_mb + each * self.cells / MB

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
    disk_mb: float = 0


def held_mb(nodes: int, columns: int) -> float:
    """What an array of `common.rows` takes of the memory. A large one stays on the disk."""
    size = 8 * nodes * columns
    return size / MB if size <= HELD_UP_TO else 80


def scratch_mb(nodes: int, columns: int) -> float:
    """What large potentials take of the disk, until the job that solves for them ends."""
    size = 8 * nodes * columns
    return size / MB if size > HELD_UP_TO else 0


def of_tables(*files: UserFile | None) -> float:
    """The megabytes of reading those that are tables: pandas, and each cell as a text."""
    paths = [Path(file.path) for file in files if file and not is_fif(file.path)]
    tables = [path for path in paths if path.suffix.lower() not in (".npy", ".mat", ".h5", ".hdf5")]
    # A workbook is packed to about a quarter of its text.
    sizes = [p.stat().st_size * (4 if p.suffix.lower() in (".xlsx", ".ods") else 1) for p in tables]
    return 55 + 14 * max(sizes) / MB if sizes else 0


def of_mne(*files: UserFile | None) -> tuple[float, float]:
    """The megabytes and seconds of importing MNE, if one of these files needs it."""
    return (100, 1) if any(file and is_fif(file.path) for file in files) else (0, 0)


def of_solves(sizes: Sizes, degree: int, solves: int, solver: SolverSetting) -> Solves:
    """To assemble, factor and solve. Every rank holds the mesh's arrays."""
    dim, count, cells = sizes.dim, sizes.unknowns(degree), sizes.cells
    blocks = 4 * 8 * count * min(solves, block_width(count)) / MB
    seconds = 0.1 + cells * (3e-6 * degree ** (dim - 1) + 1.5e-5 * sizes.own_form)
    sides = 1 if sizes.definite else 2  # of the factor, or of the Krylov method's work
    if is_direct(solver, System(dim, degree, count, solves, sizes.definite)):
        factor = sides * (60 * count if dim == 2 else (7 + 2 * degree) * count ** (4 / 3))
        seconds += (dim == 3) * sides * 9 * count**2 / FLOPS + solves * factor * 4e-10
        # Ranks take MUMPS, whose factor is larger and less evenly shared.
        own, divided = 14 * factor / MB, 7 * factor / MB
    else:
        seconds += sides * solves * count * 1.2e-6 * degree**1.5
        own = divided = ({2: 550, 3: 900}[dim] * degree + 250 * (sides - 1)) * count / MB
    assembly = 500 * min(cells * degree**2, AT_ONCE) + 1500 * cells * degree * sizes.own_form
    memory = FIREDRAKE_MB + (assembly + {2: 100, 3: 80}[dim] * degree * cells) / MB + blocks + own
    return Solves(memory, seconds, divided + blocks / 2)


def of_fields(sizes: Sizes, solver: SolverSetting) -> Solves:
    """To solve for the adjoint fields at each degree, and to assemble the derivatives."""
    degrees, solves = range(1, sizes.fields + 1), sizes.sensors
    each = [of_solves(sizes, degree, solves, solver) for degree in degrees]
    counts = [sizes.unknowns(degree) for degree in degrees]
    held = sum(held_mb(count, solves) for count in counts)
    # Rank 0 assembles the derivatives alone, once it has dropped the solver.
    matrices = 3 * {2: 100, 3: 200}[sizes.dim] * sizes.nodes / MB
    after = FIREDRAKE_MB + 100 + 1.5 * matrices + 130 * sizes.cells / MB
    peak, least = (max(each[-1].memory_mb - less, after) for less in (0, each[-1].divided_mb))
    disk = sum(8 * count * solves / MB + scratch_mb(count, solves) for count in counts)
    seconds = sum(one.seconds for one in each) + 0.2 + 8e-6 * sizes.cells
    return Solves(peak + held, seconds, peak - least, disk + matrices + 24 * sizes.cells / MB)


def of_sensitivities(sizes: Sizes, count: int) -> tuple[float, float]:
    """The memory and seconds to find what an error in sigma does to `count` sets of sources."""
    nodes, dense = sizes.nodes, 64 * sizes.readings * (1200 + sizes.readings)  # for 1,200 patches
    each = 2.2e-4 * sizes.sensors + 10 * sizes.readings**3 / FLOPS
    if nodes <= FACTORED_UP_TO[sizes.dim]:
        factor = 120 * nodes if sizes.dim == 2 else 22 * nodes ** (4 / 3)
        solver, seconds, each = 14 * factor, 1e-7 * factor, each + 2e-9 * factor
    else:
        solver, seconds, each = 600 * nodes, 4e-6 * nodes, each + 5e-6 * nodes
    return 50 + (solver + 500 * nodes + dense) / MB, 0.3 + seconds + count * each


def hypotheses_mb(sizes: Sizes, frames: int) -> float:
    """The terms of the errors, for the hypotheses of so many frames that are held together."""
    each = 0.07 * bool(sizes.nodes) + 7e-4 * min(sizes.readings, 800)  # for each reading
    return (sizes.uncertain or sizes.inferred) * frames * sizes.readings * each


def of_fits_errors(sizes: Sizes, frames: int, held: int) -> tuple[float, float]:
    """What the model's errors add to a fit of `frames`, of which it keeps `held` at once."""
    count = frames * 10 * (sizes.uncertain or sizes.inferred) * bool(sizes.nodes)
    memory, seconds = of_sensitivities(sizes, count) if count else (0, 0)
    return memory + 50 + hypotheses_mb(sizes, held), seconds


def of_maps_errors(sizes: Sizes, layouts: int) -> tuple[float, float]:
    """And to a map, which averages those of 24 sources and takes a new SVD under them."""
    memory, seconds = of_sensitivities(sizes, 24 * layouts) if sizes.fields else (0, 0)
    memory += 3 * sizes.operator_mb + 2 * 24 * 8 * sizes.readings**2 / MB
    return memory, seconds + layouts * sizes.svd_seconds


def blas_threads(seconds: float) -> int:
    """A short job gets one thread: jobs side by side use the cores better than BLAS does."""
    return 4 if seconds > 20 else 1
