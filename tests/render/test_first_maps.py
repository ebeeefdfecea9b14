"""What is shown under `maps: first`, when the first frame holds only noise."""

import base64
import json
import zlib

import numpy as np
import pytest
from sheets import drawn, texts_on
from small_studies import matrix_case, run_study

from srcid.render.explore.views import Room, packed_view
from srcid.results.outcome import Outcome


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("first")
    frames = {f"f{k}": [((0.25, 0.5), k)] for k in range(10)}
    case = matrix_case(folder, frames) | {"maps": "first"}
    return run_study(folder, {"fit": case, "map": case | {"methods": ["I"]}}, "tables")


@pytest.mark.parametrize("case", ["fit", "map"])
def test_the_figures_have_the_stored_map_and_the_strongest_frame(study, case):
    texts = texts_on(drawn(*study, f"maps_{case}")[0].sheet)
    assert {f"{case}, frame f0", "score", f"{case}, frame f9"} < set(texts)
    assert f"{case}, frame f9" in texts_on(drawn(*study, f"readings_{case}")[0].sheet)


def test_the_explorer_keeps_the_stored_map(study):
    folder, manifest = study
    text = packed_view(Outcome(folder, manifest.variants[0]), np.arange(25), Room(4, 10**6)).text
    whole = zlib.decompress(base64.b64decode(text))
    view = json.loads(whole[8 : 8 + int.from_bytes(whole[:8], "little")])
    assert (view["frames"], view["mapped"], view["first"]["frame"]) == (["f0", "f9"], [0], 1)
