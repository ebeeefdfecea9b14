"""The results in a folder that no current case uses."""

import re
from collections.abc import Iterable
from pathlib import Path

from srcid.common.hdf5_access import open_hdf5
from srcid.errors import InputError
from srcid.store.atomic import write_text
from srcid.store.manifest import Manifest
from srcid.store.names import KEY, RESULT_FOLDERS

_BEGUN = ".srcid-begun"


def record_begun(folder: Path, keys: Iterable[str]) -> None:
    """study.json lists what a run has finished. A run that stopped short needs the rest too."""
    write_text(folder / _BEGUN, "\n".join(keys))


def unused_files(folder: Path, manifest: Manifest) -> tuple[list[Path], list[Path]]:
    """The results, and their logs."""
    keys = {Path(name).stem for variant in manifest.variants for name in variant.results}
    keys |= {stamp.name for stamp in folder.glob(f".stamps/{KEY}")}
    if (folder / _BEGUN).is_file():
        keys |= set((folder / _BEGUN).read_text(errors="replace").split())
    elif manifest.failures:
        raise InputError(
            f"the last run in {folder} failed, so what it still needs is not known. "
            "Run it again first."
        )
    results = [
        path
        for home in RESULT_FOLDERS
        for path in sorted((folder / home).glob(f"{KEY}*.h5"))
        if re.fullmatch(r"(-\d+)?" * (home == "operators"), path.stem[16:])
        and path.stem[:16] not in keys
    ]
    logs = [*folder.glob(f"logs/*/{KEY}.log"), *folder.glob(f"logs/batches/*-{KEY}.log")]
    return list(filter(_is_result, results)), [log for log in logs if log.stem[-16:] not in keys]


def _is_result(path: Path) -> bool:
    try:
        with open_hdf5(path) as file:
            return "format_version" in file.attrs and "text_crc32" in file.attrs
    except (OSError, RuntimeError, KeyError):  # in doubt, it stays
        return False
