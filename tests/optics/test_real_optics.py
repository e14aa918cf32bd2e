import json
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from fourier_optics import AIRY, Optics, flat_band, pair
from scipy import integrate, special

import subrayleigh as sr
from subrayleigh import _core

U = sr.Uncertain
REFERENCE = json.loads((Path(__file__).parents[1] / "reference" / "optics.json").read_text())


@pytest.mark.parametrize("row", REFERENCE, ids=range(len(REFERENCE)))
def test_images_and_channels_meet_the_reference_values(row):
    names = {name: getattr(sr, name) for name in sr.__all__}
    arguments = {"source": sr.PointPair(0.2)} | eval(f"dict({row['setup']})", names)
    sorter = eval(f"Sorter(Modes.first(6), {row['sorter']})", names)
    setup = sr.Setup(psf=eval(row["psf"], names), sorter=sorter, **arguments)
    where = (0.6, (0.03, -0.02), 0.4)
    assert setup.image_density(row["points"], *where) == pytest.approx(
        row["image_density"], rel=1e-4
    )
    assert setup.mode_probabilities(*where) == pytest.approx(row["mode_probabilities"], rel=1e-4)


@pytest.mark.parametrize("jitter", [1e-3, 0.1, 1.0])
def test_jitter_leaks_light_as_its_closed_form_says(jitter):
    setup = sr.Setup(psf=sr.GaussianPSF2D(), sorter=sr.Sorter(sr.Modes.first(3)), jitter_std=jitter)
    kept = 1 / (1 + jitter**2 / 2)
    expected = [kept, jitter**2 / 4 * kept**2, jitter**2 / 4 * kept**2]
    assert setup.mode_probabilities(0.0)[:3] == pytest.approx(expected, rel=1e-6)
    line = sr.Setup(jitter_std=jitter)
    assert line.mode_probabilities(0.0)[1] == pytest.approx(1 - np.sqrt(kept), rel=1e-6)


def test_a_band_leaks_a_twelfth_of_its_squared_width_from_fixed_modes():
    sorter = sr.Sorter(basis=sr.GaussianPSF2D())
    setup = sr.Setup(psf=sr.GaussianPSF2D(), sorter=sorter, spectrum=sr.Spectrum.band(0.05))
    assert setup.mode_probabilities(0.0)[1] == pytest.approx(0.05**2 / 12, rel=2e-3)


@pytest.mark.parametrize("psf", [sr.GaussianPSF(), sr.AiryPSF(AIRY, aberrations={7: 0.3})])
def test_the_quantum_information_is_the_mean_of_each_colours(psf):
    setup = sr.Setup(psf=psf, spectrum=sr.Spectrum([0.8, 1.3], [3, 1], reference=1.0))
    expected = (0.75 / 0.8**2 + 0.25 / 1.3**2) / 4
    assert sr.fisher_information(setup, 0.7).quantum == pytest.approx(expected, rel=1e-7)


def test_jitter_lowers_the_quantum_bound_to_no_less_than_a_sorter_gets():
    setup = sr.Setup(sorter=sr.Sorter(sr.Modes.first(8)), jitter_std=0.1)
    information = sr.fisher_information(setup, 0.1)
    assert information.direct < information.sorter <= information.quantum < 0.06
    assert information.sorter == pytest.approx(information.quantum, rel=0.01)


@pytest.mark.parametrize("x", [0.0, 1.3, 4.0, 11.0])
def test_on_a_line_a_band_and_jitter_are_their_double_integral(x):
    setup = sr.Setup(psf=sr.SincPSF(3.0), spectrum=sr.Spectrum.band(0.3), jitter_std=0.4)

    def light(shift, s):
        chance = np.exp(-((shift / 0.4) ** 2) / 2) / (0.4 * np.sqrt(2 * np.pi))
        return chance * np.sinc((x - shift) / (3 * s)) ** 2 / (3 * s) / 0.3

    expected, _ = integrate.dblquad(light, 0.85, 1.15, -3, 3, epsabs=1e-9)
    assert setup.image_density(x, 0.0) == pytest.approx(expected, rel=1e-5)


def means_and_jacobian(setup, values, side):
    table = _core.parameter_table(setup._instrument)
    at = {name: mean for name, mean, _, _ in table} | values
    rows = 1 if setup._dimensions == 1 else side
    jacobian = _core.jacobian(setup._instrument, list(at.values()), rows, side, 0, 1)
    return dict(zip([name for name, _, std, _ in table if std], np.array(jacobian), strict=True))


def drawn(seed):
    """Optics, a setup that knows only their priors, and the values that stand for them."""
    rng = np.random.default_rng([5, seed])
    airy = seed % 3 > 0
    terms = {int(j): rng.normal(0, 0.15) for j in rng.choice(range(4, 23), 4 * airy, replace=False)}
    band, depth, jitter, blur, width = rng.uniform(
        [0.05, -3, 0.05, 0.1, 0.95], [0.3, 3, 0.2, 0.5, 1.05]
    )
    priors = dict.fromkeys(terms, U(0, 0.15))
    psf = (
        sr.AiryPSF(U(AIRY, 0.1), aberrations=priors, blur=U(0.3, 0.1))
        if airy
        else sr.GaussianPSF2D(U(1.0, 0.03))
    )
    wavelength = 3.0 if airy else 1.0
    setup = sr.Setup(
        sr.PointPair(0.3),
        psf,
        sr.Camera(0.9),
        sr.Sorter(sr.Modes.first(6)),
        spectrum=sr.Spectrum.band(U(0.2, 0.05)),
        focus=sr.Focus(wavelength, U(0.5, 2.0)),
        jitter_std=U(0.1, 0.05),
    )
    optics = Optics(
        AIRY * width,
        None if airy else width,
        terms,
        flat_band(band, 6),
        wavelength,
        depth,
        jitter,
        blur * airy,
        30 if airy else 50,
    )
    values = {
        "width": width,
        "bandwidth": band,
        "depth": depth,
        "jitter": jitter,
        **{f"Z{j}": a for j, a in terms.items()},
    }
    return (
        optics,
        setup,
        values
        | ({"blur": blur} if airy else {})
        | {"theta": 0.64, "angle": 1.0, "x": 0.2, "y": -0.1},
    )


@pytest.mark.parametrize("seed", range(3))
def test_the_means_at_any_values_are_those_of_plain_fourier_optics(seed):
    optics, setup, values = drawn(seed)
    emitters = pair(0.8, 1.0, 0.3, (0.2, -0.1))
    means, image = means_and_jacobian(setup, values, 16)["photons"], optics.image(emitters, 16, 0.9)
    assert means[:256] == pytest.approx(image.ravel(), abs=3e-5 * image.max())
    assert means[256:] == pytest.approx(optics.channels(emitters, 6), rel=1e-4, abs=1e-7)


@pytest.mark.parametrize("seed", [pytest.param(0, marks=pytest.mark.slow), 1, 2, 3])
def test_each_departures_jacobian_is_its_difference(seed):
    _, setup, values = drawn(seed)
    setup = replace(setup, sorter=sr.Sorter(sr.Modes.first(3)))
    if seed == 3:
        setup = sr.Setup(
            psf=sr.SincPSF(3.0),
            camera=sr.Camera(0.5),
            spectrum=setup.spectrum,
            jitter_std=setup.jitter_std,
        )
        values = {name: values[name] for name in ("theta", "x", "bandwidth", "jitter")}
    if seed == 2:
        setup = sr.Setup(
            sr.PointPair(U(0.3, 0.1), primary_diameter=U(0.5, 0.1)), sr.AiryPSF(AIRY), setup.camera
        )
        values = {"theta": 0.64, "angle": 1.0, "brightness": 0.2, "primary_diameter": 0.4}
    jacobian = means_and_jacobian(setup, values, 12)
    for name, value in values.items():
        low, high = (
            means_and_jacobian(setup, values | {name: value + step}, 12)["photons"]
            for step in (-1e-5, 1e-5)
        )
        slope = (high - low) / 2e-5
        assert jacobian[name] == pytest.approx(slope, abs=1e-4 * np.abs(slope).max()), name


def test_a_pupils_declared_aberration_is_the_same_phase_in_its_array():
    u = (np.arange(128) - 63.5) / 64
    x, y = np.meshgrid(u, u)
    rho = np.hypot(x, y)
    pupil = (rho < 1) & (np.hypot(x - 0.3, y) > 0.3)
    coma = np.sqrt(8) * (3 * rho**2 - 2) * y
    declared = sr.Setup(psf=sr.PupilPSF(pupil, 3.0, aberrations={7: 0.3}))
    given = sr.Setup(psf=sr.PupilPSF(pupil * np.exp(0.3j * coma), 3.0))
    points = np.random.default_rng(0).uniform(-6, 6, (20, 2))
    assert declared.image_density(points, 0.5) == pytest.approx(
        given.image_density(points, 0.5), abs=5e-5
    )
    kept = abs(np.mean(np.exp(0.3j * coma[pupil]))) ** 2
    assert declared.mode_probabilities(0.0)[0] == pytest.approx(kept, rel=1e-3)


def test_a_parity_sorter_feels_only_the_odd_aberrations():
    def odd(**arguments):
        psf = sr.AiryPSF(AIRY, **arguments)
        return sr.Setup(psf=psf, sorter=sr.Sorter(sr.Modes.parity())).mode_probabilities(1.0)[1]

    assert odd(aberrations={4: 0.5, 6: 0.3}) == pytest.approx(
        (1 - 2 * special.j1(1.0)) / 2, rel=1e-6
    )
    assert odd(aberrations={7: 0.1}) == pytest.approx(odd() + 0.01, abs=2e-3)


def test_a_measured_image_is_the_psf_that_it_sampled():
    optics = Optics(6.0, aberrations={7: 0.3, 5: 0.2})
    setup = sr.Setup(
        psf=sr.ImagePSF(optics.image([(0.3, -0.2, 1)], 40, 1.0), 1.0),
        camera=sr.Camera(1.0, background="fit"),
    )
    counts = np.random.default_rng(1).poisson(1e6 * optics.image(pair(1.2, 0.5), 24, 1.0) + 100)
    fit = sr.estimate(setup, sr.Image(counts))
    assert fit.theta == pytest.approx(1.2, abs=3 * fit.errors["theta"])
    assert not fit.warnings
    for call in (
        lambda: setup.mode_probabilities(0.1),
        lambda: sr.fisher_information(sr.Setup(psf=setup.psf), 0.1),
    ):
        with pytest.raises(ValueError, match="ImagePSF, which has only an intensity"):
            call()


SPOT = np.exp(-np.add.outer(np.arange(-8, 9) ** 2, np.arange(-8, 9) ** 2) / 6)
EVERYTHING = sr.Setup(
    sr.PointPair(0.2, primary_diameter=U(0.3, 0.1)),
    sr.AiryPSF(4.0, aberrations={7: 0.2, 4: U(0.0, 0.1)}, blur=0.1),
    sr.Camera(1.0, background=np.arange(9.0).reshape(3, 3)),
    spectrum=sr.Spectrum.band(U(0.2, 0.01)),
    focus=sr.Focus(3.0, 1.0),
    jitter_std=0.05,
)


@pytest.mark.parametrize(
    "setup",
    [
        EVERYTHING,
        sr.Setup(spectrum=sr.Spectrum([1, 2], [3, 1])),
        sr.Setup(psf=sr.ImagePSF(SPOT, errors=0.01)),
    ],
)
def test_each_description_survives_a_pickle(setup):
    copy = pickle.loads(pickle.dumps(setup))
    assert copy == setup
    assert hash(copy) == hash(setup)


def test_a_setup_file_states_them_all(tmp_path):
    (tmp_path / "setup.toml").write_text("""
        jitter_std = 0.05
        source = { brightness = 0.2, primary_diameter = { value = 0.3, std = 0.1 } }
        camera = { pixel = 1.0, background = [[0, 1, 2], [3, 4, 5], [6, 7, 8]] }
        spectrum = { type = "Spectrum.band", width = { value = 0.2, std = 0.01 } }
        focus = { wavelength = 3.0, offset = 1.0 }
        [psf]
        type = "AiryPSF"
        radius = 4.0
        blur = 0.1
        aberrations = { 7 = 0.2, 4 = { value = 0.0, std = 0.1 } }
    """)
    assert sr.read_setup(tmp_path / "setup.toml") == EVERYTHING


PLANE = sr.Setup(psf=sr.AiryPSF(4.0), camera=sr.Camera(1.0))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sr.Spectrum([1, 2], [1, -1]), "weights.*-1"),
        (lambda: sr.Spectrum([1, 2], [0, 0]), "weights must hold some light"),
        (lambda: sr.Spectrum([500, 600], reference=0.55), "Use one unit"),
        (lambda: sr.Spectrum.band(20), "width.*20"),
        (lambda: sr.AiryPSF(aberrations={2: 0.1}), "from 4, which is defocus, got 2"),
        (lambda: sr.AiryPSF(aberrations={7: 30.0}), r"aberrations\[7\].*30"),
        (
            lambda: sr.Setup(psf=sr.AiryPSF(1.0), focus=sr.Focus(2.0)),
            "wavelength must be at most 1.6",
        ),
        (
            lambda: sr.Setup(psf=sr.AiryPSF(1.0), focus=sr.Focus(1.0, 500.0)),
            "offset must be within",
        ),
        (lambda: sr.Setup(focus=sr.Focus(1.0)), "focus needs a PSF of the plane"),
        (lambda: sr.Setup(jitter_std=50.0), "jitter_std must be at most 8"),
        (lambda: sr.Setup(sr.PointPair(primary_diameter=0.1)), "two-dimensional"),
        (lambda: sr.estimate(PLANE, sr.Image(SPOT, focus=1.0)), "needs a Focus"),
        (lambda: sr.estimate(PLANE, sr.ModeCounts([9, 1], axis=0, focus=1.0)), "needs a Focus"),
        (
            lambda: sr.VirtualBench(PLANE, 0.1, 10).expose(sr.Step("camera", 1, focus=1.0)),
            "needs a Focus",
        ),
        (lambda: sr.Setup(psf=sr.ImagePSF(SPOT), sorter=sr.Sorter(sr.Modes.first(3))), "ImagePSF"),
        (lambda: sr.Setup(psf=sr.ImagePSF(SPOT), jitter_std=0.1), "already holds them"),
        (lambda: sr.ImagePSF(SPOT + 1), "Take the background off"),
    ],
)
def test_bad_light_gets_a_clear_error(call, message):
    with pytest.raises(ValueError, match=message):
        call()
