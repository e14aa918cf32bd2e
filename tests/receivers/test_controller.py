"""The controller, driven as hardware would drive it."""

import dataclasses

import numpy as np
import pytest

import subrayleigh as sr

IDEAL = sr.Setup()
PIXELS = sr.Setup(
    psf=sr.GaussianPSF(20.0),
    camera=sr.Camera(5.0, 64, 0.8, background=2.0, read_noise=1.0, gain=0.5, offset=100),
    sorter=sr.Sorter(pointing_std=1.0, crosstalk=1e-3),
)
RECEIVERS = [
    sr.DirectDetection(),
    sr.TwoStage(0.3),
    sr.AdaptiveTwoStage(),
    sr.AlignedSorter(2.0),
    sr.SelfAligning(),
]
each_receiver = pytest.mark.parametrize("receiver", RECEIVERS, ids=lambda r: type(r).__name__)
each_setup = pytest.mark.parametrize(
    ("setup", "theta"), [(IDEAL, 0.3), (PIXELS, 6.0)], ids=["photons", "frames"]
)


def drive(setup, receiver, theta, seed=1, hardware=lambda step: step):
    bench = sr.VirtualBench(setup, theta, 2e4, centroid=2.0, seed=seed)
    run = sr.Controller(setup, receiver, 2e4)
    for step in run:
        run.record(bench.expose(hardware(step)))
    return run


def elapsed(run):
    return sum(record.duration for record in run.exposures)


@each_setup
@each_receiver
def test_a_run_on_the_bench_is_the_first_trial_of_a_simulation(setup, theta, receiver):
    run = drive(setup, receiver, theta, seed=7)
    options = {"centroid": 2.0, "sampling": "photons", "level": 0.95}
    trials = sr.simulate(setup, receiver, theta, 2e4, trials=1, seed=7, **options)
    camera = sum(item.duration for item in run.exposures if not isinstance(item, sr.ModeCounts))
    fit = run.estimate()
    tolerance = 0.005 * np.ptp(fit.interval)
    assert elapsed(run) == pytest.approx(1)
    assert camera == pytest.approx(trials.alpha[0], rel=1e-3)
    assert fit.theta == pytest.approx(trials.estimates[0], abs=tolerance)
    assert fit.interval == pytest.approx(trials.intervals[0], abs=tolerance)


def test_two_stages_aim_at_the_mean_position():
    run = sr.Controller(IDEAL, sr.TwoStage(0.25), 1000)
    assert run.step == next(run) == sr.Step("camera", 0.25)
    positions = np.random.default_rng(1).normal(1234.5, 1, 250)
    run.record(sr.Photons(positions, duration=0.25))
    assert (run.step.device, run.step.duration) == ("sorter", 0.75)
    assert run.step.axis == pytest.approx(positions.mean(), abs=1e-6)


@each_setup
@each_receiver
@pytest.mark.parametrize("stretch", [0.3, 0.93, 1.1, 2.5])
def test_exposures_of_the_wrong_length_still_fill_the_time(setup, theta, receiver, stretch):
    def clock(step):
        return dataclasses.replace(step, duration=stretch * step.duration)

    run = drive(setup, receiver, theta, hardware=clock)
    assert elapsed(run) - run.exposures[-1].duration < 1
    assert elapsed(run) >= 0.99
    low, high = run.estimate(level=0.9999).interval
    assert low <= theta <= high


@pytest.mark.parametrize("receiver", [sr.TwoStage(), sr.SelfAligning()], ids=repr)
def test_the_axis_that_the_stage_took_is_the_one_that_counts(receiver):
    # The object is at 2 and the stage stops at 2.1, which alone leaks as a pair of size 0.2 does.
    def stage(step):
        return dataclasses.replace(step, axis=step.axis and 0.3 * round(step.axis / 0.3))

    run = drive(IDEAL, receiver, 0.0, hardware=stage)
    fit = run.estimate(level=0.9999)
    assert run.exposures[-1].axis == pytest.approx(2.1)
    assert fit.interval[0] == 0
    assert fit.goodness["sorter"].p_value > 1e-4


def test_each_row_of_a_frame_takes_its_duration():
    bench, run = sr.VirtualBench(PIXELS, 6, 2e4, seed=1), sr.Controller(PIXELS, sr.TwoStage(), 2e4)
    rows = [bench.expose(sr.Step("camera", 0.1)) for _ in range(5)]
    run.record(sr.Frame([row.counts for row in rows], origin=rows[0].origin, duration=0.1))
    assert (run.step.device, run.step.duration) == ("sorter", pytest.approx(0.5))


@each_receiver
def test_a_dark_run_ends_and_has_no_estimate(receiver):
    run = sr.Controller(IDEAL, receiver, 100)
    for step in run:
        if step.device == "camera":
            run.record(sr.Photons([], duration=step.duration))
        else:
            assert isinstance(receiver, sr.AlignedSorter)
            run.record(sr.ModeCounts([0, 0], axis=step.axis, duration=step.duration))
    with pytest.raises(ValueError, match="at least one photon"):
        run.estimate()


def test_wrong_records_are_refused_and_change_nothing():
    bench = sr.VirtualBench(PIXELS, 6.0, 2e4, centroid=2.0, seed=1)
    run = sr.Controller(PIXELS, sr.SelfAligning(), 2e4)
    for step in run:
        other = sr.ModeCounts([5, 1], axis=0) if step.device == "camera" else sr.Frame(np.ones(64))
        for record, error, message in [
            (other, ValueError, f"must come from the {step.device}"),
            (sr.Photons([0.0]), ValueError, "must be a Frame"),
            (sr.Frame(np.ones(65)), ValueError, "64 pixels"),
            (sr.Frame(np.full(64, 1e30)), ValueError, "photo-electrons"),
            (sr.ModeCounts([1, 2, 3], axis=0), ValueError, "2 channels"),
            (sr.ModeCounts([1, 2], axis=1e99), ValueError, "axis"),
            (np.ones(64), TypeError, "must be a Photons, a Frame or a ModeCounts"),
        ]:
            with pytest.raises(error, match=message):
                run.record(record)
        assert run.step == step
        run.record(bench.expose(step))
    with pytest.raises(ValueError, match="run is over"):
        run.record(run.exposures[-1])
    assert run.exposures == drive(PIXELS, sr.SelfAligning(), 6.0).exposures


def test_the_loop_asks_again_after_a_refusal_but_not_after_nothing():
    run = sr.Controller(IDEAL, sr.TwoStage(), 100)
    steps = iter(run)
    first = next(steps)
    with pytest.raises(ValueError, match="must come from the camera"):
        run.record(sr.ModeCounts([1, 0], axis=0))
    assert next(steps) == first
    with pytest.raises(RuntimeError, match="Nothing was recorded"):
        next(steps)


def test_a_record_survives_the_reuse_of_the_drivers_buffer():
    buffer = np.array([0.5, -0.5])
    record = sr.Photons(buffer)
    buffer[:] = 9
    assert record.positions.tolist() == [0.5, -0.5]
    assert not record.positions.flags.writeable


def test_an_estimate_along_the_way_does_not_steer_the_run():
    bench = sr.VirtualBench(PIXELS, 6.0, 2e4, centroid=2.0, seed=1)
    run = sr.Controller(PIXELS, sr.SelfAligning(), 2e4)
    for step in run:
        run.record(bench.expose(step))
        repr(run.estimate())
    assert run.exposures == drive(PIXELS, sr.SelfAligning(), 6.0).exposures
    assert "finished" in repr(run)
