"""The cards of an Abaqus input file, and where its assembly puts the mesh."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from srcid.common.arrays import Floats
from srcid.readers.text import fault


class Card(NamedTuple):
    keyword: str
    options: dict[str, str]
    data: str
    scope: tuple[str, str]  # the part, instance or assembly that it stands in, and its name


def cards_of(text: str) -> Iterator[Card]:
    scope = outer = ("", "")
    for card in re.split(r"\n[ \t]*\*", re.sub(r"\n[ \t]*\*\*.*", "", text))[1:]:
        line, _, data = card.partition("\n")
        while line.rstrip().endswith(",") and re.match(r"[^\n]*=|\s*(?i:generate)\b", data):
            more, _, data = data.partition("\n")
            line += more
        keyword, *words = line.split(",")
        keyword = " ".join(keyword.upper().split())
        pairs = (word.partition("=") for word in words)
        options = {key.strip().upper(): value.strip().strip('"') for key, _, value in pairs}
        if keyword in ("PART", "ASSEMBLY", "INSTANCE"):
            outer, scope = scope, (keyword, options.get("NAME", "").upper())
        elif keyword in ("END PART", "END ASSEMBLY", "END INSTANCE"):
            outer, scope = ("", ""), outer
        yield Card(keyword, options, data.strip(), scope)


def only_instance(path: Path, cards: list[Card], blocks: list[Card]) -> Card | None:
    """The instance that places the mesh, if there is one."""
    scopes = {card.scope for card in blocks}
    instances = [
        card
        for card in cards
        if card.keyword == "INSTANCE"
        and scopes & {card.scope, ("PART", card.options.get("PART", "").upper())}
    ]
    if len(scopes) > 1 or len(instances) > 1:
        raise fault(
            path,
            "a mesh in several parts or instances is not read. Merge them into one part, or write "
            "a flat input file (in Abaqus/CAE, 'Do not use parts and assemblies in input files').",
        )
    return instances[0] if instances else None


def placed(path: Path, points: Floats, instance: Card | None) -> Floats:
    """An instance is shifted, then turned by some degrees about the line through two points."""
    from scipy.spatial.transform import Rotation

    if not instance or not instance.data:
        return points
    rows = [
        np.array([word.strip() or 0 for word in line.strip().rstrip(",").split(",")], float)
        for line in instance.data.split("\n")
        if line.strip()
    ]
    if len(rows[0]) > 3 or [len(row) for row in rows[1:]] not in ([], [7]):
        cure = "Give a line with its translation, then one with its rotation."
        raise fault(path, f"the position of the *Instance is not understood. {cure}")
    points = np.pad(points, ((0, 0), (0, 3 - points.shape[1])))
    points[:, : len(rows[0])] += rows[0]
    if len(rows) == 1 or not rows[1][6]:
        return points
    start, end, degrees = np.split(rows[1], [3, 6])
    turn = Rotation.from_rotvec((end - start) / np.linalg.norm(end - start) * degrees, degrees=True)
    return turn.apply(points - start) + start
