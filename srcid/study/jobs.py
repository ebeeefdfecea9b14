"""The jobs of one case. A job is named by all that it depends on, so equal jobs are shared."""

import hashlib
import json
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

from srcid.geometry.grid import BoxDomain
from srcid.geometry.truth import RandomTruth
from srcid.inverse.methods.base import Method
from srcid.readers.matching import Rows
from srcid.readers.user_file import UserFile
from srcid.stages.calibrate import CalibrateStage
from srcid.stages.cost import Sizes
from srcid.stages.forward import ForwardStage
from srcid.stages.invert import InvertStage
from srcid.stages.job import Job, Stage
from srcid.stages.matrix import MatrixStage
from srcid.stages.mesh import MeshStage
from srcid.stages.mesh_error import MeshErrorStage
from srcid.stages.project import ProjectStage
from srcid.stages.readings import ReadingsStage
from srcid.stages.resolution import ResolutionStage
from srcid.stages.score import ScoreStage
from srcid.stages.sensors import SensorsStage
from srcid.stages.synthesize import SynthesizeStage
from srcid.store.manifest import MethodRun, Variant
from srcid.study.bodies import body_of
from srcid.study.boxes import box_grids, per_axis
from srcid.study.chosen import Chosen
from srcid.study.code import code_hash
from srcid.study.inputs import user_matrix, user_measurement
from srcid.study.study import Combination, Study

_SMALL_FIELDS = 32e6  # bytes: so few are stored whether or not a method asks for them
_LEAST_FRAMES = 50


def key_of(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:16]


def frames_per_job(method: Method, alphas: int) -> int:
    """Fixed, so that more draws add jobs and leave the finished ones as they are."""
    if method.couples_frames:
        return sys.maxsize
    return (
        2 * _LEAST_FRAMES if method.iterative else max(_LEAST_FRAMES, min(1000, 50_000 // alphas))
    )


def invert_job_count(combination: Combination, sizes: Sizes) -> int:
    alphas = len(combination.case.alphas)
    return sum(
        -(-sizes.frames // frames_per_job(c.method, alphas)) for c in combination.case.chosen
    )


def _has_small_fields(sizes: Sizes) -> bool:
    return 8 * sizes.nodes * sizes.sensors <= _SMALL_FIELDS


def stage_key(stage: Stage) -> str:
    hashes = {role: file.sha256 for role, file in stage.files.items()}
    return key_of(stage.settings, stage.inputs, hashes, code_hash(*stage.modules()))


class CaseJobs:
    """Adds a case's jobs to `jobs`, where they are not there already."""

    def __init__(
        self,
        jobs: dict[str, Job],
        study: Study,
        combination: Combination,
        files: dict[str, UserFile],
        sizes: Sizes,
    ) -> None:
        self._jobs, self._study, self._files, self._sizes = jobs, study, files, sizes
        self._case = case = combination.case
        plugins = {f"plugins.{k}": file for k, file in enumerate(study.plugins.files)}
        inputs = {role: file._asdict() for role, file in (files | plugins).items()}
        self.variant = Variant(
            *combination[:2], case.plain(), [*case.alphas], sizes.frames, {}, [], inputs, []
        )
        if case.truth is not None:
            self.variant.scores = list(study.plugins.registered.scores)
        known = sizes.has_sd or bool(case.noise.level)
        resolved = case.truth is None and known if case.resolution is None else case.resolution
        sensors = synthetic = measured = None
        if case.matrix:
            matrix = MatrixStage(
                matrix=files["matrix"],
                positions=files.get("positions"),
                rows=sizes.sensors,
                dipoles=case.dipoles or None,
            )
            forward = self._add("forward", matrix)
        else:
            fitted = bool(sizes.frames) and any(each.method.uses_fields for each in case.chosen)
            needs_fields = resolved or fitted or case.uncertainty.needs_fields
            sensors, forward, synthetic = self._add_body(needs_fields)
        if case.data:
            measured = self._add_readings(sensors, forward)
        sd, level, tolerance = case.noise.sd, case.noise.level, case.rank_tolerance
        derived = True if case.operators == "first" and measured else None
        mesh = None if case.matrix else Path(self.variant.files["mesh"])
        if mesh and case.uncertainty.calibrate:
            forward = self._add_calibration(mesh, forward, measured, synthetic)
        project = ProjectStage(
            forward=forward,
            measured=measured,
            rank_tolerance=tolerance,
            sd=sd,
            first_only=derived,
            uncertainty=case.uncertainty if case.uncertainty.plain() else None,
        )
        operator = self._add("operator", project)
        for chosen in case.chosen if sizes.frames else []:
            on_fields = chosen.method.uses_fields or case.uncertainty.needs_fields
            invert = InvertStage(
                operator=operator,
                forward=forward if on_fields or derived else None,
                mesh=mesh if on_fields else None,
                mesh_error=mesh and self._add_mesh_error(mesh, forward, chosen.method),
                derived=derived,
                measured=measured,
                synthetic=synthetic,
                method=chosen.name,
                options=chosen.options,
                alphas=case.alphas,
                level=level,
                seed=case.noise.seed or 0,
            )
            self.variant.methods.append(self._add_run(invert, chosen))
        if resolved:
            fits = [run.files for run in self.variant.methods if run.name == "points"]
            bounds = ResolutionStage(
                operator=operator,
                forward=forward,
                mesh=mesh,
                sd=sd,
                level=level,
                fits=fits[0] if fits and measured else None,
                measured=measured,
            )
            self._add("resolution", bounds)

    def _add(self, role: str, stage: Stage) -> Path:
        self.variant.files[role] = self._job(stage, stage_key(stage))
        return Path(self.variant.files[role])

    def _job(self, stage: Stage, key: str) -> str:
        (output,) = stage.outputs(key)
        if output not in self._jobs:
            self._jobs[output] = Job(stage, key, self._study.folder, stage.cost(self._sizes))
        self._jobs[output].cases.append(self.variant.label)
        return output

    def _add_body(self, needs_fields: bool) -> tuple[Path, Path, Path | None]:
        """Returns the files of the sensors, the lead field and any synthetic data."""
        case, sizes, grid, seen = self._case, self._sizes, self._case.grid, self._case.observe
        source, box, data = per_axis("source", grid.source, sizes.dim), None, None
        body, refine = body_of(case, self._files), case.domain.refine or None
        if case.domain.mesh:
            scale = case.domain.scale or 1.0
            meshing = MeshStage(mesh=self._files["mesh"], scale=scale, refine=refine)
        elif body:
            meshing = MeshStage(body=body, refine=refine)
        else:
            size, source, state, data = box_grids(case)
            box = BoxDomain(size, state, case.domain.remove or [])
            meshing = MeshStage(size=size, state=state, remove=box.remove)
        mesh = self._add("mesh", meshing)
        placing = SensorsStage(
            mesh=mesh,
            body=body,
            sensors=self._files.get("sensors"),
            scale=seen.scale,
            within=seen.within,
            tags=seen.tags,
            count=seen.count,
            box=box if seen.count else None,
        )
        sensors = self._add("sensors", placing)
        solving = ForwardStage(
            mesh=mesh,
            sensors=sensors,
            pde=case.pde,
            solver=case.solver,
            fields=needs_fields or sizes.on_ground or _has_small_fields(sizes),
            dipoles=case.dipoles or None,
            source=source,
            tags=grid.tags,
            min_depth=grid.min_depth,
            within=grid.within,
        )
        forward = self._add("forward", solving)
        if case.truth is None:
            return sensors, forward, None
        synthesis = SynthesizeStage(
            mesh=mesh,
            sensors=sensors,
            pde=case.pde,
            solver=case.solver,
            truth=case.truth,
            true_pde=case.true_pde,
            dipoles=case.dipoles or None,
            box=box,
            data=data,
            body=body,
            compared=case.domain.refine is not None or None,
        )
        if isinstance(case.truth, RandomTruth):
            synthesis = replace(synthesis, draws=sizes.frames, seed=case.noise.seed or 0)
            synthesis = replace(
                synthesis, tags=grid.tags, min_depth=grid.min_depth, within=grid.within
            )
        return sensors, forward, self._add("synthetic", synthesis)

    def _add_readings(self, sensors: Path | None, forward: Path) -> Path:
        case, files = self._case, self._files
        rows = user_matrix(case, files)[1] if case.matrix else Rows()
        stage = ReadingsStage(
            data=files["data"],
            sensors=sensors,
            rows=list(rows.places or ()) or None,
            names=list(rows.names or ()) or None,
            bad=list(rows.unplaced) or None,
            forward=forward
            if case.noise.baseline or user_measurement(case, files).has_suspects
            else None,
            frames=case.frames,
            baseline=case.noise.baseline,
            offset=case.uncertainty.offset if case.noise.baseline else None,
            covariance=files.get("covariance"),
        )
        return self._add("measured", stage)

    def _add_calibration(
        self, mesh: Path, forward: Path, measured: Path | None, synthetic: Path | None
    ) -> Path:
        """Its file then stands for the forward file. It fits as the case's first `points` does."""
        case = self._case
        options = next((each.options for each in case.chosen if each.name == "points"), {})
        stage = CalibrateStage(
            mesh=mesh,
            forward=forward,
            pde=case.pde,
            solver=case.solver,
            uncertainty=case.uncertainty,
            options=options,
            frames=self._sizes.frames,
            measured=measured,
            sd=case.noise.sd,
            synthetic=synthetic,
            level=case.noise.level,
            seed=case.noise.seed or 0,
        )
        calibrated, files = self._add("calibration", stage), self.variant.files
        files["uncalibrated"], files["forward"] = files["forward"], files["calibration"]
        return calibrated

    def _add_mesh_error(self, mesh: Path, forward: Path, method: Method) -> Path | None:
        """Only for a method that counts it."""
        case, sizes = self._case, self._sizes
        known = sizes.has_sd or case.noise.level is not None or case.uncertainty.share
        if not (method.counts_errors or method.uses_mesh_error(case.alphas, bool(known))):
            return None
        # On a small mesh the maps have a job of their own, so that adding a fit reruns no map.
        shared = not _has_small_fields(sizes) and any(c.method.counts_errors for c in case.chosen)
        fields = method.counts_errors or shared or sizes.on_ground
        stage = MeshErrorStage(mesh=mesh, forward=forward, fields=fields)
        return self._add("field_errors" if fields else "mesh_error", stage)

    def _add_run(self, invert: InvertStage, chosen: Chosen) -> MethodRun:
        """A method's inversions, with their scores."""
        frames, step = self._sizes.frames, frames_per_job(chosen.method, len(invert.alphas))
        plugins, files = self._study.plugins, {k: Path(v) for k, v in self.variant.files.items()}
        dropped = self._case.maps == "first" and frames > 1
        if invert.synthetic and dropped:
            invert = replace(invert, scored=True, mesh=files["mesh"], forward=files["forward"])
        invert = replace(invert, **plugins.behind(chosen.name, bool(invert.scored)))
        run = MethodRun(chosen.label, chosen.name, [])
        if chosen.name in plugins.registered.methods:
            run.score_power = chosen.method.score_power
        common = stage_key(invert)  # thousands of alphas are hashed once, not for each job
        for first in range(0, frames, step):
            stop = min(first + step, frames)
            mapped = int(first == 0) if dropped else stop - first
            part = replace(invert, first=first, stop=stop, mapped=mapped)
            run.files.append(self._job(part, key_of(common, first, stop, mapped)))
            if self.variant.scores and not dropped:
                score = ScoreStage(
                    inversions=Path(run.files[-1]),
                    rows=mapped * len(invert.alphas),
                    mesh=files["mesh"],
                    forward=files["forward"],
                    synthetic=files["synthetic"],
                    operator=files["operator"],
                    **plugins.behind(None, True),
                )
                run.scores[run.files[-1]] = self._job(score, stage_key(score))
        return run
