"""Each correction to the paper follows from the defining integral or series, and is what we build.

So does each place where the paper's method, taken literally, fails.
"""

import numpy as np
import pytest
from reference import paper_setup, plain
from scipy import integrate, special, stats

import subrayleigh as sr

SIGMA = 1.7
X = np.linspace(-30, 30, 3001)
both_sources = pytest.mark.parametrize("source", ["pair", "line"])


def psi(x, sigma=SIGMA):
    return (2 * np.pi * sigma**2) ** -0.25 * np.exp(-(x**2) / (4 * sigma**2))


def integral(values):
    return integrate.trapezoid(values, X)


def autocorrelation(x):
    return integral(psi(X - x) * psi(X))


def image(source, x, theta, sigma=SIGMA):
    """The convolution of the object with the PSF's intensity. `theta` may be complex."""
    return sum(
        w * psi(x - theta * s, sigma) ** 2 for s, w in zip(*plain.emitters(source), strict=True)
    )


def taylor(f, radius=0.5):
    """The Taylor coefficients of f about zero, by Cauchy's integral."""
    values = np.array([f(z) for z in radius * np.exp(2j * np.pi * np.arange(32) / 32)])
    return (np.fft.fft(values, axis=0).real.T / 32 / radius ** np.arange(32)).T


def cubic(source, misalignment):
    """c0 to c3 of the mode's probability in Q = theta^2 / 16, without the counts."""
    return taylor(lambda q: 1 - plain.leak(source, misalignment, 4 * np.sqrt(q)))[:4]


def series_estimate(source, x, weights=None):
    """The paper's two explicit coarse estimators."""
    d = x - np.average(x, weights=weights)
    m2, m4 = (np.average(d**power, weights=weights) for power in (2, 4))
    return np.sqrt(max(m2 - 1, 0) * (12 / m4 if source == "pair" else 60 / (m4 + 4 * m2 - 2)))


def moment_estimate(source, x):
    return np.sqrt(max(x.var() - 1, 0) / plain.C[source])


def test_the_pairs_image_has_squared_negative_exponents():
    x, xi, theta = np.linspace(-6, 6, 13), 0.4, 1.3
    corrected = sum(np.exp(-((x - xi + s * theta / 2) ** 2) / (2 * SIGMA**2)) for s in (1, -1))
    corrected /= 2 * np.sqrt(2 * np.pi * SIGMA**2)
    assert image("pair", x - xi, theta) == pytest.approx(corrected)
    assert paper_setup("pair", sigma=SIGMA).image_density(x, theta, xi) == pytest.approx(corrected)


@pytest.mark.parametrize("x", [0.3, 2.0])
def test_the_printed_autocorrelation_is_the_square_of_the_true_one(x):
    assert autocorrelation(x) == pytest.approx(np.exp(-(x**2) / (8 * SIGMA**2)))
    kept = paper_setup("pair", sigma=SIGMA).mode_probabilities(0, x)[0]
    assert kept == pytest.approx(autocorrelation(x) ** 2)


@pytest.mark.parametrize("xi", [0, 0.2, -3])
def test_the_lines_mode_probability_keeps_the_signs_of_its_arguments(xi):
    theta = 1.5
    overlap = integrate.quad(lambda s: autocorrelation(xi + theta * s) ** 2, -0.5, 0.5)[0]
    ends = np.array([xi + theta / 2, xi - theta / 2]) / (2 * SIGMA)
    corrected, printed = (
        np.sqrt(np.pi) * SIGMA / theta * (special.erf(e) @ [1, -1]) for e in (ends, abs(ends[::-1]))
    )
    assert corrected == pytest.approx(overlap)
    assert paper_setup("line", sigma=SIGMA).mode_probabilities(theta, xi)[0] == pytest.approx(
        overlap
    )
    if abs(xi) < theta / 2:
        assert abs(printed) < overlap / 2


@both_sources
@pytest.mark.parametrize("xi", [0, 0.5, 1.5])
def test_both_sources_have_minus_sixty_in_the_third_coefficient(source, xi):
    q = xi**2 / 4
    shapes = [1, 2 * q - 1, 4 * q**2 - 12 * q + 3, 8 * q**3 - 60 * q**2 + 90 * q - 15]
    divisors = {"pair": [1, 1, 6, 90], "line": [1, 3, 30, 630]}[source]
    assert cubic(source, xi) == pytest.approx(np.exp(-q) * np.divide(shapes, divisors))


def cardano(coefficients, kept, sign=-1):
    """The paper's Q, with `sign` before its last term."""
    c0, c1, c2, c3 = coefficients
    a0, a1, a2 = (c0 - kept) / c3, c1 / c3, c2 / c3
    v, p = -2 * a2**3 + 9 * a1 * a2 - 27 * a0, 3 * a1 - a2**2
    root = np.cbrt((np.sqrt(v**2 + 4 * p**3) + v) / 2)
    return (root - a2 + sign * p / root) / 3


@both_sources
def test_the_cubics_root_needs_a_minus_sign(source):
    c = cubic(source, 0.1)
    assert np.polyval(c[::-1], cardano(c, 0.9)) == pytest.approx(0.9)
    assert abs(np.polyval(c[::-1], cardano(c, 0.9, sign=1)) - 0.9) > 0.1


@both_sources
def test_the_outcome_sum_has_the_binomial_coefficient_and_the_corrected_cubic(source):
    theta, photons, deviation = 4.0, 400, 0.12
    z, weights = np.polynomial.hermite_e.hermegauss(12)
    xi, weights = deviation * z, weights / weights.sum()
    k = np.arange(photons + 1)[:, None]
    sizes = 4 * np.sqrt(np.maximum(cardano(cubic(source, xi), k / photons), 0)) @ weights
    g = 1 - plain.leak(source, xi, theta)
    assert (g**k * (1 - g) ** (photons - k) @ weights).sum() < 1e-3
    expected = (stats.binom.pmf(k, photons, g) @ weights) @ (sizes - theta) ** 2
    found = sr.sorter_mse(paper_setup(source), theta, photons, misalignment_std=deviation)
    assert found == pytest.approx(expected, rel=1e-5)


def test_the_pairs_direct_information_has_sigma_outside_the_root():
    theta = 1.1
    slope = image("pair", X, theta + 1e-20j).imag / 1e-20
    defined = integral(slope**2 / image("pair", X, theta))
    rest = integral(
        X**2
        * np.exp(-((X + theta / 2) ** 2) / (2 * SIGMA**2))
        * special.expit(X * theta / SIGMA**2)
    )
    corrected = 1 / (4 * SIGMA**2) - rest / (2 * np.sqrt(2 * np.pi) * SIGMA**5)
    printed = 1 / (4 * SIGMA**2) - rest / (2 * np.sqrt(2 * np.pi * SIGMA**5))
    assert corrected == pytest.approx(defined)
    assert printed < 0
    found = sr.fisher_information(paper_setup("pair", sigma=SIGMA), theta).direct
    assert found == pytest.approx(defined)


@both_sources
@pytest.mark.parametrize("spread", [0.9, 1.1])
def test_the_series_estimate_is_a_maximum_where_the_first_coefficients_sum_to_more_than_zero(
    source, spread
):
    x = spread * stats.norm.ppf((np.arange(200) + 0.5) / 200)
    terms = taylor(lambda theta: np.log(image(source, x, theta, 1.0)).sum(), radius=0.3)
    c1, c3 = 2 * terms[2], 4 * terms[4]
    assert c3 < 0
    assert (c1 > 0) == (spread > 1)
    assert series_estimate(source, x) == pytest.approx(np.sqrt(-c1 / c3) if c1 > 0 else 0)


def test_the_quantum_bound_is_four_sigma_squared_over_the_photons():
    # For a pair, the information per photon is the integral of the amplitude's squared slope.
    information = integral((psi(X + 1e-20j).imag / 1e-20) ** 2)
    assert 1 / information == pytest.approx(4 * SIGMA**2)
    result = sr.sweep(paper_setup("pair", sigma=SIGMA), sr.TwoStage(), 1, 1e4, trials=2, seed=0)
    assert result.quantum_bound.item() == pytest.approx(1 / (1e4 * information))


@pytest.mark.parametrize(("source", "ceiling", "jump"), [("pair", 1.13, 2.3), ("line", 1.95, 3.3)])
def test_the_series_estimate_saturates_below_the_jump_of_the_best_split(source, ceiling, jump):
    sizes = np.linspace(0.1, 20, 200)
    estimates = [series_estimate(source, X, plain.density(source, X, size)) for size in sizes]
    assert ceiling - 0.02 < max(estimates) < ceiling
    before, after = sr.optimal_alpha(paper_setup(source), [jump - 0.3, jump + 0.3], 1e5)
    assert before < 0.1
    assert after > 0.95


def test_only_the_moment_estimate_reverts_to_the_camera():
    moment, series = (
        sr.simulate(sr.Setup(), sr.AdaptiveTwoStage(coarse=coarse), 5, 1e5, trials=2000, seed=1)
        for coarse in ("moment", "series")
    )
    assert moment.alpha == pytest.approx(1)
    assert abs(moment.mse - 4e-5) < 4 * moment.mse_error
    assert series.alpha == pytest.approx(0.05)
    q = 25 / 16
    bound = 4e-5 / (0.05 + 0.95 * q / np.expm1(q))
    assert abs(series.mse - bound) < 4 * series.mse_error


@both_sources
@pytest.mark.parametrize("coarse", ["moment", "series"])
@pytest.mark.parametrize(("theta", "pointing_std"), [(0, 0), (0.2, 0), (1.2, 0.05), (4, 0)])
def test_the_switch_comes_at_the_first_check_past_the_best_split_for_the_coarse_estimate(
    source, coarse, theta, pointing_std
):
    setup, rng = paper_setup(source, pointing_std), np.random.default_rng(2)
    estimator = moment_estimate if coarse == "moment" else series_estimate
    run = sr.Controller(setup, sr.AdaptiveTwoStage(coarse=coarse), 1e5)
    x = np.empty(0)
    for check in range(1, 20):
        assert run.step.duration == pytest.approx(0.05)
        fresh = 3 + plain.draw(source, theta, 5000, rng)
        run.record(sr.Photons(fresh, duration=0.05))
        x = np.r_[x, fresh]
        lead = check / 20 - sr.optimal_alpha(setup, estimator(source, x), 1e5)
        if run.step.device == "sorter":
            # The receiver interpolates the best split in a table.
            assert lead > -0.01
            assert run.step.axis == pytest.approx(x.mean(), abs=1e-9)
            assert run.step.duration == pytest.approx(1 - check / 20)
            break
        assert lead < 0.01


@both_sources
def test_the_best_split_is_one_half_where_the_bound_exceeds_the_size(source):
    setup, edge = paper_setup(source), 1 / np.sqrt(plain.C[source] * 1e5)
    assert list(sr.optimal_alpha(setup, [0, 0.1 * edge, 0.99 * edge], 1e5)) == [0.5] * 3
    assert sr.optimal_alpha(setup, 1.01 * edge, 1e5) != 0.5
    # Taken literally, the sum prefers a sorter without photons, whose estimate is zero.
    starved, even = sr.predicted_mse(setup, 0.1 * edge, 1e5, [1 - 1e-6, 0.5])
    assert starved < even / 10


@both_sources
def test_a_point_has_a_coarse_estimate_of_zero_about_half_the_time(source):
    # With two checks, the first is past the best split unless that is the limit of one half.
    trials = sr.simulate(paper_setup(source), sr.AdaptiveTwoStage(2), 0, 1e5, trials=1000, seed=3)
    assert np.mean(trials.alpha > 0.5) == pytest.approx(0.5, abs=4 * 0.5 / np.sqrt(len(trials)))


def test_the_papers_likelihood_does_harm_only_with_a_pointing_error():
    def run(receiver, pointing_std, likelihood):
        setup = paper_setup("pair", pointing_std)
        return sr.simulate(setup, receiver, 0.03, 1e5, trials=1500, seed=4, likelihood=likelihood)

    exact, paper = (run(sr.TwoStage(), 0, form) for form in ("exact", "paper"))
    assert abs(paper.mse - exact.mse) < 4 * np.hypot(paper.mse_error, exact.mse_error)
    camera, paper = run(sr.DirectDetection(), 0.1, "exact"), run(sr.TwoStage(), 0.1, "paper")
    ratio = paper.mse / camera.mse
    error = ratio * np.hypot(paper.mse_error / paper.mse, camera.mse_error / camera.mse)
    assert ratio - 4 * error > 3
