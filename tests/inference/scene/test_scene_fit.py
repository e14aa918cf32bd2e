"""Places, shares and counts of emitters from records."""

import json
import pickle

import numpy as np
import pytest
import scene_cases
from scipy import optimize, special

import subrayleigh as sr

TRIO = sr.Scene([[1.6, 0.1], [-0.6, 1.2], [-0.2, -1.5]], [5, 3, 2])
NOISY = sr.Camera(0.8, (20, 20), background=3.0, read_noise=1.5)


def records(setup, scene, photons, *steps, seed=1, **options):
    bench = sr.VirtualBench(setup, scene, photons, seed=seed, **options)
    return [bench.expose(step) for step in steps or [sr.Step("camera", 1.0)]]


def warned(fit, words):
    return any(words in text for text in fit.warnings)


def test_the_fit_is_the_maximum_of_a_likelihood_written_in_numpy():
    sigma, axis = 0.8, np.array([0.3, -0.2])
    camera, sorter = sr.Camera(0.8, (16, 16), background=3.0), sr.Sorter(sr.Modes.first(3))
    setup = sr.Setup(sr.Emitters(3), sr.GaussianPSF2D(sigma), camera, sorter)
    steps = sr.Step("camera", 0.5), sr.Step("sorter", 0.5, tuple(axis))
    image, counts = records(setup, TRIO, 2e4, *steps)
    edges = 0.8 * (np.arange(17) - 8)

    def means(p):
        places, weights = p[:6].reshape(3, 2), np.r_[p[6:8], 1 - p[6:8].sum()]
        x, y = np.diff(special.ndtr((edges - places.T[..., None]) / sigma))
        u = ((places - axis) / (2 * sigma)) ** 2
        modes = (weights * np.exp(-u.sum(axis=1))) @ np.column_stack([np.ones(3), u])
        pixels = 0.5 * (2e4 * p[8] * (weights * y.T) @ x + 3)
        return np.r_[pixels.ravel(), counts.counts.sum() * np.r_[modes, 1 - modes.sum()]]

    seen = np.r_[image.counts.ravel(), counts.counts]
    start = np.r_[TRIO.positions.ravel(), TRIO.weights[:2], 1]
    best = optimize.least_squares(lambda p: np.sqrt(2 * special.kl_div(seen, means(p))), start).x
    jacobian = optimize.approx_fprime(best, means, 1e-7)
    errors = np.sqrt(np.diag(np.linalg.inv(jacobian.T / means(best) @ jacobian)))
    fit = sr.estimate_scene(setup, [image, counts])
    assert np.all(np.abs(fit.positions.ravel() - best[:6]) < 0.03 * errors[:6])
    assert fit.position_errors.ravel() == pytest.approx(errors[:6], rel=2e-3)
    assert fit.weights[:2] == pytest.approx(best[6:8], abs=0.03 * errors[6])
    assert [fit.errors["w0"], fit.errors["w1"]] == pytest.approx(errors[6:8], rel=2e-3)
    assert fit.photons == pytest.approx(2e4 * best[8], rel=1e-3)
    assert list(fit.parameters) == [*(a + j for j in "012" for a in "xyw"), "photons"]
    assert fit.parameters["y2"] == pytest.approx(fit.positions[2, 1])
    assert fit.warnings == ()


def test_two_equal_emitters_are_a_point_pair():
    psf, sorter = sr.AiryPSF(3.0), sr.Sorter(sr.Modes.first(6))
    pair = sr.Setup(sr.PointPair(), psf, NOISY, sorter)
    steps = sr.Step("camera", 0.5), sr.Step("sorter", 0.5, (0.3, 0.2))
    data = records(pair, 1.1, 1e5, *steps, angle=0.7)
    size = sr.estimate(pair, data)
    fit = sr.estimate_scene(sr.Setup(sr.Emitters(2, equal=True), psf, NOISY, sorter), data)
    distance = np.hypot(*np.subtract(*fit.positions))
    assert distance == pytest.approx(size.theta, abs=0.1 * size.errors["theta"])
    assert fit.centroid == pytest.approx(size.centroid, abs=0.1 * size.errors["x"])
    assert "w0" not in fit.parameters


GRID = [[5.0 * i + j % 2, 5.0 * j] for i in range(-2, 2) for j in range(-2, 2)]
KINDS = {
    "a row of three": (sr.GaussianPSF(), sr.Camera(), sr.Scene([-1.5, 0, 1.5]), 1e6),
    "far from zero": (sr.GaussianPSF(250.0), sr.Camera(), sr.Scene([1e9, 1e9 + 700]), 1e4),
    "a slit": (sr.SincPSF(3.6), sr.Camera(), sr.Scene([-9, 2, 5], [1, 3, 2]), 2e4),
    "one": (sr.AiryPSF(4.0), NOISY, sr.Scene([[2.0, -3.0]]), 500),
    "few photons": (sr.GaussianPSF2D(), sr.Camera(), sr.Scene([[-20, 3], [25, 0]]), 40),
    "a faint companion": (sr.AiryPSF(4.0), NOISY, sr.Scene([[0, 0], [3, 2]], [300, 1]), 1e6),
    "an uncertain width": (sr.GaussianPSF2D(sr.Uncertain(0.8, 0.02)), NOISY, TRIO, 1e5),
    "excess noise": (sr.AiryPSF(3.0), sr.Camera(0.8, (20, 20), 1, 1, excess_noise=1.4), TRIO, 1e5),
    "sixteen": pytest.param(
        sr.GaussianPSF2D(),
        sr.Camera(1.0, (32, 32), 1, 2),
        sr.Scene(GRID),
        1e5,
        marks=pytest.mark.slow,
    ),
}


@pytest.mark.parametrize(("psf", "camera", "scene", "photons"), KINDS.values(), ids=KINDS)
def test_the_count_and_the_places_are_found_blind(psf, camera, scene, photons):
    setup = sr.Setup(sr.Emitters(max_count=max(len(scene), 4)), psf, camera)
    fit = sr.estimate_scene(setup, records(setup, scene, photons))
    assert fit.count == len(scene)
    assert list(fit.weights) == sorted(fit.weights, reverse=True)
    for place in scene.positions:
        misses = (np.abs(fit.positions - place) / fit.position_errors).reshape(fit.count, -1)
        assert misses.max(axis=1).min() < 4


def test_a_background_is_fitted_beside_the_emitters():
    image = records(sr.Setup(psf=sr.GaussianPSF2D(), camera=NOISY), TRIO, 1e5)
    camera = sr.Camera(0.8, (20, 20), background="fit", read_noise=1.5)
    fit = sr.estimate_scene(sr.Setup(sr.Emitters(), sr.GaussianPSF2D(), camera), image)
    assert fit.count == 3
    assert fit.background == pytest.approx(3, abs=4 * fit.errors["background"])


def test_a_hot_pixel_is_no_emitter():
    setup = sr.Setup(sr.Emitters(), sr.GaussianPSF2D(), NOISY)
    (image,) = records(setup, sr.Scene([[0, 0]]), 1e4)
    values = np.array(image.counts)
    values[2, 17] += 3000
    fit = sr.estimate_scene(setup, sr.Image(values, origin=image.origin))
    assert (fit.count, fit.outliers[0].tolist()) == (1, [[2, 17]])
    assert warned(fit, "Outliers")


def test_a_centred_sorter_leaves_the_mirror_images_as_rivals():
    setup = sr.Setup(sr.Emitters(1), sr.GaussianPSF2D(), sorter=sr.Sorter(sr.Modes.first(6)))
    data = records(setup, sr.Scene([[1.5, 2.3]]), 1e5, sr.Step("sorter", 1.0, (1.0, 2.0)))
    fit = sr.estimate_scene(setup, data)
    found = sorted(scene.positions[0].round(1).tolist() for scene in (fit.scene, *fit.rivals))
    assert found == [[0.5, 1.7], [0.5, 2.3], [1.5, 1.7], [1.5, 2.3]]
    assert warned(fit, "Rival scenes")


def test_an_unresolved_group_is_one_emitter_or_is_named():
    scene = sr.Scene([[0, 0], [0.02, 0], [6, 0]])
    data = records(sr.Setup(psf=sr.GaussianPSF2D()), scene, 1e4, sampling="binned")
    free = sr.estimate_scene(sr.Setup(sr.Emitters(), sr.GaussianPSF2D()), data)
    assert free.weights == pytest.approx([2 / 3, 1 / 3], abs=0.02)
    told = sr.estimate_scene(sr.Setup(sr.Emitters(3, equal=True), sr.GaussianPSF2D()), data)
    assert [np.abs(told.positions[list(group)]).max() < 0.5 for group in told.unresolved] == [True]
    assert warned(told, "Unresolved group")


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (sr.Emitters(2), "more than 2 emitters. Raise count"),
        (sr.Emitters(max_count=2), "Raise max_count"),
        (sr.Emitters(2), "Misfit"),
        (sr.Emitters(4), "do not show 4 emitters"),
    ],
)
def test_a_wrong_count_is_warned_of(source, words):
    setup = sr.Setup(source, sr.GaussianPSF2D(), NOISY)
    assert warned(sr.estimate_scene(setup, records(setup, TRIO, 1e5)), words)


@pytest.mark.parametrize("camera", [sr.Camera(), sr.Camera(0.8, 40, 1, 5.0)], ids=["dark", "sky"])
def test_false_emitters_come_at_about_the_stated_rate(camera):
    setup = sr.Setup(sr.Emitters(max_count=2, false_alarm=0.1), camera=camera)
    trials = sr.simulate(setup, sr.DirectDetection(), sr.Scene([0.3]), 1e4, trials=300, seed=1)
    assert 0.02 < np.mean(trials.counts == 2) < 0.1 + 3 * np.sqrt(0.09 / 300)


@pytest.mark.slow
def test_the_search_ends_as_high_as_a_climb_from_the_truth():
    for index in range(40):
        run, scene = scene_cases.random_case(np.random.default_rng([7, index]))
        assert scene_cases.shortfall(run, scene)[1] < 1, index


def test_the_error_of_a_trial_is_that_of_the_best_matching():
    scene = sr.Scene(np.random.default_rng(1).normal(0, 1, (5, 2)))
    setup = sr.Setup(sr.Emitters(4), sr.GaussianPSF2D(), sr.Camera(1.0, (12, 12)))
    trials = sr.simulate(setup, sr.DirectDetection(), scene, 300, trials=4, seed=1)
    for error, found in zip(trials.errors, trials.positions, strict=True):
        cost = ((found[:, None] - scene.positions) ** 2).sum(axis=-1)
        own, (rows, columns) = cost.min(axis=0), optimize.linear_sum_assignment(cost)
        own[columns] = cost[rows, columns]
        assert error == pytest.approx(np.sqrt(own.mean()))
    assert trials.mse == pytest.approx(np.mean(trials.errors**2))


@pytest.mark.parametrize("scene", [TRIO, sr.Scene([-2.0, 1.0])], ids=["plane", "line"])
def test_a_fit_is_printed_pickled_and_drawn(scene):
    plane = scene.positions.ndim == 2
    setup = sr.Setup(sr.Emitters(len(scene)), sr.GaussianPSF2D() if plane else sr.GaussianPSF())
    fit = sr.estimate_scene(setup, records(setup, scene, 1e4, sampling="binned"))
    assert pickle.loads(pickle.dumps(fit)).to_dict() == json.loads(json.dumps(fit.to_dict()))
    assert f"emitter {len(scene) - 1}" in repr(fit)
    figure = pytest.importorskip("matplotlib.figure").Figure()
    ax = fit.plot(figure.subplots(), truth=scene)
    for j, ellipse in enumerate(ax.patches):
        gaps = ellipse.get_xy() - fit.positions[j]
        inverse = np.linalg.inv(fit.covariance[3 * j : 3 * j + 2, 3 * j : 3 * j + 2])
        assert (gaps @ inverse * gaps).sum(axis=1) == pytest.approx(5.991, rel=1e-3)
    assert len(ax.patches) == 3 * plane


FREE = sr.Setup(sr.Emitters())
PHOTONS = sr.Photons([0.1, 0.4])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sr.Emitters(17), "count must be at most 16, got 17. Crop"),
        (lambda: sr.Emitters(max_count=17), "max_count must be at most 16"),
        (lambda: sr.Emitters(false_alarm=0.5), "false_alarm"),
        (lambda: sr.estimate(FREE, PHOTONS), "estimate_scene"),
        (lambda: sr.estimate_scene(sr.Setup(), PHOTONS), r"source must be Emitters.*Setup\(Emit"),
        (lambda: sr.estimate_scene(FREE, sr.Photons([])), "at least one photon"),
        (lambda: sr.fisher_information(FREE, 1.0), "give a Scene"),
        (lambda: sr.optimal_alpha(FREE, 1.0, 1e4), "give a Scene"),
        (lambda: sr.smallest_size(FREE, sr.TwoStage(), 1e4), "give a Scene"),
        (lambda: sr.simulate(FREE, sr.TwoStage(), 1.0, 1e4), "give a Scene"),
        (lambda: sr.simulate(FREE, sr.TwoStage(), sr.Scene([0]), 9, bounds=(0, 1)), "bounds is"),
        (lambda: sr.Controller(FREE, sr.SelfAligning(), 1e4), "must be AdaptiveDesign"),
        (lambda: sr.Controller(sr.Setup(), sr.AdaptiveDesign(), 1e4), "must be Emitters"),
    ],
)
def test_what_does_not_suit_emitters_says_what_to_do(call, message):
    with pytest.raises(ValueError, match=message):
        call()
