"""Write a study's figures as PNG and PDF, and last their index."""

import json
import multiprocessing
import re
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

from srcid.common.progress import track
from srcid.render.figures.catalogue import sketches_of
from srcid.render.figures.sheet import house_style
from srcid.render.figures.sketch import Sketch
from srcid.store.atomic import write_json
from srcid.store.manifest import Manifest
from srcid.store.names import FIGURE_INDEX
from srcid.store.versions import FORMAT_VERSION

_MADE = ".made.json"  # the stems of the figures that srcid wrote, and so may remove


def draw_figures(folder: Path, manifest: Manifest, threads: int) -> None:
    index = folder / FIGURE_INDEX
    home = index.parent
    sketches, notes = sketches_of(folder, manifest)
    names = [sketch.name for sketch in sketches]
    index.unlink(missing_ok=True)
    for stem in _made_earlier(home) - set(names):
        for path in _files(home, stem):
            path.unlink(missing_ok=True)
    write_json(home / _MADE, names)  # before drawing, so that a run cut short leaves no stray
    workers = min(threads, len(sketches))
    with house_style():
        if workers > 1:
            with ProcessPoolExecutor(workers, multiprocessing.get_context("fork")) as pool:
                pending = [pool.submit(_write, home, sketch) for sketch in sketches]
                entries = [each.result() for each in track(pending, "Drawing")]
        else:
            entries = [_write(home, sketch) for sketch in track(sketches, "Drawing")]
    write_json(index, {"format_version": FORMAT_VERSION, "figures": entries, "notes": notes})


def _write(home: Path, sketch: Sketch) -> dict[str, Any]:
    sheet, title, caption = sketch.draw()
    sheet.save(*_files(home, sketch.name))
    entry = {"name": sketch.name, "kind": sketch.kind, "case": sketch.case}
    return entry | {"title": title, "caption": caption}


def _files(home: Path, stem: str) -> tuple[Path, Path]:
    return home / f"{stem}.png", home / f"{stem}.pdf"


def _made_earlier(home: Path) -> set[str]:
    try:
        stems = json.loads((home / _MADE).read_bytes())
        return {stem for stem in stems if re.fullmatch(r"[\w-]+", stem)}
    except (OSError, ValueError, TypeError):  # with no sound list, nothing is removed
        return set()
