"""The page's controls, held against the tables and the stored maps."""

import re

import meshio
import numpy as np
import pandas as pd
import pytest
from pages import HOSTILE, SETTLED, choose, opened, rows
from scipy.spatial import ConvexHull
from scipy.stats import chi2
from small_studies import matrix_case, run_to_page, write_rows

import srcid
from srcid.geometry.grid import cut_box
from srcid.render.explore.bodies import coarsened

FAR = np.array([512300.0, 6612400.0, 0.0])  # as in UTM


def trace(page, plot, name):
    found = "([plot, name]) => document.getElementById(plot).data.find(each => each.name == name)"
    return page.evaluate(found, [plot, name])


def points_of(drawn):
    points = np.array([drawn[axis] for axis in "xyz" if axis in drawn], float).T
    return points[~np.isnan(points[:, 0])]


def map_at(page, places):
    drawn = trace(page, "flat", "map")
    i, j = np.rint((places - [drawn["x0"], drawn["y0"]]) / [drawn["dx"], drawn["dy"]]).T
    return np.array(drawn["z"], float)[j.astype(int), i.astype(int)]


def hover(page, plot, x, y):
    """With the mouse, at a place of a flat plot."""
    page.locator(f"#{plot}").scroll_into_view_if_needed()
    pixel = """([id, x, y]) => {
      const plot = document.getElementById(id), { xaxis, yaxis } = plot._fullLayout;
      const { left, top } = plot.getBoundingClientRect();
      return [left + xaxis._offset + xaxis.d2p(x), top + yaxis._offset + yaxis.d2p(y)];
    }"""
    page.mouse.move(*page.evaluate(pixel, [plot, x, y]))
    page.wait_for_timeout(150)  # Plotly answers at most every 50 ms
    return page.locator(f"#{plot} .hovertext").text_content()


def test_frames_methods_and_alphas_show_what_is_stored(browser, tmp_path):
    frames = {"quiet": [], HOSTILE: [((0.25, 0.75), 1)], "both": [((0.5, 0.5), 3), ((1, 0), -2)]}
    keys = {"methods": ["points", "I", "tikhonov"], "alpha": [1e-6, 1e-3, 1.0]}
    out, _ = run_to_page(tmp_path, {"case": matrix_case(tmp_path, frames) | keys})
    results = srcid.load_results(out)
    sources = pd.DataFrame(results.sources)
    with opened(browser, out, tmp_path) as page:
        assert page.inner_text("label[for=frame] output") == "both"
        for method, frame, alpha in [
            ("points", 2, 1),
            ("I", 1, 0),
            ("I", 2, 2),
            ("tikhonov", 1, 1),
        ]:
            for control, value in {"method": method, "frame": frame, "alpha": alpha}.items():
                choose(page, control, value)
            own = [row for row in results.summary if row["frame"] == list(frames)[frame]]
            row = [row for row in own if row["method"] == method.replace("points", "I")][alpha]
            f = results.map(row)
            assert map_at(page, results.operator(row).centres) == pytest.approx(
                f, abs=1e-4 * abs(f).max()
            )
            listed = [row for row in own if row["method"] == method]
            start = sum(row["found"] for row in listed[:alpha])
            found = sources[(sources.frame == row["frame"]) & (sources.method == method)]
            found = found[~found.echo][start : start + listed[alpha]["found"]]
            for name, own in found.groupby(np.where(found.strength < 0, "sink", "source")):
                assert points_of(trace(page, "flat", name)) == pytest.approx(own[["x", "y"]].values)
            table = rows(page.locator("#viewer-sources table"))[1 : len(found) + 1]
            assert [line[-1] for line in table] == list(found.verdict)

        choose(page, "method", "I")
        score = float(
            re.search(
                r"score (\S+)", hover(page, "flat", 0.72, 0.28).replace("\N{MINUS SIGN}", "-")
            )[1]
        )
        assert score == pytest.approx(map_at(page, np.array([[0.72, 0.28]]))[0], rel=1e-3)
        choose(page, "method", "points")
        assert "strength: 1.0" in hover(page, "flat", 0.25, 0.75)
        assert hover(page, "timeline", 1, 1).startswith(f"frame {HOSTILE[:60]}")
        page.click("button[aria-label='Previous Frame']")
        page.wait_for_function(SETTLED)
        assert page.inner_text("#viewer-notes") == "The data hold only noise."
        hover(page, "timeline", 2, 3)
        page.mouse.down(), page.mouse.up()
        page.wait_for_function("() => document.getElementById('frame').value == 2")


def test_a_solid_far_from_the_origin_turns_and_is_sliced(browser, tmp_path):
    mesh = cut_box([1, 1, 1], [6, 6, 6])[0].mesh()
    tags = {"tag": [1 + (mesh.centroids[:, 2] > 0.5)]}
    cells = [("tetra", mesh.cells)]
    meshio.Mesh(mesh.nodes + FAR, cells, cell_data=tags).write(tmp_path / "body.vtu")
    places = np.indices((4, 4, 4)).reshape(3, -1).T / 3
    places = places[((places == 0) | (places == 1)).any(axis=1)] + FAR
    names = ["<b>top</b>", *map(str, range(1, len(places)))]
    lines = [[name, *at] for name, at in zip(names, places.tolist(), strict=True)]
    write_rows(tmp_path / "sensors.csv", [["name", "x", "y", "z"], *lines])
    at, moment = np.array([0.4, 0.6, 0.7]) + FAR, np.array([0.6, 0, 0.8])
    case = {
        "domain": {"mesh": "body.vtu"},
        "observe": {"sensors": "sensors.csv"},
        "source": "dipole",
        "truth": [{"point": at.tolist(), "moment": moment.tolist()}],
        "noise": {"level": 0.02},
        "methods": [{"points": {"count": 1}}, "sloreta"],
        "units": {"length": "<i>m"},
    }
    out, _ = run_to_page(tmp_path, {"case": case})
    results = srcid.load_results(out)
    fit = results.sources[0]
    centre, covariance = (
        np.array([fit[axis] for axis in "xyz"]),
        np.diag([fit[f"sd_{a}"] ** 2 for a in "xyz"]),
    )
    for (i, j), pair in {(0, 1): "xy", (0, 2): "xz", (1, 2): "yz"}.items():
        covariance[i, j] = covariance[j, i] = fit[f"cov_{pair}"]
    with opened(browser, out, tmp_path) as page:
        page.locator("#solid").scroll_into_view_if_needed()
        assert page.locator("#flat .xtitle").text_content() == "x (<i>m)"
        assert points_of(trace(page, "solid", "sensors")) + FAR == pytest.approx(places, abs=1e-6)
        offsets = points_of(trace(page, "solid", "95% ellipsoid")) + FAR - centre
        levels = np.einsum("pi,ij,pj->p", offsets, np.linalg.inv(covariance), offsets)
        assert levels == pytest.approx(chi2.ppf(0.95, 3), rel=1e-3)
        start, tip = points_of(trace(page, "solid", "true moment"))[:2]
        assert (tip - start) / np.linalg.norm(tip - start) == pytest.approx(moment)
        heights = [points_of(trace(page, "solid", tag))[:, 2] for tag in "12"]
        assert [heights[0].min(), heights[1].max()] == pytest.approx([0, 1], abs=1e-6)

        # The slice goes through the fit, and stays there for the map.
        for method in results.summary[1]["method"], fit["method"]:
            choose(page, "method", method)
            assert float(page.inner_text("label[for=layer] output")) == pytest.approx(
                fit["z"], abs=0.01
            )
        row = results.summary[1]
        centres, sizes = results.operator(row).centres, np.linalg.norm(results.map(row), axis=1)
        peak = centres[sizes.argmax()]
        choose(page, "normal", "x")
        choose(page, "layer", int(64 * (peak[0] - FAR[0])))
        assert np.nanmax(np.array(trace(page, "flat", "map")["z"], float)) == pytest.approx(
            map_at(page, peak[None, 1:])[0]
        )

        page.locator("#solid").scroll_into_view_if_needed()
        box = page.locator("#solid").bounding_box()
        x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        eye = "document.getElementById('solid')._fullLayout.scene._scene.getCamera().eye"
        before = page.evaluate(eye)
        page.mouse.move(x, y), page.mouse.down(), page.mouse.move(x + 80, y, steps=3)
        page.wait_for_timeout(200), page.mouse.up()
        page.wait_for_function(f"() => Math.abs({eye}.x - {before['x']}) > 0.1")
        page.wait_for_timeout(300)
        turned = page.evaluate(eye)
        choose(page, "layer", 3)
        assert page.evaluate(eye) == pytest.approx(turned, abs=0.05)

        choose(page, "zoom", "source 1")
        low, high = page.evaluate("document.getElementById('flat').layout.yaxis.range")
        assert (low + high) / 2 == pytest.approx(fit["z"])
        assert high - low == pytest.approx(6 * np.abs(offsets).max(), rel=0.1)

        # It is now in the middle of the scene, behind the slice, and the pointer still finds it.
        page.locator("#solid").scroll_into_view_if_needed()
        scene = page.locator("#solid #scene").bounding_box()
        for up in range(0, 80, 4):
            page.mouse.move(x, scene["y"] + scene["height"] / 2 - up)
            page.wait_for_timeout(100)
            if said := "".join(page.locator("#solid .hovertext").all_text_contents()):
                break
        assert said.startswith("x (<i>m): 512300.") or said.startswith("true source")


def test_a_sweeps_keys_and_scores_agree_with_summary_csv(browser, tmp_path):
    case = {
        "grid": {"source": 6},
        "truth": {"random": {"count": 1, "within": [[0.2, 0.2], [0.8, 0.8]]}},
        "noise": {"draws": 9},
        "methods": ["sloreta", "tikhonov"],
        "alpha": [1e-6, 1e-2],
        "sweep": {
            "noise.level": [0.1, 0.001],
            "<b>body</b>": {HOSTILE[:24]: {"pde.epsilon": 1}, "lossy": {"pde.epsilon": 30}},
        },
    }
    out, _ = run_to_page(tmp_path, {"swept": case})
    summary = pd.read_csv(out / "summary.csv")
    summary["success"] = summary.missed + summary.spurious == 0
    with opened(browser, out, tmp_path) as page:
        choose(page, "key-1", "lossy")
        choose(page, "key-2", "0.01")
        own = summary[(summary["<b>body</b>"] == "lossy") & (summary.alpha == 1e-2)]
        by_level = own[own.method == "sloreta"].groupby("noise.level")
        drawn = trace(page, "curves", "sloreta")
        assert drawn["x"] == [0.001, 0.1]
        assert drawn["y"] == pytest.approx(list(by_level.success.mean()))
        for score, column in {"position error": "position_error", "misfit": "residual"}.items():
            choose(page, "score", score)
            drawn = trace(page, "curves", "sloreta")
            assert drawn["y"] == pytest.approx(list(by_level[column].median()), rel=1e-5)
            tops = np.add(drawn["y"], drawn["error_y"]["array"])
            assert tops == pytest.approx(list(by_level[column].max()), rel=1e-5)  # 90% of 9

        choose(page, "across", "alpha")
        choose(page, "by", "<b>body</b>")
        choose(page, "key-3", "tikhonov")
        own = summary.query("method == 'tikhonov' and `noise.level` == 0.001")
        medians = own[own["<b>body</b>"] == "lossy"].groupby("alpha").residual.median()
        assert trace(page, "curves", "lossy")["y"] == pytest.approx(list(medians), rel=1e-5)
        assert page.locator("#curves .legendtext").all_text_contents() == [HOSTILE[:24], "lossy"]

        choose(page, "case", "swept (noise.level = 0.001, <b>body</b> = lossy)")
        choose(page, "frame", 8)
        results = srcid.load_results(out)
        last = results.summary[-1]
        cell = results.operator(last).centres[results.truth(last).argmax()]
        assert points_of(trace(page, "flat", "truth")) == pytest.approx(cell[None], abs=1 / 12)


@pytest.mark.long
def test_a_hundred_thousand_inversions_fit_with_a_stated_subset(browser, tmp_path):
    frames = {f"t{k}": [((0.5, 0.5), 1 + (k == 1234))] for k in range(2000)}
    case = matrix_case(tmp_path, frames, sensors=8, ticks=17) | {"methods": ["I"]}
    out, _ = run_to_page(tmp_path, {"long": case | {"alpha": {"from": 1e-6, "to": 1, "count": 50}}})
    with opened(browser, out, tmp_path) as page:
        assert "100,000 inversions" in page.inner_text("header")
        assert page.inner_text("label[for=frame] output") == "t1234"
        said = page.inner_text("#viewer > p:last-child")
        frames, alphas, mapped, held = map(int, re.findall(r"(\d+) of", said.replace(",", "")))
        assert frames * alphas == held and 100 < mapped < frames
        assert page.get_attribute("#frame", "max") == str(frames - 1)
        assert "Colours give the score" in page.inner_text("#viewer-caption")
        assert page.locator("tr").count() < 100


def test_a_coarsened_sphere_keeps_its_shape():
    nodes = np.random.default_rng(0).normal(size=(20_000, 3))
    nodes /= np.linalg.norm(nodes, axis=1)[:, None]
    fewer, facets = coarsened(nodes, ConvexHull(nodes).simplices, 0.15)
    a, b, c = fewer[facets].transpose(1, 0, 2)
    assert len(facets) < 2000 and np.linalg.norm(fewer, axis=1).min() > 0.99
    area = np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2
    assert area == pytest.approx(4 * np.pi, rel=0.05)


@pytest.mark.parametrize("source", ["monopole", "dipole"])
def test_a_true_shape_is_outlined_beside_a_point(browser, tmp_path, source):
    point = {"point": [0.8, 0.8]} | ({"moment": [1, 0]} if source == "dipole" else {})
    truth = [{"box": [[0.25, 0.25], [0.5, 0.75]]}, point]
    case = {"pde": {"epsilon": 1}, "grid": {"source": 4}, "truth": truth, "methods": ["I"]}
    out, _ = run_to_page(tmp_path, {"c": case | {"source": source}})
    with opened(browser, out, tmp_path) as page:
        assert np.mean(trace(page, "flat", "true cells")["z"]) == pytest.approx(0.125)
