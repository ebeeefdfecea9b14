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
