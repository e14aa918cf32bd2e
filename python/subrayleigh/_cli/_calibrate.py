"""`subrayleigh calibrate`."""

from __future__ import annotations

import argparse
import dataclasses
from pathlib import Path
from typing import Any

import numpy as np

import subrayleigh as sr

from .._common._caller import warn
from . import _records
from ._outputs import check_outputs, save_plot
from ._values import number, whole

SUMMARY = "fit the PSF or the sorter to data of one point source, and write a new setup file"

_MODELS = [
    "GaussianPSF",
    "SincPSF",
    "SampledPSF",
    "GaussianPSF2D",
    "AiryPSF",
    "SampledPSF2D",
    "ImagePSF",
]
_PSF_FLAGS, _SORTER_FLAGS = (
    ("psf", "elliptical", "aberrations", "focus_step"),
    ("photons", "dark", "plot"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("setup", type=Path, help="a TOML setup file with what is known beforehand")
    _records.add_arguments(parser, scan=True)
    add = parser.add_argument_group("the PSF, from the camera's files").add_argument
    add("--psf", choices=_MODELS, metavar="TYPE", help="the kind of PSF to fit (the setup's)")
    add("--elliptical", action="store_true", help="give a GaussianPSF2D a sigma for each axis")
    add("--aberrations", type=whole, metavar="J", help="retrieve an AiryPSF's Noll terms up to J")
    add(
        "--focus-step",
        type=number,
        metavar="Z",
        help="the move of the focus from page to page of each stack",
    )
    add = parser.add_argument_group("the sorter, from its files").add_argument
    add("--photons", type=number, metavar="N", help="what the source sends in unit time, if known")
    add("--dark", type=Path, metavar="FILE", help="the channels' values with the source blocked")
    add(
        "--dark-duration",
        type=number,
        default=1.0,
        metavar="T",
        help="that of each of its rows (1)",
    )
    add = parser.add_argument_group("output").add_argument
    add("--out", type=Path, metavar="FILE", required=True, help="the setup file to write")
    add("--plot", type=Path, metavar="FILE", help="draw the sorter's scan beside its fit")


def run(arguments: argparse.Namespace) -> None:
    from .._files._setup_writer import write_setup

    counted = [file for file in arguments.files if file.kind in ("scan", "counts")]
    seen = [file for file in arguments.files if file not in counted]
    _check_flags(arguments, bool(seen), bool(counted))
    setup = sr.read_setup(arguments.setup)
    inputs = [arguments.setup, *(file.path for file in arguments.files)]
    inputs += [arguments.dark] if arguments.dark else []
    check_outputs({"--out": arguments.out, "--plot": arguments.plot}, inputs)
    report = []
    # The sorter's waist is relative to the PSF, so that comes first.
    if seen:
        frames = [one for file in seen for one in _frames(file, setup, arguments.focus_step)]
        setup = dataclasses.replace(setup, psf=_fit_psf(setup, frames, arguments))
        report.append(f"psf: {setup.psf!r}"[:400])
    if counted:
        records = [one for file in counted for one in _records.read_counts(file, setup)]
        dark = None
        if arguments.dark:
            options = {"axis": 0.0, "duration": arguments.dark_duration}
            [dark] = _records.read_counts(
                _records.DataFile("counts", arguments.dark, options), setup
            )
        sorter = sr.fit_sorter(setup, records, photons=arguments.photons, dark=dark)
        assert sorter.calibration is not None
        report += _sorter_report(sorter, sorter.calibration)
        for note in sorter.calibration.warnings:
            if not note.startswith("Misfit"):
                warn(note)
        if arguments.plot:
            save_plot(sorter.calibration.plot, arguments.plot)
        bare = dataclasses.replace(sorter.calibration, offsets=None, scan=None, channel_names=())
        setup = dataclasses.replace(setup, sorter=dataclasses.replace(sorter, calibration=bare))
    write_setup(setup, arguments.out)
    print("\n".join([*report, f"wrote {arguments.out}"]))


def _check_flags(arguments: argparse.Namespace, camera: bool, sorter: bool) -> None:
    if not camera and not sorter:
        arguments.misuse("give data with --image, --frame, --positions, --scan or --counts")
    for flags, given, files in (
        (_PSF_FLAGS, camera, "--image, --frame or --positions"),
        (_SORTER_FLAGS, sorter, "--scan or --counts"),
    ):
        for flag in flags:
            if getattr(arguments, flag) not in (None, False) and not given:
                arguments.misuse(f"--{flag.replace('_', '-')} needs data, given with {files}")
    for file in arguments.files:
        if file.kind == "counts" and "axis" not in file.options:
            arguments.misuse(f"--counts {file.path} needs --axis, where the sorter pointed")


def _frames(file: _records.DataFile, setup: sr.Setup, step: float | None) -> list[Any]:
    """Each read-out of a file on its own, since the source may have moved between them."""
    record = _records.read_exposure(file, setup)
    if not isinstance(record, sr.Frame | sr.Image) or record.counts.ndim == setup._dimensions:
        return [record]
    pages: list[Any] = [
        dataclasses.replace(record, counts=counts, start=None) for counts in record.counts
    ]
    if step is None:
        return pages
    middle = (len(pages) - 1) / 2
    return [dataclasses.replace(page, focus=(i - middle) * step) for i, page in enumerate(pages)]


def _fit_psf(setup: sr.Setup, frames: list[Any], arguments: argparse.Namespace) -> Any:
    name = arguments.psf or type(setup.psf).__name__
    if name not in _MODELS:
        raise ValueError(f"a {name} cannot be fitted. Give --psf as one of {', '.join(_MODELS)}.")
    if arguments.focus_step is not None and (setup.focus is None or arguments.aberrations is None):
        raise ValueError("--focus-step needs --aberrations, and a [focus] table in the setup file.")
    return sr.fit_psf(
        setup.camera,
        frames,
        getattr(sr, name),
        uncertain=name != "SampledPSF" and not arguments.elliptical,
        elliptical=arguments.elliptical,
        aberrations=arguments.aberrations,
        focus=None if arguments.focus_step is None else setup.focus,
        spectrum=None if arguments.aberrations is None else setup.spectrum,
    )


def _sorter_report(sorter: sr.Sorter, fit: sr.SorterCalibration) -> list[str]:
    errors = fit.errors
    lines = [f"sorter: chi2/dof = {fit.statistic:.1f}/{fit.dof:.0f}, p = {fit.p_value:.2g}"]
    if sorter.basis is not None:
        lines.append(f"  basis: {sorter.basis!r}"[:200] + f" ± {errors['waist']:.3%}")
    if errors["rotation"]:
        lines.append(f"  rotation: {sorter.rotation:.4f} ± {errors['rotation']:.2g} rad")
    centre = zip(np.ravel(sorter.centre), errors["centre"], strict=False)
    lines.append(f"  centre: {', '.join(f'{x:.4g} ± {error:.2g}' for x, error in centre)}")
    width = max(map(len, ["channel", *sorter.channel_names]))
    lines.append(f"  {'channel':{width}}  efficiency  crosstalk out  dark counts")
    leaks, efficiency = 1 - np.diag(np.array(sorter.crosstalk)), sorter._each("efficiency")
    for c, name in enumerate(sorter.channel_names):
        dark = f"{sorter._each('dark_counts')[c]:.3g} ± {errors['dark_counts'][c]:.2g}"
        lines.append(f"  {name:{width}}  {efficiency[c]:10.3f}  {leaks[c]:13.2%}  {dark}")
    return lines
