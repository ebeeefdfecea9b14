"""Which frames matter most, where not all can be shown."""

from typing import NamedTuple

import numpy as np

from srcid.common.arrays import Floats, Ints
from srcid.inverse.solution import Note
from srcid.results.courses import Courses
from srcid.results.outcome import Outcome
from srcid.store.inversion import load_all_predicted

_DISTINCT = 50  # frames that are chosen to differ, each by a pass over all; the rest go by size


class Highlights(NamedTuple):
    order: Ints  # of all frames, the most important first
    signals: int  # how many of them, from the first on, hold more than noise

    def first(self, most: int) -> Ints:
        """Rising. Frames of noise are among them only if all frames fit, or there is no other."""
        fits = len(self.order) <= most or not self.signals
        return np.sort(self.order[: most if fits else min(most, self.signals)])


def highlights_of(outcome: Outcome, lead: Courses) -> Highlights:
    """Each shared source's peak, or else the strongest frame; then each most unlike those before.

    So a weak source that comes and goes is not crowded out by the neighbours of a strong peak.
    Frames are compared by what the method predicts, which has no noise and no faulty sensor.
    """
    count = len(lead.frames)
    if count == 1 or not outcome.path("measured"):  # draws are all alike
        return Highlights(np.arange(count), count)
    signal = (lead.found > 0) & ~lead.noted(Note.ONLY_NOISE)
    patterns = _patterns(outcome, lead)
    patterns[~signal] = 0
    sizes = np.einsum("fm,fm->f", patterns, patterns)
    chosen = list(dict.fromkeys(lead.peaks)) if lead.shared else []
    apart = np.where(signal, sizes, -1.0)  # squared, from the nearest of 0 and those chosen
    for turn in range(min(_DISTINCT, int(signal.sum()))):
        if turn == len(chosen):
            chosen.append(int(apart.argmax()))
        frame = chosen[turn]
        apart = np.minimum(apart, (sizes + sizes[frame] - 2 * patterns @ patterns[frame]).clip(0))
        apart[frame] = -1
    rest = np.lexsort((-sizes, ~signal))
    return Highlights(np.r_[np.array(chosen, int), rest[~np.isin(rest, chosen)]], int(signal.sum()))


def _patterns(outcome: Outcome, lead: Courses) -> Floats:
    """(frames, channels): the predicted readings, less a constant that is no signal; 0 in a gap."""
    layouts, shown = outcome.layouts, outcome.shown_alpha(lead.run)
    assert layouts is not None
    floating = outcome.lead_field.singular or bool(outcome.uncertainty.offset)
    patterns = np.zeros((len(lead.frames), len(layouts.channels)))
    for scored in outcome.revisited_files(lead.run):
        stored, alphas = scored.inversions, len(outcome.variant.alphas)
        predicted = load_all_predicted(outcome.folder / scored.file, slice(shown, None, alphas))
        for layout in np.unique(stored.layout):
            frames = np.flatnonzero(stored.layout == layout)
            channels = layouts.channel[layouts.entries(layout)]
            own = predicted[frames, : len(channels)]
            if (background := outcome.lead_field.background) is not None:
                own -= layouts.map_of(channels, None, False, False).select(background)
            own -= floating * own.mean(axis=1)[:, None]
            patterns[stored.first + frames[:, None], channels] = own
    return patterns
