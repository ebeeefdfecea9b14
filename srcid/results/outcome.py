"""The stored results of one case, at one value of each swept key."""

from collections.abc import Iterator
from functools import cached_property
from itertools import chain, islice
from pathlib import Path

import numpy as np

from srcid.common.arrays import Floats
from srcid.common.labels import channel_name
from srcid.common.units import Units
from srcid.geometry.mesh import Mesh
from srcid.geometry.sensor_layout import lie_on_a_line, without_far_bases
from srcid.geometry.survey import Surface
from srcid.inverse.solution import Note, Sources
from srcid.model.calibration import Calibration
from srcid.model.layouts import Layouts
from srcid.model.lead_field import LeadField
from srcid.model.priors import Size
from srcid.model.uncertainty import Uncertainty
from srcid.results.agreement import Scene, scene_of
from srcid.results.inversion import Inversion, ScoredFile
from srcid.results.scores import Trials, position_errors
from srcid.results.scoring import Scoring
from srcid.store.calibration import load_calibration
from srcid.store.forward import load_lead_field
from srcid.store.inversion import Inversions, load_inversions
from srcid.store.manifest import MethodRun, Variant
from srcid.store.measured import load_layouts, load_times, measured_notes
from srcid.store.mesh import load_mesh
from srcid.store.model_errors import load_sizes
from srcid.store.operator import layout_path, load_cells, operator_channels, operator_notes
from srcid.store.sensors import load_sensors
from srcid.store.synthetic import load_true_centres


def late_notes(folder: Path, variant: Variant) -> list[str]:
    """Those that only the jobs could make, and not the plan."""
    files = variant.files
    wild = measured_notes(folder / files["measured"]) if "measured" in files else []
    return wild + operator_notes(folder / files["operator"])


class Outcome:
    def __init__(self, folder: Path, variant: Variant) -> None:
        self.folder, self.variant = folder, variant
        self._firsts: dict[str, ScoredFile] = {}
        self._best: dict[str, int] = {}

    def of(self, variant: Variant) -> "Outcome":
        """Of any variant in this folder. Its own spares reading its files again."""
        return self if variant is self.variant else Outcome(self.folder, variant)

    def path(self, role: str) -> Path | None:
        """Of the mesh, forward, operator, measured, synthetic or resolution file."""
        return self.folder / self.variant.files[role] if role in self.variant.files else None

    @cached_property
    def mesh(self) -> Mesh | None:
        """None for a matrix."""
        path = self.path("mesh")
        return load_mesh(path) if path else None

    @cached_property
    def lead_field(self) -> LeadField:
        return load_lead_field(self.folder / self.variant.files["forward"])

    @cached_property
    def uncertainty(self) -> Uncertainty:
        return Uncertainty.checked(self.variant.settings.get("uncertainty") or {})

    @cached_property
    def sizes(self) -> dict[str, Size]:
        """Of the model's errors, by term. It is empty if none were inferred."""
        return load_sizes(path) if (path := self.path("model_errors")) else {}

    @property
    def is_exact(self) -> bool:
        """Whether its fits allow only for stated errors, as did all those of earlier releases."""
        return not (self.uncertainty.infers and self.path("model_errors"))

    @property
    def has_stated_noise(self) -> bool:
        noise, layouts = self.variant.settings.get("noise", {}), self.layouts
        in_files = layouts and (layouts.sd is not None or layouts.covariance is not None)
        return bool(noise.get("sd") or noise.get("level") or in_files)

    @cached_property
    def units(self) -> Units:
        return Units.checked(self.variant.settings.get("units") or {})

    @cached_property
    def calibration(self) -> Calibration | None:
        """None unless sigma was fitted. A case that only might have been has the file too."""
        path = self.path("calibration")
        return load_calibration(path) if path else None

    @cached_property
    def sensors(self) -> Floats | None:
        """The places that any frame reads, far base stations aside; None for a matrix."""
        if not (path := self.path("sensors")):
            return None
        points, layouts = load_sensors(path)[0].points, self.layouts
        if layouts is None:
            return points
        used = np.unique(layouts.channel)
        return without_far_bases(points, layouts.sensor[used], layouts.reference[used])

    @cached_property
    def on_a_line(self) -> bool:
        """Whether the sensors are on one line in space, around which a source could turn."""
        sensors = self.sensors
        return sensors is not None and sensors.shape[1] == 3 and lie_on_a_line(sensors)

    @cached_property
    def scene(self) -> Scene:
        return scene_of(load_cells(self.folder / self.variant.files["operator"]), self.sensors)

    def left_out(self, stored: Inversions, row: int) -> dict[int, str]:
        """The names of the readings that this row's fit did without, by place in the frame."""
        if stored.left_out is None or stored.left_out[row].max() < 0:
            return {}
        layout = stored.layout[row // len(self.variant.alphas)]
        channels = self.layouts.named(layout) if self.layouts else self._channels
        return {int(k): channel_name(*channels[k]) for k in stored.left_out[row] if k >= 0}

    @cached_property
    def layouts(self) -> Layouts | None:
        path = self.path("measured")
        return load_layouts(path) if path else None

    @cached_property
    def _channels(self) -> list[tuple[str, str]]:
        return operator_channels(self.folder / self.variant.files["operator"])

    @cached_property
    def notes(self) -> list[str]:
        """What was moved or left out, and the warnings on the first frame's operator."""
        return self.variant.notes + late_notes(self.folder, self.variant)

    @property
    def dipoles(self) -> bool:
        return self.variant.settings.get("source") == "dipole"

    @property
    def frame_noun(self) -> str:
        return "draw" if self.path("synthetic") else "frame"

    @property
    def mapped(self) -> int:
        """How many frames, from the first on, have their maps stored."""
        return 1 if self.variant.settings.get("maps") == "first" else self.variant.frames

    @property
    def in_box(self) -> bool:
        """For a case with a mesh: whether that is a built-in box's grid."""
        return self.variant.settings.get("domain", {}).keys() <= {"size", "remove", "refine"}

    @property
    def on_ground(self) -> bool:
        return "ground" in self.variant.settings.get("domain", {})

    @cached_property
    def times(self) -> Floats | None:
        """Of the frames, if they were measured with any."""
        return load_times(path) if (path := self.path("measured")) else None

    def operator_name(self, layout: int) -> str:
        """Empty for one that is not stored."""
        if layout and self.variant.settings.get("operators") == "first":
            return ""
        return layout_path(Path(self.variant.files["operator"]), layout).as_posix()

    def scored_files(self, run: MethodRun) -> Iterator[ScoredFile]:
        return map(self._scored, run.files)

    def revisited_files(self, run: MethodRun) -> Iterator[ScoredFile]:
        """The same, for a caller that comes back: a method's only file is kept."""
        return iter([self.first_file(run)]) if len(run.files) == 1 else self.scored_files(run)

    def first_file(self, run: MethodRun) -> ScoredFile:
        """It holds at least 50 frames, or all of them: mostly all that are pictured and printed."""
        if run.label not in self._firsts:
            self._firsts[run.label] = self._scored(run.files[0])
        return self._firsts[run.label]

    def inversion(self, run: MethodRun, frame: int = 0) -> Inversion:
        """At the alpha of `shown_alpha`."""
        first = self.first_file(run)
        file, place = divmod(frame, len(first.inversions.frames))  # only the last file is shorter
        scored = self._scored(run.files[file]) if file else first
        return self._inversion(run, scored, place, self.shown_alpha(run))

    def frames(self, run: MethodRun, most: int) -> Iterator[Inversion]:
        """The first `most` frames, from any number of files, at the alpha of `shown_alpha`."""
        alpha = self.shown_alpha(run)
        files = chain([self.first_file(run)], map(self._scored, run.files[1:]))
        every = ((scored, k) for scored in files for k in range(len(scored.inversions.frames)))
        return (self._inversion(run, scored, frame, alpha) for scored, frame in islice(every, most))

    def _inversion(self, run: MethodRun, scored: ScoredFile, frame: int, alpha: int) -> Inversion:
        file, stored, *_ = scored
        row = frame * len(self.variant.alphas) + alpha
        numbers = (
            float(stored.alpha[row]),
            float(stored.residual[row]),
            Note(int(stored.notes[row])),
        )
        sources, place = stored.sources.of_row(row), (self.folder / file, row)
        left_out = self.left_out(stored, row)
        return Inversion(run, stored.frames[frame], *numbers, sources, *place, left_out)

    @cached_property
    def scoring(self) -> Scoring:
        """For a case with a truth."""
        return Scoring(self.folder, self.variant)

    def trials(self, run: MethodRun) -> Trials:
        return self.scoring.trials(run, self.revisited_files(run))

    def depths(self, sources: Sources) -> tuple[Floats, Floats | None] | None:
        """Below the ground's surface, with their standard deviations; None in any other body."""
        if not self.on_ground:
            return None
        depths, slopes = self._surface.depths(sources.position)
        if sources.covariance is None:
            return depths, None
        return depths, np.sqrt(np.einsum("si,sij,sj->s", slopes, sources.covariance, slopes))

    @cached_property
    def _surface(self) -> Surface:
        assert self.mesh is not None
        return Surface(self.mesh)

    def shown_alpha(self, run: MethodRun) -> int:
        """Which of the case's alphas to show: a rule's, the best in hindsight, or the middle."""
        alphas = self.variant.alphas
        if rules := [index for index, alpha in enumerate(alphas) if isinstance(alpha, str)]:
            return rules[0]
        if len(alphas) == 1 or not self.path("synthetic"):
            return len(alphas) // 2
        if run.label not in self._best:
            self._best[run.label] = self.trials(run).best()
        return self._best[run.label]

    def _scored(self, file: str) -> ScoredFile:
        stored = load_inversions(self.folder / file)
        if not (synthetic := self.path("synthetic")):
            return ScoredFile(file, stored, None, None)
        truth = load_true_centres(synthetic, stored.first, stored.first + len(stored.frames))
        given = self.variant.settings["truth"]
        if isinstance(given, list) and len(given) > truth.shape[1]:  # a formula has no position
            return ScoredFile(file, stored, None, len(given))
        errors = position_errors(stored.sources, truth.repeat(len(self.variant.alphas), axis=0))
        return ScoredFile(file, stored, errors, truth.shape[1])
