"""A case's scores for the browser: a point for each variant, method and alpha."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from srcid.common.arrays import Floats
from srcid.render.explore.packing import packed
from srcid.results.statistics import ALPHA_KEY, spreads_of
from srcid.results.tallies import Tally

_BEST = "the best in hindsight"
_NAMES = {"spurious": "false sources", "missed": "missed sources", "l2_error": "L2 error"}


def packed_sweep(tallies: Sequence[Tally]) -> str | None:
    """None unless a swept key or alpha varies."""
    places, parts = [], []
    for tally in tallies:
        alphas, scores = [*tally.variant.alphas], dict(_scores(tally))
        columns = list(range(len(alphas)))
        if tally.trials and len(tally.trials.numeric) > 1:
            alphas, columns = [*alphas, _BEST], [*columns, tally.trials.best()]
        keys = [*tally.variant.swept.values()]
        places += [(*keys, alpha if len(alphas) > 1 else "", tally.run.label) for alpha in alphas]
        parts.append((len(columns), {name: own[:, columns] for name, own in scores.items()}))
    names = [*tallies[0].variant.swept, ALPHA_KEY, "method"]
    keys = [_key(name, values) for name, *values in zip(names, *places, strict=True)]
    if all(len(key["values"]) == 1 for key in keys[:-1]):
        return None
    joined = {
        name: np.hstack([own.get(name, np.full((3, count), np.nan)) for count, own in parts])
        for name in dict.fromkeys(name for _, own in parts for name in own)
    }
    trials = np.repeat([len(each.found) for each in tallies], [count for count, _ in parts])
    return packed(
        {
            "keys": [key for key in keys[:-1] if len(key["values"]) > 1] + keys[-1:],
            "scores": [_score(name, own) for name, own in joined.items() if np.isfinite(own).any()],
            "trials": trials.astype(np.int32),
            "noun": "draw" if tallies[0].trials else "frame",
        }
    )


def _scores(tally: Tally) -> Iterator[tuple[str, Floats]]:
    """Each is (3, alphas): the 10th, 50th and 90th percentiles over the frames."""
    if trials := tally.trials:
        yield "share that succeeds", np.tile(trials.successes.mean(axis=0), (3, 1))
        yield "position error", spreads_of(trials.errors)
        yield from (
            (_NAMES.get(name, name), spreads_of(own)) for name, own in trials.scores.items()
        )
    yield "misfit", spreads_of(tally.residual)
    yield "sources found", spreads_of(tally.found.astype(float))


def _key(name: str, values: Sequence[Any]) -> dict[str, Any]:
    """Numbers rise, and come before words."""
    distinct = list(dict.fromkeys(values))
    words = [value for value in distinct if isinstance(value, str)]
    ordered = sorted(value for value in distinct if not isinstance(value, str)) + words
    index = {value: k for k, value in enumerate(ordered)}
    return {
        "name": name,
        "values": ordered,
        "usual": index.get(_BEST, 0),
        "of": np.array([index[value] for value in values], np.int32),
    }


def _score(name: str, spreads: Floats) -> dict[str, Any]:
    low, median, high = spreads.astype(np.float32)
    if np.array_equal(low, high, equal_nan=True):
        return {"name": name, "median": median}
    return {"name": name, "median": median, "low": low, "high": high}
