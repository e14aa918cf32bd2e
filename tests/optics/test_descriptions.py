"""Uncertain values and maps of pixels are plain values, and change nothing about older ones."""

import dataclasses
import pickle

import numpy as np
import pytest

import subrayleigh as sr
from subrayleigh import Camera, Setup, Sorter, Uncertain
from subrayleigh._common._description import to_data
from subrayleigh._simulation._options import Options
from subrayleigh._sweeps.identity import digest

LAW = Uncertain(0.25, 0.01)
MAP = np.random.default_rng(0).uniform(0.5, 1.5, (50, 70))
NEW = [
    LAW,
    sr.PointPair(LAW),
    sr.PointPair("fit"),
    sr.GaussianPSF(LAW),
    sr.SincPSF(LAW),
    Camera(pixel=1, pixels=(3, 4), background=LAW, excess_noise=1.4),
    Camera(pixel=1, gain=MAP[:3, :3], flat=MAP[1:4, :3]),
    Camera(pixel=1, read_noise=MAP[0, :5], offset=MAP[1, :5]),
    Sorter(crosstalk=LAW, dark_counts=LAW, dead_time=1e-7, drift_std=0.1),
    sr.Stage(drift=(0.1, -0.2)),
    sr.AlignedSorter(np.array([1, 2])),
]


@pytest.mark.parametrize("value", NEW, ids=lambda value: type(value).__name__)
def test_a_description_survives_its_repr_a_pickle_and_replace(value):
    names = {name: getattr(sr, name) for name in sr.__all__}
    for twin in (
        eval(repr(value), names),
        pickle.loads(pickle.dumps(value)),
        dataclasses.replace(value),
    ):
        assert (twin, hash(twin)) == (value, hash(value))


@pytest.mark.parametrize(
    ("value", "released"),
    [
        (Setup(), "9d84bf8936f67e35124c6bdc94c5a5b0"),
        (Camera(0.5, flat=[1, 0.5, 2], gain=2, saturation=255), "945eee96209e06434a7a2fdb69baa769"),
        (Sorter(crosstalk=0.1, dark_counts=[1, 2]), "b81b9f4f7d51f7c268543ec5a70eaf3d"),
        (Options(0.5, stage=sr.Stage(0.1, 0.2)), "65ff367027d131af39be7c52cc804e85"),
        (sr.AlignedSorter(0.5), "5f667188ee68c50ce9d173fa2bd27511"),
    ],
)
def test_a_value_of_the_first_release_keeps_the_digest_that_it_had(value, released):
    assert digest(to_data(value)).hex() == released


def test_cameras_that_differ_in_any_one_pixel_are_different():
    camera = Camera(pixel=1, flat=MAP)
    for index in [(0, 0), (17, 33), (49, 68)]:
        other = MAP.copy()
        other[index] += 1e-9
        assert Camera(pixel=1, flat=other) != camera
        assert digest(to_data(Camera(pixel=1, flat=other))) != digest(to_data(camera))
    assert Camera(pixel=1, flat=np.asfortranarray(MAP)) == camera
    assert Camera(pixel=1, flat=MAP.reshape(70, 50)) != camera


def test_a_map_is_a_copy_that_cannot_be_changed_and_sets_the_sensors_shape():
    given = MAP.copy()
    camera = Camera(pixel=1, gain=given)
    given[:] = 0
    assert camera.pixels == (50, 70)
    assert np.array_equal(camera.gain, MAP)
    with pytest.raises(ValueError, match="read-only"):
        np.asarray(camera.gain)[0, 0] = 1


def test_a_map_that_is_the_same_everywhere_is_that_number():
    assert Camera(pixel=1, offset=np.full((4, 5), 7)) == Camera(pixel=1, pixels=(4, 5), offset=7)


PLANE = Setup(psf=sr.GaussianPSF2D(1.0))
SENSOR = Setup(psf=PLANE.psf, camera=Camera(pixel=1, pixels=(4, 6)))


def simulate(setup=PLANE, receiver=None, **options):
    return sr.simulate(setup, receiver or sr.TwoStage(), 1, 100, trials=1, **options)


def estimate(setup, record):
    return sr.estimate(setup, [record])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Uncertain(1, -0.1), "std must be at least 0"),
        (lambda: Uncertain(1, np.nan), "std must be finite"),
        (lambda: Uncertain(LAW, 1), "value .* only for"),
        (lambda: sr.GaussianPSF(Uncertain(-1, 1)), "sigma must be positive"),
        (lambda: sr.PointPair(Uncertain(1.2, 0.1)), "brightness must be in"),
        (lambda: sr.PointPair("free"), "brightness must be one of 'fit'"),
        (lambda: Camera(pixel=LAW), "pixel .* only for"),
        (lambda: Camera(pixel=1, read_noise=LAW), "read_noise .* only for"),
        (lambda: Camera(pixel=1, flat=[1, LAW, 1]), "flat .* only for"),
        (lambda: Camera(background=LAW), "background needs a camera with pixels"),
        (lambda: Camera(excess_noise=1.4), "excess_noise needs a camera with pixels"),
        (lambda: Camera(pixel=1, excess_noise=0.9), "excess_noise must be at least 1"),
        (lambda: Camera(pixel=1, pixels=(3, 4, 5)), r"pixels must be one number or \(rows"),
        (lambda: Camera(pixel=1, pixels=(10**5, 10**5)), "pixels must number at most"),
        (lambda: Camera(pixel=1, pixels=(70, 50), gain=MAP), r"gain .* \(70, 50\) .* \(50, 70\)"),
        (lambda: Camera(pixel=1, gain=MAP - 1), r"gain must be at least .* index \(0, 1\)"),
        (lambda: Camera(pixel=1, offset=MAP, saturation=1), "saturation must lie above offset"),
        (lambda: Sorter(pointing_std=LAW), "pointing_std .* only for"),
        (lambda: Sorter(dark_counts=[LAW, LAW]), "dark_counts .* only for"),
        (lambda: Sorter(crosstalk=Uncertain(0.4, 0.01)), "uncertain crosstalk .* below 0.4"),
        (lambda: Sorter(dead_time=50), "dead_time must be below 1"),
        (lambda: Sorter(drift_std=-1), "drift_std must be at least 0"),
        (lambda: simulate(Setup(sorter=Sorter(drift_std=11))), "drift_std must be at most 10"),
        (lambda: sr.simulate(Setup(), sr.TwoStage(), LAW, 100), "theta .* only for"),
        (lambda: simulate(Setup(sr.PointPair("fit"))), "'fit' in assumed"),
        (lambda: Setup(camera=SENSOR.camera), "pixels must be one number for GaussianPSF"),
        (lambda: Setup(psf=PLANE.psf, camera=Camera(1, 9)), r"pixels must be \(rows, columns\)"),
        (lambda: simulate(centroid=1.0), r"centroid must be \(x, y\)"),
        (lambda: simulate(SENSOR, centroid=(0, 2.5)), "centroid must lie on the sensor"),
        (lambda: simulate(stage=sr.Stage(drift=0.1)), r"drift must be \(x, y\)"),
        (lambda: simulate(receiver=sr.AlignedSorter(0.1)), r"axis must be \(x, y\)"),
        (lambda: simulate(assumed=Setup()), "assumed must have a PSF of the same dimension"),
        (lambda: simulate(Setup(), centroid=(0, 1)), "centroid must be one number"),
        (lambda: simulate(Setup(), angle=1.0), "angle needs a two-dimensional PSF"),
        (lambda: simulate(angle=np.nan), "angle must be finite"),
        (lambda: simulate(bounds=(2, 1)), "bounds .* low below high"),
        (lambda: simulate(bounds=(-1, 1)), "bounds must be at least 0"),
        (lambda: simulate(bounds=(0, np.nan)), "bounds must be finite"),
        (lambda: simulate(bounds=3), r"bounds must be \(low, high\)"),
        (lambda: simulate(bounds=(300, 400)), "bounds must start below"),
        (lambda: sr.VirtualBench(PLANE, 1, 1, trial=-1), "trial must be from 0"),
        (lambda: sr.Image(np.ones(9)), r"counts must have the shape \(rows, columns\)"),
        (lambda: sr.Image(MAP, origin=1.0), r"origin must be \(x, y\)"),
        (lambda: sr.Image(MAP, start=-1), "start must be at least 0"),
        (lambda: sr.Photons(np.ones((2, 5))), r"positions .* \(n, 2\)"),
        (lambda: sr.ModeCounts([1, 2], axis=(1, 2, 3)), "axis must be"),
        (lambda: estimate(SENSOR, sr.Frame(np.ones((4, 6)))), "must be an Image for the two-dim"),
        (lambda: estimate(SENSOR, sr.Image(np.ones((6, 4)))), r"camera's \(4, 6\) pixels"),
        (lambda: estimate(Setup(camera=Camera(1)), sr.Image(MAP)), "a Frame for the one-dim"),
        (lambda: estimate(PLANE, sr.Photons([1, 2])), r"positions of shape \(n, 2\)"),
        (lambda: estimate(Setup(), sr.Photons([[1, 2]])), r"positions of shape \(n,\)"),
        (lambda: estimate(PLANE, sr.ModeCounts([9, 1], axis=1)), r"axis must be \(x, y\)"),
        (lambda: estimate(Setup(), sr.ModeCounts([9, 1], axis=(0, 1))), "axis must be one number"),
        (
            lambda: estimate(
                Setup(sorter=Sorter(dead_time=1e-3)), sr.ModeCounts([500, 1], axis=0, duration=0.5)
            ),
            "500 counts in a duration of 0.5, but a counter with dead_time=0.001",
        ),
        (
            lambda: sr.VirtualBench(Setup(psf=PLANE.psf, camera=Camera(1e-3)), 1, 1).expose(
                sr.Step("camera", 1)
            ),
            "pixels must be given for so fine a camera",
        ),
    ],
)
def test_what_cannot_be_meant_is_refused_with_the_reason(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
