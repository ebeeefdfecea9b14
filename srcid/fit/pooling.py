"""The sizes of the model's errors, as all frames of a case share them."""

from collections.abc import Sequence

import numpy as np

from srcid.fit.evidence import Evidence, Mode, most_probable, spreads
from srcid.fit.exploration import Frame
from srcid.fit.frames import Fitter, Layout
from srcid.fit.hypothesis import Assumptions, Hypothesis
from srcid.fit.posterior import CLEAR, posterior_of
from srcid.model.priors import TERMS, Priors, Range, Size
from srcid.model.uncertainty import Uncertainty

_FEW, _THOROUGH, _QUICK = 6, 4, 2  # frames; and two efforts, as in `Assumptions`
_BETTER = 2  # in deviance
_ESTIMATED = "mesh", "calibration", "lump"  # Their sizes are fixed, but not by the user.


def spread_over(frames: int, most: int) -> list[int]:
    return np.unique(np.linspace(0, frames - 1, most).round().astype(int)).tolist()


def pooled_priors(frames: Sequence[Frame], stated: Uncertainty | None = None) -> dict[str, Range]:
    """Some priors scale with a frame's signal, so these are the frames' medians."""
    given = Assumptions(stated or frames[0].given.stated)
    every = [given.priors(frame.best.problem) for frame in frames]
    names = [name for name in TERMS if any(name in own for own in every)]
    return {n: Range(*np.median([own[n] for own in every if n in own], axis=0)) for n in names}


def shared_sizes(
    frames: Sequence[Frame],
    evidences: Sequence[Evidence] | None = None,
    priors: Priors | None = None,
) -> dict[str, Size]:
    """From each frame's best hypothesis, or from other `evidences` about those."""
    frames = [frame for frame in frames if frame.problem.signal.any()]
    if not frames:
        return {}
    priors = priors or pooled_priors(frames)
    if evidences:
        best = [frame.best for frame in frames]
        mode = most_probable(evidences, priors, _usual(best))
    else:
        best, evidences, mode = _jointly(frames, priors)
    spread, sizes = spreads(evidences, priors, mode), {}
    present = {name for each in best if each.errors for name in each.errors.terms}
    for name in [n for n in priors if n in present or n in evidences[0].names]:
        size = low = high = mode.sizes[name]
        need = np.inf if name == "lump" else 0.0
        if name in spread:
            low, high, need, *_ = spread[name]
        if name == "noise" and not frames[0].problem.stated_sd:
            need = 0.0  # Only a stated noise can be refuted.
        # The term must be needed as the others are, and they must not do as well in its place.
        margin = _need(evidences, priors, mode, name) if need > CLEAR else 0.0
        shown = bool(margin > (CLEAR if name in ("lump", "noise") else _BETTER))
        if name == "lump" and margin < 0:
            size = low = high = 0.0
        stated = priors[name].low == priors[name].high and name not in _ESTIMATED
        factor = _factor(best, name) if shown and name in ("robin", "epsilon") else np.nan
        sizes[name] = Size(name, size, float(low), float(high), stated, np.nan, shown, factor)
    return sizes


def _usual(hypotheses: Sequence[Hypothesis]) -> dict[str, float]:
    names = {name for each in hypotheses for name in each.sizes}
    return {
        n: float(np.median([each.sizes[n] for each in hypotheses if n in each.sizes]))
        for n in names
    }


def _deviance_under(own: Hypothesis, sizes: dict[str, float]) -> float:
    """If the sizes were known to be these."""
    assert own.errors is not None
    return (
        own.deviance - own.errors.mode.deviance + own.errors.evidence.at(own.sizes | sizes).deviance
    )


def _jointly(
    frames: Sequence[Frame], priors: Priors
) -> tuple[list[Hypothesis], list[Evidence], Mode]:
    """The sizes, and the hypothesis that each frame has under them.

    A frame alone pays the whole prior of a large error, and may rather take a false source. Frames
    together pay it once. So this also starts from one source fewer in each, and from the sizes
    that go with that.
    """
    every = [
        [
            h
            for h in frame.hypotheses
            if (h.errors and frame.given.count in (None, h.count)) or h is frame.best
        ]
        for frame in frames
    ]
    best = [frame.best for frame in frames]
    fewer = [
        min(
            (h for h in own if 0 < h.count == first.count - 1),
            key=lambda h: h.deviance,
            default=first,
        )
        for own, first in zip(every, best, strict=True)
    ]
    found = []
    starts = [(best, best), (fewer, fewer), (best, fewer)]
    for chosen, guides in starts if len(frames) > 1 and fewer != best else starts[:1]:
        sizes = _usual(guides)
        for _ in range(1 + (guides is fewer)):
            # A frame that the others' sizes suit far worse than they suit most is left out.
            losses = np.array([_deviance_under(h, sizes) - _deviance_under(h, {}) for h in chosen])
            kept = [
                h
                for h, loss in zip(chosen, losses, strict=True)
                if loss < 3 * max(np.median(losses), CLEAR)
            ]
            evidences = [h.errors.evidence for h in kept if h.errors]
            sizes = (mode := most_probable(evidences, priors, sizes)).sizes
            deviances = [[_deviance_under(h, sizes) for h in own] for own in every]
            chosen = [own[int(np.argmin(each))] for own, each in zip(every, deviances, strict=True)]
        limits = (
            first.deviance + 2 * CLEAR for first in best
        )  # A frame may keep sizes of its own.
        total = mode.penalty + sum(
            min(*each, limit) for each, limit in zip(deviances, limits, strict=True)
        )
        found.append((total, kept, evidences, mode))
    return min(found, key=lambda each: each[0])[1:]


def pooled(fitter: Fitter, layouts: Sequence[Layout]) -> tuple[list[Frame], dict[str, Size]]:
    """The frames, and their sizes. A few are searched thoroughly, and guide the rest."""
    every = [(layout, k) for layout in layouts for k in range(len(layout.recording))]
    if fitter.shared or len(every) <= _FEW:
        return (frames := fitter.explored(layouts)), shared_sizes(frames)
    some = (every[k] for k in spread_over(len(every), _FEW))
    first = shared_sizes(
        fitter.quickly(_THOROUGH).explored(
            [own._replace(recording=own.recording[k : k + 1]) for own, k in some]
        )
    )
    frames = fitter.quickly(_QUICK, sizes=first).explored(layouts)
    return frames, first | shared_sizes(frames)


def with_shares(
    sizes: dict[str, Size], fitter: Fitter, layouts: Sequence[Layout], frames: Sequence[Frame]
) -> dict[str, Size]:
    """With each term's share of the positions' variance, in some frames that are fitted again."""
    if len(frames) > 1 or "calibration" in sizes:
        frames = fitter.quickly(0, sizes=sizes).explored(layouts, frames)
    some = [frame for frame in frames if frame.best.count]
    shares = [posterior_of(some[k]).shares for k in spread_over(len(some), min(len(some), _FEW))]
    return {
        name: own._replace(
            share=sum(each.get(name, 0) for each in shares) / (len(shares) or np.nan)
        )
        for name, own in sizes.items()
    }


def _factor(hypotheses: Sequence[Hypothesis], name: str) -> float:
    """The median of what each frame says of the true coefficient, over the given one.

    The readings follow its logarithm z as (1 - exp(-k z)) / k, with k from their second derivative.
    """
    factors = []
    for best in (each for each in hypotheses if each.count):
        problem, fit, stated = best.problem, best.fit, Uncertainty.checked({name: float(np.e)})
        first, second = problem.model.body_terms(fit.positions, fit.strengths, stated, [name])[
            name
        ].rows
        signal, pattern = (
            problem.predicted(fit),
            problem.less(problem.predicted(fit), problem.model.constant[None]),
        )
        gain = first @ pattern / (pattern @ pattern)
        seen, left = problem.weighted(np.array([first - gain * signal, problem.readings - signal]))
        linear = best.sizes[name] ** 2 * seen @ left
        linear /= max(1 - gain * linear, 0.1)  # The fit's strengths took up that gain.
        bend = -(2**0.5) * (second @ first) / (first @ first)
        factors.append(max(1 - bend * linear, 0.05) ** (-1 / bend))
    return float(np.median(factors))


def _need(evidences: Sequence[Evidence], priors: Priors, mode: Mode, name: str) -> float:
    """How much the deviance rises without a term, once the others have grown to make up for it.

    The noise is always there, so it is put as stated.
    """
    size = float(name == "noise")
    other = most_probable(evidences, {**priors, name: Range(size, size)}, mode.sizes)
    return other.deviance - mode.deviance
