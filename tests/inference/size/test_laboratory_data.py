"""The data of Hu, Xin and Lu (DOI 10.1103/szcc-vk9r, CC BY 4.0), analysed as the manual does."""

import contextlib
import re
from pathlib import Path

import numpy as np
import pytest

import subrayleigh as sr

ROOT = Path(__file__).resolve().parents[3]
DATA = ROOT.parent / "shared" / "data" / "hu2025"
SEPARATION = 96.87

pytestmark = pytest.mark.skipif(not DATA.is_dir(), reason="the laboratory data are absent")


@pytest.fixture(scope="module")
def page():
    """The names that the manual's page defines."""
    text, names = (ROOT / "docs" / "guides" / "laboratory-data.md").read_text(encoding="utf-8"), {}
    with contextlib.chdir(DATA), pytest.warns(RuntimeWarning, match="Misfit"):
        exec("\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)), names)
    return names


def test_the_fitted_width_lies_between_those_of_a_plain_fit_at_each_place(page):
    assert 109.8 < page["psf"].sigma < 112.9


def test_the_fitted_width_gives_the_separation_within_5_micrometres(page):
    assert page["fitted"].theta == pytest.approx(SEPARATION, abs=5)


@pytest.mark.parametrize("name", ["fitted", "honest"])
def test_the_robust_interval_holds_the_separation_within_25_micrometres(page, name):
    low, high = page[name].robust_interval
    assert low < SEPARATION < high < low + 50


@pytest.mark.parametrize(
    ("background", "model"), [("fit", sr.GaussianPSF), (0, sr.SampledPSF), ("fit", sr.SampledPSF)]
)
def test_so_do_a_fitted_background_and_a_sampled_shape(page, background, model):
    camera = sr.Camera(4.6, 200, background=background, read_noise=0.49, gain=0.11, offset=200)
    with pytest.warns(RuntimeWarning, match="Misfit"):
        setup = sr.Setup(psf=sr.fit_psf(camera, page["points"], model), camera=camera)
    assert sr.estimate(setup, page["pair"]).theta == pytest.approx(SEPARATION, abs=5)


def test_the_stated_width_is_flagged_and_gives_a_separation_far_off(page):
    fit = page["stated"]
    assert "Misfit" in repr(fit)
    assert fit.interval[0] > SEPARATION + 20


def test_the_stated_width_takes_a_single_point_for_a_pair(page):
    assert page["alone"].interval[0] > 60
    calibrated = sr.Setup(psf=page["psf"], camera=page["camera"])
    assert sr.estimate(calibrated, page["points"][0]).p_value > 0.05


def test_intervals_of_single_repeats_hold_the_truth_only_with_the_fitted_width(page):
    def held(psf):
        setup = sr.Setup(psf=psf, camera=page["camera"])
        pairs = ([sr.Frame(repeat[k::5]) for k in (2, 4)] for repeat in page["raw"][100:])
        low, high = np.transpose([sr.estimate(setup, pair).interval for pair in pairs])
        return np.sum((low < SEPARATION) & (high > SEPARATION))

    assert held(page["psf"]) >= 95 - 3 * np.sqrt(100 * 0.95 * 0.05)
    assert held(sr.GaussianPSF(103.0)) <= 5


def test_the_ratio_of_the_two_modes_at_b_is_within_8_percent(page):
    ratio = SEPARATION / (2 * 103)
    assert page["predicted"] == pytest.approx(((1 + ratio) / (1 - ratio)) ** 2)
    assert page["predicted"] == pytest.approx(page["measured"], rel=0.08)
