"""The jobs that give a case its lead field and its readings."""

from dataclasses import replace

from srcid.geometry.grid import BoxDomain
from srcid.geometry.truth import RandomTruth
from srcid.readers.matching import Rows
from srcid.stages.calibrate import CalibrateStage
from srcid.stages.forward import ForwardStage
from srcid.stages.matrix import MatrixStage
from srcid.stages.mesh import MeshStage
from srcid.stages.readings import ReadingsStage
from srcid.stages.sensors import SensorsStage
from srcid.stages.synthesize import SynthesizeStage
from srcid.study.bodies import body_of
from srcid.study.boxes import box_grids, per_axis
from srcid.study.inputs import user_matrix, user_measurement
from srcid.study.jobs.draft import Draft


def add_model(draft: Draft) -> None:
    case, files = draft.case, draft.files
    if case.matrix:
        matrix = MatrixStage(
            matrix=files["matrix"],
            positions=files.get("positions"),
            rows=draft.sizes.sensors,
            dipoles=case.dipoles or None,
        )
        draft.add("forward", matrix)
    else:
        _add_body(draft)
    if case.data:
        _add_readings(draft)
    if case.uncertainty.calibrate:
        _add_calibration(draft)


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
        sensors=draft.get("sensors"),
        rows=list(rows.places or ()) or None,
        names=list(rows.names or ()) or None,
        bad=list(rows.unplaced) or None,
        forward=draft["forward"] if needs_model else None,
        frames=case.frames,
        baseline=case.noise.baseline,
        offset=case.uncertainty.offset if case.noise.baseline else None,
        covariance=files.get("covariance"),
        ambient=case.pde.ambient if needs_model else None,
    )
    draft.add("measured", stage)


def _add_calibration(draft: Draft) -> None:
    """Its file then stands for the forward file. It fits as the case's first `points` does."""
    case, files = draft.case, draft.variant.files
    stage = CalibrateStage(
        **draft.solving(),
        forward=draft["forward"],
        uncertainty=case.uncertainty,
        options=next((each.options for each in case.chosen if each.name == "points"), {}),
        frames=draft.sizes.frames,
        measured=draft.get("measured"),
        sd=case.noise.sd,
        synthetic=draft.get("synthetic"),
        level=case.noise.level,
        seed=case.noise.seed or 0,
    )
    draft.add("calibration", stage)
    files["uncalibrated"], files["forward"] = files["forward"], files["calibration"]
