"""Which elements a case gets, and which of its adjoint fields are kept."""

from dataclasses import replace

from srcid.geometry.equation import equation_of
from srcid.pde.options import affords_quadratic
from srcid.stages.cost import Sizes
from srcid.study.case import Case

# Fields that no method asks for are still kept, for a later fit from Python, if they are cheap.
_SMALL = 32e6  # bytes
_QUICK = {2: 100_000, 3: 40_000}  # unknowns of degree 2 that take about a second, by dimension


def with_degrees(case: Case, sizes: Sizes) -> Sizes:
    """Under `auto` the maps keep the paper's degree 1, except in the ground's graded mesh."""
    if case.matrix:
        return sizes
    best, methods = degree_for(case, sizes, sizes.sensors), [each.method for each in case.chosen]
    degree = best if sizes.on_ground or case.pde.degree != "auto" else 1
    fits = case.uncertainty.calibrate or any(method.counts_errors for method in methods)
    wanted = best if fits else degree
    needed = bool(sizes.frames) and any(method.uses_fields for method in methods)
    needed = needed or is_resolved(case, sizes) or case.uncertainty.needs_fields or sizes.on_ground
    small = [k for k in range(degree, best + 1) if 8 * sizes.unknowns(k) * sizes.sensors <= _SMALL]
    fields = wanted if needed or degree in small else 0
    if best in small and sizes.unknowns(best) <= _QUICK[sizes.dim]:
        fields = best
    # Synthetic data must be more exact than the best model that the case fits to them. With a
    # plugin's form a dipole reads the elements' own gradient, which is rough at degree 1.
    if case.dipoles and equation_of(case.pde, case.true_pde):
        wanted = best
    true = (case.true_pde and case.true_pde.degree) or case.pde.degree
    return replace(
        sizes, degree=degree, fields=fields, data_degree=wanted if true == "auto" else true
    )


def degree_for(case: Case, sizes: Sizes, solves: int) -> int:
    """The best that the case allows for so many solves."""
    if case.pde.degree != "auto":
        return case.pde.degree
    return 2 if affords_quadratic(sizes.dim, sizes.nodes, sizes.cells, solves) else 1


def is_resolved(case: Case, sizes: Sizes) -> bool:
    """Whether it gets the Cramér-Rao maps."""
    known = sizes.has_sd or bool(case.noise.level)
    return case.truth is None and known if case.resolution is None else case.resolution
