"""A candidate's probability is its integral, here taken by brute force in NumPy."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pytest
from decision_cases import GAUSSIAN, ONE_OR_TWO, POINT, SIX, TEN_MODES, ring
from scipy import ndimage, special

import subrayleigh as sr

CAMERA = sr.Camera(1.0, (14, 14))
SHAPES = [POINT, sr.Scene(ring(2, 0.15)), sr.Scene([[0, 0], [0.4, 0.1]], [5, 1])]
ORDERS = [(0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2)]


def emitters(scene, angle):
    places = (scene.positions - scene.weights @ scene.positions) @ [1, 1j] * np.exp(1j * angle)
    return zip(places.real, places.imag, scene.weights, strict=True)


def camera_term(image, scene, angle, xs, ys):
    """Over (y, x), with the flux fitted."""

    def pixels(centres, origin):
        return np.diff(special.ndtr(origin - 0.5 + np.arange(15) - centres[:, None]))

    shares = sum(
        w
        * np.einsum("yr,xc->yxrc", pixels(ys + y, image.origin[1]), pixels(xs + x, image.origin[0]))
        for x, y, w in emitters(scene, angle)
    )
    return special.xlogy(image.counts, shares / shares.sum((2, 3), keepdims=True)).sum((2, 3))


def sorter_term(records, scene, angle, xs, ys, crosstalk):
    def mode(order, offset):
        return np.exp(-(offset**2) / 4) * (offset**2 / 4) ** order / special.factorial(order)

    total = np.zeros((ys.size, xs.size))
    for record in records:
        (a, b), size = record.axis, record.counts.size
        shares = [
            sum(
                w * np.outer(mode(n, ys + y - b), mode(m, xs + x - a))
                for x, y, w in emitters(scene, angle)
            )
            for m, n in ORDERS[: size - 1]
        ]
        for count, share in zip(
            record.counts, [*shares, np.maximum(1 - sum(shares), 0)], strict=True
        ):
            total += special.xlogy(count, share + crosstalk * (1 - size * share) / (size - 1))
    return total


def brute_force(setup, records, half, pointing_nodes=0, angles=24):
    """Log probabilities, from grids over the place, the aim, the angle and the crosstalk."""
    image, *counts = records
    totals = image.counts.sum(0), image.counts.sum(1)
    middle = [o + t @ np.arange(14) / t.sum() for o, t in zip(image.origin, totals, strict=True)]
    near = np.linspace(-half, half, 25)
    step, sigma = near[1] - near[0], setup.sorter.pointing_std
    far = step * np.arange(-12 - pointing_nodes, 13 + pointing_nodes)
    crosstalks, chances = [setup.sorter.crosstalk], [1.0]
    if isinstance(law := setup.sorter.crosstalk, sr.Uncertain):
        crosstalks = law.value + law.std * np.linspace(-4, 4, 17)
        chances = np.exp(-(np.linspace(-4, 4, 17) ** 2) / 2)
    logs = []
    for scene in setup.source.scenes:
        terms = []
        turns = 2 * np.pi * (np.arange(angles) + 0.3) / angles
        for angle in turns if setup.source.rotate and len(scene) > 1 else [0.0]:
            seen = camera_term(image, scene, angle, middle[0] + near, middle[1] + near)
            weight = np.pad(np.exp(seen - seen.max()), pointing_nodes)
            if sigma:
                weight = ndimage.gaussian_filter(weight, sigma / step, mode="constant", truncate=6)
            counted = [
                sorter_term(counts, scene, angle, middle[0] + far, middle[1] + far, crosstalk)
                for crosstalk in crosstalks
            ]
            terms.append(
                seen.max() + special.logsumexp(counted, b=np.multiply.outer(chances, weight))
            )
        logs.append(special.logsumexp(terms) - np.log(len(terms)))
    return special.log_softmax(logs + np.log(setup.source.priors or 1))


def recorded(setup, scene, photons, seed, offsets, alpha=0.4):
    bench = sr.VirtualBench(setup, scene, photons, seed=seed, centroid=(0.3, -0.2))
    image = bench.expose(sr.Step("camera", alpha))
    aim = np.array(bench.truth["centroid"]) + np.random.default_rng(seed).normal(0, 0.01, 2)
    share = (1 - alpha) / max(len(offsets), 1)
    return [image, *(bench.expose(sr.Step("sorter", share, aim + shift)) for shift in offsets)]


ON_AXIS, SIX_MODES = [(0, 0)], sr.Modes.first(6)
KINDS = {
    "camera": (sr.Sorter(), 2e4, [], 0.06, 0),
    "binary": (sr.Sorter(), 3000, ON_AXIS, 0.15, 0),
    "six modes": (sr.Sorter(SIX_MODES), 3000, ON_AXIS, 0.15, 0),
    "many aims": (sr.Sorter(SIX_MODES), 2000, [*ring(3, 0.06), (0.7, 0), (0, 0.02)], 0.18, 0),
    "few photons": (sr.Sorter(SIX_MODES), 200, ring(2, 0.1), 0.55, 0),
    "pointing": (sr.Sorter(sr.Modes.first(3), pointing_std=0.05), 5000, ON_AXIS, 0.1, 25),
    "pointing, six modes": (sr.Sorter(SIX_MODES, pointing_std=0.1), 5000, ON_AXIS, 0.1, 50),
    "thin ring": (sr.Sorter(pointing_std=0.1), 3e4, ON_AXIS, 0.045, 90),
    "crosstalk": (sr.Sorter(crosstalk=sr.Uncertain(0.01, 0.002)), 1e4, ON_AXIS, 0.08, 0),
}


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 2])
@pytest.mark.parametrize("kind", KINDS)
def test_probabilities_are_the_integrals_of_the_likelihood(kind, seed):
    sorter, photons, offsets, half, nodes = KINDS[kind]
    setup = sr.Setup(sr.Library(SHAPES, [1, 2, 3], rotate=True), GAUSSIAN, CAMERA, sorter)
    records = recorded(setup, SHAPES[(seed + len(kind)) % 3], photons, seed, offsets)
    found, expected = sr.classify(setup, records), brute_force(setup, records, half, nodes)
    likely = expected > -8
    np.testing.assert_allclose(found.log_probabilities[likely], expected[likely], atol=0.15)
    assert found.probabilities.sum() == pytest.approx(1)
    assert found.choice == found.probabilities.argmax()


def test_a_library_that_may_not_turn_tells_a_pair_from_its_quarter_turn():
    scenes = [sr.Scene([[-0.15, 0], [0.15, 0]]), sr.Scene([[0, -0.15], [0, 0.15]])]
    setup = sr.Setup(sr.Library(scenes), GAUSSIAN, CAMERA, sr.Sorter(sr.Modes.first(3)))
    records = recorded(setup, scenes[1], 1000, 3, ON_AXIS)
    found = sr.classify(setup, records)
    np.testing.assert_allclose(found.log_probabilities, brute_force(setup, records, 0.25), atol=0.1)
    assert (found.choice, found.scene, found.angle) == (1, scenes[1], None)


@pytest.mark.parametrize("seed", range(3))
def test_a_resolved_scene_is_found_at_its_place_and_angle(seed):
    rng = np.random.default_rng(seed)
    scenes = [sr.Scene(rng.uniform(-80, 80, (4, 2)), rng.uniform(1, 5, 4)) for _ in range(3)]
    camera = sr.Camera(15.0, (32, 32), background=3, read_noise=1)
    setup = sr.Setup(sr.Library(scenes, rotate=True), sr.AiryPSF(60.0), camera)
    bench = sr.VirtualBench(setup, scenes[seed], 2e4, seed=seed, centroid=(20, -10))
    found = sr.classify(setup, bench.expose(sr.Step("camera", 1)))
    assert (found.choice, found.warnings) == (seed, ())
    assert found.centroid == pytest.approx(bench.truth["centroid"], abs=1)
    assert found.angle == pytest.approx(bench.truth["angle"], abs=0.03)


@pytest.mark.parametrize("device", ["camera", "sorter"])
def test_it_says_so_if_no_candidate_fits(device):
    setup = sr.Setup(ONE_OR_TWO, GAUSSIAN, CAMERA)
    stranger = sr.Scene(ring(2, 1.0 if device == "camera" else 0.2))
    found = sr.classify(setup, recorded(setup, stranger, 2e4, 1, ON_AXIS))
    assert any(f"None of the candidates fits the {device}" in text for text in found.warnings)
    assert "None of the candidates" in repr(found)


def test_true_candidates_are_seldom_warned_of():
    setup = sr.Setup(SIX, GAUSSIAN, CAMERA, TEN_MODES)
    results = [
        sr.classify(setup, recorded(setup, SIX.scenes[k % 6], 1e4, k, ON_AXIS)) for k in range(60)
    ]
    assert sum(bool(result.warnings) for result in results) <= 1


def test_a_hot_pixel_is_set_aside():
    setup = sr.Setup(ONE_OR_TWO, GAUSSIAN, replace(CAMERA, background=1))
    image, counts = recorded(setup, POINT, 1e5, 2, ON_AXIS)
    values = image.counts.copy()
    values[1, 12] += 5000
    dirty = sr.classify(setup, [sr.Image(values, origin=image.origin, duration=0.4), counts])
    assert dirty.outliers
    clean = sr.classify(setup, [image, counts])
    np.testing.assert_allclose(dirty.log_probabilities, clean.log_probabilities, atol=0.05)


def test_a_known_centroid_gives_the_plain_likelihood_ratio():
    setup = sr.Setup(sr.Library([sr.Scene([-0.1, 0.1]), sr.Scene([-0.15, 0.15])]))
    counts = sr.ModeCounts([996, 4], axis=5.0)
    matched = np.exp(-(np.array([0.2, 0.3]) ** 2) / 16)
    expected = special.softmax(996 * np.log(matched) + 4 * np.log(1 - matched))
    assert sr.classify(setup, counts, centroid=5.0).probabilities == pytest.approx(expected)
    assert "No camera record fixes the place" in sr.classify(setup, counts).warnings[-1]


def test_a_result_pickles_prints_and_plots():
    pytest.importorskip("matplotlib")
    setup = sr.Setup(ONE_OR_TWO, GAUSSIAN, CAMERA)
    found = sr.classify(setup, recorded(setup, POINT, 3000, 1, ON_AXIS))
    again = pickle.loads(pickle.dumps(found))
    assert json.dumps(again.to_dict()) == json.dumps(found.to_dict())
    assert f"Candidate {found.choice}" in again._repr_html_()
    heights = [bar.get_height() for bar in found.plot().patches]
    assert heights == pytest.approx(found.probabilities)


PAIR = sr.Scene(ring(2, 0.1))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sr.Library([POINT]), "at least two candidates"),
        (lambda: sr.Library(POINT), "list of two or more Scenes"),
        (lambda: sr.Library([POINT, [[0, 1]]]), r"scenes\[1\] must be a Scene"),
        (lambda: sr.Library([POINT, sr.Scene([0, 1])]), "all lie on a line or all in the plane"),
        (lambda: sr.Library([POINT, sr.Scene([[3, 4]])]), "differ by more than a shift"),
        (lambda: sr.Library([PAIR, sr.Scene([[0, 0], [0, 0.2]])], rotate=True), "and a turn"),
        (lambda: sr.Library([POINT, PAIR], [1, 0]), "one positive number for each"),
        (lambda: sr.Library([sr.Scene([0]), sr.Scene([0, 1])], rotate=True), "rotate needs"),
        (lambda: sr.Setup(ONE_OR_TWO), "The PSF sets the dimension"),
        (lambda: sr.classify(sr.Setup(), sr.Photons([0.0])), "must be a Library"),
        (lambda: sr.estimate(sr.Setup(ONE_OR_TWO, GAUSSIAN), sr.Photons([[0, 0]])), "classify"),
        (
            lambda: sr.classify(sr.Setup(ONE_OR_TWO, GAUSSIAN), sr.Photons([])),
            "at least one photon",
        ),
        (lambda: sr.AdaptiveDesign(confidence=99), "between 0.5 and 1"),
        (lambda: sr.simulate(sr.Setup(ONE_OR_TWO, GAUSSIAN), sr.TwoStage(), 0.2, 1e3), "a Scene"),
    ],
)
def test_bad_input_is_told_what_to_do(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()


def test_a_handful_of_photons_is_said_to_give_rough_probabilities():
    setup = sr.Setup(sr.Library([sr.Scene([0.0]), sr.Scene([-1.0, 1.0])]))
    result = sr.classify(setup, sr.Photons([-1.9, -1.2, 0.3, 1.1, 2.0]))
    assert any("only about 5 photons" in text for text in result.warnings)
