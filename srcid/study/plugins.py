"""A study's plugins: their files, and what those register."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from uuid import uuid4

from srcid.common.plugins import Plugins
from srcid.errors import InputError
from srcid.readers.plugins import load_plugins, plugins_in
from srcid.readers.user_file import UserFile, content_hash
from srcid.store.names import SUMMARY_COLUMNS


@dataclass(frozen=True)
class StudyPlugins:
    files: list[UserFile] = field(default_factory=list)
    registered: Plugins = field(default_factory=Plugins)
    # A function in memory may read anything, so no earlier result of one is trusted.
    run: str = field(default_factory=lambda: uuid4().hex)

    def behind(self, method: str | None, scores: bool) -> dict[str, Any]:
        """A stage's fields `plugins` and `in_process`, for this method and maybe the scores."""
        wanted = {("scores", name) for name in self.registered.scores if scores}
        return self._fields({("methods", method), *wanted})

    def of_equation(self, name: str | None) -> dict[str, Any]:
        """The same fields, for a stage that solves this equation."""
        return self._fields({("equations", name)})

    def _fields(self, asked: set[tuple[str, str | None]]) -> dict[str, Any]:
        wanted, files = self.registered.names() & asked, []
        for file in self.files:
            own = plugins_in(file).names()
            files += [file] if own & wanted else []
            wanted -= own
        return {"plugins": files or None, "in_process": self.run if wanted else None}


def study_plugins(paths: list[Path], in_process: bool) -> StudyPlugins:
    paths = list(dict.fromkeys(path.absolute() for path in paths))
    files = [UserFile(str(path), content_hash("plugins", path)) for path in paths]
    registered = load_plugins(files, in_process)
    for name in registered.scores.keys() & {"case", *SUMMARY_COLUMNS}:
        raise InputError(f"summary.csv has a column '{name}' already. Give the score another name.")
    return StudyPlugins(files, registered)
