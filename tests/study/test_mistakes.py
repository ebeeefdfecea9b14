"""Each mistake gets one message, with the case, the key and the cure."""

import pytest

# What is typed | the key that is named | a part of the cure
IN_A_CASE = """
alpah: 1 | unknown key 'alpah' | Did you mean 'alpha'?
epsilon: 1 | unknown key 'epsilon' | pde: {epsilon: ...}
pde.epsilon: 1 | unknown key 'pde.epsilon' | pde: {epsilon: ...}
output: here | unknown key 'output' | top of the file
methods: I, II | unknown key 'II' | Write it as methods: [{II:
points: {shared: true} | unknown key 'points' | methods: [{points: {option: ...}}]
frames: '0:1' | frames | measured data
noise: {baseline: [-1, 0]} | noise.baseline | give level
noise: {covariance: c.csv} | noise.covariance | give level
noise: {sd: 1, baseline: ':0'} | noise.sd and noise.baseline | only one
noise: {baseline: 5} | noise.baseline | as A:B
methods: [tikonov] | methods: unknown method | Did you mean 'tikhonov'?
methods: [] | methods | at least 1
methods: [I, I] | methods | Leave one out
methods: [{points: , count: 2}] | methods | {points: {count: 2}}
methods: [{points: {cont: 2}}] | methods: method points | Did you mean 'count'?
methods: [{points: {count: two}}] | methods: method points: count | whole number
methods: [{I: {count: 2}}] | methods: method I: unknown key 'count' | threshold
methods: [radii] | methods: method radii: magnitude | Add it
alpha: 0 | alpha | greater than 0
alpha: -1e-6 | alpha | greater than 0
alpha: [1e-3, 0] | alpha.1 | greater than 0
alpha: .nan | alpha | finite
alpha: true | alpha: true | Give a number
alpha: "1e-6" | alpha | without quotes
alpha: GCV | alpha | Did you mean 'gcv'?
alpha: discrepancy | alpha | Give noise.level
alpha: {from: 1e-8, to: 1} | alpha.count | Add it
alpha: {from: 1e-8, to: 1, count: 1} | alpha | Raise it
grid: 16 | grid | source, state, data
grid: {source: 16.5} | grid.source | whole number
grid: {source: 1, state: 8} | grid.source | more than one cell
grid: {source: [16]} | grid.source | one number, or 2
grid: {source: 16, state: 24} | grid.state | such as [32, 32]
grid: {state: 32, data: 48} | grid.data | such as [64, 64]
grid: {source: 10, data: 50} | grid.data | the default grid.state
grid: {min_depth: 2} | grid.min_depth | Lower it
domain: {size: 1} | domain.size | a number for each axis
domain: {size: [1, 0]} | domain.size.1 | greater than 0
domain: {size: [1e300, 1]} | domain.size.0 | Keep it between
domain: {remove: [0.5, 0.5, 1, 1]} | domain.remove.0 | two corners
domain: {remove: [[[1, 1], [0.5, 0.5]]]} | domain.remove.0 | [lower corner, upper corner]
domain: {remove: [[[0, 0], [1, 1]]]} | domain.remove | smaller
domain: {remove: [[[2, 2], [3, 3]]]} | domain.remove | Move or enlarge
domain: {remove: [[[0.5, 0], [0.6, 1]]]} | domain: the domain is in 2 | Join the pieces
domain: {mesh: ~lost.msh} | domain.mesh | Check the path
domain: {mesh: a.msh, size: [1, 1]} | domain | one or the other
pde: {robin: -1} | pde.robin | greater than or equal to 0
pde: {epsilon: } | pde.epsilon: no value | Give a number
pde: {epsilon: 1e-20} | pde | set both to 0
pde: {sigma: 0} | pde.sigma | greater than 0
pde: {sigma: [1, 2]} | pde.sigma | a map from tag to number
pde: {sigma: {skull: 2}} | pde.sigma | Tag the mesh
observe: sensors.csv | observe | {sensors: FILE}
observe: {within: [[[0.4, 0.4], [0.6, 0.6]]]} | observe: the observed boundary is empty | enlarge
observe: {within: [[[0, 0, 0], [1, 1, 1]]]} | observe | Give 2 numbers
truth: [{point: [0.5, 0.5]}, {point: [3, 4]}] | truth.1 | Move it inside
truth: [{point: [0.7, 0.7]}], domain: {remove: [[0.5, 0.5], [1, 1]]} | truth.0 | Move it inside
truth: [{point: [0.5, 0.5, 0.5]}] | truth.0 | Give 2 numbers
truth: [[0.3, 0.4]] | truth.0 | box, ball, gaussian, point
truth: [{point: [0.3, 0.4]}, {value: 2}] | truth.1 | exactly one of
truth: [{ball: {center: [0.3, 0.4], radius: 0.1}}] | truth.0.ball | Did you mean 'centre'?
truth: [{ball: {centre: [0.3, 0.4], radius: 1e-18}}] | truth.0 | Give a point
truth: [{random: {count: 2}}, {point: [0.3, 0.4]}] | truth | one or the other
truth: {random: {count: 3, apart: 2}} | truth.random | Lower `count` or `apart`
truth: null | truth | Give truth or data
data: readings.csv | observe | {sensors: FILE}
matrix: lead.npy | matrix and positions | Give both
noise: 0.01 | noise | level
noise: {level: 1%} | noise.level | such as 0.01
noise: {sd: 1} | noise.sd | give level
rank_tolerance: 1 | rank_tolerance | less than 1
maps: none | maps | 'all' or 'first'
solver: {-ksp_type: cg} | solver | no dash
sweep: {pde.epsilon: 1} | sweep.pde.epsilon | give a list
sweep: {pde.epsilon: [1, 1.0]} | sweep.pde.epsilon | Leave one out
sweep: {pde: {epsilon: [0, 1]}} | sweep.pde | write pde.epsilon
sweep: {noise.level: {from: 1e-3, to: 1, count: 3}} | sweep.noise.level | List the values
sweep: {truth.3.value: [1]} | sweep.truth.3.value | number from 0
sweep: {a: {x: {alpha: 1}}, alpha: [3, 4]} | sweep: a and alpha | Keep it in one
"""
IN_THE_FILE = """
[1] | [1] is not allowed | cases
case: {a: } | unknown key 'case' | Did you mean 'cases'?
alpha: 1 | 'alpha' is a case's key | under defaults
cases: {truth: [{point: [0.3, 0.4]}]} | cases: 'truth' | under a case's name
{defaults: {alpah: 1}, cases: {a: }} | defaults: unknown key | Did you mean 'alpha'?
{figures: {f: {cases: [squre]}}, cases: {square: }} | figures.f | Did you mean 'square'?
{output: 2024, cases: {a: }} | output | in quotes
{output: study.yaml, cases: {a: {truth: []}}} | output | Give a folder
"""


def rows(table):
    return [pytest.param(*line.split(" | "), id=line[:40]) for line in table.strip().splitlines()]


@pytest.mark.parametrize(("keys", "key", "cure"), rows(IN_A_CASE))
def test_a_mistake_in_a_case(plan_case, refusal, keys, key, cure):
    message = refusal(plan_case, keys)
    assert message.startswith(f"case 'trial': {key}")
    assert cure in message


@pytest.mark.parametrize(("text", "key", "cure"), rows(IN_THE_FILE))
def test_a_mistake_in_the_file(plan, refusal, text, key, cure):
    message = refusal(plan, text)
    assert message.startswith(key)
    assert cure in message


def test_a_bad_swept_value_is_named(plan_case, refusal):
    message = refusal(plan_case, "sweep: {pde.robin: [0, -1]}")
    assert message.startswith("case 'trial' (pde.robin = -1): pde.robin: -1 is not allowed")


@pytest.mark.parametrize(
    ("keys", "note"),
    [
        ("domain: {remove: [[0.51, 0.5], [1, 1]]}", "moved to the grid lines at [[0.5, 0.5]"),
        ("grid: {source: 16, state: 32, data: 32}", "inverse crime"),
        ("grid: {state: 50}", "grid.source is not given, so it is [10, 10]"),
        ("methods: [points], alpha: 1e-3", "alpha has no effect"),
        ("noise: {draws: 10}", "Every draw is the same"),
        ("pde: {epsilon: 1e-8}", "set both to 0"),
    ],
)
def test_what_is_allowed_but_may_surprise_gets_a_note(plan_case, keys, note):
    (found,) = plan_case(keys).manifest.variants[0].notes
    assert note in found
