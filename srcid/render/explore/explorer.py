"""The explorer's scripts, and as much of a study as fits beside them in the page."""

import base64
import hashlib
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from plotly.offline import get_plotlyjs

from srcid.common.arrays import evenly
from srcid.render.explore.bodies import PackedBody, packed_body
from srcid.render.explore.sweeps import packed_sweep
from srcid.render.explore.views import Room, packed_view
from srcid.render.wording import counted
from srcid.results.outcome import Outcome
from srcid.results.tallies import Tally, variants_of
from srcid.store.outputs import MOST_EXPLORED

_ROOM = Room(inversions=MOST_EXPLORED, bytes=5_000_000)
_MOST_VIEWS = 48
_LEAST_BYTES = 400_000  # for a view: fewer views with maps are worth more than many without
_SCRIPTS = (
    "packing.js", "explorer.controls.js", "bodies.js", "views.marks.js", "views.js", "sweeps.js",
    "explorer.js",
)  # fmt: skip


class Explorer:
    """Takes a case at a time. What one leaves of its share of the room goes to those after it."""

    def __init__(self, cases: int) -> None:
        self._waiting, self._views_each = cases, max(1, _MOST_VIEWS // max(cases, 1))
        self._left, self._held, self._unswept = _ROOM.bytes, 0, 0
        self._bodies: dict[str, PackedBody] = {}
        self._views: list[dict[str, Any]] = []
        self._sweeps: list[dict[str, str]] = []

    def add(self, first: Outcome, tallies: Sequence[Tally]) -> None:
        """`first` is of the case's first variant."""
        self._waiting -= 1
        if tallies and (text := packed_sweep(tallies)):
            if len(text) <= self._left / 2:
                self._sweeps.append({"label": first.variant.case, "data": text})
                self._left -= len(text)
            else:
                self._unswept += 1
        chosen = evenly(variants_of(tallies), self._views_each)
        for done, variant in enumerate(chosen):
            if self._left >= _LEAST_BYTES:
                self._add_view(first.of(variant), len(chosen) * (1 + self._waiting) - done)

    def _add_view(self, outcome: Outcome, sharing: int) -> None:
        key = outcome.variant.files["forward"]
        body = self._bodies.get(key) or packed_body(outcome)
        left = self._left - len(body.text) * (key not in self._bodies)
        inversions = (_ROOM.inversions - self._held) // sharing
        share = Room(inversions, min(left, max(left // sharing, _LEAST_BYTES)))
        if view := packed_view(outcome, body.cells, share):
            self._bodies[key], self._left = body, left - len(view.text)
            self._held += view.inversions
            number = list(self._bodies).index(key)
            self._views.append({"label": outcome.variant.label, "body": number, "data": view.text})

    def __bool__(self) -> bool:
        return bool(self._views or self._sweeps)

    @property
    def content(self) -> dict[str, Any]:
        bodies = [body.text for body in self._bodies.values()]
        return {"views": self._views, "bodies": bodies, "sweeps": self._sweeps}

    def subset(self, inversions: int) -> str:
        """Sentences on what it leaves out of a study that has so many."""
        held = f"This page can show {self._held:,} of the study's {inversions:,} inversions."
        unswept = f"The scores of {counted(self._unswept, 'sweep')} do not fit in it."
        return " ".join([held] * (self._held < inversions) + [unswept] * bool(self._unswept))

    @cached_property
    def scripts(self) -> list[str]:
        own = "\n".join(Path(__file__).with_name(name).read_text("utf-8") for name in _SCRIPTS)
        return [get_plotlyjs(), f'"use strict";\n{own}']

    @property
    def hashes(self) -> str:
        """For the page's policy, under which no other script can run."""
        digests = (hashlib.sha256(script.encode()).digest() for script in self.scripts)
        return " ".join(f"'sha256-{base64.b64encode(each).decode()}'" for each in digests)
