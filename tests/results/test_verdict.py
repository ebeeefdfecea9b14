from itertools import permutations

import numpy as np
import pytest

from srcid.geometry.cells import scattered_cells
from srcid.geometry.sensor_layout import lie_on_a_line, without_far_bases
from srcid.inverse.peaks import PeakFinder
from srcid.inverse.solution import Note, Sources
from srcid.results.agreement import Scene, agreed, claims_of, scene_of
from srcid.results.verdict import (
    ALONE,
    BLURRED,
    UNMATCHED,
    Opinion,
    meanings_of,
    rank_of,
    verdicts_on,
)
from srcid.store.manifest import MethodRun

SCENE, NO_NOTE = Scene(1, 0.03), Note(0)
GRID = np.indices((41, 41)).reshape(2, -1).T / 40


def found(label, *sources, echoes=0, notes=NO_NOTE, blur=0.1, sd=1e-9, **columns):
    """Each source is x, y and strength; the last `echoes` of them are echoes."""
    table, count = np.reshape(sources, (-1, 3)).astype(float), len(sources)
    name = label.split("(")[0]
    if name == "points":
        columns["covariance"] = np.tile(np.diag([sd**2] * 2), (count, 1, 1))
    elif name != "radii":
        columns["blur"] = np.full(count, blur)
    stored = Sources(
        np.zeros(count, int),
        table[:, :2],
        table[:, 2],
        np.arange(count) >= count - echoes,
        **{key: np.array(column) for key, column in columns.items()},
    )
    return Opinion(MethodRun(label, name, []), stored), notes


def judge(inversions, scene):
    """The most trusted method's sources."""
    ours, notes = min(inversions, key=lambda each: rank_of(each[0].run))
    verdicts = verdicts_on(ours, np.array([notes]), [other for other, _ in inversions], scene)
    return verdicts.on(~ours.sources.echo)


def words(*inversions, scene=SCENE):
    return judge(inversions, scene).words.tolist()


def test_the_fit_leads_in_any_order_and_each_source_has_its_own_support():
    inversions = [
        found("I", (0.25, 0.2, 9)),
        found("points", (0.2, 0.2, 1), (0.8, 0.8, 1), (0.2, 0.8, 1)),
        found("III", (0.8, 0.75, 4), (0.2, 0.2, 3)),
    ]
    expected = ["agrees with I, III", "agrees with III", UNMATCHED]
    assert words(*inversions) == words(*inversions[::-1]) == expected
    (meaning,) = meanings_of(judge(inversions, SCENE))
    assert "does not test the model" in meaning


@pytest.mark.parametrize(
    ("other", "expected"),
    [
        pytest.param(found("I", (0.5, 0.5, -1)), UNMATCHED, id="other sign"),
        pytest.param(found("I", (0.61, 0.5, 1)), UNMATCHED, id="too far"),
        pytest.param(found("I"), UNMATCHED, id="nothing"),
        pytest.param(found("I", (0.1, 0.1, 5), (0.5, 0.5, 1), echoes=1), UNMATCHED, id="weak echo"),
        pytest.param(found("I", (0.5, 0.5, 1), blur=0.3), ALONE, id="blurred"),
        pytest.param(found("tikhonov", (0.5, 0.5, 1)), ALONE, id="tikhonov"),
        pytest.param(found("points(count=1)", (0.5, 0.5, 1)), ALONE, id="same method"),
    ],
)
def test_what_gives_no_support(other, expected):
    assert words(found("points", (0.5, 0.5, 1)), other) == [expected]


def test_a_ball_has_no_support_from_the_peak_that_it_started_on():
    ball, *maps = (found(name, (0.5, 0.5, 1)) for name in ("radii", "I", "sloreta"))
    assert (words(ball, maps[0]), words(ball, *maps)) == ([ALONE], ["agrees with sloreta"])


def test_a_point_fit_starts_from_no_map():
    fit, peak = (found(name, (0.5, 0.5, 1)) for name in ("points", "sloreta"))
    assert words(fit, peak) == ["agrees with sloreta"]


def test_a_strong_echo_supports_a_source_on_the_boundary():
    peaks = found("I", (0.5, 0.5, 5), (0, 0.3, 4), (1, 1, 1), echoes=2)
    assert words(found("points", (0.5, 0.5, 1), (0, 0.3, 1)), peaks) == ["agrees with I"] * 2


def test_one_merged_peak_supports_only_the_nearer_source():
    fit = found("points", (0.42, 0.5, 1), (0.55, 0.5, 1))
    assert words(fit, found("I", (0.5, 0.5, 1))) == [UNMATCHED, "agrees with I"]


def test_many_rows_at_once_get_as_many_matches_as_can_be_made():
    generator, rows = np.random.default_rng(0), 300
    row, ones = np.arange(rows).repeat(3), np.ones(3 * rows)
    places = generator.uniform(0, 0.4, (2, 3 * rows, 2))
    both = [claims_of(Sources(row, at, ones, ones < 0, blur=ones / 10), SCENE) for at in places]
    matched = np.bincount(row[np.unique(agreed(*both, np.full(rows, 3)))], minlength=rows)
    ours, theirs = places.reshape(2, rows, 3, 2)
    near = np.linalg.norm(ours[:, :, None] - theirs[:, None], axis=3) <= np.hypot(0.1, 0.1)
    most = np.max([near[:, range(3), order].sum(axis=1) for order in permutations(range(3))], 0)
    assert matched.tolist() == most.tolist() and set(most) == {0, 1, 2, 3}


def test_the_fits_bars_widen_the_reach_until_anything_would_agree():
    peak = found("I", (0.67, 0.5, 1))
    said = [words(found("points", (0.5, 0.5, 1), sd=sd), peak) for sd in (0.01, 0.07, 0.2, np.inf)]
    assert said == [[UNMATCHED], ["agrees with I"], [BLURRED], [BLURRED]]


@pytest.mark.parametrize(("width", "blur"), [(0.1, 0.05), (0.3, 0.15), (0.005, 0.025 * 1.5**0.5)])
def test_a_peaks_blur_is_half_its_width_and_at_least_the_cells_spacing(width, blur):
    f = np.exp(-np.square(GRID - [0.508, 0.495]).sum(axis=1) / (2 * width**2))
    peaks = PeakFinder(scattered_cells(GRID, np.ones(len(GRID)))).find(-f[None], 1, 0.1)
    assert peaks.blur == pytest.approx([blur], rel=0.03)


def test_padding_makes_no_map_sharp():
    padded = scattered_cells(GRID * 4000, np.ones(len(GRID)))
    pair = found("points", (20, 20, 1)), found("I", (100, 100, 1), blur=126)
    assert words(*pair, scene=scene_of(padded, GRID * 4000)) == ["agrees with I"]
    assert words(*pair, scene=scene_of(padded, GRID * 80)) == [ALONE]


@pytest.mark.parametrize("unit", [1e-200, 1e-6, 1e6])
def test_units_do_not_matter(unit):
    length = max(unit, 1e-9)
    fit = found("points", (0.5 * length, 0, unit), (0, 0, unit), sd=1e-3 * length)
    peak = found("I", (0.55 * length, 0, unit), blur=0.1 * length)
    assert words(fit, peak, scene=Scene(length, 0)) == ["agrees with I", UNMATCHED]


@pytest.mark.parametrize(
    ("column", "doubt"),
    [
        ({"unresolved": [True, False]}, "cannot be told from another"),
        ({"probability": [0.68, 0.96]}, "probability 0.7"),
        ({"probability": [1e-9, 1]}, "probability under 0.01"),
        ({"outside": [True, False]}, "outside the searched region"),
        ({"rival": [[0.25, 0.7123], [np.nan] * 2]}, "may be at (0.25, 0.712) instead"),
        ({"arc": [True, False]}, "anywhere on an arc"),
        ({"mesh_limited": [True, False]}, "limited by the mesh"),
    ],
)
def test_a_doubt_stands_beside_its_own_source(column, doubt):
    pair = (0.2, 0.2, 1), (0.8, 0.8, 1)
    verdict = judge([found("points", *pair, **column), found("I", *pair)], SCENE)
    assert list(verdict.words) == [f"{doubt}; agrees with I", "agrees with I"]
    assert list(verdict.sound) == [False, True]


@pytest.mark.parametrize(
    ("note", "expected"),
    [
        (Note.ONLY_NOISE, "only noise"),
        (Note.TOO_FEW, "too few readings to tell"),
        (Note.MODEL_ERROR, "misfit far above the noise; agrees with III"),
        (Note.NO_MODEL, "misfit far above the noise; agrees with III"),
    ],
)
def test_agreement_does_not_outweigh_a_note(note, expected):
    verdict = judge([found(name, (0.5, 0.5, 1), notes=note) for name in ("I", "III")], SCENE)
    assert (list(verdict.words), list(verdict.sound)) == ([expected], [False])


@pytest.mark.parametrize(("base", "on_a_line"), [((4, 50, 0), True), ((4, 2, 0), False)])
def test_only_a_far_base_station_is_set_aside(base, on_a_line):
    points = np.array([*((x, 0, 0) for x in range(9)), base]) + 6e6
    assert lie_on_a_line(without_far_bases(points, np.arange(9), np.full(9, 9))) == on_a_line
    assert not lie_on_a_line(without_far_bases(points, np.arange(10), np.full(10, -1)))


@pytest.mark.parametrize(("moment", "expected"), [((1, 5), "agrees with I"), ((-1, 5), UNMATCHED)])
def test_dipoles_agree_if_they_point_the_same_way(moment, expected):
    ours = found("points", (0.5, 0.5, 1), moment=[(1, 0)])
    assert words(ours, found("I", (0.5, 0.5, 5), moment=[moment])) == [expected]


def test_a_pole_of_a_dipole_is_doubted():
    poles = found("points", (0.5, 0.5, 1), (0.2, 0.2, 1), paired=[True, False])
    assert words(poles) == [f"may be one pole of a dipole; {ALONE}", ALONE]
