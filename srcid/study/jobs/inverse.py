"""The jobs that start from a case's lead field: its operator, methods, scores and bounds."""

import sys
from dataclasses import replace
from pathlib import Path

from srcid.inverse.methods.base import Method
from srcid.model.lead_field import SAMPLES
from srcid.stages.invert import InvertStage
from srcid.stages.mesh_error import MeshErrorStage
from srcid.stages.project import ProjectStage
from srcid.stages.resolution import ResolutionStage
from srcid.stages.score import ScoreStage
from srcid.store.manifest import MethodRun
from srcid.study.case import Case
from srcid.study.chosen import Chosen
from srcid.study.degrees import degree_for, is_resolved
from srcid.study.jobs.draft import Draft, key_of, stage_key

_LEAST_FRAMES = 50


def frames_per_job(method: Method, alphas: int) -> int:
    """Fixed, so that more draws add jobs and leave the finished ones as they are."""
    if method.couples_frames:
        return sys.maxsize
    return (
        2 * _LEAST_FRAMES if method.iterative else max(_LEAST_FRAMES, min(1000, 50_000 // alphas))
    )


def invert_job_count(case: Case, frames: int) -> int:
    return sum(-(-frames // frames_per_job(c.method, len(case.alphas))) for c in case.chosen)


def add_inverse(draft: Draft) -> None:
    case, measured = draft.case, draft.get("measured")
    project = ProjectStage(
        forward=draft["forward"],
        measured=measured,
        rank_tolerance=case.rank_tolerance,
        sd=case.noise.sd,
        every_layout=True if case.operators == "all" and measured else None,
        uncertainty=case.uncertainty if case.uncertainty.plain() else None,
    )
    draft.add("operator", project)
    for chosen in case.chosen if draft.sizes.frames else []:
        draft.variant.methods.append(_add_run(draft, chosen))
    if is_resolved(case, draft.sizes):
        fits = [run.files for run in draft.variant.methods if run.name == "points"]
        bounds = ResolutionStage(
            operator=draft["operator"],
            forward=draft["forward"],
            mesh=draft.get("mesh"),
            sd=case.noise.sd,
            level=case.noise.level,
            fits=fits[0] if fits and measured else None,
            measured=measured,
            uncertainty=case.errors,
            model_errors=draft.get("model_errors"),
        )
        draft.add("resolution", bounds)


def _add_run(draft: Draft, chosen: Chosen) -> MethodRun:
    """A method's inversions, with their scores."""
    case, frames, plugins = draft.case, draft.sizes.frames, draft.study.plugins
    dropped = case.maps == "first" and frames > 1
    scored = dropped and case.truth is not None
    counts_error = _counts_mesh_error(draft, chosen.method)
    mesh_error = _add_mesh_error(draft) if counts_error else None
    reads_error = counts_error and not mesh_error
    known = draft.sizes.has_sd or case.noise.level is not None
    takes_sizes = "model_errors" in draft.variant.files and (
        chosen.method.takes_sizes(case.alphas, known, frames) or bool(case.uncertainty.calibrate)
    )
    on_mesh = chosen.method.uses_fields or case.uncertainty.needs_fields or scored or reads_error
    on_mesh = on_mesh or takes_sizes
    invert = InvertStage(
        operator=draft["operator"],
        forward=draft["forward"] if on_mesh or case.data else None,
        mesh=draft.get("mesh") if on_mesh else None,
        mesh_error=mesh_error,
        reads_error=reads_error or None,
        uncertainty=case.errors,
        model_errors=draft.get("model_errors") if takes_sizes else None,
        measured=draft.get("measured"),
        synthetic=draft.get("synthetic"),
        method=chosen.name,
        options=chosen.options,
        alphas=case.alphas,
        level=case.noise.level,
        seed=case.noise.seed or 0,
        scored=scored or None,
        **plugins.behind(chosen.name, scored),
    )
    run = MethodRun(chosen.label, chosen.name, [], {}, chosen.method.power)
    step = frames_per_job(chosen.method, len(case.alphas))
    common = stage_key(invert)  # thousands of alphas are hashed once, not for each job
    for first in range(0, frames, step):
        stop = min(first + step, frames)
        mapped = int(first == 0) if dropped else stop - first
        part = replace(invert, first=first, stop=stop, mapped=mapped)
        run.files.append(file := draft.job(part, key_of(common, first, stop, mapped)))
        if draft.variant.scores and not dropped:
            run.scores[file] = _add_score(draft, Path(file), mapped * len(case.alphas))
    return run


def _counts_mesh_error(draft: Draft, method: Method) -> bool:
    """Whether it needs the mesh's error in sample sources. `points` estimates its own."""
    case = draft.case
    known = draft.sizes.has_sd or case.noise.level is not None or case.uncertainty.share
    return not (case.matrix or method.counts_errors) and method.uses_mesh_error(
        case.alphas, bool(known)
    )


def _add_mesh_error(draft: Draft) -> Path | None:
    """The job is left out if the stored adjoint fields reach the degree that it would solve."""
    sizes = draft.sizes
    if sizes.fields >= (degree := degree_for(draft.case, sizes, SAMPLES)):
        return None
    stage = MeshErrorStage(**draft.solving(), forward=draft["forward"], degree=degree)
    return draft.add("mesh_error", stage)


def _add_score(draft: Draft, inversions: Path, rows: int) -> str:
    stage = ScoreStage(
        inversions=inversions,
        rows=rows,
        mesh=draft["mesh"],
        forward=draft["forward"],
        synthetic=draft["synthetic"],
        operator=draft["operator"],
        **draft.study.plugins.behind(None, True),
    )
    return draft.job(stage, stage_key(stage))
