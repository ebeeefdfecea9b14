"""The terms of the readings' error for given sources, and the one covariance that they make."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from srcid.common.arrays import Floats
from srcid.model.extended_model import extended
from srcid.model.reading_map import basis_of, without
from srcid.model.source_models import SourceModel, Term
from srcid.model.uncertainty import Uncertainty

# A small epsilon leaves a huge constant in the potential, which no solver gets right to all digits.
_OF_THE_CONSTANT = 1e-5
_BURIED = 10  # Errors with so many times a pattern's variance along it do more than scale it.
_FAINT = 30  # A signal with less chi-square than this is too faint for any error to scale it.
_A_SPIKE = 0.8  # A lump that has this share of its effect in one reading counts as a fault of that.
_EACH_UP_TO = 800  # readings: of more, the errors of single sensors count as white noise


class Sample(NamedTuple):
    """What the terms need to know of the readings themselves."""

    noise: float  # the variance that the term `noise` is a multiple of
    signal: float  # the variance that `rest` and `background` are shares of


def terms_of(
    model: SourceModel,
    positions: Floats,
    strengths: Floats,
    sample: Sample,
    stated: Uncertainty,
    names: Collection[str],
) -> dict[str, Term]:
    """Those of these names that this model knows. A lump's rows are alternatives."""
    readings, values = model.readings_of(positions, strengths), model.evaluate(positions)[1][:, 0]
    (samples, width), ones = readings.shape, model.constant
    each, no_rows = np.eye(samples), np.empty((0, readings.size))
    mesh = model.mesh_errors(positions, strengths) if "mesh" in names else Term(no_rows)
    amounts = np.einsum("ktc,kc->t", np.abs(model.by_sample(strengths)), np.abs(values @ ones))
    constants = np.kron(each * _OF_THE_CONSTANT * amounts / (ones @ ones), ones)
    terms = {
        "noise": Term(no_rows, sample.noise),
        "mesh": mesh._replace(rows=np.vstack([mesh.rows, constants])),
        "offset": Term(np.kron(each, ones)),
        "rest": Term(no_rows, sample.signal),
        **model.body_terms(positions, strengths, stated, names),
    }
    if "lump" in terms:
        squares = np.square(terms["lump"].rows).reshape(-1, samples, width).sum(axis=1)
        terms["lump"].rows[squares.max(axis=1) > _A_SPIKE * squares.sum(axis=1)] = 0
    if not stated.share and "rest" in names and (span := model.span) is not None:
        terms["rest"] = Term(np.kron(each, span * np.sqrt(sample.signal * width / len(span))))
    if len(positions) and "gain" in names:
        gains = np.eye(width)[:, None] * model.noise.colour(readings)
        terms["gain"] = Term(model.noise.whiten(gains).reshape(width, -1))
    if len(positions) and "background" in names and (model.is_ground or "sigma_fine" not in terms):
        # Where an error in sigma cannot be worked out, this stands for it: it acts as weak sources.
        terms["background"] = Term(np.kron(each, model.background * sample.signal**0.5))
    if "extent" in names and not model.discrete and len((wide := extended(model)).radii):
        sharp = positions[:, -1] == 0 if wide is model else np.ones(len(positions), bool)
        if sharp.any():
            dim = wide.points.candidates.shape[1]
            terms["extent"] = Term(wide.blurs(positions[sharp, :dim], strengths[sharp]))
    for name in ("gain", "sensors"):
        if name in terms and width > _EACH_UP_TO:
            terms[name] = Term(no_rows, float(np.square(terms[name].rows).sum()) / readings.size)
    return {name: term for name, term in terms.items() if name in names}


def covariance_of(terms: Mapping[str, Term], sizes: Mapping[str, float]) -> Term:
    """C, as the sum of the terms that have a size."""
    parts = [(sizes[name], term) for name, term in terms.items() if name in sizes]
    width = next(iter(terms.values())).rows.shape[1]
    rows = np.vstack([np.empty((0, width)), *(size * term.rows for size, term in parts)])
    return Term(rows, sum(size**2 * term.white for size, term in parts))


def without_gain(
    terms: Mapping[str, Term], sizes: Mapping[str, float], readings: Floats, constant: Floats
) -> tuple[Term, Floats]:
    """C less the part of the model's errors that only scales the signal; and that part of each row.

    Such an error says nothing of the places. Left among the others, it could stand in for the
    sources themselves (Peelle's puzzle), so the strengths take it up. `readings` are (samples, m).
    """
    terms = {"mesh": terms["mesh"], **terms} if "mesh" in terms else terms
    rows, white = covariance_of(terms, sizes)
    pattern = without(readings, basis_of(constant[None])).ravel()
    gains = rows @ pattern / (energy := pattern @ pattern or 1)
    gains[: len(terms["mesh"].rows) if "mesh" in terms else 0] = 0  # It holds the gaps too.
    noise = sizes.get("noise", 0) ** 2 * terms["noise"].white
    gains /= 1 + (gains @ gains / _BURIED) ** 2 + (_FAINT * noise / energy) ** 4
    return Term(rows - np.outer(gains, readings), white), gains


def errors_at(
    model: SourceModel,
    position: Floats,
    moment: Floats,
    stated: Uncertainty,
    sizes: Mapping[str, float],
) -> Term:
    """For a map or a bound: the errors of one source that grow with it, less their gain."""
    own = {name: size for name, size in sizes.items() if name not in ("noise", "offset")}
    positions, strengths = position[None], moment[None]
    readings = model.readings_of(positions, strengths)
    signal = float(np.square(readings).mean() if stated.share else readings.var())
    terms = terms_of(model, positions, strengths, Sample(0, signal), stated, [*own, "noise"])
    return without_gain(terms, own, readings, model.constant)[0]
