"""Refusing a study that would cost the user a file, before it starts."""

import os
from collections.abc import Collection
from pathlib import Path

from srcid.errors import InputError, listed
from srcid.readers.meshes.read import mesh_files
from srcid.stages.job import Job
from srcid.store.manifest import Manifest
from srcid.store.outputs import plain_names
from srcid.store.owned import made_in, refuse_foreign


def check_way(folder: Path, manifest: Manifest, jobs: Collection[Job]) -> None:
    if not folder.is_dir():
        return
    written = [folder / name for name in plain_names(manifest)]
    _check_inputs(folder, manifest, written)
    homes = {path.parent for job in jobs for path in (job.output, job.log)} | {folder / "logs"}
    homes |= {folder / "logs" / "batches", folder / "figures", folder / "paraview"}
    blocked = sorted(home for home in homes if os.path.lexists(home) and not home.is_dir())
    refuse_foreign([*blocked, *written])


def _check_inputs(folder: Path, manifest: Manifest, written: list[Path]) -> None:
    """Even a file that srcid made is the user's once they give it as an input."""
    homes = folder, folder / "figures", folder / "paraview"
    replaced = [*written, *(home / name for home in homes for name in made_in(home))]
    at_risk = {path.resolve() for path in replaced}
    if lost := [path for path in input_files(manifest) if path.resolve() in at_risk]:
        raise InputError(
            f"the results would replace the input {listed(lost)}. Move it, or choose another "
            "results folder."
        )


def input_files(manifest: Manifest) -> list[Path]:
    given = {(role, Path(f["path"])) for v in manifest.variants for role, f in v.inputs.items()}
    files = (mesh_files(path) if role == "mesh" else [path] for role, path in given)
    return sorted({path for paths in files for path in paths})
