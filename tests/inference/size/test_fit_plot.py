"""The picture of a fit shows the data, the object and the intervals where they are."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from plane_optics import binned, gaussian_field

import subrayleigh as sr

X, Y = np.arange(20) * 0.75 + 3, np.arange(16) * 0.75 - 9
CENTRE, ALONG = np.array([10.0, -3.0]), np.array([np.cos(0.5), np.sin(0.5)])


@pytest.fixture(autouse=True)
def _closed_figures():
    yield
    plt.close("all")


def fitted(source, places):
    """The fit to the mean image of equal emitters, and that image."""

    def density(x, y):
        return sum(gaussian_field(x - a, y - b) ** 2 for a, b in CENTRE + places) / len(places)

    image = 1e5 * binned(density, X, Y, 0.75, order=4) + 2
    setup = sr.Setup(source, sr.GaussianPSF2D(), sr.Camera(0.75, image.shape, background=2))
    return sr.estimate(setup, sr.Image(image, origin=(X[0], Y[0]))), image


def test_an_image_is_drawn_in_its_own_coordinates_with_the_emitters_on_it():
    places = np.outer([-1, 1], ALONG)
    fit, image = fitted(sr.PointPair(), places)
    data, model, residuals, _ = fit.plot()
    for ax in (data, model):
        left, right, bottom, top = ax.images[0].get_extent()
        inside = image[np.ix_((bottom < Y) & (top > Y), (left < X) & (right > X))]
        assert ax.images[0].get_array().filled() == pytest.approx(inside, rel=1e-3)
        marks = np.sort(ax.lines[0].get_xydata(), axis=0)
        assert marks == pytest.approx(CENTRE + places, abs=1e-3)
    assert np.abs(residuals.images[0].get_array()).max() < 0.05


@pytest.mark.parametrize("stray", [0, 300])
def test_empty_sky_is_cropped_unless_the_model_misses_something_there(stray):
    x = np.arange(60.0)
    image = 1e5 * binned(lambda x, y: gaussian_field(x - 30, y - 30, 2, 2) ** 2, x, x, 1, 3) + 50
    image[30, 44] += stray
    setup = sr.Setup(psf=sr.GaussianPSF2D(2), camera=sr.Camera(1, background=50))
    left, right = sr.estimate(setup, sr.Image(image), outliers="keep").plot()[0].get_xlim()
    assert 10 < left < 24
    assert right > 44 if stray else 36 < right < 44


def test_a_line_is_drawn_from_end_to_end():
    fit, _ = fitted(sr.UniformLine(), np.outer(np.arange(-19.5, 20) * 3 / 40, ALONG))
    ends = np.sort(fit.plot()[0].lines[0].get_xydata(), axis=0)
    assert ends == pytest.approx(CENTRE + np.outer([-1.5, 1.5], ALONG), abs=0.03)


def test_a_disk_is_drawn_as_its_rim():
    rings = (
        1.5 * np.sqrt((np.arange(8) + 0.5) / 8)[:, None] * np.exp(1j * np.pi * np.arange(12) / 6)
    )
    fit, _ = fitted(sr.UniformDisk(), np.c_[rings.real.ravel(), rings.imag.ravel()])
    rim = fit.plot()[0].lines[0].get_xydata()
    assert len(rim) > 30
    assert np.hypot(*(rim - CENTRE).T) == pytest.approx(1.5, rel=0.03)


def test_a_poor_fit_shows_its_robust_interval_whole():
    x = np.arange(-20, 21) * 0.25
    frame = 1e4 * np.exp(-(x**2) / 2.4) * (1 + 0.1 * np.sin(9 * x))
    fit = sr.estimate(sr.Setup(camera=sr.Camera(0.25)), sr.Frame(frame.round()))
    ax = fit.plot()[-1]
    (band,) = (patch for patch in ax.patches if patch.get_label() == "robust interval")
    drawn = ax.transData.inverted().transform(band.get_verts())[:, 0]
    assert (drawn.min(), drawn.max()) == pytest.approx(fit.robust_interval)
    assert ax.get_xlim()[0] < fit.robust_interval[0] < fit.interval[0]


def test_a_budget_has_a_bar_for_each_share_with_the_largest_on_top():
    ax = sr.ErrorBudget(2.0, {"width": 0.25, "photon noise": 0.75}).plot()
    assert [label.get_text() for label in ax.get_yticklabels()] == ["photon noise", "width"]
    assert [bar.get_width() for bar in ax.patches] == [75, 25]
    assert ax.yaxis_inverted()
