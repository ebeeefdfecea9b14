"""The jobs that give a case its lead field and its readings."""

from dataclasses import replace
from typing import Any

from srcid.geometry.grid import BoxDomain
from srcid.geometry.truth import RandomTruth
from srcid.model.priors import CALIBRATED_FRAMES, FRAMES_FOR_MAPS, POOLED_FRAMES
from srcid.readers.matching import Rows
from srcid.stages.calibrate import CalibrateStage
from srcid.stages.forward import ForwardStage
from srcid.stages.matrix import MatrixStage
from srcid.stages.mesh import MeshStage
from srcid.stages.model_errors import ModelErrorsStage
from srcid.stages.readings import ReadingsStage
from srcid.stages.sensors import SensorsStage
from srcid.stages.synthesize import SynthesizeStage
from srcid.study.bodies import body_of
from srcid.study.boxes import box_grids, per_axis
from srcid.study.inputs import point_columns, reading_columns, user_matrix, user_measurement
from srcid.study.jobs.draft import Draft


def add_model(draft: Draft) -> None:
    case, files = draft.case, draft.files
    if case.matrix:
        matrix = MatrixStage(
            matrix=files["matrix"],
            positions=files.get("positions"),
            columns=point_columns(case),
            rows=draft.sizes.sensors,
            dipoles=case.dipoles or None,
        )
        draft.add("forward", matrix)
    else:
        _add_body(draft)
    if case.data:
        _add_readings(draft)
    if draft.sizes.frames and (case.uncertainty.calibrate or _needs_sizes(draft)):
        _add_model_errors(draft)


def _add_body(draft: Draft) -> None:
    case, sizes, grid, seen = draft.case, draft.sizes, draft.case.grid, draft.case.observe
    source, box, data = per_axis("source", grid.source, sizes.dim), None, None
    body, refine = body_of(case, draft.files), case.domain.refine or None
    if case.domain.mesh:
        meshing = MeshStage(mesh=draft.files["mesh"], scale=case.domain.scale or 1.0, refine=refine)
    elif body:
        meshing = MeshStage(body=body, refine=refine)
    else:
        size, source, state, data = box_grids(case)
        box = BoxDomain(size, state, case.domain.remove or [])
        meshing = MeshStage(size=size, state=state, remove=box.remove)
    mesh = draft.add("mesh", meshing)
    placing = SensorsStage(
        mesh=mesh,
        body=body,
        sensors=draft.files.get("sensors"),
        columns=point_columns(case) if "sensors" in draft.files else None,
        scale=seen.scale,
        within=seen.within,
        tags=seen.tags,
        count=seen.count,
        box=box if seen.count else None,
    )
    sensors = draft.add("sensors", placing)
    solving = ForwardStage(
        **draft.solving(),
        sensors=sensors,
        degree=sizes.degree,
        field_degree=sizes.fields,
        dipoles=case.dipoles or None,
        source=source,
        tags=grid.tags,
        min_depth=grid.min_depth,
        within=grid.within,
    )
    draft.add("forward", solving)
    if case.truth is None:
        return
    synthesis = SynthesizeStage(
        **draft.solving(case.true_pde),
        sensors=sensors,
        degree=sizes.data_degree,
        truth=case.truth,
        true_pde=case.true_pde,
        dipoles=case.dipoles or None,
        box=box,
        data=data,
        body=body,
        refine=case.domain.refine,
    )
    if isinstance(case.truth, RandomTruth):
        synthesis = replace(synthesis, draws=sizes.frames, seed=case.noise.seed or 0)
        synthesis = replace(synthesis, tags=grid.tags, min_depth=grid.min_depth, within=grid.within)
    draft.add("synthetic", synthesis)


def _add_readings(draft: Draft) -> None:
    case, files = draft.case, draft.files
    rows = user_matrix(case, files)[1] if case.matrix else Rows()
    needs_model = case.noise.baseline or user_measurement(case, files).has_suspects
    stage = ReadingsStage(
        data=files["data"],
        columns=reading_columns(case, files),
        sensors=draft.get("sensors"),
        rows=list(rows.places or ()) or None,
        names=list(rows.names or ()) or None,
        of_mne=rows.of_mne or None,
        bad=list(rows.unplaced) or None,
        forward=draft["forward"] if needs_model else None,
        frames=case.frames,
        baseline=case.noise.baseline,
        offset=case.uncertainty.offset if case.noise.baseline else None,
        covariance=files.get("covariance"),
        ambient=case.pde.ambient if needs_model else None,
    )
    draft.add("measured", stage)


def _needs_sizes(draft: Draft) -> bool:
    case, known = draft.case, draft.sizes.has_sd or draft.case.noise.level is not None
    methods = [each.method for each in case.chosen]
    return case.errors.infers and any(
        method.uses_fields or method.takes_sizes(case.alphas, known, draft.sizes.frames)
        for method in methods
    )


def _add_model_errors(draft: Draft) -> None:
    """It fits as the case's first `points` does. A calibration stands for the forward file."""
    case, files, frames = draft.case, draft.variant.files, draft.sizes.frames
    options = next((each.options for each in case.chosen if each.name == "points"), None)
    taken = FRAMES_FOR_MAPS if options is None else POOLED_FRAMES
    taken = CALIBRATED_FRAMES if case.uncertainty.calibrate else taken
    shared = options and options.get("shared")
    given: dict[str, Any] = {
        "forward": draft["forward"],
        "uncertainty": case.errors,
        "options": options or {},
        # More draws then leave the finished ones as they are.
        "frames": frames if case.data or shared else min(frames, taken),
        "taken": min(frames, taken),
        "measured": draft.get("measured"),
        "sd": case.noise.sd,
        "synthetic": draft.get("synthetic"),
        "level": case.noise.level,
        "seed": case.noise.seed or 0,
    }
    if not draft.sizes.calibrated:
        draft.add("model_errors", ModelErrorsStage(mesh=draft.get("mesh"), **given))
        return
    draft.add("calibration", CalibrateStage(**draft.solving(), **given))
    files["uncalibrated"] = files["forward"]
    files["forward"] = files["model_errors"] = files["calibration"]
