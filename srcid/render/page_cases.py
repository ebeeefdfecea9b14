"""What the page says about one case."""

from dataclasses import dataclass
from typing import NamedTuple

from srcid.readers.yaml_file import yaml_text
from srcid.render.findings import Findings, findings_of
from srcid.render.overview import Row, row_of
from srcid.render.page_images import Picture
from srcid.render.scores import Scores, scores_of
from srcid.render.tables import BoundTable, Table, bound_table, operator_table, truth_table
from srcid.results.outcome import Outcome
from srcid.results.tallies import Tally, tallies_of
from srcid.store.manifest import Variant, swept_values

_MOST_SOURCES, _MOST_ECHOES, _MOST_VARIANTS = 12, 4, 3
_OPERATOR_KINDS = ("spectrum", "weights", "decay")


class Found(NamedTuple):
    """The sources at one value of each swept key."""

    variant: Variant
    label: str
    findings: Findings
    truth: Table | None


@dataclass(frozen=True)
class CaseView:
    name: str
    variants: int
    tallies: list[Tally]
    row: Row | None  # in the overview
    scores: Scores | None  # if it is synthetic
    found: list[Found]
    bounds: BoundTable | None
    operators: Table
    settings: str  # YAML
    pictures: list[Picture]
    resolution_pictures: list[Picture]
    operator_pictures: list[Picture]


def case_view(
    first: Outcome, variants: list[Variant], pictures: list[Picture], frames: int
) -> CaseView:
    """`frames` is how many measured frames there is room for."""
    outcomes = list(map(first.of, variants))
    listed = [variant for variant in variants if variant.methods][:_MOST_VARIANTS]
    # An outcome keeps the mesh and the matrix that it has read, so these ones are not kept.
    found = [_found(first.of(each), max(1, frames // len(listed))) for each in listed]
    tallies = tallies_of(map(first.of, variants))
    scores = scores_of(tallies)
    own = [picture for picture in pictures if picture.case == variants[0].case]
    own.sort(key=lambda picture: picture.kind not in ("convergence", "sweep", "courses"))
    return CaseView(
        variants[0].case,
        len(variants),
        tallies,
        row_of(tallies, scores) if tallies else None,
        scores,
        found,
        bound_table(outcomes),
        operator_table(outcomes),
        yaml_text(variants[0].settings, compact=True),
        [picture for picture in own if picture.kind not in ("resolution", *_OPERATOR_KINDS)],
        [picture for picture in own if picture.kind == "resolution"],
        [picture for picture in own if picture.kind in _OPERATOR_KINDS],
    )


def _found(outcome: Outcome, frames: int) -> Found:
    most = 1 if outcome.path("synthetic") else frames  # the scores speak for the other draws
    findings = findings_of(outcome, most, _MOST_SOURCES, _MOST_ECHOES)
    return Found(
        outcome.variant, swept_values(outcome.variant.swept), findings, truth_table(outcome)
    )
