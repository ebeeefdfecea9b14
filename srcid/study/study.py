"""The study file as a whole."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from pydantic import BeforeValidator, Field, model_validator

from srcid.common.settings import Positive, PositiveCount, Settings
from srcid.common.values import FileName, as_list
from srcid.errors import InputError, at
from srcid.readers.yaml_file import read_yaml
from srcid.store.manifest import PanelDesign, variant_label
from srcid.store.names import STUDY
from srcid.study.case import Case
from srcid.study.panels import Figure
from srcid.study.plugins import StudyPlugins, study_plugins
from srcid.study.sweeps import combinations, merged, swept_cases


class Limits(Settings):
    """A study that would pass one of these is refused before it starts."""

    memory_gb: Positive | None = None
    """For one job. The default is this machine's memory, or 2,000 on a cluster."""
    disk_gb: Positive | None = None
    """For the results still to be made. The default is the free space."""
    jobs: PositiveCount = 50_000
    """For the whole study."""


class StudyFile(Settings):
    """Input paths are relative to the study file, and `output` to the working directory."""

    output: FileName | None = None
    """The results folder; by default `results/` and the study file's stem."""
    description: str | None = None
    """Plain text for the top of the report, such as what the study asks."""
    defaults: dict[str, Any] | None = None
    """Any case keys. A case's own value wins; `domain`, `grid`, `pde`, `true_pde`, `noise`,
    `uncertainty` and `units` merge key by key."""
    cases: Annotated[dict[str, dict[str, Any] | None], Field(min_length=1)]
    """Name to case."""
    figures: dict[str, Figure] | None = None
    """Name to panel figure."""
    plugins: (
        Annotated[
            list[FileName],
            BeforeValidator(as_list, json_schema_input_type=list[FileName] | FileName),
        ]
        | None
    ) = None
    """Python files with [methods, scores and equations of your own](plugins.md). They are run,
    even by `srcid check`."""
    limits: Limits = Field(default_factory=Limits)
    """The most that the study may need."""

    @model_validator(mode="before")
    @classmethod
    def _case_keys_belong_in_cases(cls, given: Any) -> Any:
        for key in given if isinstance(given, Mapping) else ():
            if key in Case.keys_allowed():
                raise ValueError(f"'{key}' is a case's key. Move it under defaults, or a case.")
            keys = given[key] if isinstance(given[key], Mapping) else {}
            for name, value in keys.items():
                if key == "defaults" and name not in Case.keys_allowed():
                    advice = Case.advice_on_unknown(name)
                    raise ValueError(f"defaults: unknown key '{name}'. {advice}")
                is_key = name in Case.keys_allowed() and not isinstance(value, Mapping | None)
                if key == "cases" and is_key:
                    raise ValueError(
                        f"cases: '{name}' is a case's key. Put it under a case's name."
                    )
        return given


class Combination(NamedTuple):
    name: str
    swept: dict[str, Any]
    case: Case

    @property
    def place(self) -> str:
        return variant_label(f"case '{self.name}'", self.swept)


@dataclass(frozen=True)
class Study:
    name: str
    source: str  # what messages call it
    base: Path  # the folder that input paths start from
    folder: Path
    combinations: list[Combination]
    figures: dict[str, list[str]]
    limits: Limits
    plugins: StudyPlugins
    designs: dict[str, PanelDesign]
    description: str


def read_study(path: Path, output: str | None = None) -> Study:
    """A folder that `init` or `locate` wrote stands for the study in it."""
    path = path / STUDY if (path / STUDY).is_file() else path
    return make_study(read_yaml(path), path.stem, str(path), path.parent, output)


def make_study(
    content: Any, name: str, source: str, base: Path, output: str | None, in_process: bool = False
) -> Study:
    """With `in_process`, the functions that this process has registered count too."""
    with at(source):
        file = StudyFile.checked({} if content is None else content)
        with at("plugins"):
            plugins = study_plugins([base / with_home(n) for n in file.plugins or []], in_process)
        cases = {key: merged(file.defaults or {}, own or {}) for key, own in file.cases.items()}
        figures, designs = {}, {}
        for key, figure in (file.figures or {}).items():
            with at(f"figures.{key}"):
                figures[key] = figure.cases
                designs[key] = figure.design(cases, lambda path: base / with_home(path))
        _check_count(cases, file.limits)
        found = [each for key, case in cases.items() for each in _combinations(key, case, plugins)]
        folder = _folder(output or file.output or f"results/{name}")
    base = base.absolute()
    rest = figures, file.limits, plugins, designs, file.description or ""
    return Study(name, source, base, folder, found, *rest)


def _check_count(cases: dict[str, dict[str, Any]], limits: Limits) -> None:
    counts = {}
    for name, case in cases.items():
        with at(f"case '{name}'"):
            counts[name] = combinations(case)
    if sum(counts.values()) > limits.jobs:
        name = max(counts, key=counts.__getitem__)
        raise InputError(
            f"case '{name}': sweep: its {counts[name]:,} combinations take the study past the "
            f"limit of {limits.jobs:,} jobs. Sweep fewer values, or raise limits.jobs."
        )


def _combinations(name: str, case: dict[str, Any], plugins: StudyPlugins) -> list[Combination]:
    with at(f"case '{name}'"):
        if not name.strip():
            raise InputError("a case needs a name. Give it one.")
        expanded = list(swept_cases(case))
    found = []
    for swept, keys in expanded:
        with at(variant_label(f"case '{name}'", swept)):
            found.append(Combination(name, swept, Case.checked(keys, plugins.registered)))
    return found


def with_home(path: str) -> Path:
    """Path.expanduser would fail on a name such as ~draft.csv, which is no user's home."""
    return Path(os.path.expanduser(path))  # noqa: PTH111


def _folder(output: str) -> Path:
    folder = Path(os.path.normpath(with_home(output)))
    if set("{}\n\0") & set(output):
        raise InputError(f"output: Snakemake cannot have braces in the path {output!r}. Rename it.")
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise InputError(f"output: {nearest} is a file. Give a folder.")
    return folder
