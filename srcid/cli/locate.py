"""`srcid locate`: its flags."""

from pathlib import Path
from typing import Annotated, Any

import typer


def _flag(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=False)


def locate(
    data: Annotated[Path, _flag("FILE", "The readings: long, wide, or MNE's -ave.fif.")],
    out: Annotated[str, _flag("DIR", "The results folder.")],
    mesh: Annotated[Path | None, _flag("FILE", "Triangles or tetrahedra.")] = None,
    ground: Annotated[
        bool, typer.Option("--ground", help="The earth under the sensors, in place of a mesh.")
    ] = False,
    sensors: Annotated[Path | None, _flag("FILE", "A table of name, x, y and maybe z.")] = None,
    matrix: Annotated[
        Path | None, _flag("FILE", "A ready-made matrix or MNE's -fwd.fif, in place of a mesh.")
    ] = None,
    positions: Annotated[Path | None, _flag("FILE", "The position of each of its columns.")] = None,
    columns: Annotated[
        str | None,
        _flag(
            "ROLE=HEADING,...",
            "Which column is name, x, y, z, sensor, reference, value, sd, frame or time.",
        ),
    ] = None,
    depth: Annotated[
        float | None, _flag("D", "ground: how deep to look; by default half the sensors' extent.")
    ] = None,
    layers: Annotated[
        str | None,
        _flag("D1,D2,...", "ground: the interfaces' depths. Layers are tagged 1, 2, ..."),
    ] = None,
    surface: Annotated[
        float | None, _flag("Z", "ground: a level surface's height; by default the sensors'.")
    ] = None,
    edge: Annotated[float | None, _flag("H", "ground: the length of the cells' edges.")] = None,
    refine: Annotated[int | None, _flag("N", "Halve the mesh's edges so many times.")] = None,
    source: Annotated[
        str | None, _flag("monopole|dipole", "What to look for; monopoles by default.")
    ] = None,
    frames: Annotated[
        str | None, _flag("A:B", "The frames to invert, by time or name; all by default.")
    ] = None,
    sigma: Annotated[
        str | None,
        _flag(
            "X|ARRAY|TAG=X,...",
            "The conductivity; 1 by default. Or [[XX,XY],[XY,YY]], or formula=TEXT.",
        ),
    ] = None,
    resistivity: Annotated[
        str | None, _flag("X|ARRAY|TAG=X,...", "In place of --sigma, in any of its forms.")
    ] = None,
    epsilon: Annotated[
        str | None, _flag("X|ARRAY|TAG=X,...", "The loss inside; 0 by default. Below 0: Helmholtz.")
    ] = None,
    robin: Annotated[
        str | None, _flag("X|ARRAY|TAG=X,...", "The loss at the boundary; 0 by default.")
    ] = None,
    dirichlet: Annotated[
        str | None, _flag("TAG,...", "The parts of the boundary where the potential is 0.")
    ] = None,
    velocity: Annotated[
        str | None, _flag("X,Y[,Z]|ARRAY", "The flow; none by default. Or formula=TEXT,TEXT.")
    ] = None,
    ambient: Annotated[
        float | None, _flag("X", "The surroundings' potential or temperature; 0 by default.")
    ] = None,
    degree: Annotated[
        str | None, _flag("1|2|auto", "The degree of the finite elements; auto by default.")
    ] = None,
    method: Annotated[
        list[str] | None, _flag("NAME", "Repeat for more; I and points by default.")
    ] = None,
    alpha: Annotated[
        list[str] | None,
        _flag("X|RULE", "A number, or auto (the default), discrepancy, gcv or lcurve."),
    ] = None,
    count: Annotated[
        int | None, _flag("N", "points: how many sources; by default it chooses.")
    ] = None,
    total: Annotated[float | None, _flag("X", "points, sparse: the sum of the strengths.")] = None,
    sign: Annotated[
        str | None, _flag("positive|negative", "points, sparse: every source's sign.")
    ] = None,
    upper: Annotated[
        float | None, _flag("X", "sparse: the largest size of f. It brings out a source's shape.")
    ] = None,
    robust: Annotated[
        bool, typer.Option("--robust", help="points: many readings may be faulty.")
    ] = False,
    shared: Annotated[
        bool, typer.Option("--shared", help="points: one set of positions for all frames.")
    ] = False,
    magnitude: Annotated[float | None, _flag("X", "radii: the value of f in the balls.")] = None,
    move: Annotated[
        bool | None,
        typer.Option(help="radii: fit the centres too, as by default.", show_default=False),
    ] = None,
    noise: Annotated[
        float | None, _flag("SD", "A reading's standard deviation, in its own units.")
    ] = None,
    baseline: Annotated[
        str | None, _flag("A:B", "Or frames of noise alone, which give its covariance.")
    ] = None,
    noise_cov: Annotated[
        Path | None, _flag("FILE", "Or that covariance: a matrix, or MNE's -cov.fif.")
    ] = None,
    exact_model: Annotated[
        bool,
        typer.Option(
            "--exact-model", help="Take the model as exact, and infer none of its errors."
        ),
    ] = False,
    sigma_factor: Annotated[
        str | None,
        _flag("X|TAG=X,...", "How far sigma may be off: 1.5 is times or divided by 1.5."),
    ] = None,
    sigma_length: Annotated[
        float | None, _flag("X", "Over what distance that error stays much the same.")
    ] = None,
    robin_factor: Annotated[str | None, _flag("X|TAG=X,...", "How far robin may be off.")] = None,
    epsilon_factor: Annotated[
        str | None, _flag("X|TAG=X,...", "How far epsilon may be off.")
    ] = None,
    calibrate: Annotated[
        bool | None,
        typer.Option(
            help="Fit sigma to all frames; by default if they call for it.", show_default=False
        ),
    ] = None,
    sensor_sd: Annotated[
        float | None, _flag("SD", "The standard deviation of the sensors' coordinates.")
    ] = None,
    offset: Annotated[
        bool, typer.Option("--offset", help="Each frame's readings hold an unknown constant.")
    ] = False,
    model_error: Annotated[
        float | None, _flag("SHARE", "The share of the signal that the model may get wrong.")
    ] = None,
    scale: Annotated[float | None, _flag("X", "Multiply the mesh's coordinates.")] = None,
    sensor_scale: Annotated[float | None, _flag("X", "Multiply the sensors' coordinates.")] = None,
    grid: Annotated[str | None, _flag("N[,N,N]", "Source cells along each axis.")] = None,
    tags: Annotated[str | None, _flag("TAG,...", "Keep sources to these regions.")] = None,
    min_depth: Annotated[
        float | None, _flag("X", "Keep sources this far from the boundary.")
    ] = None,
    within: Annotated[
        str | None, _flag("X0,Y0[,Z0],X1,Y1[,Z1]", "Keep sources and figures to this box.")
    ] = None,
    rank_tolerance: Annotated[float | None, _flag("X", "Where to cut the singular values.")] = None,
    operators: Annotated[
        str | None, _flag("all|first", "all writes an operator file for each frame with gaps.")
    ] = None,
    units: Annotated[
        str | None,
        _flag("length=mm,...", "Names for axes: length, potential, strength, time and sigma."),
    ] = None,
    cores: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="The most cores to use; by default all.")
    ] = None,
) -> None:
    """Find the sources in your own measurements.

    Give --sensors with --mesh or --ground; or give --matrix and --positions. A -fwd.fif has its
    own positions.
    """
    flags = {
        name: value for name, value in locals().items() if value is not None and value is not False
    } | {
        name: False for name, value in (("calibrate", calibrate), ("move", move)) if value is False
    }
    from srcid.cli.locating import locate_sources

    locate_sources(flags)
