"""A case while its jobs are being added, and the names that jobs get."""

import hashlib
import json
from dataclasses import replace
from pathlib import Path
from typing import Any

from srcid.geometry.equation import TruePde, equation_of
from srcid.readers.user_file import UserFile
from srcid.stages.cost import Sizes
from srcid.stages.job import Job, Stage
from srcid.store.manifest import Variant
from srcid.study.code import code_hash
from srcid.study.study import Combination, Study


def key_of(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:16]


def stage_key(stage: Stage) -> str:
    hashes = {role: file.sha256 for role, file in stage.files.items()}
    return key_of(stage.settings, stage.inputs, hashes, code_hash(*stage.modules()))


class Draft:
    """It adds to the study's `jobs` those that are not there already."""

    def __init__(
        self,
        jobs: dict[str, Job],
        study: Study,
        combination: Combination,
        files: dict[str, UserFile],
        sizes: Sizes,
    ) -> None:
        self._jobs, self.study, self.files, self.sizes = jobs, study, files, sizes
        self.case = case = combination.case
        plugins = {f"plugins.{k}": file for k, file in enumerate(study.plugins.files)}
        inputs = {role: file._asdict() for role, file in (files | plugins).items()}
        self.variant = Variant(
            *combination[:2], case.plain(), [*case.alphas], sizes.frames, {}, [], inputs, []
        )
        if case.truth is not None:
            self.variant.scores = list(study.plugins.registered.scores)

    def add(self, role: str, stage: Stage) -> Path:
        """A job whose result has this role in the case."""
        self.variant.files[role] = self.job(stage, stage_key(stage))
        return self[role]

    def job(self, stage: Stage, key: str) -> str:
        (output,) = stage.outputs(key)
        if output not in self._jobs:
            if (first := self.get("uncalibrated")) and "forward" in stage.inputs:
                stage = replace(stage, uncalibrated=first)
            self._jobs[output] = Job(stage, key, self.study.folder, stage.cost(self.sizes))
        self._jobs[output].cases.append(self.variant.label)
        return output

    def __getitem__(self, role: str) -> Path:
        return Path(self.variant.files[role])

    def get(self, role: str) -> Path | None:
        return self[role] if role in self.variant.files else None

    def solving(self, true: TruePde | None = None) -> dict[str, Any]:
        """The fields of a `SolvingStage`."""
        equation = equation_of(self.case.pde, true)
        plugins = self.study.plugins.of_equation(equation.name if equation else None)
        return {"mesh": self["mesh"], "pde": self.case.pde, "solver": self.case.solver, **plugins}
