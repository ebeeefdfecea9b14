"""study.json: which files of a results folder belong to which case."""

import json
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from srcid.errors import InputError
from srcid.store.owned import publish_json
from srcid.store.versions import FORMAT_VERSION, check_format, library_versions

MANIFEST = "study.json"


@dataclass
class MethodRun:
    label: str  # as in the tables: the name, and the options too where a name is used twice
    name: str
    files: list[str]  # inversion files, by rising frame
    scores: dict[str, str] = field(default_factory=dict)  # for each, the plugins' scores' file
    score_power: float | None = None  # by default its class's; results never run a plugin


@dataclass
class Variant:
    """A case, with one value of each of its swept keys. Paths are within the results folder."""

    case: str
    swept: dict[str, Any]  # column to number or text
    settings: dict[str, Any]  # the case as a study file would give it
    alphas: list[float | str]
    frames: int
    files: dict[str, str]  # by role, such as mesh, forward, operator, measured or synthetic
    methods: list[MethodRun]
    inputs: dict[str, dict[str, str]]  # the `path` and `sha256` of each of the user's files
    notes: list[str]
    scores: list[str] = field(default_factory=list)  # the names of the plugins'

    @property
    def label(self) -> str:
        return variant_label(self.case, self.swept)

    @property
    def results(self) -> list[str]:
        own = (path for run in self.methods for path in (*run.files, *run.scores.values()))
        return [*self.files.values(), *own]


@dataclass
class Failure:
    cases: list[str]
    stage: str
    cause: str
    log: str


@dataclass
class PanelDesign:
    """What a panel figure has besides its cases."""

    titles: list[str | None]  # for each case; None leaves its name
    style: dict[str, Any] = field(default_factory=dict)  # rcParams, wherever they came from
    unused: list[str] = field(default_factory=list)  # rcParams in the study that change nothing


@dataclass
class Manifest:
    name: str
    variants: list[Variant]
    figures: dict[str, list[str]]  # the study's panel figures, and the cases of each
    failures: list[Failure] = field(default_factory=list)
    versions: dict[str, str] = field(default_factory=dict)
    designs: dict[str, PanelDesign] = field(default_factory=dict)  # by panel figure
    description: str = ""

    @property
    def cases(self) -> dict[str, list[Variant]]:
        by_case: dict[str, list[Variant]] = {}
        for variant in self.variants:
            by_case.setdefault(variant.case, []).append(variant)
        return by_case

    @property
    def scores(self) -> list[str]:
        """The names of the plugins'."""
        return list(dict.fromkeys(name for variant in self.variants for name in variant.scores))

    @property
    def inversions(self) -> int:
        return sum(each.frames * len(each.alphas) * len(each.methods) for each in self.variants)

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> "Manifest":
        variants = [
            Variant(**{**variant, "methods": [MethodRun(**run) for run in variant["methods"]]})
            for variant in plain["variants"]
        ]
        failures = [Failure(**failure) for failure in plain["failures"]]
        designs = {name: PanelDesign(**each) for name, each in plain.get("designs", {}).items()}
        later = designs, plain.get("description", "")
        return cls(plain["name"], variants, plain["figures"], failures, plain["versions"], *later)


def variant_label(case: str, swept: dict[str, Any]) -> str:
    return f"{case} ({swept_values(swept)})" if swept else case


def swept_values(swept: dict[str, Any], written: Callable[[Any], str] = str) -> str:
    return ", ".join(f"{key} = {written(value)}" for key, value in swept.items())


def save_manifest(folder: Path, manifest: Manifest) -> None:
    content = {"format_version": FORMAT_VERSION, **asdict(manifest), "versions": library_versions()}
    publish_json(folder / MANIFEST, content)


def load_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST
    if not path.is_file():
        raise InputError(f"{folder} holds no finished study. Check the path, or run the study.")
    try:
        content = json.loads(path.read_bytes())
        check_format(path, content.get("format_version"))
        return Manifest.from_plain(content)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"{path} is damaged ({error}). Delete it, and run the study again."
        ) from None
