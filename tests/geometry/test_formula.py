"""Formulas are arithmetic, and nothing else."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from srcid.common.formula import Formula, evaluate
from srcid.errors import InputError

X, Y = np.array([0.25, 0.5, 2]), np.array([1, -3, 0.5])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2", [2, 2, 2]),
        ("1 + 2*x^2", 1 + 2 * X**2),
        ("-x**2 / 2^-1", -2 * X**2),
        (" 1 + 0.5*sin(pi*x)\n - e", 1 + 0.5 * np.sin(np.pi * X) - np.e),
        ("max(x, y, 0.6) + hypot(x, y)", np.array([1, 0.6, 2]) + np.sqrt(X * X + Y * Y)),
        ("0.25 < x <= 0.5", [0, 1, 0]),
        ("-(y > 0) + where(x > 1, 10, abs(y))", [0, 3, 9]),
        ("9^9^9^9", [np.inf] * 3),
    ],
)
def test_values(text, expected):
    assert evaluate(Formula.checked({"formula": text}).formula, [X, Y]) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("open('made', 'w')", "unknown function 'open'"),
        ("__import__('os').mkdir('made')", "is not arithmetic"),
        ("x.real", "is not arithmetic"),
        ("[x][0]", "is not arithmetic"),
        ("(lambda: 1)()", "is not arithmetic"),
        ("'1'", "is not arithmetic"),
        ("1j", "is not arithmetic"),
        ("x == 1", "is not arithmetic"),
        ("sin(x, out=y)", "is not arithmetic"),
        ("sin(x, y)", "Give it 1"),
        ("r + 1", "unknown name 'r'"),
        ("2x", "cannot be read"),
        ("(" * 900 + "1" + ")" * 900, "cannot be read"),
        ("1" + "+1" * 900, "Shorten it"),
        ("1 # + x", "cannot be read"),
    ],
    ids=lambda text: text[:20],
)
def test_anything_else_is_refused(text, said, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=said):
        Formula.checked({"formula": text})
    assert not list(tmp_path.iterdir())


@given(st.lists(st.sampled_from([*"xy1.e+-*/^()<, '[]:=", "sin", "max", "if"]), max_size=12))
def test_any_text_gives_numbers_or_a_message(parts):
    try:
        assert evaluate("".join(parts), [X, Y]).shape == (3,)
    except InputError as error:
        assert str(error).endswith((".", "?"))
