"""The jobs of one case. A job is named by all that it depends on, so equal jobs are shared."""

import hashlib
import json
from collections.abc import Iterator
from typing import Any

from srcid.files.formats.manifest import MethodRun, Variant
from srcid.files.inputs import Input
from srcid.inverse.methods import METHODS
from srcid.inverse.methods.base import Method
from srcid.job import FOLDERS, Cost, Job
from srcid.study import costs
from srcid.study.boxes import box_grids, per_axis
from srcid.study.code import code_hash
from srcid.study.sections import RandomTruth
from srcid.study.sizes import Sizes
from srcid.study.study import Combination

_SMALL_FIELDS = 32e6  # bytes: so few are stored whether or not a method asks for them
_LEAST_FRAMES = 50


def key_of(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:16]


def frames_per_job(method: Method, alphas: int) -> int:
    """Fixed, so that more draws add jobs and leave the finished ones as they are."""
    return (
        2 * _LEAST_FRAMES if method.iterative else max(_LEAST_FRAMES, min(1000, 50_000 // alphas))
    )


def invert_job_count(combination: Combination, sizes: Sizes) -> int:
    alphas = len(combination.case.alphas)
    return sum(
        -(-sizes.frames // frames_per_job(c.method, alphas)) for c in combination.case.chosen
    )


class CaseJobs:
    """Adds a case's jobs to `jobs`, where they are not there already."""

    def __init__(
        self,
        jobs: dict[str, Job],
        folder: str,
        combination: Combination,
        files: dict[str, Input],
        sizes: Sizes,
    ) -> None:
        self._jobs, self._folder, self._files, self._sizes = jobs, folder, files, sizes
        self._case = case = combination.case
        self._alphas_key = key_of(case.alphas)
        self._made: dict[str, str] = {}
        inputs = {role: file._asdict() for role, file in files.items()}
        self.variant = Variant(
            *combination[:2], case.plain(), [*case.alphas], sizes.frames, self._made, [], inputs, []
        )
        known = sizes.has_sd or bool(case.noise.level)
        self._resolve = case.truth is None and known if case.resolution is None else case.resolution

        if case.matrix:
            self._made["forward"] = self._add(
                "matrix", {}, costs.of_matrix(sizes), "matrix positions"
            )
        else:
            self._add_body()
        if case.data:
            self._made["measured"] = self._add(
                "readings", {}, costs.of_readings(sizes), "data sensors"
            )
        settings = {"rank_tolerance": case.rank_tolerance, "sd": case.noise.sd}
        self._made["operator"] = self._add(
            "project", settings, costs.of_project(sizes), "forward measured"
        )
        if self._resolve:
            settings = {"sd": case.noise.sd, "level": case.noise.level}
            self._made["resolution"] = self._add(
                "resolution", settings, costs.of_resolution(sizes), "operator"
            )
        for chosen in case.chosen if sizes.frames else []:
            outputs = list(self._add_inversions(chosen.name, chosen.method))
            self.variant.methods.append(MethodRun(chosen.label, chosen.name, outputs))

    def _add(self, stage: str, settings: dict[str, Any], cost: Cost, needs: str, *code: str) -> str:
        """`needs` names the results and the user's files that the job reads, where they exist."""
        # Thousands of alphas are hashed once for the case, not anew for each of its jobs.
        brief = settings | {"alphas": self._alphas_key} if "alphas" in settings else settings
        inputs = {role: self._made[role] for role in needs.split() if role in self._made}
        files = {r: self._files[r] for r in needs.split() if r in self._files and r not in inputs}
        hashes = {role: file.sha256 for role, file in files.items()}
        key = key_of(brief, inputs, hashes, code_hash(f"stages.{stage}", *code))
        output = f"{FOLDERS[stage]}/{key}.h5"
        new = Job(stage, key, self._folder, [output], inputs, settings, {**files}, cost)
        self._jobs.setdefault(output, new).cases.append(self.variant.label)
        return output

    def _add_body(self) -> None:
        case, sizes = self._case, self._sizes
        shape: dict[str, Any] = {"scale": case.domain.scale or 1.0}
        source, finer = per_axis("source", case.grid.source, sizes.dim), {}
        if not case.domain.mesh:
            grids = box_grids(case)
            shape = {"size": grids.size, "remove": case.domain.remove or [], "state": grids.state}
            source, finer = grids.source, {"box": shape, "data": grids.data}
        self._made["mesh"] = self._add("mesh", shape, costs.of_mesh(sizes), "mesh")

        observe = {key: value for key, value in case.observe.plain().items() if key != "sensors"}
        common = {"pde": case.pde.plain(), "observe": observe, "solver": case.solver}
        region = {"tags": case.grid.tags, "min_depth": case.grid.min_depth}
        asked = self._resolve or (sizes.frames and any(c.method.uses_fields for c in case.chosen))
        fields = bool(asked or 8 * sizes.nodes * sizes.sensors <= _SMALL_FIELDS)
        settings = {**common, **region, "source": source, "fields": fields}
        cost = costs.of_forward(sizes, fields, case.solver)
        self._made["forward"] = self._add("forward", settings, cost, "mesh sensors")

        if case.truth is None:
            return
        truth: dict[str, Any] = {"truth": self.variant.settings["truth"]}
        if isinstance(case.truth, RandomTruth):
            truth |= {**region, "draws": sizes.frames, "seed": case.noise.seed or 0}
        cost = costs.of_synthesize(sizes, truth.get("draws", 1), case.solver)
        self._made["synthetic"] = self._add(
            "synthesize", common | finer | truth, cost, "mesh sensors"
        )

    def _add_inversions(self, name: str, method: Method) -> Iterator[str]:
        case, frames = self._case, self._sizes.frames
        options = method.model_dump(mode="json", exclude_defaults=True)
        common: dict[str, Any] = {"method": name, "options": options, "alphas": case.alphas}
        if case.truth is not None:
            common |= {"level": case.noise.level, "seed": case.noise.seed or 0}
        module = f"inverse.methods.{METHODS[name].partition('.')[0]}"
        step = frames_per_job(method, len(case.alphas))
        for first in range(0, frames, step):
            count = min(step, frames - first)
            mapped = count if case.maps == "all" else int(first == 0)
            settings = {**common, "first": first, "stop": first + count, "mapped": mapped}
            cost = costs.of_invert(self._sizes, method, count, len(case.alphas), mapped)
            yield self._add("invert", settings, cost, "operator measured synthetic", module)
