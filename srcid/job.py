"""One piece of work: what the planner writes, Snakemake schedules and a stage carries out."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

# Each stage and the folder of its results, in an order that they can run in.
FOLDERS = {
    "mesh": "meshes",
    "matrix": "matrices",
    "readings": "measured",
    "synthesize": "synthetic",
    "forward": "forward",
    "project": "operators",
    "resolution": "resolution",
    "invert": "inversions",
}
CLOSING = ("tables", "figures", "export", "report")  # one job each, for the whole study
STAGES = (*FOLDERS, *CLOSING)
PDE_STAGES = ("synthesize", "forward")


class Cost(NamedTuple):
    memory_mb: float = 0
    seconds: float = 0
    disk_mb: float = 0
    threads: int = 1
    reduce: str = ""  # what to change if it is too much


@dataclass
class Job:
    stage: str
    key: str  # a hash of all that the result depends on
    folder: str  # the results folder, which the next two are relative to
    outputs: list[str]  # the first is written last
    inputs: dict[str, str]  # by role
    settings: dict[str, Any]
    files: dict[str, tuple[str, str]] = field(default_factory=dict)  # the user's: path and hash
    cost: Cost = field(default_factory=Cost)
    cases: list[str] = field(default_factory=list)  # that need it

    @property
    def output(self) -> Path:
        return Path(self.folder, self.outputs[0])

    @property
    def log(self) -> Path:
        name = f"{self.stage}/{self.key}" if self.stage in FOLDERS else self.stage
        return Path(self.folder, "logs", f"{name}.log")

    @property
    def done(self) -> bool:
        return all(Path(self.folder, output).exists() for output in self.outputs)

    def input(self, role: str) -> Path:
        return Path(self.folder, self.inputs[role])

    @property
    def origin(self) -> dict[str, Any]:
        """What a file records of the job that made it."""
        files = {role: {"path": path, "sha256": sha} for role, (path, sha) in self.files.items()}
        return {"settings": self.settings, "inputs": {**self.inputs, **files}}

    def to_json(self) -> str:
        return json.dumps(vars(self), separators=(",", ":"))

    @classmethod
    def from_json(cls, text: str) -> "Job":
        plain = json.loads(text)
        return cls(**{**plain, "cost": Cost(*plain["cost"])})
