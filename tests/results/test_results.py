import gc

import numpy as np
import pandas as pd
import pytest

import srcid

CASE = {
    "grid": {"source": np.int64(8)},
    "truth": [{"box": np.array([(0.25, 0.5), (0.375, 0.625)]), "value": 3}],
    "methods": ("III",),
    "alpha": 1e-6,
    "noise": {"level": 1e-4, "draws": 2},
    "maps": "first",
    "sweep": {"pde.epsilon": range(1, 3)},
}


@pytest.fixture(scope="module")
def results():
    return srcid.run_case(CASE)


def test_rows_have_pythons_types(results):
    row, source = results.summary[3], results.sources[0]
    assert [row[key] for key in ("pde.epsilon", "frame", "alpha", "file")] == [2, "1", 1e-6, None]
    assert [type(source[key]) for key in ("x", "z", "echo")] == [float, type(None), bool]


@pytest.mark.parametrize("in_pandas", [False, True])
def test_a_row_leads_to_its_map_and_operator(results, in_pandas):
    rows = pd.read_csv(results.folder / "summary.csv").iloc if in_pandas else results.summary
    f, operator = results.map(rows[2]), results.operator(rows[2])
    assert f @ operator.volumes == pytest.approx(3 / 64, 0.01)  # Method III's map fits the data
    peak = next(source for source in results.sources if source["pde.epsilon"] == 2)
    assert [*operator.centres[f.argmax()], f.max()] == pytest.approx(
        [peak["x"], peak["y"], peak["strength"]]
    )
    with pytest.raises(srcid.InputError, match="maps: all"):
        results.map(rows[3])


def test_a_source_is_not_a_row_of_the_summary(results):
    for method in (results.map, results.operator):
        with pytest.raises(srcid.InputError, match="a row of `summary`"):
            method(results.sources[0])


@pytest.mark.filterwarnings("error")
def test_a_case_with_no_folder_keeps_its_files_just_while_they_are_in_use():
    results = srcid.run_case({**CASE, "sweep": {}})
    folder, operator = results.folder, results.operator(results.summary[0])
    del results
    gc.collect()
    (source,) = srcid.invert(operator, readings_of_the_middle(), "points", count=1).sources
    assert source.position == pytest.approx((0.5, 0.5), abs=0.01)
    del operator
    gc.collect()
    assert not folder.exists()


def readings_of_the_middle():
    """Those of a source in the middle of the insulated square, at the 64 boundary nodes."""
    nodes = np.array([node for node in np.ndindex(17, 17) if {0, 16} & set(node)]) / 16
    k = np.arange(0, 400, 2)
    x, y = (
        np.where(k, 2, 1) * np.cos(np.pi * k / 2) * np.cos(np.pi * np.outer(n, k)) for n in nodes.T
    )
    squares = np.pi**2 * (k[:, None] ** 2 + k**2)
    return np.einsum("pi,ij,pj->p", x, 1 / np.where(squares, squares, np.inf), y)


def test_a_folder_with_no_study_is_refused(tmp_path):
    with pytest.raises(srcid.InputError, match="holds no finished study"):
        srcid.load_results(tmp_path)
