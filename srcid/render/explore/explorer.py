"""The explorer's scripts, and as much of a study as fits beside them in the page."""

import base64
import hashlib
from collections.abc import Sequence
from itertools import zip_longest
from pathlib import Path
from typing import Any, NamedTuple

from plotly.offline import get_plotlyjs

from srcid.render.explore.bodies import PackedBody, packed_body
from srcid.render.explore.sweeps import packed_sweep
from srcid.render.explore.views import Room, packed_view
from srcid.render.wording import counted, evenly
from srcid.results.outcome import Outcome
from srcid.results.tallies import Tally
from srcid.store.manifest import Variant

_ROOM = Room(inversions=10_000, bytes=5_000_000)
_MOST_VIEWS = 48
_LEAST_BYTES = 400_000  # for a view: fewer views with maps are worth more than many without
_SCRIPTS = (
    "packing.js", "explorer.controls.js", "bodies.js", "views.marks.js", "views.js", "sweeps.js",
    "explorer.js",
)  # fmt: skip


class Explorer(NamedTuple):
    content: dict[str, Any]
    scripts: list[str]
    subset: str  # what it leaves out, as sentences

    @property
    def hashes(self) -> str:
        """For the page's policy, under which no other script can run."""
        digests = (hashlib.sha256(script.encode()).digest() for script in self.scripts)
        return " ".join(f"'sha256-{base64.b64encode(each).decode()}'" for each in digests)


def explorer_of(folder: Path, cases: Sequence[Sequence[Tally]], inversions: int) -> Explorer | None:
    """`inversions` is how many the whole study has. None if these cases have none."""
    if not (cases := [tallies for tallies in cases if tallies]):
        return None
    sweeps, room, unswept = [], _ROOM.bytes, 0
    for tallies in cases:
        if (text := packed_sweep(tallies)) and room - len(text) >= _ROOM.bytes / 2:
            sweeps.append({"label": tallies[0].variant.case, "data": text})
            room -= len(text)
        else:
            unswept += bool(text)
    content, held = _views(folder, _chosen(cases), _ROOM._replace(bytes=room))
    subset = [f"The explorer holds {held:,} of the study's {inversions:,} inversions."]
    subset *= held < inversions
    subset += [f"The scores of {counted(unswept, 'sweep')} do not fit in it."] * bool(unswept)
    own = "\n".join(Path(__file__).with_name(name).read_text("utf-8") for name in _SCRIPTS)
    scripts = [get_plotlyjs(), f'"use strict";\n{own}']
    return Explorer(content | {"sweeps": sweeps}, scripts, " ".join(subset))


def _chosen(cases: Sequence[Sequence[Tally]]) -> list[tuple[int, Variant]]:
    """Each case's first variant, then each one's second; with its place in the study's order."""
    turns, count = [], 0
    for tallies in cases:
        own = list({id(each.variant): each.variant for each in tallies}.values())
        turns.append([(count + k, own[k]) for k in evenly(len(own), -(-_MOST_VIEWS // len(cases)))])
        count += len(own)
    return [each for turn in zip_longest(*turns) for each in turn if each][:_MOST_VIEWS]


def _views(
    folder: Path, variants: list[tuple[int, Variant]], room: Room
) -> tuple[dict[str, Any], int]:
    """With the number of inversions in them. What one view leaves of its share goes to the rest."""
    bodies: dict[str, PackedBody] = {}
    views, held, left = {}, 0, room.bytes
    for done, (place, variant) in enumerate(variants):
        if left < _LEAST_BYTES:
            break
        outcome, key, waiting = (
            Outcome(folder, variant),
            variant.files["forward"],
            len(variants) - done,
        )
        body = bodies.get(key) or packed_body(outcome)
        rest = left - len(body.text) * (key not in bodies)
        share = Room(
            (room.inversions - held) // waiting, min(rest, max(rest // waiting, _LEAST_BYTES))
        )
        if view := packed_view(outcome, body.cells, share):
            bodies[key], left, held = body, rest - len(view.text), held + view.inversions
            views[place] = {
                "label": variant.label,
                "body": list(bodies).index(key),
                "data": view.text,
            }
    content = {
        "views": [views[k] for k in sorted(views)],
        "bodies": [b.text for b in bodies.values()],
    }
    return content, held
