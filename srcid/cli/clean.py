"""`srcid clean`."""

import shlex
from contextlib import nullcontext
from pathlib import Path

from srcid.store.lock import claim
from srcid.store.manifest import load_manifest
from srcid.store.unused import unused_files
from srcid.study.limits import amount
from srcid.study.way import input_files


def clean_folder(folder: Path, delete: bool) -> None:
    load_manifest(folder)  # so that no lock is left in a folder that is not srcid's
    with claim(folder) if delete else nullcontext():
        manifest = load_manifest(folder)
        results, logs = unused_files(folder, manifest)
        inputs = {path.resolve() for path in input_files(manifest)}
        sizes = {
            path: path.stat().st_size / 1e6 for path in results if path.resolve() not in inputs
        }
        for path in [*sizes, *logs] if delete else []:
            path.unlink(missing_ok=True)
    for path in sizes:
        print(path)
    found = f"{len(sizes):,} result(s) that no current case uses, {amount(sum(sizes.values()))}"
    if not sizes:
        print(f"Every result in {folder} is in use.")
    elif delete:
        print(f"Removed {found}.")
    else:
        print(f"{found}. To remove them:\n  srcid clean {shlex.quote(str(folder))} --delete")
