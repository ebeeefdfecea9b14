"""The method `points` at work: from the frames' posteriors to a solution."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from srcid.common.arrays import Floats, Ints, slices
from srcid.common.progress import track
from srcid.fit.courses import strengths_by_frame
from srcid.fit.exploration import Frame
from srcid.fit.frames import Fitter, Layout
from srcid.fit.pooling import pooled, spread_over
from srcid.fit.posterior import Posterior, posterior_of, with_strengths
from srcid.fit.window import Window
from srcid.inverse.alpha import Alpha, choose
from srcid.inverse.methods.base import Method
from srcid.inverse.methods.fitted import Fitted, gathered
from srcid.inverse.methods.points import Points
from srcid.inverse.operator import ForwardOperator
from srcid.inverse.solution import Solution
from srcid.model.priors import FRAMES_FOR_MAPS, POOLED_FRAMES, Size
from srcid.model.reading_map import ReadingMap
from srcid.model.recording import Recording

Parts = Callable[[Ints], list[tuple[ForwardOperator, Recording]]]

_AT_ONCE = 2000  # readings, of all the frames that are fitted together


def layout_of(operator: ForwardOperator, recording: Recording) -> Layout:
    return Layout(operator.source_model, operator.reading_map, operator.independent, recording)


def explored(fitter: Fitter, operator: ForwardOperator, recording: Recording) -> Iterator[Frame]:
    for part in track(slices(len(recording), max(_AT_ONCE // len(operator.K), 1)), "Fitting"):
        yield from fitter.explored([layout_of(operator, recording[part])])


def pooled_sizes(method: Method, frames: int, parts: Parts) -> dict[str, Size]:
    """From some of so many frames. `parts` gives those with their operators."""
    points = method if isinstance(method, Points) else Points()
    some = parts(
        np.array(spread_over(frames, POOLED_FRAMES if points is method else FRAMES_FOR_MAPS))
    )
    layouts = [layout_of(*part) for part in some]
    return pooled(points.fitter(some[0][0].uncertainty), layouts)[1]


def each_alone(
    fitter: Fitter, operator: ForwardOperator, recording: Recording, alphas: Sequence[Alpha]
) -> Solution:
    fits = []
    for fit in map(posterior_of, explored(fitter, operator, recording)):
        fits.append(_fitted(operator, fit, fit.strengths, fit.covariances, fit.predicted))
    return _at_each_alpha(operator, recording, fits, alphas)


def all_together(
    fitter: Fitter, operator: ForwardOperator, recording: Recording, alphas: Sequence[Alpha]
) -> Solution:
    """The residual is that of the frames made whole, and the misfit that of the frames as read."""
    window, frame = fitter.window(layout_of(operator, recording))
    fit = posterior_of(frame)
    strengths, covariances = strengths_by_frame(window, fit, fitter.direction, fitter.given.total)
    order = np.argsort(-np.square(strengths).sum(axis=(0, 2)))
    sources = replace(fit.sources[order], number=np.arange(1, len(order) + 1))
    fit = fit._replace(sources=sources, places=fit.places[order])
    strengths, covariances = strengths[:, order], covariances[:, order]
    predicted = np.einsum("fkc,kcm->fm", strengths, fit.problem.model.evaluate(fit.places)[1][:, 0])
    cells = operator.source_model.cells_at(sources.position)
    fits = [
        _fitted(operator, fit, *own, cells)
        for own in zip(strengths, covariances, predicted, strict=True)
    ]
    whole = replace(recording, values=_made_whole(window, predicted, operator.reading_map))
    solution = _at_each_alpha(operator, whole, fits, alphas)
    changes = np.nan_to_num(recording.values - whole.values).repeat(len(alphas), axis=0)
    return replace(solution, misfit=lambda: solution.misfit() + recording.noise.whiten(changes))


def _fitted(
    operator: ForwardOperator,
    fit: Posterior,
    strengths: Floats,
    covariances: Floats,
    predicted: Floats,
    cells: Ints | None = None,
) -> Fitted:
    """In its map, each source is spread over its cell."""
    sources = with_strengths(fit.sources, strengths, covariances)
    cells = operator.source_model.cells_at(sources.position) if cells is None else cells
    f = np.zeros((len(operator.cells.volumes), operator.components))
    np.add.at(f, cells, strengths / operator.cells.volumes[cells, None])
    return Fitted(sources, operator.by_cell(f.ravel()), predicted, fit.notes, fit.problem.faults)


def _at_each_alpha(
    operator: ForwardOperator, recording: Recording, fits: list[Fitted], alphas: Sequence[Alpha]
) -> Solution:
    """Alpha plays no part in a fit. For any rule, its rows hold the number that `auto` gives."""
    data = operator.spectrum.expand(operator.reading_map.orthonormal(recording.values))
    chosen = choose(["auto"], operator, operator.spectrum, data, recording)[0][:, 0]
    numbers = np.array([own if isinstance(a, str) else a for own in chosen for a in alphas])
    rows = [fit for fit in fits for _ in alphas]
    return gathered(operator, recording, rows, numbers, np.zeros(len(rows), int))


def _made_whole(window: Window, predicted: Floats, reading_map: ReadingMap) -> Floats:
    """The frames, with what the sources give in each gap: a course may hold anything there."""
    whitened = window.frames * window.scale[:, None], predicted, reading_map.constants
    whole, predicted, free = map(reading_map.noise.colour, whitened)
    for row in np.flatnonzero((window.doubt == 1).any(axis=1)):
        seen = window.doubt[row] < 1
        amounts = np.linalg.lstsq(free[:, seen].T, (whole[row] - predicted[row])[seen])[0]
        whole[row, ~seen] = (predicted[row] + amounts @ free)[~seen]
    return whole
