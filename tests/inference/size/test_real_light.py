import json
from dataclasses import replace

import numpy as np
import optics_cases
import pytest
from astropy.io import fits
from astropy.wcs import WCS
from fourier_optics import Optics, pair
from optics_cases import EFFECTS, UNDECLARED, holds

import subrayleigh as sr
from subrayleigh._cli import main

U = sr.Uncertain


@pytest.mark.parametrize(("effect", "seed"), list(zip(EFFECTS, (1, 7, 5, 2, 1, 3, 1), strict=True)))
def test_a_declared_effect_is_not_read_as_a_size(effect, seed):
    setup, records, theta = optics_cases.declared([effect], seed)
    fit = sr.estimate(setup, records, level=0.999)
    assert holds(fit.interval, theta)
    assert fit.causes == ()


@pytest.mark.parametrize("effect", UNDECLARED)
def test_an_undeclared_effect_is_named_and_allowed_for(effect):
    setup, records, theta = optics_cases.undeclared(effect, 6)
    fit = sr.estimate(setup, records)
    assert fit.causes[0] == UNDECLARED[effect]
    assert any(f"explained by: {UNDECLARED[effect]}, declared by" in text for text in fit.warnings)
    assert holds(fit.robust_interval, theta)
    assert fit.robust_p_value > 0.05
    assert fit.robust_errors["theta"] >= max(fit.errors["theta"], fit.theta / 3)


def test_unknown_aberrations_have_their_line_in_the_budget():
    declared, ignored = optics_cases.eight_aberrations(0)
    truth = 1.5 * optics_cases.WIDTH
    assert declared.theta == pytest.approx(truth, abs=3 * declared.errors["theta"])
    assert abs(ignored.theta - truth) > 5 * ignored.errors["theta"]
    assert {"Z4", "Z11"} <= declared.parameters.keys()
    assert declared.error_budget.shares["aberrations"] > 0


def test_a_stack_through_focus_gives_the_depth_and_its_sign():
    optics, rng = Optics(4.0, wavelength=3.0, depth=-2.5, nodes=28), np.random.default_rng(0)
    setup = sr.Setup(
        psf=sr.AiryPSF(4.0), camera=sr.Camera(1.0, background=5), focus=sr.Focus(3.0, U(0, 5))
    )
    images = [
        sr.Image(
            rng.poisson(5e4 * optics.image([(*e, z) for e in pair(1.0)], 20, 1.0) + 5), focus=z
        )
        for z in (-4.0, 4.0)
    ]
    fit = sr.estimate(setup, images)
    assert fit.parameters["depth"] == pytest.approx(-2.5, abs=3 * fit.errors["depth"])
    assert fit.theta == pytest.approx(1.0, abs=3 * fit.errors["theta"])


def test_a_bench_moves_its_focus_for_camera_and_sorter():
    optics = Optics(4.0, wavelength=3.0, depth=1.0, nodes=28)
    sorter = sr.Sorter(sr.Modes.first(4))
    setup = sr.Setup(
        psf=sr.AiryPSF(4.0),
        camera=sr.Camera(1.0, (12, 12)),
        sorter=sorter,
        focus=sr.Focus(3.0, 1.0),
    )
    bench, emitters = (
        sr.VirtualBench(setup, 0.5, 1e9, angle=0.3, seed=1),
        [(*e, 4.0) for e in pair(0.5, 0.3)],
    )
    image = bench.expose(sr.Step("camera", 1.0, focus=4.0))
    counts = bench.expose(sr.Step("sorter", 1.0, (0, 0), focus=4.0))
    assert image.focus == counts.focus == 4.0
    assert image.counts / 1e9 == pytest.approx(optics.image(emitters, 12, 1.0), rel=0.02)
    assert counts.counts / 1e9 == pytest.approx(optics.channels(emitters, 4), rel=0.01)
    assert holds(sr.estimate(setup, [image, counts], level=0.999).interval, 0.5)


@pytest.mark.parametrize("known", [True, False])
def test_on_a_line_a_receiver_reaches_its_plan_in_a_band_with_jitter(known):
    jitter = 0.05 if known else U(0.05, 0.003)
    setup = sr.Setup(spectrum=sr.Spectrum.band(0.3), jitter_std=jitter)
    trials = sr.simulate(setup, sr.TwoStage(0.3), 0.4, 1e5, trials=150, seed=1, threads=1)
    assert trials.mse == pytest.approx(sr.predicted_mse(setup, 0.4, 1e5, 0.3), rel=0.4)


def test_exact_positions_are_drawn_with_each_trials_own_jitter():
    setup = sr.Setup(jitter_std=U(1.0, 0.3))
    benches = (sr.VirtualBench(setup, 0.0, 2e4, seed=seed) for seed in range(30))
    jitters = [
        np.sqrt(bench.expose(sr.Step("camera", 1.0)).positions.var() - 1) for bench in benches
    ]
    assert np.mean(jitters) == pytest.approx(1.0, abs=0.17)
    assert np.std(jitters) == pytest.approx(0.3, abs=0.12)


def test_a_cut_out_takes_its_part_of_every_map():
    rng, shape = np.random.default_rng(2), (40, 50)
    maps = {
        name: rng.uniform(low, 2 * low, shape)
        for name, low in (
            ("background", 20),
            ("gain", 0.4),
            ("offset", 90),
            ("read_noise", 1),
            ("flat", 0.7),
        )
    }
    setup = sr.Setup(psf=sr.GaussianPSF2D(3.0), camera=sr.Camera(2.0, **maps))
    raw = (
        sr.VirtualBench(setup, 3.0, 1e5, centroid=(11.0, -7.0), seed=3)
        .expose(sr.Step("camera", 1.0))
        .counts
    )
    part = np.s_[6:27, 19:42]
    fit = sr.estimate(setup, sr.Image(raw[part], origin=(38.0, 12.0)))
    alone = sr.Camera(2.0, **{name: values[part] for name, values in maps.items()})
    assert (
        fit.theta
        == sr.estimate(replace(setup, camera=alone), sr.Image(raw[part], origin=(38.0, 12.0))).theta
    )
    assert fit.theta == pytest.approx(3.0, abs=3 * fit.errors["theta"])
    assert not fit.warnings
    with pytest.raises(ValueError, match="cut-out's origin is in whole pixels"):
        sr.estimate(setup, sr.Image(raw[part], origin=(37.0, 12.0)))


def test_a_curved_background_is_fitted_on_a_line():
    x = np.linspace(-1, 1, 61)
    setup = sr.Setup(camera=sr.Camera(0.4, background="quadratic"))
    light = (
        1e5 * 0.4 * setup.image_density(12 * x[:, None] + np.linspace(-0.18, 0.18, 10), 1.0).mean(1)
    )
    fit = sr.estimate(
        setup, sr.Frame(np.random.default_rng(0).poisson(light + 300 + 80 * x - 200 * x**2))
    )
    for name, value in {
        "theta": 1.0,
        "background": 300,
        "background_x": 80,
        "background_xx": -200,
    }.items():
        assert fit.parameters[name] == pytest.approx(value, abs=3 * fit.errors[name])


@pytest.mark.parametrize("speed", [0.0, 0.1])
def test_motion_between_read_outs_is_noticed_and_flicker_is_not(speed):
    rng, optics = np.random.default_rng(4), Optics(sigma=1.5)
    cube = [
        rng.poisson(rng.uniform(8e3, 12e3) * optics.image([(speed * t, 0, 1)], 16, 1.0) + 10)
        for t in range(8)
    ]
    setup = sr.Setup(psf=sr.GaussianPSF2D(1.5), camera=sr.Camera(1.0, background="fit"))
    fit = sr.estimate(setup, sr.Image(np.array(cube)))
    assert fit.causes == (("motion",) if speed else ())
    assert fit.robust_interval[0] == 0
    assert (fit.interval[0] > 0) == (speed > 0)


def test_a_plan_warns_that_it_takes_a_fitted_pair_as_equal():
    with pytest.warns(RuntimeWarning, match="equal pair"):
        sr.predicted_mse(sr.Setup(sr.PointPair("fit")), 0.5, 1e4, 1.0)


def test_the_command_puts_a_binary_on_the_sky(tmp_path, capsys):
    # North is up and east is left, turned by 20 degrees, with pixels of 10 mas.
    wcs, turn = WCS(naxis=2), np.radians(20)
    wcs.wcs.ctype, wcs.wcs.crval, wcs.wcs.crpix = ["RA---TAN", "DEC--TAN"], [150, 60], [12.5, 12.5]
    wcs.wcs.cd = (
        0.01 / 3600 * np.array([[-np.cos(turn), np.sin(turn)], [np.sin(turn), np.cos(turn)]])
    )
    light = 1e6 * Optics(4.0).image(pair(5.0, np.radians(150), 0.2), 24, 1.0) + 10
    fits.writeto(
        tmp_path / "star.fits",
        np.random.default_rng(0).poisson(light).astype("i4"),
        wcs.to_header(),
    )
    (tmp_path / "setup.toml").write_text(
        'source = { brightness = "fit" }\npsf = { type = "AiryPSF", radius = 8.0 }\n'
        'camera = { pixel = 2.0, background = "fit" }\n'
    )
    command = ["estimate", str(tmp_path / "setup.toml"), "--image", str(tmp_path / "star.fits")]
    assert main([*command, "--json"]) == 0
    sky = json.loads(capsys.readouterr().out)["sky"]
    assert sky["separation"] == pytest.approx(0.05, rel=0.01)
    assert sky["position_angle"] == pytest.approx(150 - 90 + 20, abs=0.3)
    assert sky["delta_magnitude"] == pytest.approx(2.5 * np.log10(4), abs=0.02)
    assert (sky["ra"], sky["dec"]) == pytest.approx((150, 60), abs=1e-6)
    assert main(command) == 0
    assert "east of north" in capsys.readouterr().out


@pytest.mark.parametrize("seed", range(20))
def test_a_slope_under_a_small_spot_is_named(seed):
    sky = 50 + 25 * np.linspace(-1, 1, 11)
    image = np.random.default_rng(seed).poisson(
        2000 * Optics(sigma=1.3).image([(0, 0, 1)], 11, 1.0) + sky
    )
    setup = sr.Setup(psf=sr.GaussianPSF2D(1.3), camera=sr.Camera(1.0, background="fit"))
    assert sr.estimate(setup, sr.Image(image)).causes[0] == "background"


def test_a_fit_does_not_depend_on_the_fits_before_it():
    setup, records, _ = optics_cases.declared(["jitter"], 4)
    setup = replace(setup, jitter_std=U(0.3 * setup._scale, 0.2 * setup._scale))
    first = sr.estimate(setup, records).parameters
    sr.estimate(setup, records, bounds=(0.5 * setup._scale, setup._scale))
    assert sr.estimate(setup, records).parameters == first
