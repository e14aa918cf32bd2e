"""A controller on a virtual bench gives the estimate of the same trial of `simulate`."""

import pickle

import numpy as np
import pytest

import subrayleigh as sr
from subrayleigh import Camera, Setup, Sorter, Uncertain

RECEIVERS = [sr.DirectDetection(), sr.TwoStage(), sr.AdaptiveTwoStage(5), None, sr.SelfAligning()]
AIMED = Sorter(pointing_std=0.1)
MAP = np.random.default_rng(0).uniform(0.8, 1.2, (18, 21))
REAL = Sorter(
    sr.Modes.first(3),
    pointing_std=0.1,
    crosstalk=Uncertain(2e-3, 5e-4),
    dark_counts=Uncertain(20, 5),
    dead_time=1e-6,
    drift_std=0.1,
)
#: Each with the sampling that replays it to rounding.
CASES = {
    "ideal": (Setup(psf=sr.GaussianPSF(2.0), sorter=AIMED), "photons"),
    "binned": (Setup(psf=sr.GaussianPSF(2.0), sorter=AIMED), "binned"),
    "binned slit": (Setup(sr.PointPair(0.3), sr.SincPSF(7.0), sorter=AIMED), "binned"),
    "pixels": (
        Setup(
            sr.PointPair(Uncertain(0.3, 0.03)),
            sr.GaussianPSF(Uncertain(2.0, 0.02)),
            Camera(1.5, gain=MAP[0], offset=100 * MAP[1], read_noise=MAP[2], excess_noise=1.4),
            REAL,
        ),
        "auto",
    ),
    "ideal plane": (Setup(psf=sr.GaussianPSF2D(2.0), sorter=AIMED), "auto"),
    "ideal airy": (Setup(sr.PointPair(0.3), sr.AiryPSF(7.0), sorter=AIMED), "auto"),
    "image": (
        Setup(
            sr.PointPair(),
            sr.AiryPSF(Uncertain(7.0, 0.07)),
            Camera(1.5, background=2, flat=MAP, gain=MAP[::-1], read_noise=MAP, saturation=900),
            REAL,
        ),
        "auto",
    ),
}


def finished(setup, receiver, theta, photons, **options):
    bench = sr.VirtualBench(setup, theta, photons, **options)
    run = sr.Controller(setup, receiver, photons)
    for step in run:
        run.record(bench.expose(step))
    return bench, run


def centre(setup):
    return (0.7, -1.3) if isinstance(setup.psf, sr.GaussianPSF2D | sr.AiryPSF) else 0.7


@pytest.mark.parametrize("receiver", RECEIVERS, ids=lambda r: type(r).__name__ if r else "Aligned")
@pytest.mark.parametrize("case", CASES)
def test_a_replayed_trial_gives_its_estimate(case, receiver):
    setup, sampling = CASES[case]
    point = setup, receiver or sr.AlignedSorter(centre(setup)), 2.0, 2e4
    options = {"seed": 1, "centroid": centre(setup), "sampling": sampling}
    trials = sr.simulate(*point, trials=2, threads=1, **options)
    bench, run = finished(*point, trial=1, **options)
    fit = run.estimate()
    assert fit.theta == pytest.approx(trials.estimates[1], abs=2e-4)
    assert fit.centroid == pytest.approx(trials.centroids[1], abs=2e-4)
    if trials.angles is not None:
        assert bench.truth["angle"] == trials.true_angles[1]
        if receiver:
            assert np.cos(2 * (fit.angle - trials.angles[1])) == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("psf", [sr.GaussianPSF(), sr.SincPSF(3.0), sr.AiryPSF(3.0)], ids=repr)
def test_positions_are_the_binned_counts_scattered_within_their_bins(psf):
    benches = [
        sr.VirtualBench(Setup(psf=psf), 1.0, 2e4, seed=2, trial=5, sampling=sampling)
        for sampling in ("auto", "binned")
    ]
    for duration in (0.3, 1e-4, 0.5):
        listed, bins = (bench.expose(sr.Step("camera", duration)) for bench in benches)
        places = (listed.positions - bins.origin).reshape(-1, bins.counts.ndim) / bins.pitch
        edges = [np.arange(size + 1) - 0.5 for size in bins.counts.shape]
        assert np.array_equal(np.histogramdd(places[:, ::-1], edges)[0], bins.counts)


def test_on_a_line_the_two_samplings_differ_by_a_few_per_cent_of_a_standard_error():
    listed, binned = (
        sr.simulate(Setup(), sr.DirectDetection(), 1.0, 2e4, trials=200, seed=3, sampling=sampling)
        for sampling in ("photons", "auto")
    )
    assert np.std(listed.estimates - binned.estimates) < 0.05 * np.sqrt(binned.mse)


def test_a_trillion_photons_can_be_replayed_saved_and_pickled_in_bins(tmp_path):
    point = Setup(), sr.TwoStage(), 0.003, 1e12
    _, run = finished(*point, seed=4, trial=6, sampling="binned")
    run.save(tmp_path / "run.npz")
    wanted = sr.simulate(*point, trials=7, seed=4).estimates[6]
    for copy in (run, sr.load(tmp_path / "run.npz"), pickle.loads(pickle.dumps(run))):
        assert copy.estimate().theta == pytest.approx(wanted, abs=1e-8)
    with pytest.raises(ValueError, match="width that it was binned for"):
        sr.estimate(Setup(psf=sr.GaussianPSF(1.01)), run.exposures)


@pytest.mark.parametrize("case", ["pixels", "ideal airy", "image"])
def test_new_kinds_of_trial_have_the_same_bits_on_any_number_of_threads(case):
    one, three = (
        sr.simulate(CASES[case][0], sr.TwoStage(), 1.0, 5e3, trials=7, seed=5, threads=threads)
        for threads in (1, 3)
    )
    assert one.estimates.tobytes() == three.estimates.tobytes()
    assert one.centroids.tobytes() == three.centroids.tobytes()


def test_the_controller_starts_each_record_where_the_last_one_ended():
    run = sr.Controller(Setup(camera=Camera(pixel=1.0)), sr.TwoStage(), 1e3)
    given = [
        sr.Frame([[1, 30, 200, 31, 2]] * 2, origin=-2, duration=0.25),
        sr.ModeCounts([100, 1], axis=0, duration=0.125),
        sr.ModeCounts([100, 1], axis=0, duration=0.125, start=0.75),
        sr.ModeCounts([200, 3], axis=0, duration=0.25),
    ]
    for record in given:
        run.record(record)
    assert [record.start for record in run.exposures] == [0, 0.5, 0.75, 0.875]
    assert (list(run.exposures), given[0].start, run.step) == (given, None, None)
    assert run.exposures[1] != run.exposures[2]
