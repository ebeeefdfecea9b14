"""The tables of docs/accuracy.md on dipoles. Errors are in mm."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import meshio
import numpy as np

import srcid
from benchmarks.heads import (
    FOUR,
    THREE,
    Head,
    fitted_readings,
    in_mm,
    model_of,
    operator_of,
    run_dipoles,
)
from benchmarks.studies import SHARED, write_readings
from benchmarks.trials import Row, as_arrays, compared, print_rows
from config.tutorial import spheres
from srcid.common.arrays import Floats
from srcid.geometry.refine import refine
from srcid.results.outcome import Outcome


def run(folder: Path) -> None:
    three, four = Head(folder, *THREE), Head(folder, *FOUR)
    for head, draws in ((three, 200), (four, 50)):
        print_rows(readings(head))
        print_rows(in_noise(head, draws))
    print_rows(in_a_thin_cortex(folder, three, 100))
    if SHARED.is_dir():
        print_rows(neonatal(folder, 100))
    print_rows(evoked(three, 20))


def readings(head: Head) -> Iterator[Row]:
    generator, outcome = np.random.default_rng(0), head.run(noise={"level": 0.05})
    assert outcome.mesh is not None
    for share in (0.3, 0.8, 0.9, 0.97):
        points, moments = spheres.in_ball(generator, 50, 1)
        points *= share * head.radii[0] / _lengths(points)
        exact = head.readings((points, moments))
        found = srcid.invert(head.operator, exact, "points", count=1, uncertainty="none").sources
        errors = 1e3 * compared(list(map(as_arrays, found)), list(points[:, None]))[0]
        placed = {"error without noise, median": np.median(errors), "largest": errors.max()}
        own = _against(exact, fitted_readings(outcome, (points, moments)))
        raw = _against(exact, fitted_readings(outcome, (points, moments), raw=True))
        plain = {"RDM with no cubics, median": raw["RDM %, median"]}
        yield f"{len(outcome.mesh.cells):,} cells, at {share}", own | placed | plain


def _against(exact: Floats, ours: Floats) -> dict[str, float]:
    lengths = _lengths(exact), _lengths(ours)
    rdm = 50 * np.linalg.norm(exact / lengths[0] - ours / lengths[1], axis=1)
    off = 100 * np.abs(lengths[1] / lengths[0] - 1)
    return {
        "RDM %, median": np.median(rdm),
        "worst": rdm.max(),
        "magnitude %, median": np.median(off),
        "worst magnitude": off.max(),
    }


def in_noise(head: Head, draws: int) -> Iterator[Row]:
    """5% of each frame's spread. With no dipole, the noise is that of one."""
    for count in range(4):
        generator = np.random.default_rng(count)
        truths = [head.draw(generator, count or 1) for _ in range(draws)]
        clean = np.array([head.readings(truth).sum(axis=0) for truth in truths])
        sd = 0.05 * clean.std(axis=1)
        noisy = clean * bool(count) + sd[:, None] * generator.standard_normal(clean.shape)
        fits = srcid.invert(head.operator, noisy, "points", noise=sd, uncertainty="none")
        found = list(map(as_arrays, fits.sources))
        row = in_mm(found, [points for points, _ in truths]) if count else {}
        row["count right, %"] = 100 * np.mean([len(each) == count for each in found])
        if count == 1:
            errors = compared(found, [points for points, _ in truths])[0]
            bounds = list(map(head.cramer_rao, truths, sd))
            row["RMS error / bound"] = np.sqrt(np.square(errors).mean() / np.mean(bounds))
        yield f"{len(head.radii)} spheres, {count} dipole(s)", row


def evoked(head: Head, runs: int) -> Iterator[Row]:
    """Two dipoles whose courses overlap, in a background a tenth of their largest spread."""
    generator = np.random.default_rng(0)
    others = head.readings(spheres.in_ball(generator, 300, 0.94 * head.radii[0]))
    courses = np.exp(-np.square((np.linspace(0, 1, 200)[:, None] - [0.4, 0.55]) / 0.13))
    for baseline, cut, sources in (
        (200, 1, 300),
        (200, 0.2, 300),
        (200, 0.2, 20),
        (100, 0.16, 300),
    ):
        found, truths = [], []
        false: list[bool] = []
        for _ in range(runs):
            truth, some = head.draw(generator, 2), generator.permutation(others)[:sources]
            signal = courses @ head.readings(truth)
            noise = spheres.background(generator, some, baseline + 400, cut)
            noise = (noise - noise.mean(axis=1, keepdims=True)) * signal.std(axis=1).max() / 10
            outcome = head.run(
                data=write_readings(
                    head.folder / "evoked.csv",
                    noise[:-200] + np.pad(signal, [(baseline, 0), (0, 0)]),
                ),
                frames=f"{baseline}:",
                noise={"baseline": f":{baseline - 1}"},
                methods=[{"points": {"shared": True}}],
                maps="first",
                uncertainty="none",
            )
            found.append(outcome.inversion(outcome.variant.methods[0]).sources)
            truths.append(truth[0])
            unseen = srcid.invert(operator_of(outcome), noise[-200::20], "points")
            false += map(bool, unseen.sources)
        worst = 1e3 * compared(found, truths)[0].reshape(-1, 2).max(axis=1)
        more = {
            "both within 2 mm, %": 100 * np.mean(worst < 2),
            "in noise, %": 100 * np.mean(false),
        }
        yield f"{baseline} frames, cut at {cut}, {sources} sources", in_mm(found, truths) | more


def in_a_thin_cortex(folder: Path, three: Head, draws: int) -> Iterator[Row]:
    """The brain's outer 4 mm is a tissue one cell thick, with all but the same sigma."""
    head = Head(folder / "cortex", [0.076, *three.radii], [0.33001, *three.sigmas])
    head.folder.mkdir(exist_ok=True)
    outcome = head.run(grid={"tags": [1, 2]}, noise={"level": 0.05})
    generator = np.random.default_rng(0)
    points, axes = spheres.in_ball(generator, draws, 1)
    points *= generator.uniform(0.0763, 0.0795, (draws, 1)) / _lengths(points)
    exact = three.readings((points, 1e-8 * axes))
    ours = fitted_readings(outcome, (points, 1e-8 * axes))
    for level in (0.001, 0.05):
        row = _fitted_in_noise(outcome, exact, points[:, None], level)
        yield f"thin cortex, {level:.1%}", row | _against(exact, ours)


def neonatal(folder: Path, draws: int) -> Iterator[Row]:
    """There is no exact solution, so the readings are a fit's own on the mesh refined once.

    Linear elements on that mesh would be as far off as the fit under test.
    """

    def run_on(mesh: Path) -> Outcome:
        case = {
            "domain": {"mesh": str(mesh)},
            "observe": {"sensors": str(SHARED / "neonatal_head/electrodes.csv")},
            "pde": {"sigma": {1: 0.2, 2: 0.03}, "degree": 2},
            "grid": {"tags": [1], "min_depth": 0.012},
            "noise": {"level": 0.05},
        }
        return run_dipoles(folder, f"neonatal_{mesh.stem}", case)

    coarse, generator = run_on(SHARED / "neonatal_head/head.vtu"), np.random.default_rng(0)
    assert coarse.mesh is not None
    mesh = refine(coarse.mesh)
    tags = 1 + np.isin(np.arange(len(mesh.cells)), mesh.regions["2"])
    cells = [("tetra", mesh.cells)]
    meshio.write_points_cells(folder / "finer.vtu", mesh.nodes, cells, cell_data={"tag": [tags]})
    fine, places = run_on(folder / "finer.vtu"), model_of(coarse).candidates
    for count, level in ((1, 0.001), (1, 0.05), (2, 0.05)):
        points = generator.choice(places, (20 * draws, count))
        points += generator.normal(0, 1e-4, points.shape)  # off the places that a scan tries
        apart = (count == 1) | (np.linalg.norm(points[:, 0] - points[:, -1], axis=1) > 0.03)
        points, axes = points[apart][:draws], spheres.in_ball(generator, draws * count, 1)[1]
        dipoles = points.reshape(-1, 3), axes * generator.uniform(5e-9, 15e-9, (len(axes), 1))
        finer, ours = (fitted_readings(each, dipoles) for each in (fine, coarse))
        row = _fitted_in_noise(coarse, finer.reshape(draws, count, -1).sum(axis=1), points, level)
        yield f"neonatal, {count} dipole(s), {level:.1%}", row | _against(finer, ours)


def _fitted_in_noise(
    outcome: Outcome, clean: Floats, points: Floats, level: float
) -> dict[str, Any]:
    sd = level * clean.std(axis=1)
    noisy = np.random.default_rng(1).normal(clean, sd[:, None])
    fits = srcid.invert(operator_of(outcome), noisy, "points", noise=sd, uncertainty="none")
    return in_mm(list(map(as_arrays, fits.sources)), list(points))


def _lengths(rows: Floats) -> Floats:
    return np.linalg.norm(rows, axis=1, keepdims=True)
