"""What the page says about one case."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import yaml

from srcid.render.findings import Findings, findings_of
from srcid.render.page_images import Picture
from srcid.render.page_scores import Scores, scores_of
from srcid.render.page_tables import (
    BoundTable,
    PageTable,
    bound_table,
    operator_table,
    truth_table,
)
from srcid.results.outcome import Outcome
from srcid.store.manifest import Variant, swept_values

_MOST_SOURCES, _MOST_ECHOES, _MOST_VARIANTS = 12, 4, 3
_OPERATOR_KINDS = ("spectrum", "weights", "decay")


class Found(NamedTuple):
    """The sources at one value of each swept key."""

    label: str
    findings: Findings
    frames: int  # in all
    truth: PageTable | None


@dataclass(frozen=True)
class CaseView:
    name: str
    synthetic: bool
    variants: int
    answers: list[str]  # sentences
    scores: Scores | None
    found: list[Found]
    bounds: BoundTable | None
    operators: PageTable
    settings: str  # YAML
    pictures: list[Picture]
    resolution_pictures: list[Picture]
    operator_pictures: list[Picture]


def case_view(
    folder: Path, variants: list[Variant], pictures: list[Picture], frames: int
) -> CaseView:
    """`frames` is how many measured frames there is room for."""
    outcomes = [Outcome(folder, variant) for variant in variants]
    solved = [variant for variant in variants if variant.methods]
    scored = [variant for variant in solved if "synthetic" in variant.files]
    listed = solved[:_MOST_VARIANTS]
    # An outcome keeps the mesh and the matrix that it has read, so these ones are not kept.
    found = [_found(Outcome(folder, each), max(1, frames // len(listed))) for each in listed]
    scores = scores_of(folder, scored) if scored else None
    bounds = bound_table(outcomes)
    answers = [scores.answer] if scores else [_answer(each) for each in found]
    own = [picture for picture in pictures if picture.case == variants[0].case]
    own.sort(key=lambda picture: picture.kind not in ("convergence", "sweep", "courses"))
    return CaseView(
        variants[0].case,
        bool(scored),
        len(variants),
        [answer for answer in (*answers, bounds.answer if bounds else "") if answer],
        scores,
        found,
        bounds,
        operator_table(outcomes),
        yaml.safe_dump(
            variants[0].settings, sort_keys=False, allow_unicode=True, default_flow_style=None
        ),
        [picture for picture in own if picture.kind not in ("resolution", *_OPERATOR_KINDS)],
        [picture for picture in own if picture.kind == "resolution"],
        [picture for picture in own if picture.kind in _OPERATOR_KINDS],
    )


def _found(outcome: Outcome, frames: int) -> Found:
    most = 1 if outcome.path("synthetic") else frames  # the scores speak for the other draws
    findings = findings_of(outcome, most, _MOST_SOURCES, _MOST_ECHOES)
    return Found(
        swept_values(outcome.variant.swept), findings, outcome.variant.frames, truth_table(outcome)
    )


def _answer(found: Found) -> str:
    verdicts = found.findings.verdicts
    sources = sum(len(verdict.words) for verdict in verdicts)
    agreed = sum(sum(verdict.supported) for verdict in verdicts)
    share = f"{agreed:,} of the {sources:,}" if agreed < sources else f"all {sources:,}"
    second = f" Another method agrees on {share if sources > 1 else 'it'}." if agreed else ""
    cut = found.frames > found.findings.frames and not found.findings.shared
    among = f" (the first of {found.frames:,})" if cut else ""
    return f"{found.label}{': ' * bool(found.label)}{found.findings.headline}{among}.{second}"
