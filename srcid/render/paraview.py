"""The maps, the sensors and the sources found, as files that ParaView opens."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import meshio
import numpy as np

from srcid.common.arrays import Floats
from srcid.common.progress import track
from srcid.inverse.solution import Sources
from srcid.render.paraview_grid import Canvas, canvas_of, in_space, user_scale
from srcid.render.paraview_series import Step, write_series
from srcid.results.bounds import Resolved, as_found, at_unit_strength
from srcid.results.outcome import Outcome
from srcid.store.manifest import Manifest, MethodRun
from srcid.store.names import EXPORT_INDEX, file_stem
from srcid.store.outputs import exported
from srcid.store.owned import made_in, publish_json, publishing, remove_made
from srcid.store.synthetic import load_true_centres, load_true_moments
from srcid.store.versions import FORMAT_VERSION

MOST_FRAMES, MOST_DRAWS = 1000, 10  # of measured and of synthetic data
MOST_VALUES = 50_000_000  # in all the time series of a study: 200 MB


def export_maps(folder: Path, manifest: Manifest) -> None:
    index, chosen = folder / EXPORT_INDEX, exported(manifest)
    target, cases, files = index.parent, [], []
    remove_made(target, made_in(target))
    for stem, variant in track(list(chosen.items()), "Writing for ParaView"):
        export = _CaseExport(Outcome(folder, variant), target / stem, MOST_VALUES // len(chosen))
        names = [path.name for path in export.write()]
        files += names
        cases.append({"case": variant.label, "frames": export.frames, "files": names})
    publish_json(index, {"format_version": FORMAT_VERSION, "files": files, "cases": cases})


class _CaseExport:
    def __init__(self, outcome: Outcome, stem: Path, most_values: int) -> None:
        self._outcome, self._stem, self._scale = outcome, stem, user_scale(outcome)
        self._canvas, variant = canvas_of(outcome), outcome.variant
        most = MOST_DRAWS if outcome.path("synthetic") else MOST_FRAMES
        self._listed = min(variant.frames, most)  # frames whose sources are written
        values = (4 if outcome.dipoles else 2) * len(variant.methods) * len(self._canvas.cells)
        mapped = min(outcome.mapped, self._listed)
        self.frames = min(mapped, max(1, most_values // values)) if values else 0

    def write(self) -> Iterator[Path]:
        outcome, canvas = self._outcome, self._canvas
        arrays = dict(next(self._steps())[1]) if self.frames else {}
        if outcome.path("resolution"):
            for resolved in filter(None, [at_unit_strength(outcome), as_found(outcome)]):
                arrays |= self._bounds(resolved)
        spread = {name: canvas.spread(values) for name, values in arrays.items()}
        if found := outcome.calibration:
            spread |= {"sigma": found.sigma[canvas.kept], "sigma_factor": found.factor[canvas.kept]}
        yield _write_vtu(self._named("vtu"), canvas, {**spread, "source_cell": canvas.group})
        if self.frames > 1:
            origin = {"settings": outcome.variant.settings, "inputs": outcome.variant.inputs}
            times = None if outcome.times is None else outcome.times[: self.frames]
            series = self._named("frames.xdmf")
            yield from write_series(series, canvas, self._steps(), times, origin)
        if sensors := outcome.lead_field.observation:
            yield self._points("sensors", sensors.points, {"row": np.arange(len(sensors.points))})
        if path := outcome.path("synthetic"):
            truth = load_true_centres(path, 0, self._listed)
            if truth.size:
                marks: dict[str, Floats] = {"frame": np.arange(len(truth)).repeat(truth.shape[1])}
                if (moments := load_true_moments(path, self._listed)) is not None:
                    marks["moment"] = in_space(moments)
                yield self._points("truth", np.concatenate(truth), marks)
        for run in outcome.variant.methods:
            yield from self._sources(run)

    def _named(self, ending: str) -> Path:
        """A stem holds no dot, so no case can take another's file."""
        return self._stem.with_name(f"{self._stem.name}.{ending}")

    def _bounds(self, resolved: Resolved) -> dict[str, Floats]:
        seen, placed = resolved.maps
        arrays = {"signal_to_noise": seen, "position_sd": placed / self._scale}
        if not resolved.found:
            return arrays
        arrays["strength"] = np.full(len(seen), resolved.found)
        return {f"found_{name}": values for name, values in arrays.items()}

    def _steps(self) -> Iterator[Step]:
        runs, volumes = self._outcome.variant.methods, self._outcome.lead_field.cells.volumes
        for frame in zip(*(self._outcome.frames(run, self.frames) for run in runs), strict=True):
            arrays: dict[str, Floats] = {}
            for shown in frame:
                f, label = shown.map(), file_stem(shown.run.label)
                assert f is not None
                arrays[f"score_{label}"] = shown.score(f, volumes)
                arrays[f"f_{label}"] = f if f.ndim == 1 else in_space(f)
            yield frame[0].frame, arrays

    def _sources(self, run: MethodRun) -> Iterator[Path]:
        frames = self._outcome.frames(run, self._listed)
        parts = [shown.sources.in_row(frame) for frame, shown in enumerate(frames)]
        if not len(found := Sources.joined(parts)):
            return
        arrays = {"strength": found.strength, "echo": found.echo.astype(np.uint8)}
        arrays["frame"] = found.row
        if found.radius is not None:
            arrays["radius"] = found.radius / self._scale
        if found.sd is not None:
            arrays["sd"] = in_space(found.sd / self._scale)
        if found.sd_strength is not None:
            arrays["sd_strength"] = found.sd_strength
        if found.probability is not None and found.extent is not None:
            arrays |= {"probability": found.probability, "extent": found.extent / self._scale}
        if found.moment is not None:
            arrays["moment"] = in_space(found.moment)
        if found.number is not None:
            arrays["source"] = found.number
        if (times := self._outcome.times) is not None:
            arrays["time"] = times[found.row]
        yield self._points(f"sources_{file_stem(run.label)}", found.position, arrays)

    def _points(self, what: str, points: Floats, arrays: Mapping[str, Floats]) -> Path:
        each = np.arange(len(points))
        canvas = Canvas(in_space(points / self._scale), "vertex", each[:, None], each)
        return _write_vtu(self._named(f"{what}.vtu"), canvas, arrays)


def _write_vtu(path: Path, canvas: Canvas, arrays: Mapping[str, Floats]) -> Path:
    mesh = meshio.Mesh(canvas.points, [(canvas.kind, canvas.cells)])
    if canvas.kind == "vertex":  # ParaView's glyphs take their colour and size from point data
        mesh.point_data = dict(arrays)
    else:
        mesh.cell_data = {name: [values] for name, values in arrays.items()}
    with publishing(path) as partial:
        meshio.vtu.write(partial, mesh)
    return path
