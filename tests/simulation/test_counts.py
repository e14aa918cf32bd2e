"""The camera's Poisson counts are exact quantiles, on every instruction set."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy import special, stats

import subrayleigh as sr
from subrayleigh import _core

UNLIKELY = 2 * stats.norm.sf(4)
PIXELS = 100_000


@pytest.fixture(params=_core.instruction_sets())
def _each_set(request):
    before = _core.instruction_set()
    _core.select_instruction_set(request.param)
    yield
    _core.select_instruction_set(before)


def frame(camera):
    bench = sr.VirtualBench(sr.Setup(camera=camera), 0, 1e-20, seed=1)
    return bench.expose(sr.Step("camera", 1.0)).counts


@pytest.mark.parametrize("mean", [10, 10.5, 12.3, 17, 31.4, 75, 400, 5e3, 3e5])
def test_a_large_count_is_the_exact_quantile_at_its_normal_variate(mean):
    # With one seed every mean takes the same variates, and a huge one shows them to 1e-6.
    huge = 1e14
    normals = (frame(sr.Camera(1.0, PIXELS, background=huge)) - huge) / np.sqrt(huge)
    counts = frame(sr.Camera(1.0, PIXELS, background=mean))
    values, index = np.unique(counts, return_inverse=True)
    low, high = (special.ndtri(stats.poisson.cdf(values - k, mean))[index] for k in (1, 0))
    assert np.all((low - 1e-6 < normals) & (normals < high + 1e-6))
    assert abs(normals).max() > 4


@pytest.mark.usefixtures("_each_set")
def test_neighbours_with_unlike_means_are_independent_poisson_counts():
    rng = np.random.default_rng(2)
    flat = 10 ** rng.uniform(-3, 2, (250, PIXELS // 250))
    y, x = (np.diff(special.ndtr(0.02 * (np.arange(n + 1) - n / 2))) for n in flat.shape)
    means = (1e6 * flat * np.outer(y, x)).ravel()
    setup = sr.Setup(psf=sr.GaussianPSF2D(), camera=sr.Camera(0.02, flat.shape, flat=flat))
    counts = sr.VirtualBench(setup, 0, 1e6, seed=1).expose(sr.Step("camera", 1.0)).counts.ravel()
    low, high = stats.poisson.cdf(counts - 1, means), stats.poisson.cdf(counts, means)
    levels = low + (high - low) * rng.random(PIXELS)
    for least, most in [(0, 0.01), (0.01, 1), (1, 10), (10, 30), (30, np.inf)]:
        chosen = (least <= means) & (means < most)
        assert stats.kstest(levels[chosen], "uniform").pvalue > UNLIKELY
        assert abs(np.sum((counts - means)[chosen])) < 4 * np.sqrt(means[chosen].sum())
    for lag in (1, 4, 8, 16, 1024):
        assert abs(np.corrcoef(levels[lag:], levels[:-lag])[0, 1]) < 4 / np.sqrt(PIXELS)


@pytest.mark.usefixtures("_each_set")
def test_read_noise_is_independent_of_the_counts():
    counts = frame(sr.Camera(1.0, PIXELS, background=1e4, read_noise=100.0))
    assert abs(counts.var() / 2e4 - 1) < 4 * np.sqrt(2 / PIXELS)


def test_a_store_of_the_first_sampler_is_kept_but_never_mixed_in(tmp_path):
    fixtures = Path(__file__).parents[1] / "fixtures"
    old = sr.load(fixtures / "sweep-v1.npz")
    store = shutil.copytree(fixtures / "store-v1", tmp_path / "store")
    before = {path: path.read_bytes() for path in store.iterdir()}
    axes = old.setups, old.receivers, old.theta, old.photons
    options = {"trials": 4, "threads": 1, **old.options}
    with pytest.warns(RuntimeWarning, match="another build"):
        again = sr.sweep(*axes, store=store, **options)
    assert again._build.fingerprint != old._build.fingerprint
    fresh = sr.sweep(*axes, seed=old.seed, **options)
    assert again.mse.tobytes() == fresh.mse.tobytes()
    assert all(path.read_bytes() == data for path, data in before.items())
