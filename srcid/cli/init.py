"""`srcid init`."""

import shlex
from pathlib import Path

from srcid.errors import InputError
from srcid.locations import CONFIG
from srcid.store.atomic import write_text
from srcid.store.names import STUDY
from srcid.study.schema import schema_text


def write_starter(folder: Path) -> None:
    path = folder / STUDY
    for taken in (path, folder, *folder.parents):
        if taken.is_file():
            raise InputError(f"the file {taken} exists already. Choose another folder.")
    write_text(folder / "study.schema.json", schema_text())
    write_text(path, (CONFIG / "starter.yaml").read_text(encoding="utf-8"))
    print(f"Wrote {path}. Edit it, or run it as it is:\n  srcid run {shlex.quote(str(path))}")
