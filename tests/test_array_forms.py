"""Any form of real array gives the clean result, and a description is a plain value."""

import dataclasses
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from random_instruments import instrument

import subrayleigh as sr


def read_only(values):
    values = values.copy()
    values.flags.writeable = False
    return values


FORMS = {
    "list": np.ndarray.tolist,
    "float32": lambda a: a.astype(np.float32),
    "long double": lambda a: a.astype(np.longdouble),
    "int16": lambda a: a.astype(np.int16),
    "objects": lambda a: a.astype(object),
    "big-endian": lambda a: a.astype(">f8"),
    "big-endian integer": lambda a: a.astype(">i4"),
    "strided": lambda a: np.repeat(a, 2, axis=-1)[..., ::2],
    "reversed": lambda a: a[::-1].copy()[::-1],
    "column-major": np.asfortranarray,
    "read-only": read_only,
    "nothing masked": np.ma.array,
}
SETUP = sr.Setup(psf=sr.GaussianPSF(10))
PIXELS = sr.Setup(psf=SETUP.psf, camera=sr.Camera(10, 7, offset=20, read_noise=2))
X = np.arange(-80.0, 81, 5)
BELL = np.round(1000 * np.exp(-(X**2) / 400))
POSITIONS = np.round(np.random.default_rng(0).normal(0, 12, 500))


def everything(form):
    """Results from every argument that takes an array. All the values are small whole numbers."""

    def given(*values):
        return form(np.array(values, dtype=float))

    theta, photons = given(1, 5, 20), given(100, 1000, 30_000)
    records = [sr.Photons(form(POSITIONS)), sr.ModeCounts(given(900, 90), axis=0)]
    frame = sr.Frame(given([19, 30, 120, 250, 130, 33, 21], [22, 28, 125, 240, 118, 35, 17]))
    sorter = sr.Sorter(sr.Modes(given([0, 1])), 0, given([0, 1], [1, 0]), given(1, 2))
    return [
        sr.Profile(given(0, 1, 3), given(2, 1, 1)),
        sr.SampledPSF(form(X), form(BELL)),
        sr.Camera(1.0, flat=given(1, 0, 2, 1)),
        sr.Modes.from_scan(form(X), form(np.c_[BELL, 1000 - BELL])),
        sorter,
        SETUP.image_density(given(-3, 0, 8), theta, given(0, 1, 2)).tolist(),
        SETUP.mode_probabilities(theta, given([0], [2])).tolist(),
        sr.fisher_information(SETUP, theta, misalignment=given(0, 1, 2)).sorter.tolist(),
        sr.sorter_mse(SETUP, theta, photons, misalignment_std=given(0, 1, 1)).tolist(),
        sr.predicted_mse(SETUP, theta, photons, given(1)).tolist(),
        sr.optimal_alpha(SETUP, theta, photons).tolist(),
        sr.photons_needed(SETUP, sr.TwoStage(), theta, given(1)).tolist(),
        sr.smallest_size(SETUP, sr.TwoStage(), photons).tolist(),
        sr.log_likelihood(SETUP, records, theta).tolist(),
        sr.estimate(SETUP, records).theta,
        sr.estimate(PIXELS, [frame]).theta,
    ]


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_any_form_of_array_gives_the_same_bits(form):
    assert everything(form) == everything(np.array)


@pytest.mark.parametrize("kind", [int, np.float32, np.uint8, np.int64, np.array, np.longdouble])
def test_any_form_of_number_gives_the_same_bits(kind):
    def estimates(as_number):
        setup = sr.Setup(psf=sr.GaussianPSF(as_number(3)))
        theta, photons, trials = as_number(2), as_number(200), as_number(4)
        return sr.simulate(setup, sr.TwoStage(), theta, photons, trials=trials, seed=1).estimates

    assert_array_equal(estimates(kind), estimates(float))


def with_masked(values, junk=np.nan):
    return np.ma.array(np.insert(values, 1, junk), mask=np.arange(len(values) + 1) == 1)


def test_masked_data_are_left_out():
    assert sr.Photons(with_masked(POSITIONS)) == sr.Photons(POSITIONS)
    assert sr.SampledPSF(np.insert(X, 1, 0), with_masked(BELL)) == sr.SampledPSF(X, BELL)
    assert sr.Profile(with_masked([0.0, 1]), [1, 9, 2]) == sr.Profile([0, 1], [1, 2])


def test_a_masked_pixel_is_a_dead_pixel():
    counts = [3.0, 100, 250, 130, 33, 2]
    masked = sr.estimate(sr.Setup(camera=sr.Camera(1)), [sr.Frame(with_masked(counts))])
    dead = sr.Setup(camera=sr.Camera(1, flat=np.insert(np.ones(6), 1, 0)))
    assert masked.theta == pytest.approx(
        sr.estimate(dead, [sr.Frame(np.insert(counts, 1, 0))]).theta
    )


def test_a_masked_row_of_a_scan_is_left_out():
    counts = np.ma.array(np.c_[BELL, 1000 - BELL])
    expected = sr.Modes.from_scan(np.delete(X, [3, 5]), np.delete(counts.data, [3, 5], axis=0))
    counts[3, 1] = np.ma.masked
    assert sr.Modes.from_scan(np.ma.masked_equal(X, X[5]), counts) == expected


@pytest.mark.parametrize(
    "call",
    [
        lambda theta: SETUP.image_density([1, 2, 3], theta),
        lambda theta: SETUP.mode_probabilities(theta, [1, 2, 3]),
        lambda theta: sr.fisher_information(SETUP, theta, misalignment=[1, 2, 3]).sorter,
        lambda theta: sr.fisher_information(SETUP, theta).quantum,
        lambda theta: sr.fisher_information(PIXELS, theta, photons=[10, 20, 30]).direct,
        lambda theta: sr.sorter_mse(SETUP, theta, [100, 200, 300], misalignment_std=1),
        lambda theta: sr.predicted_mse(SETUP, theta, 100, [0.2, 0.4, 0.6]),
        lambda theta: sr.optimal_alpha(SETUP, theta, [100, 200, 300]),
        lambda theta: sr.photons_needed(SETUP, sr.TwoStage(), theta, [1, 2, 3]),
        lambda theta: sr.smallest_size(SETUP, sr.TwoStage(), 100 * theta),
    ],
)
def test_a_masked_argument_masks_its_result_and_keeps_the_others_in_place(call):
    found = call(with_masked([2.0, 6.0]))
    assert np.ma.getmaskarray(found)[1].all()
    assert_array_equal(found[::2].filled(np.nan), call(np.array([2.0, 4.0, 6.0]))[::2])


def test_later_changes_to_an_array_do_not_reach_what_was_built_from_it():
    values = np.array([1.0, 2.0, 3.0])
    built = [sr.Photons(values), sr.Profile(values, values), sr.Camera(1, flat=values)]
    before = repr(built)
    values[:] = 7
    assert repr(built) == before


@pytest.mark.parametrize("camera", [sr.Camera(), sr.Camera(0.5)])
def test_a_centroid_ten_million_widths_away_loses_no_accuracy(camera):
    near, far = (
        sr.simulate(
            sr.Setup(camera=camera), sr.TwoStage(), 0.1, 1e5, trials=20, seed=1, centroid=at
        )
        for at in (0.0, 1e7)
    )
    assert_allclose(far.estimates, near.estimates, atol=1e-6)
    assert_allclose(far.centroids - 1e7, near.centroids, atol=1e-6)


DESCRIPTIONS = [
    sr.Setup(),
    *(instrument(seed)[0] for seed in range(25)),
    sr.Camera(1.0, background="fit", saturation=255),
    sr.Modes([[0.7071, 0.7071]], remainder=False),
    sr.DirectDetection(),
    sr.TwoStage(np.float32(0.25)),
    sr.AdaptiveTwoStage(7, "series", prior=([0, 1], [1, 2])),
    sr.AlignedSorter(-3),
    sr.SelfAligning(4),
    sr.Stage(0.1, -0.2),
    sr.Step("sorter", 0.5, 1.0),
]


@pytest.mark.parametrize("value", DESCRIPTIONS, ids=lambda value: type(value).__name__)
def test_a_description_is_a_frozen_value_that_its_repr_and_its_pickle_rebuild(value):
    names = {name: getattr(sr, name) for name in sr.__all__}
    for copy in (eval(repr(value), names), pickle.loads(pickle.dumps(value))):
        assert copy == value
        assert hash(copy) == hash(value)
    assert [other for other in DESCRIPTIONS if other == value] == [value]
    with pytest.raises(dataclasses.FrozenInstanceError):
        value.anything = 1


def test_a_repr_shows_only_what_was_chosen():
    setup = sr.Setup(camera=sr.Camera(0.5), sorter=sr.Sorter(sr.Modes.first(3), crosstalk=0.01))
    assert repr(setup) == (
        "Setup(source=PointPair(brightness=0.5), psf=GaussianPSF(sigma=1.0), "
        "camera=Camera(pixel=0.5), sorter=Sorter(modes=Modes.first(3), crosstalk=0.01))"
    )
