"""What a fit's error bars allow for, and what most of their width comes from."""

from collections import defaultdict

import numpy as np

from srcid.inverse.solution import Note, Sources
from srcid.model.priors import OF_SIGMA
from srcid.render.on_model import COEFFICIENTS
from srcid.results.courses import Courses
from srcid.results.outcome import Outcome

_CAUSES = {
    "noise": ("noise in the readings", "--noise (noise.sd)"),
    "sigma": ("the conductivity", "--sigma-factor (uncertainty.sigma)"),
    "robin": (f"the {COEFFICIENTS['robin']}", "--robin-factor (uncertainty.robin)"),
    "epsilon": (f"the {COEFFICIENTS['epsilon']}", "--epsilon-factor (uncertainty.epsilon)"),
    "sensors": ("the sensors' positions", "--sensor-sd (uncertainty.sensors)"),
    "rest": ("scatter that the model does not explain", "--model-error (uncertainty.share)"),
    "offset": ("an unknown constant in the readings", ""),
    "gain": ("the sensors' gains", ""),
    "extent": ("the sizes that the sources may have", ""),
    "shape": ("the sources' shapes, or their places between a matrix's positions", ""),
    "background": ("weak or distant sources that may lie anywhere", ""),
    "calibration": ("what the calibration left unknown of the conductivity", ""),
    "mesh": ("the mesh's error", ""),
    "spacing": ("the spacing of the matrix's positions", ""),
    "layout": ("the sensors' layout", ""),
    "stated": ("the errors that you stated", ""),
}
_OF_A_WRONG_MODEL = Note.NO_MODEL | Note.MODEL_ERROR | Note.EXCUSED | Note.OFFSET


def on_bars(outcome: Outcome, fit: Courses, shows_errors: bool) -> list[str]:
    """Sentences on all of its sources, or none for a method without bars."""
    sources, sentences = fit.sources, []
    if sources.noise_share is None or not len(sources):
        return []
    stated = outcome.uncertainty.sizes
    besides = ", apart from the errors that you stated" * any(stated.values())
    if outcome.is_exact:
        sentences.append(f"The bars take the model as exact{besides}.")
    elif not (shows_errors or fit.noted(_OF_A_WRONG_MODEL).any()):
        sentences.append(
            f"The readings single out no error of the model{besides}, and the bars allow "
            "for what they cannot rule out."
        )
    term, share = max(_shares(outcome, sources).items(), key=lambda pair: pair[1])
    (cause, flag), part = _CAUSES[term], "Most" if share > 0.5 else "The largest part"
    sentences.append(f"{part} of the positions' uncertainty comes from {cause}.")
    is_stated = outcome.has_stated_noise if term == "noise" else term in stated
    if flag and not is_stated and not (term == "sigma" and "regions" in stated):
        how = "it" if term in ("noise", "rest") else "how far that may be off"
        sentences.append(f"If you know {how}, state it with {flag}.")
    return sentences


def _shares(outcome: Outcome, sources: Sources) -> dict[str, float]:
    """Of the positions' variance, by cause. The terms' own shares leave out any arc or rival."""
    assert sources.noise_share is not None and sources.rival is not None
    if np.mean(sources.arc | np.isfinite(sources.rival[:, 0])) > 0.5:
        return {"layout": 1}
    shares: dict[str, float] = defaultdict(float)
    for own in outcome.sizes.values():
        if np.isfinite(own.share):
            shares["sigma" if own.term in OF_SIGMA else own.term] += own.share
    rest = "layout" if shares else "mesh"
    if not shares:  # Without inferred sizes, only the noise's share is stored.
        shares["noise"] = float(sources.noise_share.mean())
        if any(outcome.uncertainty.sizes.values()) and not np.any(sources.mesh_limited):
            rest = "stated"
    shares[rest if outcome.path("mesh") or rest == "stated" else "spacing"] += 1 - sum(
        shares.values()
    )
    return shares
