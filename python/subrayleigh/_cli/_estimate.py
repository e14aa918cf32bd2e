"""`subrayleigh estimate`."""

from __future__ import annotations

import argparse
import json
from pathlib import Path

import subrayleigh as sr

from .._common._checks import FloatArray
from . import _records, _sky
from ._outputs import check_outputs, save_plot
from ._values import angle, bounds, number, point

SUMMARY = "estimate a size, a scene of emitters or a choice among scenes, from recorded data"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("setup", type=Path, help="a TOML setup file")
    _records.add_arguments(parser)
    add = parser.add_argument_group("analysis").add_argument
    add("--likelihood", choices=["exact", "paper"], default="exact", help="(exact)")
    add("--method", choices=["ml", "posterior_mean"], default="ml", help="(ml)")
    add("--prior", type=Path, metavar="FILE", help="two columns, theta and density (flat)")
    add("--level", type=number, default=0.95, metavar="P", help="the interval's level (0.95)")
    add("--centroid", type=point, metavar="X[,Y]", help="the centroid, if it is known")
    add("--angle", type=angle, metavar="A", help="the angle in radians, if it is known")
    add("--bounds", type=bounds, metavar="LOW,HIGH", help="search only these sizes")
    add(
        "--outliers",
        choices=["drop", "keep"],
        default="drop",
        help="set aside stray photons, hot pixels and cosmic rays, or fit everything (drop)",
    )
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print the result as JSON")
    add("--plot", type=Path, metavar="FILE", help="draw the data, model, residuals and likelihood")
    add("--budget", type=Path, metavar="FILE", help="draw the error budget")


def run(arguments: argparse.Namespace) -> None:
    _records.check_flags(arguments)
    setup = sr.read_setup(arguments.setup)
    inputs = [arguments.setup, *(file.path for file in arguments.files)]
    check_outputs({"--plot": arguments.plot, "--budget": arguments.budget}, inputs)
    if isinstance(setup.source, sr.Emitters | sr.Library):
        return _run_scene(setup, arguments)
    fit = sr.estimate(
        setup,
        [_records.read_exposure(file, setup) for file in arguments.files],
        likelihood=arguments.likelihood,
        method=arguments.method,
        prior=None if arguments.prior is None else _read_prior(arguments.prior),
        level=arguments.level,
        centroid=arguments.centroid,
        angle=arguments.angle,
        bounds=arguments.bounds,
        outliers=arguments.outliers,
    )
    if arguments.plot:
        save_plot(fit.plot, arguments.plot)
    if arguments.budget:
        save_plot(fit.error_budget.plot, arguments.budget)
    sky = next(filter(None, (_sky.on_the_sky(fit, setup, file) for file in arguments.files)), None)
    if arguments.json:
        print(json.dumps(fit.to_dict() | ({"sky": sky} if sky else {}), indent=2, allow_nan=False))
    else:
        print(f"{fit!r}\n{_sky.as_text(sky)}" if sky else repr(fit))


def _run_scene(setup: sr.Setup, arguments: argparse.Namespace) -> None:
    choosing = isinstance(setup.source, sr.Library)
    flags = ["likelihood", "method", "prior", "angle", "bounds", "budget"]
    for flag in flags if choosing else [*flags, "centroid"]:
        if (value := getattr(arguments, flag)) not in (None, "exact", "ml"):
            raise ValueError(
                f"--{flag} is for a source with one size, got {value} with "
                f"{type(setup.source).__name__}. Leave it out."
            )
    records = [_records.read_exposure(file, setup) for file in arguments.files]
    fit = (
        sr.classify(setup, records, centroid=arguments.centroid, outliers=arguments.outliers)
        if choosing
        else sr.estimate_scene(setup, records, level=arguments.level, outliers=arguments.outliers)
    )
    if arguments.plot:
        save_plot(fit.plot, arguments.plot)
    print(json.dumps(fit.to_dict(), indent=2, allow_nan=False) if arguments.json else repr(fit))


def _read_prior(path: Path) -> tuple[FloatArray, FloatArray]:
    from .._files._array import read_labelled
    from .._files._parts import PRIOR_COLUMNS, prior_columns

    found = read_labelled(path)
    try:
        return prior_columns(found.in_order(*PRIOR_COLUMNS))
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
