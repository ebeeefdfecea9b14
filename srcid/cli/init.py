"""`srcid init`."""

import os
import shlex
from pathlib import Path

from srcid.errors import InputError
from srcid.locations import CONFIG
from srcid.store.atomic import write_text
from srcid.store.names import STUDY
from srcid.study.schema import schema_text


def write_starter(folder: Path) -> None:
    path, schema = folder / STUDY, folder / "study.schema.json"
    is_ours = schema.is_file() and schema.read_bytes() == schema_text().encode()
    for taken in (path, schema, folder, *folder.parents):
        if os.path.lexists(taken) and not taken.is_dir() and not (taken == schema and is_ours):
            raise InputError(f"the file {taken} exists already. Choose another folder.")
    write_text(schema, schema_text())
    write_text(path, (CONFIG / "starter.yaml").read_text(encoding="utf-8"))
    print(f"Wrote {path}. Edit it, or run it as it is:\n  srcid run {shlex.quote(str(path))}")
