"""Write a study's figures as PNG and PDF, and last their index."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

from srcid.common.progress import track
from srcid.render.figures.catalogue import sketches_of
from srcid.render.figures.sheet import house_style
from srcid.render.figures.sketch import Sketch
from srcid.render.figures.styles import styled
from srcid.store.manifest import Manifest
from srcid.store.names import FIGURE_INDEX
from srcid.store.owned import made_in, publish_json, remove_made
from srcid.store.versions import FORMAT_VERSION


def draw_figures(folder: Path, manifest: Manifest, threads: int) -> None:
    index = folder / FIGURE_INDEX
    home = index.parent
    sketches, notes = sketches_of(folder, manifest)
    home.mkdir(exist_ok=True)
    remove_made(home, made_in(home))
    workers = min(threads, len(sketches))
    with house_style():
        if workers > 1:
            with ProcessPoolExecutor(workers, multiprocessing.get_context("fork")) as pool:
                pending = [pool.submit(_write, home, sketch) for sketch in sketches]
                entries = [each.result() for each in track(pending, "Drawing")]
        else:
            entries = [_write(home, sketch) for sketch in track(sketches, "Drawing")]
    publish_json(index, {"format_version": FORMAT_VERSION, "figures": entries, "notes": notes})


def _write(home: Path, sketch: Sketch) -> dict[str, Any]:
    with styled(sketch.style or {}):
        sheet, title, caption = sketch.draw()
        sheet.save(home / f"{sketch.name}.png", home / f"{sketch.name}.pdf")
    entry = {"name": sketch.name, "kind": sketch.kind, "case": sketch.case}
    return entry | {"title": title, "caption": caption}
