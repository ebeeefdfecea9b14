"""The tables of docs/accuracy.md: config/accuracy.yaml, wrong models, and measured soil data."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from benchmarks import soil, wrong_models
from benchmarks.studies import SHARED
from benchmarks.timing import SRCID, timed_command
from benchmarks.trials import in_ellipse, print_rows, print_table
from benchmarks.unit_square import cramer_rao
from srcid.locations import CONFIG
from srcid.results.outcome import Outcome
from srcid.store.manifest import load_manifest
from srcid.store.synthetic import load_clean, load_truth

NEAR = 0.05


def run(folder: Path) -> None:
    with_a_right_model(folder)
    print_rows(wrong_models.on_other_meshes(folder, 30))
    print_rows(wrong_models.with_a_wrong_skull(folder))
    if SHARED.is_dir():
        print_rows(soil.rows(folder))


def with_a_right_model(folder: Path) -> None:
    results = Path("results/accuracy").absolute()  # kept, since it takes minutes
    timed_command([*SRCID, "run", CONFIG / "accuracy.yaml", "--out", results], folder)
    summary = pd.read_csv(results / "summary.csv", low_memory=False).fillna({"noise.level": 0.01})
    summary["success"] = 100 * (summary.position_error <= NEAR)
    keys = ["case", "true_sources", "noise.level", "method"]

    every_alpha = summary.case == "square_every_alpha"
    chosen = summary.case == "count_chosen"
    print_table(
        summary[~every_alpha & ~chosen].groupby(keys, sort=False).success.mean().unstack(sort=False)
    )
    by_alpha = summary[every_alpha].groupby([*keys, "alpha"], sort=False).success.mean()
    print_table(by_alpha.groupby(keys, sort=False).max().unstack(sort=False))
    right = 100 * (summary.found == summary.true_sources)[chosen]
    print_table(right.groupby(summary.true_sources).mean().to_frame("count right"))

    outcomes = [Outcome(results, v) for v in load_manifest(results).variants if v.case == "square"]
    print_table(pd.DataFrame({each.variant.label: _error_bars(each) for each in outcomes}).T, ".2f")


def _error_bars(outcome: Outcome) -> dict[str, float]:
    """The bound comes from the exact solution, at the true sources."""
    synthetic, variant = outcome.path("synthetic"), outcome.variant
    assert synthetic is not None and outcome.lead_field.observation is not None
    noise = variant.settings["noise"]["level"] * load_clean(synthetic, 0, variant.frames)[1]
    errors, bounds, sds, inside = [], [], [], []
    for file in outcome.scored_files(variant.methods[-1]):
        for row in range(len(file.inversions.frames)):
            draw, found = file.inversions.first + row, file.inversions.sources.of_row(row)
            shapes = load_truth(synthetic, draw)
            truth, strengths = np.array([s.point for s in shapes]), [s.value for s in shapes]
            found = found[
                linear_sum_assignment(np.linalg.norm(truth[:, None] - found.position, axis=2))[1]
            ]
            errors.append(found.position - truth)
            bounds.append(
                cramer_rao(truth, strengths, noise[draw], outcome.lead_field.observation.points)
            )
            sds.append(found.sd)
            inside.append(in_ellipse(errors[-1], found.covariance))
    return {
        "RMS error / bound": float(np.sqrt(np.mean(np.square(errors)) / np.mean(bounds))),
        "in the 95% interval": 100 * float(np.mean(np.abs(errors) < 1.96 * np.array(sds))),
        "in the 95% ellipse": 100 * float(np.mean(inside)),
    }
