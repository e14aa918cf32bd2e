"""A scene as the truth of the virtual bench."""

import pickle

import numpy as np
import pytest

import subrayleigh as sr

TRIO = sr.Scene([[1.3, 0.1], [0.2, 0.8], [0.6, -0.9]], [5, 3, 2])
PLANE = sr.Setup(psf=sr.GaussianPSF2D(0.7), sorter=sr.Sorter(sr.Modes.first(3)))


@pytest.mark.parametrize("photons", [1500, 1e5])
@pytest.mark.parametrize("axes", [1, 2])
def test_a_scenes_photons_have_its_mean_and_variance(axes, photons):
    scene = TRIO if axes == 2 else sr.Scene(TRIO.positions[:, 0], TRIO.weights)
    setup = PLANE if axes == 2 else sr.Setup(psf=sr.GaussianPSF(0.7))
    x = sr.VirtualBench(setup, scene, photons, seed=1).expose(sr.Step("camera", 1)).positions
    mean = scene.weights @ scene.positions
    variance = scene.weights @ (scene.positions - mean) ** 2 + 0.49
    assert np.all(np.abs(x.mean(axis=0) - mean) < 4 * np.sqrt(variance / photons))
    assert x.var(axis=0) == pytest.approx(variance, rel=4 * np.sqrt(2 / photons))


def test_a_scenes_counts_are_the_sum_of_its_emitters():
    step = sr.Step("sorter", 1, axis=(0.5, 0.2))
    counts = sr.VirtualBench(PLANE, TRIO, 1e8, seed=2).expose(step).counts
    u = ((TRIO.positions - step.axis) / 1.4) ** 2
    mean = 1e8 * (TRIO.weights * np.exp(-u.sum(axis=1))) @ np.column_stack([np.ones(3), u])
    assert np.all(np.abs(counts[:3] - mean) < 4 * np.sqrt(mean))


def test_a_scene_of_two_is_simulated_as_a_pair_is():
    pair = sr.Scene([[0.25, 1], [-0.25, 1]])
    found = sr.simulate(PLANE, sr.TwoStage(), pair, 1e4, trials=5, seed=3)
    known = sr.simulate(PLANE, sr.TwoStage(), 0.5, 1e4, trials=5, seed=3, centroid=(0, 1), angle=0)
    assert found.theta == 0.5
    assert found.estimates == pytest.approx(known.estimates, rel=1e-6)


def test_a_scene_is_a_value():
    assert pickle.loads(pickle.dumps(TRIO)) == eval(repr(TRIO), vars(sr)) == TRIO
    assert len({TRIO, sr.Scene(TRIO.positions, [5, 3, 2]), sr.Scene(TRIO.positions)}) == 2


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sr.Scene(np.arange(17)), "at most 16 emitters, got 17.*Profile"),
        (lambda: sr.Scene(np.ones((2, 4))), "shape"),
        (lambda: sr.Scene([0, 1], [1, 0]), "weights must be positive"),
        (lambda: sr.Scene([0, 1], [1]), "one number for each"),
        (lambda: sr.VirtualBench(sr.Setup(), TRIO, 10), r"shape \(n,\) for GaussianPSF"),
        (lambda: sr.VirtualBench(PLANE, sr.Scene([0, 1]), 10), "PSF sets the dimension"),
        (lambda: sr.VirtualBench(PLANE, sr.Scene([[0, 1, 2]]), 10), "need a focus"),
        (lambda: sr.VirtualBench(sr.Setup(), sr.Scene([0, 1e3]), 10), "span at most 256"),
    ],
)
def test_a_bad_scene_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
