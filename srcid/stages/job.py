"""A stage, which is a kind of work, and a job: that work for one set of settings and inputs."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any, ClassVar

from pydantic import TypeAdapter

from srcid.readers.user_file import UserFile
from srcid.stages.cost import Cost, Sizes


@dataclass(frozen=True, kw_only=True)
class Stage(ABC):
    """A subclass's fields are all that its result depends on, besides its code.

    A field that holds a `Path` is the result of an earlier stage, relative to the results folder.
    One that holds a `UserFile` is a file of the user's, and `plugins` is a list of them. The
    others are settings.
    """

    folder: ClassVar[str] = ""  # of its results; a closing stage, run once for the study, has none
    solves_pde: ClassVar[bool] = False  # so it needs Firedrake
    on_ranks: ClassVar[bool] = False  # it can run on several MPI ranks

    # If the input `forward` is a calibration, it may only link to this file, which must be there.
    uncalibrated: Path | None = None

    @abstractmethod
    def cost(self, sizes: Sizes) -> Cost:
        """What the work should take. Editing it makes no result stale."""

    @abstractmethod
    def run(self, job: "Job") -> None:
        """Write the job's outputs, the first of them last."""

    def check_tools(self) -> None:  # noqa: B027
        """Raise a RunError, before any job starts, if an optional program is missing."""

    @classmethod
    def rule(cls) -> str:
        return cls.__module__.rpartition(".")[2]

    def outputs(self, key: str) -> list[str]:
        return [f"{self.folder}/{key}.h5"]

    def modules(self) -> list[str]:
        """Where the code's hash starts. A module that `run` imports by its name must be added."""
        return [type(self).__module__]

    @property
    def inputs(self) -> dict[str, str]:
        return {role: str(path) for role, path in vars(self).items() if isinstance(path, Path)}

    @property
    def files(self) -> dict[str, UserFile]:
        own = {role: file for role, file in vars(self).items() if isinstance(file, UserFile)}
        plugins = enumerate(vars(self).get("plugins") or [])
        return own | {f"plugins.{number}": file for number, file in plugins}

    @property
    def settings(self) -> dict[str, Any]:
        """As plain data, without the keys that are not set."""
        others = {name for name, value in vars(self).items() if value is None} | {"plugins"}
        return dict(
            _adapter(type(self)).dump_python(self, exclude={*others, *self.inputs, *self.files})
        )


@dataclass
class Job:
    stage: Stage
    key: str  # a hash of all that the result depends on
    folder: Path  # the results folder
    cost: Cost
    cases: list[str] = field(default_factory=list)  # the labels of the variants that need it
    threads: int = 1  # how many the executor has given it

    @property
    def rule(self) -> str:
        return self.stage.rule()

    @property
    def closing(self) -> bool:
        return not self.stage.folder

    @property
    def outputs(self) -> list[str]:
        return self.stage.outputs(self.key)

    @property
    def output(self) -> Path:
        return self.folder / self.outputs[0]

    @property
    def log(self) -> Path:
        return self.folder / "logs" / self.rule / f"{self.key}.log"

    @property
    def done(self) -> bool:
        return all((self.folder / name).exists() for name in self.outputs)

    @property
    def ready(self) -> bool:
        return all((self.folder / name).exists() for name in self.stage.inputs.values())

    @property
    def origin(self) -> dict[str, Any]:
        """What a file records of the job that made it."""
        files = {role: file._asdict() for role, file in self.stage.files.items()}
        return {"settings": self.stage.settings, "inputs": {**self.stage.inputs, **files}}

    def plain(self) -> list[Any]:
        """For JSON, which takes a job to another process."""
        stage = self.stage
        paths = {role: str(value) for role, value in vars(stage).items() if isinstance(value, Path)}
        roles = {*stage.files, "plugins"}
        files = {role: file for role, file in vars(stage).items() if role in roles}
        given = stage.settings | paths | files
        return [self.rule, given, self.key, str(self.folder), self.cost]

    @classmethod
    def from_plain(cls, plain: list[Any]) -> "Job":
        rule, given, key, folder, cost = plain
        kind = getattr(
            import_module(f"srcid.stages.{rule}"), f"{rule.title().replace('_', '')}Stage"
        )
        return cls(_adapter(kind).validate_python(given), key, Path(folder), Cost(*cost))


@cache
def _adapter(kind: type) -> TypeAdapter[Any]:
    return TypeAdapter(kind)
