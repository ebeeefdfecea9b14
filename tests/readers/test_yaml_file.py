import json
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from srcid.readers.yaml_file import read_yaml, yaml_text

STUDY = "cases:\n  d\u00e9mo:\n    alpha: [1e-6, -2]\n    data: 'a b.csv'\n"


@pytest.mark.parametrize(
    "content",
    [
        STUDY,
        STUDY.replace("\n", "\r\n"),
        STUDY.replace("\n", "\r"),
        STUDY.replace(": ", ":\t").replace("\n", "\t\n\t\n"),
        STUDY.replace("  ", "\xa0\xa0").replace(": ", ":\xa0"),
        STUDY.replace("-", "\N{MINUS SIGN}"),
        f"---\n{STUDY}---\n",
        f"```yaml\n{STUDY}```\n",
        *(STUDY.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
    ],
)
def test_ways_of_saving(content, write):
    expected = {"cases": {"d\u00e9mo": {"alpha": [1e-6, -2], "data": "a b.csv"}}}
    assert read_yaml(write(content)) == expected


def test_scalars_follow_yaml_1_2(write):
    numbers = {"1e-6": 1e-6, "1E3": 1000.0, ".5": 0.5, "010": 10, "0x1F": 31, "-.inf": -math.inf}
    words = {"True": True, "false": False, "~": None, "": None, "'1'": "1", "!!str 2": "2"}
    texts = {text: text for text in ["no", "on", "1:30", "2024-01-02", "1_000", "0,5", "1e"]}
    for text, expected in (numbers | words | texts).items():
        value = read_yaml(write(f"key: {text}"))["key"]
        assert (value, type(value)) == (expected, type(expected))


def test_keys_stay_as_typed(write):
    keys = ["007", "7", "1.50", "true", "null", "1e3"]
    assert list(read_yaml(write("".join(f"{key}: 0\n" for key in keys)))) == keys


def test_anchors_and_merges(write):
    study = read_yaml(write("a: &a {x: 1, y: [2]}\nb: &b {x: 5, z: 6}\nc: {z: 7, <<: [*a, *b]}"))
    assert study["c"] == {"x": 1, "y": [2], "z": 7}
    assert study["c"]["y"] is not study["a"]["y"]


BOMB = "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n},' * 9}]\n" for n in range(30))
CHAIN = "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(2000))


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("a: 1\nb: 2\na: 3", 'line 3: this is not valid YAML (found duplicate key "a"'),
        ("1: a\n'1': b", "duplicate key"),
        pytest.param(BOMB, "expand to more than", id="bomb"),
        pytest.param(CHAIN, "nest more than", id="chain"),
        pytest.param("[" * 100_000, "nest more than", id="deep"),
        ("a: &a [*a]", "inside its own"),
        ("a: *.csv", "not valid YAML"),
        ("a: !!python/object/apply:len [[]]", "only plain values"),
        ("a:\n\tb: 1", "Indent with spaces"),
        ("a: \u201cb.csv\u201d", "curly quotes"),
        ('a: "C:\\data\\x.csv"', "Write paths with /"),
        ("a: [1, 2\nb: 3", "from line 1"),
        ("a: 1\n---\nb: 2", "line 3: a second document"),
        ("[1, 2]: a", "a key must be a name"),
        ("<<: 3", "for merging"),
        ("# nothing yet\n", "empty"),
        ("first: a long line of text\nb: \x07", "line 2"),
    ],
)
def test_faults(content, expected, write, refusal):
    assert expected in refusal(read_yaml, write(content))


texts = st.text(st.characters(min_codepoint=32, max_codepoint=0xD7FF), max_size=8)
scalars = st.none() | st.booleans() | st.integers() | st.floats(-1e300, 1e300) | texts
trees = st.recursive(scalars, lambda inner: st.lists(inner) | st.dictionaries(texts, inner))


@given(trees)
def test_json_is_yaml(write, tree):
    assert read_yaml(write(json.dumps({"key": tree}, indent=1))) == {"key": tree}


@given(trees | st.sampled_from(["1e3", "007", "no", "2024-01-02", "1_0", "a\u22121", "\u201cb"]))
def test_what_is_written_is_read_back(write, tree):
    assert read_yaml(write(yaml_text({"key": tree}))) == {"key": tree}
