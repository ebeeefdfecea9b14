"""The figures and tables of a results folder, with their captions, for `snakemake --report`."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from srcid.store.names import CALIBRATION, FIGURE_INDEX, MODEL_ERRORS, RESOLUTION, SOURCES, SUMMARY
from srcid.store.owned import made_in

_TABLES = {
    SUMMARY: (
        "Inversions",
        "A row for each case, frame, method and alpha: its residual, how many sources it found "
        "and, where there is a truth, its scores.",
    ),
    MODEL_ERRORS: (
        "Errors of the model",
        "A row for each case and term: its size, and its share of the positions' variance.",
    ),
    SOURCES: (
        "Sources found",
        "A row for each source that an inversion found, the strongest first: its position, its "
        "strength, any error bars, and what speaks for and against it.",
    ),
    RESOLUTION: (
        "Resolution",
        "How well each case's sensors can see and place a lone source: its signal over the noise, "
        "and the Cramér-Rao bound on its position, over the source cells.",
    ),
    CALIBRATION: (
        "Calibration",
        "Each region's sigma as fitted to the readings, with one standard deviation as a factor, "
        "beside the sigma that the case states.",
    ),
}


class Exhibit(NamedTuple):
    path: Path
    caption: str  # reStructuredText, which Jinja leaves as it is
    category: str  # never a user's name, since Snakemake pastes it into every caption's source
    subcategory: str
    label: str


def exhibits_in(folder: Path) -> list[Exhibit]:
    return [*_figures(folder), *_tables(folder)]


def _figures(folder: Path) -> Iterator[Exhibit]:
    index = folder / FIGURE_INDEX
    figures = json.loads(index.read_bytes())["figures"] if index.is_file() else []
    uses = Counter(figure["title"] for figure in figures)
    for figure in figures:
        name, title, case = figure["name"], figure["title"], figure["case"]
        if (path := index.with_name(f"{name}.png")).is_file():
            group = ("Figures by case", _inert(case)) if case else ("Figures of the study", "All")
            # The report lists only one of the files that have the same label.
            label = _inert(title if uses[title] == 1 else f"{title} ({name})")
            yield Exhibit(path, _caption(title, figure["caption"]), *group, label)


def _tables(folder: Path) -> Iterator[Exhibit]:
    """The first two are listed even before a run, so that Snakemake says they are missing."""
    made = {SUMMARY, SOURCES, *(name for name in made_in(folder) if (folder / name).is_file())}
    for name, (title, text) in _TABLES.items():
        if name in made:
            yield Exhibit(folder / name, _caption(title, text), "Tables", "All", title)


def _caption(title: str, text: str) -> str:
    return f"**{_escaped(title)}**\n\n{_escaped(text)}\n"


def _escaped(text: str) -> str:
    """On one line, with a backslash before each sign. That also parts Jinja's {{, {% and {#."""
    return re.sub(r"[^\w ]|_", r"\\\g<0>", " ".join(text.split()))


def _inert(text: str) -> str:
    """Snakemake takes {x} here for a wildcard, and </script> would end the page's data.

    A label has no escapes, so an invisible character goes after the sign.
    """
    return re.sub(r"[{<]", "\\g<0>\N{WORD JOINER}", text)
