"""The receiver for scenes, with fixed modes and with programmable ones."""

import pickle
from pathlib import Path

import numpy as np
import pytest
import scene_cases
from scipy import stats

import subrayleigh as sr

TRIO = sr.Scene([[0.3, 0.1], [-0.2, 0.25], [0.05, -0.4]], [5, 3, 2])
FIXED, PROGRAMMABLE = (
    scene_cases.instrument(sr.Emitters(3), programmable=p) for p in (False, True)
)
each_sorter = pytest.mark.parametrize("setup", [FIXED, PROGRAMMABLE], ids=["fixed", "programmable"])
BRIEF = sr.AdaptiveDesign(rounds=2)


def finished(setup, receiver, scene, photons=1e6, between=lambda run: run):
    bench = sr.VirtualBench(setup, scene, photons, seed=1, sampling="binned")
    run = sr.Controller(setup, receiver, photons)
    while run.step is not None:
        run.record(bench.expose(run.step))
        run = between(run)
    return run


@pytest.mark.slow
@pytest.mark.parametrize(("setup", "most"), [(FIXED, 3), (PROGRAMMABLE, 2.2)])
def test_the_median_error_is_near_the_quantum_bound(setup, most):
    ratios = scene_cases.error_ratios(setup, sr.AdaptiveDesign(), 0.5, 50, seed=11)
    # Fewer than this many lie below a median once in a thousand times.
    assert np.sum(ratios < most) >= stats.binom.ppf(1e-3, 50, 0.5)
    assert ratios.mean() > 0.6


@each_sorter
def test_it_beats_the_cameras_bound_and_its_errors_are_honest(setup):
    fit = finished(setup, sr.AdaptiveDesign(), TRIO).estimate_scene()
    camera = scene_cases.position_bound(setup, TRIO, "direct")
    assert (fit.position_errors**2).sum() / 3 < camera / 3
    assert np.all(np.abs(fit.positions - TRIO.positions) < 4 * fit.position_errors)


@each_sorter
def test_a_trial_is_the_same_on_any_threads_and_on_the_bench(setup):
    one, two = (sr.simulate(setup, BRIEF, TRIO, 1e6, trials=3, seed=1, threads=n) for n in (1, 2))
    assert np.array_equal(one.positions, two.positions)
    fit = finished(setup, BRIEF, TRIO).estimate_scene()
    assert np.all(np.abs(fit.positions - one.positions[0]) < 0.05 * fit.position_errors)


def test_a_run_with_its_own_modes_is_saved_and_goes_on(tmp_path):
    def reload(run):
        run.save(tmp_path / "run")
        return pickle.loads(pickle.dumps(sr.load(tmp_path / "run")))

    whole = finished(PROGRAMMABLE, BRIEF, TRIO)
    assert whole.exposures[-1].modes is not None
    assert finished(PROGRAMMABLE, BRIEF, TRIO, between=reload).exposures == whole.exposures


def test_a_run_file_of_version_3_opens_whole():
    run = sr.load(Path(__file__).parents[1] / "fixtures" / "run_v3.npz")
    assert run.setup.source == sr.Emitters(2, depth=True)
    assert (run.setup.sorter.programmable, run.receiver) == (True, BRIEF)
    mixed = sr.Modes([[0.6, 0.8j], [0.8j, 0.6]])
    assert run.exposures == (
        sr.ModeCounts([50, 30, 2], axis=0.0, duration=0.1, modes=mixed, focus=0.5),
    )
    assert run.step == sr.Step("sorter", 0.2, (0.1, 0.0), modes=mixed, focus=-1.0)


def test_programmed_counts_are_the_powers_of_mixed_amplitudes():
    setup = sr.Setup(sr.Emitters(), sorter=sr.Sorter(sr.Modes.first(3), programmable=True))
    rows, scene = stats.unitary_group.rvs(3, random_state=1), sr.Scene([-0.4, 0.9], [1, 3])
    step = sr.Step("sorter", 1.0, 0.1, modes=sr.Modes(rows))
    record = sr.VirtualBench(setup, scene, 1e10, seed=1).expose(step)
    half = (scene.positions - 0.1) / 2
    amplitudes = np.exp(-(half**2) / 2) * np.array([half**0, half, half**2 / np.sqrt(2)])
    mean = 1e10 * np.abs(rows.conj() @ amplitudes) ** 2 @ scene.weights
    assert np.all(np.abs(record.counts[:3] - mean) < 4 * np.sqrt(mean))
    assert record.modes == step.modes


def test_a_size_is_estimated_from_programmed_counts_too():
    mixed = sr.Modes(stats.ortho_group.rvs(3, random_state=2))
    setup = sr.Setup(sorter=sr.Sorter(sr.Modes.first(3), programmable=True))
    bench = sr.VirtualBench(setup, 0.7, 1e4, seed=1)
    image, counts = map(
        bench.expose, [sr.Step("camera", 0.5), sr.Step("sorter", 0.5, 0.1, modes=mixed)]
    )
    plain = sr.ModeCounts(counts.counts, axis=0.1, duration=0.5)
    expected = sr.estimate(sr.Setup(sorter=sr.Sorter(mixed)), [image, plain])
    found = sr.estimate(setup, [image, counts])
    assert found.theta == pytest.approx(expected.theta, abs=0.05 * expected.errors["theta"])


@pytest.mark.parametrize("rotation", [0.0, 0.4])
def test_the_fields_of_mixed_modes_are_sums_of_hermite_gauss_modes(rotation):
    setup = sr.Setup(psf=sr.GaussianPSF2D(2.0), sorter=sr.Sorter(rotation=rotation))
    rows = stats.unitary_group.rvs(3, random_state=3)
    x, y = np.meshgrid(*[1.5 * np.arange(-4, 5)] * 2)
    turned = (x + 1j * y) * np.exp(-1j * rotation) / 2
    modes = np.array([x**0, turned.real, turned.imag]) * np.exp(-(np.abs(turned) ** 2) / 4)
    expected = np.tensordot(rows, modes, 1) / np.sqrt(8 * np.pi)
    assert setup.mode_fields(1.5, 9, sr.Modes(rows)) == pytest.approx(expected, abs=1e-7)


def test_the_first_field_behind_a_round_aperture_is_the_airy_pattern():
    setup = sr.Setup(psf=sr.AiryPSF(2.0))
    places = np.stack(np.meshgrid(*[0.9 * np.arange(-10, 11)] * 2), axis=-1)
    power = np.abs(setup.mode_fields(0.9, 21)[0]) ** 2
    assert power == pytest.approx(setup.image_density(places, 0.0), abs=1e-7)


@pytest.mark.slow
def test_it_finds_the_count_on_a_line_behind_a_faulty_sorter():
    sorter = sr.Sorter(sr.Modes.first(5), 0.05, 0.002, 20, 0.8, programmable=True)
    setup = sr.Setup(
        sr.Emitters(max_count=4), sr.SincPSF(3.6), sr.Camera(0.5, 60, 0.9, 2, 1), sorter
    )
    scene = sr.Scene([-0.9, 0.1, 1.2], [1, 2, 1])
    trials = sr.simulate(setup, sr.AdaptiveDesign(), scene, 1e6, trials=4, seed=1)
    assert trials.counts.tolist() == [3] * 4
    assert trials.mse < scene_cases.position_bound(setup, scene, "direct")


@pytest.mark.parametrize("photons", [0.5, 5, 100])
def test_a_run_with_next_to_no_light_ends(photons):
    setup = scene_cases.instrument(sr.Emitters(max_count=2), programmable=True)
    run = finished(setup, BRIEF, TRIO, photons)
    assert sum(record.duration for record in run.exposures) == pytest.approx(1)


@pytest.mark.slow
@pytest.mark.parametrize("programmable", [False, True])
def test_it_moves_the_focus_to_find_depths(programmable):
    setup = scene_cases.deep_instrument(programmable)
    scene = sr.Scene([[0.3, 0.1, 1.5], [-0.2, -0.15, 0.4]], [3, 2])
    run = finished(setup, sr.AdaptiveDesign(rounds=3), scene)
    fit = run.estimate_scene()
    assert len({record.focus for record in run.exposures}) > 2
    assert np.all(np.abs(fit.positions - scene.positions) < 4 * fit.position_errors)
    assert (fit.position_errors**2).sum() / 2 < 10 * scene_cases.position_bound(
        setup, scene, "quantum"
    )


def test_one_plane_leaves_the_sign_of_a_depth_as_a_rival():
    setup = scene_cases.deep_instrument(source=sr.Emitters(1, depth=True))
    fit = finished(setup, sr.DirectDetection(), sr.Scene([[0.3, 0.1, 2.0]])).estimate_scene()
    depths = sorted(scene.positions[0, 2] for scene in (fit.scene, *fit.rivals))
    assert depths == pytest.approx([-2, 2], abs=4 * fit.errors["z0"])


def recorded_without_modes():
    run, bench = sr.Controller(PROGRAMMABLE, BRIEF, 1e5), sr.VirtualBench(FIXED, TRIO, 1e5, seed=1)
    for step in run:
        run.record(bench.expose(sr.Step(step.device, step.duration, step.axis)))


def exposed(setup, modes):
    return sr.VirtualBench(setup, TRIO, 10).expose(sr.Step("sorter", 1, (0, 0), modes=modes))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sr.Sorter(programmable=True), "two or more rows"),
        (lambda: sr.Sorter(sr.Modes.parity(), programmable=True), "Modes.first"),
        (
            lambda: sr.Sorter(sr.Modes.first(3), rotation=sr.Uncertain(0, 0.1), programmable=True),
            "Uncertain",
        ),
        (lambda: sr.Step("camera", 1, modes=sr.Modes.first(2)), "modes are for the sorter"),
        (lambda: exposed(FIXED, sr.Modes.first(10)), "programmable=True"),
        (lambda: exposed(PROGRAMMABLE, sr.Modes.first(6)), "the sorter's 10 rows"),
        (recorded_without_modes, "modes=step.modes"),
        (lambda: sr.AdaptiveDesign(rounds=0), "rounds"),
        (
            lambda: finished(scene_cases.instrument(sr.Emitters(depth=True)), BRIEF, TRIO),
            "needs a focus",
        ),
    ],
)
def test_bad_settings_are_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
