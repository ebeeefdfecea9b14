"""What a result says of sigma: what a calibration found, or what an error in it would do."""

import numpy as np

from srcid.common.arrays import Ints
from srcid.errors import listed
from srcid.inverse.solution import Sources
from srcid.render.wording import counted, percent, rounded
from srcid.results.calibration import fitted_sigmas
from srcid.results.outcome import Outcome

UNSETTLED = (
    "The calibration did not settle, so sigma and the sources may be further off than their bars "
    "say. Start from a better sigma, or give the count if you know it."
)
_FAR = 3  # standard deviations
_COUNT_IT = "--sigma-factor (uncertainty.sigma) counts that."


def on_sigma(outcome: Outcome, sources: Sources, frames: Ints) -> str:
    """One line, or none, on the listed sources. Their rows are these frames."""
    if outcome.calibration:
        return on_calibration(outcome)
    return ""


def on_calibration(outcome: Outcome) -> str:
    found, rows = outcome.calibration, fitted_sigmas(outcome)
    assert found is not None
    if rows[0].tag is None:
        best, usual = rounded(found.factor.min(), 3), rounded(rows[0].factor, 3)
        fitted = (
            f"between {rounded(found.sigma.min())} and {rounded(found.sigma.max())} across the "
            f"body, known to a factor of {best} at best and {usual} on average"
        )
    else:
        fitted = listed(
            f"{rounded(sigma, 3)} in {tag}, to within a factor of {rounded(factor, 3)} (you gave "
            f"{rounded(given, 3)})"
            for tag, sigma, factor, given in rows
        )
    return (
        f"Sigma was fitted to {counted(found.frames, 'frame')}: {fitted}. The misfit went from "
        f"{percent(found.misfit[0])} to {percent(found.misfit[-1])}. Any other fault of the model "
        f"or the readings is blamed on sigma too.{_taken_as_exact(outcome)}{_held_back(outcome)}"
    )


def _taken_as_exact(outcome: Outcome) -> str:
    stated, mesh = outcome.uncertainty.sigma, outcome.mesh
    if not isinstance(stated, dict) or mesh is None:
        return ""
    tags = [tag for tag, factor in stated.items() if factor > 1]
    doubted = np.zeros(len(mesh.cells), bool)
    for tag in tags:
        doubted[mesh.region(tag)] = True
    return (
        f" Outside {listed(tags)}, sigma is taken as exact." if tags and not doubted.all() else ""
    )


def _held_back(outcome: Outcome) -> str:
    """A fit so far from what was given has pulled against its prior, and stopped short."""
    stated = outcome.uncertainty.sigma
    if not isinstance(stated, dict):
        return ""
    far = [
        str(tag)
        for tag, sigma, _, given in fitted_sigmas(outcome)
        if abs(np.log(sigma / given)) > _FAR * np.log(stated[str(tag)])
    ]
    if not far:
        return ""
    return (
        f" In {listed(far)} it lies far outside the stated factor, which holds it back: raise "
        "--sigma-factor (uncertainty.sigma)."
    )
