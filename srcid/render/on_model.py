"""What the readings show of the model's errors, in the user's terms."""

import numpy as np

from srcid.errors import listed
from srcid.model.priors import FIELDS, OF_SIGMA, Size
from srcid.render.wording import counted, percent, rounded, times, varying_by
from srcid.results.calibration import fitted_sigmas, outside_their_factors
from srcid.results.outcome import Outcome
from srcid.store.names import CALIBRATION

_MOST_REGIONS = 8
UNSETTLED = (
    "The calibration did not settle, so the conductivity and the sources may be further off than "
    "their bars say. Start from a better --sigma (pde.sigma), or give the count if you know it."
)
COEFFICIENTS = {
    "robin": "heat transfer coefficient (robin)",
    "epsilon": "loss inside the body (epsilon)",
}
_SENTENCES = {
    "sigma": "The conductivity varies by {factor} across the body.",
    "sigma_layers": "The conductivity varies with depth by {factor}.",
    "regions": "The regions' conductivities differ from what you gave by {factor}.",
    "lump": "One compact part of the body has another conductivity than you gave.",
    "sensors": "The sensors are about {length} from where you gave.",
    "gain": "The sensors' gains differ by about {share}.",
    "offset": "The readings are offset by about {reading}.",
    "extent": "A source has a size of its own.",
    "shape": "A source is not round, or lies between the matrix's positions.",
    "background": "Weak sources throughout the body make about {share} of the signal.",
    "rest": "About {share} of the signal is scatter that the model does not explain.",
}
# A calibration has taken out what all frames share.
_IF_CALIBRATED = {
    "sigma": "The remaining misfit is as if the conductivity changed by {factor} between frames.",
    "sigma_layers": "The remaining misfit is as if the layers changed by {factor} between frames.",
    "regions": "The remaining misfit is as if the regions changed by {factor} between frames.",
}
_ON_THE_GROUND = {"background": "A trend across the survey makes about {share} of the signal."}


def on_model(outcome: Outcome) -> list[str]:
    """Any calibration, and then a sentence for each error that the readings clearly show."""
    shown = {name: own for name, own in outcome.sizes.items() if own.shown and name != "noise"}
    # To a user, all the fields but the layers are one variation.
    if fields := [shown.pop(n).size for n in FIELDS if n in shown and n != "sigma_layers"]:
        size = float(np.linalg.norm(fields))
        shown = {"sigma": Size("sigma", size, size, size)} | shown
    return _on_calibration(outcome) + [_on_term(outcome, own) for own in shown.values()]


def on_noise(outcome: Outcome) -> list[str]:
    if not (noise := outcome.sizes.get("noise")) or not noise.shown:
        return []
    if outcome.has_stated_noise:
        return [f"The noise is about {times(noise.size)} what you stated."]
    return [f"The noise is about {outcome.units.amount(rounded(noise.size), 'potential')}."]


def _on_term(outcome: Outcome, own: Size) -> str:
    if name := COEFFICIENTS.get(own.term):
        if np.isnan(own.factor):
            return f"The {name} differs from what you gave by {varying_by(own.size)}."
        return f"The {name} is about {times(own.factor)} what you gave."
    sentences = _SENTENCES | (_IF_CALIBRATED if outcome.calibration else {})
    sentences |= _ON_THE_GROUND if outcome.on_ground else {}
    return sentences[own.term].format(
        factor=varying_by(own.size) if own.term in OF_SIGMA else "",
        share=percent(own.size),
        length=outcome.units.amount(rounded(own.size), "length"),
        reading=outcome.units.amount(rounded(own.size), "potential"),
    )


def _on_calibration(outcome: Outcome) -> list[str]:
    if not (found := outcome.calibration):
        return []
    rows = fitted_sigmas(outcome)
    sentences = [
        f"The conductivity was fitted to {counted(found.frames, 'frame')}, which took the misfit "
        f"from {percent(found.misfit[0])} to {percent(found.misfit[-1])}."
    ]
    sentences += [
        f"In region {tag} it is {rounded(sigma, 3)}, to within a factor of {rounded(factor, 3)} "
        f"(you gave {rounded(given, 3)})."
        if tag is not None
        else f"It lies between {rounded(found.sigma.min())} and {rounded(found.sigma.max())} "
        f"across the body, and on average it is known to a factor of {rounded(factor, 3)}."
        for tag, sigma, factor, given in rows[:_MOST_REGIONS]
    ]
    sentences += [f"{CALIBRATION} has every region."] * (len(rows) > _MOST_REGIONS)
    if far := outside_their_factors(outcome, rows):
        sentences.append(
            f"In region {listed(far)} it lies far outside the stated factor, which holds it back: "
            "raise --sigma-factor (uncertainty.sigma), or leave that out."
        )
    stated = outcome.uncertainty.sigma
    if isinstance(stated, dict) and outcome.is_exact and (found.factor == 1).any():
        tags = listed(tag for tag, factor in stated.items() if factor > 1)
        sentences.append(f"Outside region {tags}, the conductivity is taken as exact.")
    return sentences
