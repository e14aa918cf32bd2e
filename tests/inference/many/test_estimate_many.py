"""A table's rows are the single fits, whatever holds the images and whatever is wrong with some."""

import _thread
import csv
import dataclasses
import pickle
import threading

import numpy as np
import pytest
import spots

import subrayleigh as sr
from subrayleigh._cli import main
from subrayleigh._files._setup_writer import write_setup
from subrayleigh._inference._many import _rows

GAUSSIAN = sr.GaussianPSF2D(1.3)


def numbers(table):
    return np.column_stack([*table._columns.values(), table.flags])


def assert_same_bits(one, other, order=slice(None)):
    np.testing.assert_array_equal(numbers(one)[order], numbers(other))


def assert_row_is_the_fit(table, i, fit):
    for name, value in fit.parameters.items():
        error = fit.errors[name]
        assert table.parameters[name][i] == pytest.approx(value, abs=0.01 * error), name
        assert table.errors[name][i] == pytest.approx(error, rel=0.01), name
    assert table.centroid[i] == pytest.approx(fit.centroid, abs=1e-3)
    assert table.photons[i] == pytest.approx(fit.photons, rel=1e-3)
    assert table.background[i] == pytest.approx(fit.background, rel=1e-3)
    if fit.goodness:
        lowest = min(test.p_value for test in fit.goodness.values())
        assert table.goodness[i] == pytest.approx(lowest, rel=0.03, abs=1e-6)
    assert table.flagged("outliers")[i] == bool(fit.outliers)
    if isinstance(fit, sr.Fit):
        assert table.interval[i] == pytest.approx(fit.interval, abs=0.01 * fit.errors["theta"])
        assert table.p_value[i] == pytest.approx(fit.p_value, rel=0.01)
    else:
        assert table.count[i] == fit.count
        assert table.positions[i, : fit.count] == pytest.approx(fit.positions, abs=1e-3)
        assert table.position_errors[i, : fit.count] == pytest.approx(fit.position_errors, rel=0.01)
        assert table.weights[i, : fit.count] == pytest.approx(fit.weights)
        assert np.isnan(table.positions[i, fit.count :]).all()


@pytest.mark.parametrize(
    "setup",
    [
        spots.ONE,
        spots.PAIR,
        sr.Setup(sr.PointPair("fit"), GAUSSIAN, sr.Camera(1.0, background=20, read_noise=1)),
        sr.Setup(sr.UniformDisk(), sr.AiryPSF(4.5), spots.CAMERA),
        sr.Setup(sr.Emitters(max_count=3), GAUSSIAN, spots.CAMERA),
    ],
    ids=["one", "pair", "unequal", "disk", "emitters"],
)
def test_each_row_is_the_single_fit_with_the_same_bits_on_any_threads(setup):
    parts = [(0, 2000), (1.5, 300), (3.5, 5000)]
    images = np.concatenate([spots.draw(2, 1, theta, photons)[0] for theta, photons in parts])
    images[1, 1, 7] = 3000
    origins = np.random.default_rng(2).uniform(-500, 500, (len(images), 2))
    table = sr.estimate_many(setup, images, origins=origins, duration=0.5, threads=1)
    single = sr.estimate_scene if isinstance(setup.source, sr.Emitters) else sr.estimate
    for i, image in enumerate(images):
        fit = single(setup, sr.Image(image, origin=origins[i], duration=0.5))
        assert_row_is_the_fit(table, i, fit)
    assert table.fit(-1).parameters == fit.parameters
    assert_same_bits(
        table, sr.estimate_many(setup, images, origins=origins, duration=0.5, threads=3)
    )


@pytest.mark.parametrize("source", [sr.PointPair(), sr.Emitters(2)], ids=["size", "emitters"])
@pytest.mark.parametrize("psf", [sr.GaussianPSF(2.0), sr.GaussianPSF2D(2.0)], ids=["line", "plane"])
def test_lists_of_records_give_their_single_fits(source, psf):
    truth = sr.Setup(psf=psf, sorter=sr.Sorter(sr.Modes.first(3), pointing_std=0.05))
    setup, rows = dataclasses.replace(truth, source=source), []
    for seed in range(3):
        bench = sr.VirtualBench(truth, 2.0 + seed, 1e4, seed=seed)
        rows.append([bench.expose(sr.Step("camera", 0.5)), bench.expose(sr.Step("sorter", 0.5, 0))])
    table = sr.estimate_many(setup, rows)
    single = sr.estimate_scene if isinstance(source, sr.Emitters) else sr.estimate
    for i, row in enumerate(rows):
        assert_row_is_the_fit(table, i, single(setup, row))


def test_sorter_counts_alone_give_the_closed_form_at_a_known_centroid():
    leaks = np.array([100, 1000, 5000])
    rows = [sr.ModeCounts([100_000 - leak, leak], axis=7.0) for leak in leaks]
    table = sr.estimate_many(sr.Setup(), rows, centroid=7.0)
    assert table.theta == pytest.approx(4 * np.sqrt(-np.log1p(-leaks / 1e5)), rel=1e-3)
    assert table.centroid == pytest.approx(7.0)


def test_what_is_known_holds_for_every_row():
    images, _ = spots.draw(2, 3, theta=2.0)
    known = {"centroid": (14.1, 23.9), "angle": 0.4, "bounds": (0.5, 3), "level": 0.68}
    table = sr.estimate_many(spots.PAIR, images, origins=(10, 20), **known)
    for i, image in enumerate(images):
        fit = sr.estimate(spots.PAIR, sr.Image(image, origin=(10, 20)), **known)
        assert_row_is_the_fit(table, i, fit)


def random_spots(seed):
    """A camera and cut-outs for the fast path: faint or bright, off centre, crowded or spoilt."""
    rng = np.random.default_rng(seed)
    side, sigma, sky = rng.integers(5, 16), rng.uniform(0.6, 2), 10 ** rng.uniform(-1, 2.5)
    noise, flat = rng.uniform(0, 2, (side, side)) * (seed % 2), rng.uniform(0.8, 1.2, (side, side))
    background = ["fit", sky, sr.Uncertain(sky, sky / 10)][seed % 3]
    camera = sr.Camera(1.0, (side, side), background=background, read_noise=noise, flat=flat)
    width = sr.Uncertain(sigma, sigma / 5) if seed % 4 < 2 else sigma

    def light():
        places = (side - 1) * (0.5 + rng.uniform(-0.6, 0.6, (24, 2)) * rng.random((24, 1)))
        shares = spots.shares(places, sigma * rng.uniform(0.9, 1.1), side)
        return 10 ** rng.uniform(1.5, 4.5, (24, 1, 1)) * shares

    mean = flat * (light() + light() * (rng.random((24, 1, 1)) < 0.2)) + sky
    images = rng.poisson(mean) + noise * rng.normal(size=mean.shape)
    images[:3, 1, 2] += 10 ** rng.uniform(1, 4, 3)
    masked = np.ma.MaskedArray(images, rng.random(mean.shape) < 0.01)
    return sr.Setup(sr.Emitters(1), sr.GaussianPSF2D(width), camera), masked


@pytest.mark.parametrize("seed", range(12))
def test_the_fast_path_for_spots_gives_the_general_answer(seed):
    setup, images = random_spots(seed)
    fast = sr.estimate_many(setup, images, threads=1)
    general = sr.estimate_many(setup, [sr.Image(image) for image in images], threads=1)
    assert (fast.photons != general.photons).any()
    for name, errors in general.errors.items():
        gaps = np.abs(fast.parameters[name] - general.parameters[name])
        assert not (gaps > 0.01 * errors).any(), name
        np.testing.assert_allclose(fast.errors[name], errors, rtol=0.01)
    np.testing.assert_array_equal(fast.flags, general.flags)
    assert_same_bits(sr.estimate_many(setup, images[::-1], threads=2), fast, slice(None, None, -1))


def test_places_are_at_the_cramer_rao_bound_and_their_errors_are_honest():
    images, centres = spots.draw(4000, 4)
    table = sr.estimate_many(spots.ONE, images, threads=1)
    middle, step = np.array([[4.0, 4.0]]), np.array([1e-4, 0])
    slope = 2000 * (spots.shares(middle + step) - spots.shares(middle - step)) / 2e-4
    bound = np.sum(slope**2 / (2000 * spots.shares(middle) + 20)) ** -0.5
    misses, error = table.positions[:, 0] - centres, (2 * centres.size) ** -0.5
    assert misses.std() / bound == pytest.approx(1, abs=3 * error)
    assert (misses / table.position_errors[:, 0]).std() == pytest.approx(1, abs=3 * error)
    assert table.flagged().mean() < 0.015


@pytest.mark.parametrize("setup", [spots.ONE, spots.PAIR], ids=["one", "pair"])
def test_a_bad_row_gets_its_flag_and_leaves_the_others_alone(setup):
    clean = spots.draw(10, 5)[0].astype(float)
    images, origins = np.ma.MaskedArray(clean.copy(), False), np.zeros((10, 2))
    images[0, 2, 2], images[1, 0, 0], images[2], origins[3] = np.nan, 1e300, 0, np.inf
    images[4] = np.ma.masked
    images[5, 1, 7] = 3000
    images[6] = np.random.default_rng(1).poisson(20, (9, 9))
    images[7] += np.linspace(0, 200, 9).round()
    table = sr.estimate_many(setup, images, origins=origins)
    expected = ["invalid", "invalid", "dark", "invalid", "dark", "outliers", "faint", "misfit"]
    assert [table.flagged(name)[i] for i, name in enumerate(expected)] == 8 * [True]
    assert np.isnan(numbers(table)[:5, :-1]).all()
    assert np.isnan(table.centroid[:5]).all()
    np.testing.assert_array_equal(numbers(table)[8:], numbers(sr.estimate_many(setup, clean[8:])))
    with pytest.raises(ValueError, match="counts must be finite"):
        table.fit(0)


def test_records_that_the_setup_could_not_have_made_are_flagged():
    rows = [[sr.ModeCounts([9, 1, 1], axis=0)], [], sr.Photons([]), sr.Photons([-3, -2, 2, 3.0])]
    table = sr.estimate_many(sr.Setup(), rows)
    assert table.flagged("invalid").tolist() == [True, True, False, False]
    assert np.isfinite(table.theta).tolist() == [False, False, False, True]


def test_a_cut_out_takes_its_part_of_the_sensors_maps():
    offset = np.random.default_rng(6).uniform(50, 500, (20, 30)).round()
    camera = sr.Camera(1.0, (20, 30), background="fit", offset=offset)
    images, _ = spots.draw(3, 6)
    raw = images + np.array([offset[2:11, 15:24], offset[11:, :9], offset[:9, :9]])
    origins = np.array([(15, 2), (0, 11), (25, 0)])
    table = sr.estimate_many(dataclasses.replace(spots.ONE, camera=camera), raw, origins=origins)
    plain = sr.estimate_many(spots.ONE, images, origins=origins)
    assert table.positions[:2] == pytest.approx(plain.positions[:2])
    assert table.flagged("invalid").tolist() == [False, False, True]


def test_every_container_is_read_in_chunks_to_the_same_bits(tmp_path, monkeypatch):
    images, origins = spots.draw(50, 7)
    whole = sr.estimate_many(spots.ONE, images, origins=origins)
    monkeypatch.setattr(_rows, "_CHUNK_VALUES", 1)
    np.save(tmp_path / "stack.npy", images)
    mapped = np.load(tmp_path / "stack.npy", mmap_mode="r")
    for stack in (mapped, list(images), images.astype(">f4"), images[:, None], iter(images)):
        assert_same_bits(sr.estimate_many(spots.ONE, stack, origins=origins), whole)
    reads = []
    lazy = pytest.importorskip("dask.array").from_array(images, chunks=(20, 9, 9))
    lazy = lazy.map_blocks(lambda block: reads.append(len(block)) or block, meta=images[:0])
    assert_same_bits(sr.estimate_many(spots.ONE, lazy, origins=origins), whole)
    assert reads == [20, 20, 10]


def test_no_images_give_an_empty_table():
    assert sr.estimate_many(spots.ONE, np.empty((0, 9, 9))).positions.shape == (0, 1, 2)
    assert sr.estimate_many(spots.PAIR, []).interval.shape == (0, 2)


def test_pandas_the_csv_file_the_command_and_a_pickle_hold_the_same_table(tmp_path, capsys):
    images, origins = spots.draw(4, 8)
    images[2] = 0
    table = sr.estimate_many(spots.ONE, images, origins=origins)
    assert_same_bits(pickle.loads(pickle.dumps(table)), table)
    table.to_csv(tmp_path / "table.csv")
    header, *rows = csv.reader((tmp_path / "table.csv").read_text().splitlines())
    assert [float(row[header.index("y0")]) for row in rows[:2]] == table.positions[
        :2, 0, 1
    ].tolist()
    np.save(tmp_path / "stack.npy", images)
    np.savetxt(tmp_path / "origins.txt", origins)
    write_setup(spots.ONE, tmp_path / "setup.toml")
    files = [str(tmp_path / name) for name in ("setup.toml", "stack.npy", "origins.txt")]
    assert main(["estimate-many", *files[:2], "--origins", files[2]]) == 0
    assert capsys.readouterr().out == (tmp_path / "table.csv").read_text()
    pytest.importorskip("pandas")
    assert list(table.to_pandas()) == header
    np.testing.assert_array_equal(table.to_pandas().to_numpy(float), np.array(rows, dtype=float))


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_stops_it(threads):
    endless = np.broadcast_to(spots.draw(1, 9, theta=2.0)[0], (10**6, 9, 9))
    threading.Timer(0.1, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        sr.estimate_many(spots.PAIR, endless, threads=threads)


def test_the_bar_counts_the_fits(capsys):
    sr.estimate_many(spots.ONE, spots.draw(3, 1)[0], progress=True)
    assert "3.00/3.00" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("images", "options", "message"),
    [
        (np.ones((9, 9)), {}, r"shape \(n, rows, columns\)"),
        (np.ones((2, 2, 9)), {}, "at least 3 by 3"),
        (np.ones((2, 9, 9), complex), {}, "real numbers"),
        (np.ones((3, 9, 9)), {"origins": np.ones((2, 3))}, r"origins must have the shape \(3, 2\)"),
        (np.ones((3, 9, 9)), {"angle": 1}, "angle is for a source with one size"),
        ([sr.Image(np.ones((9, 9)))], {"origins": (1, 2)}, "Each record has its own"),
        ([sr.Image(np.ones((9, 9))), 3], {}, r"images\[1\]"),
        ("stack.npy", {}, "images must be an array"),
    ],
)
def test_what_is_wrong_with_the_whole_call_raises(images, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        sr.estimate_many(spots.ONE, images, **options)
