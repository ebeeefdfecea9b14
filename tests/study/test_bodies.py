"""What the planner makes of discs and balls. It does not run the mesher."""

import sys

import pytest

from srcid.errors import RunError
from srcid.running.executor import check_runnable

BALL = "truth: [{point: [0, 0, 0.5]}], domain: {ball: [0.8, 1]}"


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ("domain: {disc: [1, 0.5]}", "domain.disc: [1.0, 0.5] is not allowed. Give each layer's"),
        ("domain: {disc: 0}", "domain.disc: 0 is not allowed"),
        ("domain: {disc: 1, ball: 1}", "disc has no use beside ball"),
        ("domain: {disc: 1, size: [1, 1]}", "size has no use beside disc"),
        ("domain: {edge: 0.1}", "edge applies to a disc, ball, polygon or the ground only"),
        ("domain: {disc: 1}, grid: {state: 8}", "Give domain.edge"),
        ("domain: {disc: 0.49}", "truth.0: the source at [0.3, 0.4] is outside"),
        ("domain: {ball: 1}", "truth.0: the domain is 3D"),
        ("domain: {disc: 1, edge: 1e-7}", "Raise domain.edge"),
        ("domain: {ball: [0.99999, 1]}", "Thicken the thinnest layer"),
        (BALL + ", pde: {sigma: {1: 2}}", "no value. Give a value for tag 2"),
        (BALL + ", pde: {robin: {1: 2}}", "tag '1' marks an inner interface"),
        (BALL + ", grid: {tags: 3}", "grid.tags: the mesh has no region tag '3'"),
    ],
)
def test_mistakes_are_refused(plan_case, refusal, keys, said):
    assert said in refusal(plan_case, keys)


def test_every_size_can_be_swept_and_a_body_displaces_the_default_box(plan):
    jobs = plan("""
        defaults: {domain: {size: [2, 1]}, grid: {state: 8}, truth: [{point: [0.3, 0.4]}]}
        cases:
          a:
            domain: {disc: [0.6, 1]}
            sweep: {domain.disc.0: [0.6, 0.7], domain.edge: [0.1, 0.05]}
        """)["mesh"]
    found = [(job.stage.body.radii[0], job.stage.body.edge) for job in jobs]
    assert found == [(0.6, 0.1), (0.6, 0.05), (0.7, 0.1), (0.7, 0.05)]


def test_only_sensors_outside_the_true_shape_get_a_note(plan_case, tmp_path):
    rows = "name,x,y,z\na,0.6,0.8,0\nb,0.5774,0.5774,0.5774\nc,0,0,-1.02\nd,-1,0,0\ne,0,-1,0\n"
    (tmp_path / "s.csv").write_text(rows)
    (variant,) = plan_case(BALL + ", observe: {sensors: s.csv}, methods: I").manifest.variants
    assert variant.notes == ["1 sensor(s) lay outside and were moved to the surface: c by 0.02."]


def test_a_thin_layer_is_said_to_shorten_the_edges(plan_case):
    (variant,) = plan_case("domain: {disc: [0.99, 1], edge: 0.1}").manifest.variants
    assert "0.03 at radius 0.99, 0.03 at radius 1" in variant.notes[0]


def test_without_gmsh_nothing_starts(plan_case, monkeypatch):
    monkeypatch.setitem(sys.modules, "gmsh", None)
    check_runnable(plan_case()["mesh"])
    with pytest.raises(RunError, match=r"needs Gmsh.*\[mesher\]"):
        check_runnable(plan_case("domain: {disc: 1}")["mesh"])


SQUARE = "polygon: [[0, 0], [1, 0], [1, 1], [0, 1]]"
HOLE = "[[0.6, 0.6], [0.8, 0.6], [0.8, 0.8]]"


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        (
            "domain: {polygon: [[0, 0], [1, 1], [1, 0], [0, 1]]}",
            "crosses or touches itself at (0.5, 0.5)",
        ),
        ("domain: {polygon: [[0, 0], [1, 1], [2, 2]]}", "the polygon has no area"),
        ("domain: {polygon: [[0, 0, 0], [1, 0, 0], [0, 1, 0]]}", "Give x and y for each corner"),
        ("domain: {polygon: [[0, [0]], [1, 0], [0, 1]]}", "Give a number"),
        (
            f"domain: {{{SQUARE}, holes: [[0.5, 0.5], [1, 0.5], [0.5, 0.6]]}}",
            "hole 1 is not wholly inside",
        ),
        (f"domain: {{{SQUARE}, holes: [{HOLE}, {HOLE}]}}", "holes 1 and 2 meet"),
        (
            f"domain: {{{SQUARE}, holes: [[0.1, 0.1], [0.9, 0.1], [0.1, 0.9]]}}",
            "truth.0: the source at",
        ),
        (f"domain: {{holes: {HOLE}}}", "for a box, give remove"),
        (f"domain: {{{SQUARE}, disc: 1}}", "disc has no use beside polygon"),
        ("domain: {refine: 12}", "Lower domain.refine"),
        ("domain: {ground: true}", "the ground is laid under the sensors"),
        (
            "pde: {sigma: [[1, 0.5], [0, 1]]}",
            "pde.sigma: the tensor [[1.0, 0.5], [0.0, 1.0]] is not symmetric",
        ),
        ("pde: {sigma: [[1, 2], [2, 1]]}", "is not positive definite: it has the eigenvalue -1"),
        ("pde: {sigma: [[1, 0, 0], [0, 1, 0], [0, 0, 1]]}", "the domain is 2D, but the tensor"),
        ("pde: {epsilon: [[1, 0], [0, 1]]}", "pde.epsilon: [[1, 0], [0, 1]] is not allowed"),
        ("pde: {sigma: {formula: 'x - 0.1'}}", "pde.sigma: the formula is -0.0"),
        ("pde: {sigma: {formula: '1 + z'}}", "the formula has z, but the domain is 2D"),
        ("pde: {sigma: 1 + x}", 'write {formula: "1 + x"}'),
        (
            "pde: {dirichlet: lfet}",
            "pde.dirichlet: the mesh has no boundary tag 'lfet'. Did you mean 'left'?",
        ),
        ("pde: {dirichlet: top}, observe: {tags: top}", "so it tells nothing"),
        ("truth: {formula: 'log(x - 0.5)'}", "truth.0: the formula has no finite value"),
        ("truth: {formula: '0*x'}", "truth.0: the formula is 0"),
        ("truth: {polygon: [[2, 2], [3, 2], [3, 3]]}", "is outside the domain"),
    ],
)
def test_mistakes_in_polygons_and_coefficients(plan_case, refusal, keys, said):
    assert said in refusal(plan_case, keys)


def test_refining_a_box_keeps_its_source_cells(plan_case):
    plan = plan_case("grid: {source: 4}, sweep: {domain.refine: [0, 2]}")
    assert [job.stage.state for job in plan["mesh"]] == [[8, 8], [32, 32]]
    assert [job.stage.source for job in plan["forward"]] == [[4, 4]] * 2


@pytest.fixture
def on_ground(plan, tmp_path):
    """Plans a survey of nine sensors, with these heights, more sensors, and keys."""

    def on_ground(keys="domain: {ground: true}", header="x,y,z", more=(), rows=None):
        rows = rows or [(x, y, 140) for x in (0, 20, 40) for y in (0, 20, 40)] + list(more)
        width = header.count(",") + 1
        lines = [header, *(",".join(map(str, row[:width])) for row in rows)]
        (tmp_path / "s.csv").write_text("\n".join(lines))
        case = f"{{{keys}, observe: {{sensors: s.csv}}, noise: {{sd: 1}}}}"
        return plan(f"cases: {{survey: {case}}}")

    return on_ground


def test_the_grounds_defaults_and_notes(on_ground):
    plan = on_ground(more=[(10, 10, 135), (10, 10, 110), (500, 0, 140)])
    body, notes = plan["mesh"][0].stage.body, " ".join(plan.manifest.variants[0].notes)
    assert (body.box, body.depth, body.edge) == ([[-6, -6, 104], [46, 46, 140]], 36, 2)
    assert "Taken as buried: 10 at depth 5, 11 at depth 30." in notes
    assert "not searched under: 12." in notes
    assert on_ground(header="x,y,Elevation")["mesh"][0].stage.body.box[1][2] == 140
    assert on_ground(header="x,y")["mesh"][0].stage.body.box[1][2] == 0
    within = "domain: {ground: {}}, grid: {within: [[5, 5, 100], [30, 30, 200]]}"
    assert on_ground(within)["mesh"][0].stage.body.box == [[5, 5, 100], [30, 30, 140]]


def test_a_slanted_borehole_and_degrees_get_a_note(on_ground):
    slanted = on_ground(more=[(5 + d, 10, 140 - d) for d in (0, 3, 6)])
    assert "slopes by up to 45 degrees" in " ".join(slanted.manifest.variants[0].notes)
    degrees = on_ground(rows=[(10.5, 59.6, 0), (10.501, 59.6, 0), (10.5, 59.601, 0)])
    assert "longitude and latitude" in " ".join(degrees.manifest.variants[0].notes)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"header": "x,y,depth"}, "there is no z, and 'depth' is not used"),
        ({"more": [(10, 10, 145), (10, 10, 150), (10, 10, 160)]}, "z is a height"),
        ({"keys": "domain: {ground: {surface: 100}}"}, "Raise domain.ground.surface"),
        ({"keys": "domain: {ground: {layers: [9, 3]}}"}, "from the top down"),
        ({"keys": "domain: {ground: {depth: 1e6}}"}, "out of scale with the sensors"),
        ({"keys": "domain: {ground: {layers: 5}}, pde: {sigma: {1: 2}}"}, "a value for tag 2"),
        ({"keys": "domain: {ground: {}}, pde: {robin: {far: 1}}"}, "stands for infinity"),
        ({"keys": "domain: {ground: {}}, grid: {within: [[0, 0, 150], [9, 9, 160]]}"}, "no ground"),
    ],
)
def test_mistakes_in_a_survey(on_ground, refusal, options, said):
    assert said in refusal(lambda given: on_ground(**given), options)
