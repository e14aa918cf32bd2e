"""The masks and units of other libraries are honoured, and so are NumPy's seeds."""

import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import subrayleigh as sr

u = pytest.importorskip("astropy.units")
nddata = pytest.importorskip("astropy.nddata")
table = pytest.importorskip("astropy.table")
Masked = pytest.importorskip("astropy.utils.masked").Masked
da = pytest.importorskip("dask.array")
pd = pytest.importorskip("pandas")
xr = pytest.importorskip("xarray")
PINT = pytest.importorskip("pint").UnitRegistry()

VALUES = np.arange(12.0).reshape(3, 4)
MASK = VALUES % 5 == 1
MASKED = {
    "Masked": lambda x, m: Masked(x, m),
    "masked quantity": lambda x, m: Masked(x * u.adu, m),
    "quantity in a masked array": lambda x, m: np.ma.array(x * u.adu, mask=m),
    "CCDData": lambda x, m: nddata.CCDData(x, mask=m, unit="adu"),
    "NDData with flags": lambda x, m: nddata.NDData(x, mask=8 * m),
    "Table": lambda x, m: table.Table(np.ma.array(x, mask=m)),
    "Dask": lambda x, m: da.ma.masked_array(da.from_array(x, chunks=2), m),
    "Pint": lambda x, m: PINT.Quantity(np.ma.array(x, mask=m), "count"),
    "nullable DataFrame": lambda x, m: pd.DataFrame(x).astype("Int64").mask(m),
    "list of rows": lambda x, m: list(np.ma.array(x, mask=m)),
    "list of mixed rows": lambda x, m: [
        Masked(x[0], m[0]),
        nddata.CCDData(x[1], mask=m[1], unit="adu"),
        list(np.ma.array(x[2], mask=m[2])),
    ],
    "NaN under the mask": lambda x, m: Masked(np.where(m, np.nan, x), m),
}


@pytest.mark.parametrize("form", MASKED.values(), ids=MASKED)
@pytest.mark.parametrize("kind", [sr.Frame, sr.Image])
def test_any_librarys_mask_is_kept(form, kind):
    counts = kind(form(VALUES, MASK)).counts
    assert_array_equal(counts.mask, MASK)
    assert_array_equal(counts.compressed(), VALUES[~MASK])


def test_a_mask_reaches_every_kind_of_argument():
    values = Masked([1.0, 2.0, 3.0], [False, True, False])
    assert sr.Photons(values) == sr.Photons([1, 3])
    assert sr.Profile(values, [1, 1, 2]) == sr.Profile([1, 3], [1, 2])
    assert sr.Setup().image_density(0, values).mask.tolist() == [False, True, False]
    with pytest.raises(ValueError, match="counts cannot have masked entries"):
        sr.ModeCounts(values, axis=0)
    with pytest.raises(TypeError, match="sigma must be a real number"):
        sr.GaussianPSF(values[1])


def test_a_later_change_to_a_mask_does_not_reach_the_record():
    data = nddata.CCDData(VALUES, mask=MASK.copy(), unit="adu")
    frame = sr.Frame(data)
    data.mask[:] = True
    assert_array_equal(frame.counts.mask, MASK)


@pytest.mark.parametrize(
    "small",
    [
        0.3 * u.percent,
        3 * u.mm / u.m,
        0.3 * PINT.percent,
        3 * PINT.mm / PINT.m,
        xr.DataArray(0.3, attrs={"units": "%"}),
        xr.DataArray(PINT.Quantity(np.array(0.3), "percent")),
    ],
    ids=range(6),
)
def test_a_pure_number_is_converted(small):
    assert sr.Sorter(crosstalk=small).crosstalk == pytest.approx(0.003)
    assert sr.PointPair(small).brightness == pytest.approx(0.003)
    assert sr.Uncertain(0.1, small).std == pytest.approx(0.003)
    assert sr.Camera(1, flat=[small, 1, 1]).flat == pytest.approx((0.003, 1, 1))


@pytest.mark.parametrize(
    ("values", "unit"),
    [
        ([1.0, 2.0] * u.mm, "mm"),
        ([1.0 * u.mm, 2.0 * u.mm], "mm"),
        ([1.0, 2.0] * u.arcsec, "arcsec"),
        (table.Column([1.0, 2.0], unit="nm"), "nm"),
        (table.MaskedColumn([1.0, 2.0], unit="nm"), "nm"),
        (PINT.Quantity([1.0, 2.0], "um"), "micrometer"),
        (PINT.Quantity([1.0, 2.0], "arcsec"), "arcsecond"),
        (xr.DataArray([1.0, 2.0], attrs={"units": "µm"}), "µm"),
    ],
    ids=range(8),
)
def test_a_unit_of_length_is_named_once_at_the_users_line(values, unit):
    with pytest.warns(UserWarning, match=f"positions has the unit '{unit}'") as said:
        assert sr.Photons(values) == sr.Photons([1, 2])
    assert [item.filename for item in said] == [__file__]
    with pytest.warns(UserWarning, match="theta has the unit") as said:
        sr.Setup().mode_probabilities(values)
    assert len(said) == 1


@pytest.mark.parametrize("length", [130 * u.nm, 130 * PINT.nm, 0.1 * PINT.arcsec], ids=range(3))
def test_one_length_with_a_unit_is_refused_with_the_way_out(length):
    with pytest.raises(TypeError, match=r"sigma must be a plain number.*one unit"):
        sr.GaussianPSF(length)


def test_rows_in_different_units_are_refused():
    with pytest.raises(ValueError, match="positions must be in one unit, got mm and um"):
        sr.Photons([1 * u.mm, 500 * u.um])


def test_units_that_count_need_no_word_but_rates_do():
    camera = sr.Camera(1, read_noise=2 * u.electron, gain=3 * u.electron / u.adu, offset=4 * u.adu)
    assert camera == sr.Camera(1, read_noise=2, gain=3, offset=4)
    with pytest.raises(TypeError, match="read_noise must be a plain number"):
        sr.Camera(1, read_noise=2 * u.adu)
    with pytest.warns(UserWarning, match="unit 'electron / s'"):
        sr.Frame(VALUES * u.electron / u.s)


@pytest.mark.parametrize("angle", [90 * u.deg, 90 * PINT.deg, 5400 * u.arcmin], ids=range(3))
def test_an_angle_is_converted_to_radians(angle):
    assert sr._common._checks.real("angle", angle) == pytest.approx(np.pi / 2)


@pytest.mark.parametrize("form", [pd.DataFrame, xr.DataArray])
def test_a_table_serves_as_a_prior(form):
    rows = np.array([[0.0, 1], [1, 2], [2, 1]])
    assert sr.AdaptiveTwoStage(prior=form(rows)) == sr.AdaptiveTwoStage(prior=tuple(rows.T))


def test_a_dataset_serves_as_a_table_or_as_its_one_variable():
    table = xr.Dataset({"x": ("n", [1, 2, 3]), "y": ("n", [4, 5, 6])})
    assert sr.Photons(table) == sr.Photons([[1, 4], [2, 5], [3, 6]])
    assert sr.Photons(table[["y"]]) == sr.Photons([4, 5, 6])
    with pytest.raises(ValueError, match=r"counts .*\['a', 'b'\] .*Pick one"):
        sr.Image(xr.Dataset(dict.fromkeys("ab", (("y", "x"), np.ones((3, 3))))))


def test_plain_arrays_import_no_other_library():
    code = (
        "import sys, subrayleigh as sr; sr.Frame([[1, 2, 3]]); sr.GaussianPSF(2); "
        "sys.exit(bool({'astropy', 'pint', 'pandas', 'xarray', 'dask'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def simulated(seed):
    run = sr.simulate(sr.Setup(), sr.TwoStage(), 0.5, 1e3, trials=3, seed=seed)
    return run.seed, run.estimates.tolist()


def swept(seed):
    run = sr.sweep(sr.Setup(), sr.TwoStage(), 0.5, 1e3, trials=3, seed=seed, progress=False)
    return run.seed, run.mse.tolist()


def exposed(seed):
    bench = sr.VirtualBench(sr.Setup(), 0.5, 30, seed=seed)
    return bench.seed, bench.expose(sr.Step("camera", 1)).positions.tolist()


@pytest.mark.parametrize("run", [simulated, swept, exposed])
@pytest.mark.parametrize(
    "make", [np.random.default_rng, np.random.SeedSequence, np.random.PCG64, np.random.RandomState]
)
def test_the_seed_that_is_kept_repeats_a_run_from_a_generator(run, make):
    first = run(make(1))
    assert first == run(make(1)) == run(first[0])
    assert first[1] != run(make(2))[1]


def test_a_generator_moves_on_and_a_seed_sequence_does_not():
    generator, sequence = np.random.default_rng(1), np.random.SeedSequence(1)
    assert simulated(generator) != simulated(generator)
    assert simulated(sequence) == simulated(sequence)
    assert len({simulated(child)[0] for child in sequence.spawn(3)}) == 3
