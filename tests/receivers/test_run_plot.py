"""The picture of a run shows its commands, and an estimated path that lies on the true one."""

import numpy as np
import pytest

import subrayleigh as sr

Figure = pytest.importorskip("matplotlib.figure").Figure
DRIFTING = sr.Sorter(pointing_std=0.2, drift_std=0.2)


def tracked(psf, receiver, **options):
    setup = sr.Setup(psf=psf, sorter=DRIFTING)
    bench, run = (
        sr.VirtualBench(setup, 0.4, 1e9, seed=1, sampling="binned", **options),
        sr.Controller(setup, receiver, 1e9),
    )
    for step in run:
        run.record(bench.expose(step))
    return bench, run


def drawn(run, bench):
    ax = run.plot(bench, Figure().subplots())
    return {artist.get_label(): artist for artist in [*ax.lines, *ax.collections]}


def test_on_a_line_it_shows_each_command_over_its_time_and_both_paths():
    bench, run = tracked(sr.GaussianPSF(2.0), sr.SelfAligning(), centroid=30.0)
    parts, truth = drawn(run, bench), bench.truth
    aimed = [record for record in run.exposures if isinstance(record, sr.ModeCounts)]
    wanted = [[(r.start, r.axis), (r.start + r.duration, r.axis)] for r in aimed]
    assert np.array(parts["commanded"].get_segments()) == pytest.approx(np.array(wanted))
    times, true = parts["true"].get_data()
    assert true == pytest.approx(30 + truth["pointing"] - truth["drift"] * times)
    assert abs(truth["drift"]) > 0.1
    assert parts["estimated"].get_ydata() == pytest.approx(true, abs=0.03)
    assert "true" not in drawn(run, None)


def test_in_the_plane_it_shows_both_axes():
    bench, run = tracked(sr.GaussianPSF2D(2.0), sr.SelfAligning(), centroid=(30, -8))
    parts = drawn(run, bench)
    for axis, drift in zip("xy", bench.truth["drift"], strict=True):
        true = parts[f"{axis}, true"].get_ydata()
        assert true[0] - true[1] == pytest.approx(drift)
        assert parts[f"{axis}, estimated"].get_ydata() == pytest.approx(true, abs=0.03)


def test_it_needs_the_sorter_and_a_bench_that_suits():
    _, run = tracked(sr.GaussianPSF(), sr.DirectDetection())
    with pytest.raises(ValueError, match="needs a record of the sorter"):
        run.plot()
    with pytest.raises(TypeError, match="bench must be a VirtualBench"):
        run.plot(Figure().subplots())
    with pytest.raises(ValueError, match="bench must have the dimension"):
        run.plot(sr.VirtualBench(sr.Setup(psf=sr.GaussianPSF2D()), 1, 1))
