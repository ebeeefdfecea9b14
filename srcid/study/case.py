"""One case of a study, with its defaults merged and its swept values put in."""

from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from srcid.common.columns import Columns
from srcid.common.plugins import Plugins
from srcid.common.settings import Number, Settings, refused
from srcid.common.units import Units
from srcid.common.values import LIST, MAP, FileName, Length, by_form
from srcid.errors import at
from srcid.geometry.equation import Pde, TruePde, equation_of, stated_coefficients
from srcid.geometry.shapes import TrueSource
from srcid.geometry.truth import RandomTruth
from srcid.inverse.alpha import Alpha
from srcid.inverse.methods import METHODS
from srcid.model.lead_field import SourceKind
from srcid.model.uncertainty import Uncertainty
from srcid.pde.options import SolverSetting
from srcid.readers.text import is_fif
from srcid.study.alphas import Alphas, expanded_alphas
from srcid.study.chosen import DEFAULT_METHODS, Chosen, Methods, check_equation, chosen_methods
from srcid.study.domain import Domain
from srcid.study.frame_ranges import FrameRange
from srcid.study.sections import STATED_NOISE, Grid, Noise, Observe


def _random_out_of_list(truth: Any) -> Any:
    alone = isinstance(truth, list) and len(truth) == 1 and isinstance(truth[0], Mapping)
    if alone and "random" in truth[0]:
        return truth[0]
    if isinstance(truth, list) and any(isinstance(s, Mapping) and "random" in s for s in truth):
        raise ValueError("random cannot be mixed with other sources. Give one or the other.")
    is_shape = isinstance(truth, Mapping) and set(truth) & set(TrueSource.model_fields)
    return [truth] if is_shape else truth


def _boundary_as_keys(observe: Any) -> Any:
    if isinstance(observe, str) and observe != "boundary":
        raise ValueError(refused(observe, "Give boundary, {within: [boxes]} or {sensors: FILE}."))
    return {} if observe == "boundary" else observe


Truth = Annotated[
    Annotated[list[TrueSource], LIST] | Annotated[RandomTruth, MAP],
    by_form("a list of shapes, or {random: ...}"),
    BeforeValidator(
        _random_out_of_list,
        json_schema_input_type=list[TrueSource | RandomTruth] | TrueSource | RandomTruth,
    ),
]
_EITHER = Literal["boundary"] | Observe
_WORD_OR_KEYS = Literal["auto", "none"] | Uncertainty
NOT_WITH_MATRIX = ("domain", "grid", "pde", "observe", "solver", "truth", "true_pde")


class Case(Settings):
    """A body, how it is observed, its readings, and the methods to try on them."""

    domain: Domain = Field(default_factory=Domain)
    """The body."""
    grid: Grid = Field(default_factory=Grid)
    """The source cells and the meshes."""
    pde: Pde = Field(default_factory=Pde)
    """The equation and its coefficients."""
    observe: Annotated[
        Observe, BeforeValidator(_boundary_as_keys, json_schema_input_type=_EITHER)
    ] = Field(default_factory=Observe)
    """`boundary`, a part of it, or sensors."""
    solver: SolverSetting = "auto"
    """`direct`, `multigrid`, `auto` (by the mesh's size), or PETSc options laid over those."""
    matrix: FileName | None = None
    """In place of the five keys above: column j holds the readings of a unit source at
    position j, and the rows follow the order of the readings. Dipoles have a column for each
    axis."""
    positions: FileName | None = None
    """The matrix's positions. MNE-Python's `-fwd.fif` has its own."""
    source: SourceKind = "monopole"
    """What every method looks for: `monopole` or `dipole`."""
    truth: Truth | None = None
    """The sources of synthetic data: a list of shapes, or `random`."""
    true_pde: TruePde | None = None
    """Keys laid over `pde` for the synthetic data alone, to try a model that is wrong."""
    data: FileName | None = None
    """A file of readings, in place of `truth`."""
    columns: Columns | None = None
    """Which column of the tables is which, where their headings and content leave a doubt."""
    frames: FrameRange | None = None
    """Those to invert, as `A:B` or `[A, B]` with both ends included: by time if the file has
    times, else by name. An empty end is the first or the last frame."""
    noise: Noise = Field(default_factory=Noise)
    """The noise in the readings."""
    uncertainty: Annotated[
        Uncertainty, BeforeValidator(lambda given: given, json_schema_input_type=_WORD_OR_KEYS)
    ] = Field(default_factory=Uncertainty)
    """`auto` infers the sizes of the model's errors from the readings, and `none` takes the model
    as exact. The default is `auto`, except for a `truth` with no `true_pde`. Or keys, which state
    some of the errors."""
    methods: Methods = DEFAULT_METHODS
    """Names, or `{name: {options}}`."""
    alpha: Alphas = "auto"
    """A number, a rule (`auto`, `discrepancy`, `gcv`, `lcurve`), a range, or a list of those."""
    rank_tolerance: Annotated[Number, Field(gt=0, lt=1)] | None = None
    """The rank counts the singular values above this share of the largest. The default is 1e-12,
    or 100 times the error of a stored matrix or an iterative solver. If a matrix's singular values
    show larger errors, it is set above those, with a note."""
    maps: Literal["all", "first"] = "all"
    """`first` stores the maps of the first frame only."""
    operators: Literal["all", "first"] = "first"
    """Only the operator of the first frame's sensors and sd is stored, and those of other frames
    are made as they are needed. `all` writes a file for each, for other programs to read."""
    resolution: Annotated[bool, Field(strict=True)] | None = None
    """Whether to map how well a source in each cell can be seen and placed. By default it is
    done where there is no `truth` and the noise is known."""
    tolerance: Length | None = None
    """How near a true source one that is found must lie, to count for it; by default 5% of the
    source region's longest side."""
    units: Units = Field(default_factory=Units)
    """Their names, as in `{length: mm, potential: uV}`."""
    _chosen: list[Chosen]

    @classmethod
    def keys_allowed(cls) -> list[str]:
        return [*super().keys_allowed(), "sweep"]  # expanded before now, but worth suggesting

    @classmethod
    def advice_on_unknown(cls, key: str) -> str:
        last = key.rpartition(".")[2]
        for name, field in cls.model_fields.items():
            if last in getattr(field.annotation, "model_fields", ()):
                return f"Write it as {name}: {{{last}: ...}}, or in a sweep as {name}.{last}."
        if (name := key.partition(".")[0]) in METHODS:
            return (
                f"Write it as methods: [{{{name}: {{option: ...}}}}], or in a sweep as "
                f"methods.{name}.option."
            )
        if key in ("output", "figures", "limits", "defaults", "cases", "plugins"):
            return "It belongs at the top of the file, with no indentation."
        return super().advice_on_unknown(key)

    def model_post_init(self, context: Plugins | None) -> None:
        with at("methods"):
            self._chosen = chosen_methods(self.methods, context)
        if self.truth is not None and self.data:
            raise ValueError("truth makes synthetic readings and data gives measured. Give one.")
        if self.matrix or self.positions:
            self._check_matrix()
        elif (self.data or self.domain.ground) and not self.observe.table:
            who = "measured data need" if self.data else "the ground is laid under the"
            raise ValueError(f"observe: {who} sensors. Give {{sensors: FILE}}.")
        if self.true_pde and self.truth is None:
            raise ValueError("true_pde: this is for synthetic data. Give a truth, or leave it out.")
        if self.frames and not self.data:
            raise ValueError(
                "frames: this chooses among measured data. Give data, or leave it out."
            )
        if self.uncertainty.calibrate and self.truth is None and not self.data:
            raise ValueError("uncertainty.calibrate: there are no readings to fit. Give data.")
        self._check_pde(context)
        self._check_noise()
        self._check_methods()

    def _check_pde(self, plugins: Plugins | None) -> None:
        pde, true = self.pde, self.true_pde
        for key, layer in (("pde", None), ("true_pde", true)):
            if equation := equation_of(pde, layer):
                with at(f"{key}.equation"):
                    check_equation(equation, plugins)
        if pde.equation and true and (stated := stated_coefficients(true)):
            raise ValueError(
                f"true_pde.{stated[0]}: pde.equation takes the place of all coefficients, so there "
                "is none to change. Give true_pde.equation, with other options or another name."
            )
        self.uncertainty.refuse_for(pde)

    def _check_matrix(self) -> None:
        if not (self.matrix and (self.positions or is_fif(self.matrix))):
            raise ValueError("matrix and positions go together. Give both files.")
        for key in NOT_WITH_MATRIX:
            if key in self.model_fields_set:
                cure = "Give readings as data." if key == "truth" else "Leave it out."
                raise ValueError(f"{key}: this has no use beside a matrix. {cure}")
        self.uncertainty.refuse_without_mesh()
        for chosen in self.chosen:
            if chosen.method.needs_fields:
                raise ValueError(
                    f"methods: {chosen.name} needs a mesh, not a matrix. Leave it out."
                )

    def _check_methods(self) -> None:
        for chosen in self.chosen:
            if self.dipoles and (cause := chosen.method.against_dipoles()):
                raise ValueError(f"methods: {chosen.name}: {cause}")
            if chosen.method.couples_frames and isinstance(self.truth, RandomTruth):
                raise ValueError(
                    f"methods: {chosen.name}: shared needs the same sources in every frame, and a "
                    "random truth has new ones in each. Give a fixed truth, or leave it out."
                )

    def _check_noise(self) -> None:
        noise, synthetic = self.noise, self.truth is not None
        if len(given := [f"noise.{key}" for key in STATED_NOISE if getattr(noise, key)]) > 1:
            raise ValueError(f"{given[0]} and {given[1]} both state the noise. Give only one.")
        if synthetic and given:
            raise ValueError(f"{given[0]}: this describes measured data. With truth, give level.")
        if given and not (self.data or noise.sd):
            raise ValueError(f"{given[0]}: this is for measured data. Give data, or noise.sd.")
        unused = ("level", "draws", "seed") if self.data else () if synthetic else ("draws", "seed")
        for key in unused:
            if getattr(noise, key) is not None:
                raise ValueError(f"noise.{key}: this is for synthetic data. Give sd, or a truth.")
        if not synthetic and not self.data and not (noise.sd or noise.level):
            raise ValueError(
                "truth: this case has no readings. Give truth or data; or give noise alone, "
                "for maps of how well its sensors can place a source."
            )

    @property
    def errors(self) -> Uncertainty:
        """`uncertainty`, with its default: synthetic data from the model itself are exact."""
        stated = self.uncertainty
        infer = (
            bool(self.data or self.true_pde or stated.plain())
            if stated.infer is None
            else stated.infer
        )
        return stated.model_copy(update={"infer": infer})

    @property
    def dipoles(self) -> bool:
        return self.source == "dipole"

    @property
    def chosen(self) -> list[Chosen]:
        return self._chosen

    @cached_property
    def alphas(self) -> list[Alpha]:
        return expanded_alphas(self.alpha)

    @property
    def files(self) -> dict[str, str]:
        """The user's files, by role."""
        named = {"mesh": self.domain.mesh, "sensors": self.observe.table, "data": self.data}
        named |= {"matrix": self.matrix, "positions": self.positions}
        named |= {"covariance": self.noise.covariance}
        return {role: name for role, name in named.items() if name}
