from pathlib import Path

import numpy as np
import pytest

from srcid.inverse.solution import Note, Sources
from srcid.render.wording import column, percent, rounded
from srcid.results.outcome import Inversion
from srcid.results.verdict import judge
from srcid.store.manifest import MethodRun

FINE = np.indices((41, 41)).reshape(2, -1).T / 40  # so sources agree within 0.1
NO_NOTE = Note(0)


def found(label, *sources, echoes=0, notes=NO_NOTE, unresolved=None):
    """Each source is x, y and strength; the last `echoes` of them are echoes."""
    table, count = np.reshape(sources, (-1, 3)).astype(float), len(sources)
    stored = Sources(
        np.zeros(count, int),
        table[:, :2],
        table[:, 2],
        np.arange(count) >= count - echoes,
        unresolved=unresolved and np.array(unresolved),
    )
    return Inversion(MethodRun(label, label.split("(")[0], []), "0", 1, 0, notes, stored, Path(), 0)


def words(*inversions, centres=FINE):
    verdict = judge(inversions, centres)
    return [verdict.on_source(index) for index in range(len(verdict.support))]


def test_the_fit_leads_in_any_order_and_each_source_has_its_own_support():
    inversions = [
        found("I", (0.25, 0.2, 9)),
        found("points", (0.2, 0.2, 1), (0.8, 0.8, 1), (0.2, 0.8, 1)),
        found("III", (0.8, 0.75, 4), (0.2, 0.2, 3)),
    ]
    expected = ["confirmed by I, III", "confirmed by III", "unconfirmed"]
    assert words(*inversions) == words(*inversions[::-1]) == expected


@pytest.mark.parametrize(
    "other",
    [
        found("I", (0.5, 0.5, -1)),
        found("I", (0.61, 0.5, 1)),
        found("I"),
        found("tikhonov", (0.5, 0.5, 1)),
        found("points(count=1)", (0.5, 0.5, 1)),
        found("I", (0.1, 0.1, 5), (0.5, 0.5, 1), echoes=1),
    ],
    ids=["other sign", "too far", "nothing", "tikhonov", "same method", "weak echo"],
)
def test_what_does_not_confirm(other):
    assert words(found("points", (0.5, 0.5, 1)), other) == ["unconfirmed"]


def test_a_strong_echo_confirms_a_source_on_the_boundary():
    peaks = found("I", (0.5, 0.5, 5), (0, 0.3, 4), (1, 1, 1), echoes=2)
    assert words(found("points", (0.5, 0.5, 1), (0, 0.3, 1)), peaks) == ["confirmed by I"] * 2


def test_one_merged_peak_confirms_only_the_nearer_source():
    fit = found("points", (0.42, 0.5, 1), (0.55, 0.5, 1))
    assert words(fit, found("I", (0.5, 0.5, 1))) == ["unconfirmed", "confirmed by I"]


def test_the_nearest_pair_does_not_rob_another_source_of_its_peak():
    fit = found("points", (0.5, 0.5, 1), (0.6, 0.5, 1))
    assert words(fit, found("I", (0.52, 0.5, 1), (0.42, 0.5, 1))) == ["confirmed by I"] * 2


def test_coarse_cells_widen_the_reach():
    pair = found("points", (0.5, 0.5, 1)), found("I", (0.67, 0.5, 1))
    coarse = np.indices((4, 4)).reshape(2, -1).T / 3
    assert (words(*pair), words(*pair, centres=coarse)) == (["unconfirmed"], ["confirmed by I"])


@pytest.mark.parametrize("unit", [1e-200, 1e-6, 1e6])
def test_units_do_not_matter(unit):
    length = max(unit, 1e-9)
    fit = found("points", (0.5 * length, 0, unit), (0, 0, unit))
    peak = found("I", (0.55 * length, 0, unit))
    assert words(fit, peak, centres=FINE * length) == ["confirmed by I", "unconfirmed"]


def test_sources_that_cannot_be_told_apart_are_not_called_sure():
    pair = (0.5, 0.5, 1), (0.52, 0.5, 1)
    fit = found("points", *pair, notes=Note.UNRESOLVED, unresolved=[True, True])
    verdict = judge([fit, found("I", (0.5, 0.5, 1))], FINE)
    assert verdict.on_source(0) == "cannot be told from another; confirmed by I"
    assert not verdict.confirms(0)
    assert verdict.warnings == ["Two of the sources cannot be told apart."]


def test_agreement_on_noise_counts_for_nothing():
    notes = Note.ONLY_NOISE | Note.ALPHA_AT_END
    verdict = judge([found(name, (0.5, 0.5, 1), notes=notes) for name in ("I", "III")], FINE)
    assert (verdict.on_source(0), verdict.confirms(0)) == ("only noise", False)
    assert verdict.warnings == ["The data hold only noise."]


def test_warnings_name_a_cure_and_the_method_that_they_are_about():
    fit, peaks = found("points", notes=Note.MODEL_ERROR), found("I", notes=Note.ALPHA_AT_END)
    misfit, alpha = judge([fit, peaks], FINE).warnings
    assert "far above the stated noise" in misfit and "Check sigma" in misfit
    assert alpha.startswith("Method I: alpha")


@pytest.mark.parametrize("name", ["tikhonov", "II", "III"])
def test_a_method_that_the_paper_does_not_trust_alone_says_so(name):
    verdict = judge([found(name, (0.5, 0.5, 1))], FINE)
    assert "Add method I" in verdict.warnings[0] and "ran" in verdict.legend
    assert judge([found(name), found("I")], FINE).warnings == []


@pytest.mark.parametrize(
    "values, sds, scale, expected",
    [
        ([0.291537, -1e-9], [0.00131, 0.0148], 0.5, ["0.2915 ±0.0013", "0.0000 ±0.0148"]),
        ([-49.7213], None, 200, ["-49.7"]),
        ([0.5], [1e-12], 1, ["0.50000 ±1e-12"]),
        ([0.5], [np.inf], 1, ["0.500 ±∞"]),
        ([1.23456e-9], [2e-11], 0, ["1.235e-9 ±2e-11"]),
        ([0], None, 0, ["0.000"]),
    ],
)
def test_numbers_keep_the_digits_that_matter(values, sds, scale, expected):
    written = column(np.array(values, float), sds and np.array(sds), scale)
    assert [" ".join(each).strip() for each in written] == expected


def test_short_numbers():
    assert [rounded(x) for x in (0, 1.04e-6, 0.0456, 1234, 2.1e7)] == [
        "0", "1e-6", "0.046", "1200", "2.1e7",
    ]  # fmt: skip
    assert [percent(x) for x in (0.9999, 0.0045)] == ["100%", "0.45%"]


@pytest.mark.parametrize(
    ("misfit", "notes", "warned"),
    [
        (0.4, Note.NOISE_FROM_MISFIT, True),
        (0.1, Note.NOISE_FROM_MISFIT, False),
        (0.4, NO_NOTE, False),
    ],
)
def test_a_poor_fit_is_called_out_unless_stated_noise_accounts_for_it(misfit, notes, warned):
    fit = found("points", (0.5, 0.5, 1), notes=notes)._replace(residual=misfit)
    assert any("misfit is above 20%" in each for each in judge([fit], FINE).warnings) == warned
