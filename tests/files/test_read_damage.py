"""A damaged file gives values or a clear error, and an oversized one is refused unread."""

import errno
import gzip
import io
import struct
import tracemalloc
import zipfile
import zlib

import h5py
import laboratory_files as files
import numpy as np
import pytest
import scipy.io
import tifffile
from astropy.io import fits
from laboratory_files import IMAGE, NAMES, write_sample

import subrayleigh as sr
from subrayleigh._files import _common

#: Text that is cut at a row's end is a shorter table, and nothing can tell.
PLAIN_TEXT = {"a.txt", "ascii.mat", "octave.mat", "export.csv"}
SIDE = 10_000


def outcome(path, data):
    """The values, or None after a refusal that names the file in one line."""
    path.write_bytes(data)
    try:
        values = sr.read_array(path)
    except ValueError as error:
        message = str(error)
    else:
        assert values.dtype == np.float64
        assert values.size > 0
        return values
    assert message.startswith(f"{path}: ")
    assert "\n" not in message
    return None


def mutated(data, random):
    """Changes a few bytes, away from the padding that fills most small files."""
    changed = np.frombuffer(data, np.uint8).copy()
    busy = np.flatnonzero(np.convolve(~np.isin(changed, (0, 32)), np.ones(7), "same"))
    for place in random.choice(busy, random.integers(1, 5)):
        flipped = changed[place] ^ (1 << random.integers(8))
        changed[place] = random.choice([0, 255, flipped, *random.integers((0, 48), (256, 58))])
    return changed.tobytes()


@pytest.mark.parametrize("name", NAMES)
def test_a_file_cut_short_is_refused_or_loses_nothing(tmp_path, name):
    saved = write_sample(tmp_path / name)
    data = (tmp_path / name).read_bytes()
    for size in np.random.default_rng(0).integers(1, len(data), 12):
        values = outcome(tmp_path / name, data[:size])
        assert values is None or name in PLAIN_TEXT or np.array_equal(values, saved), size


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("count", [10, pytest.param(120, marks=pytest.mark.slow)])
def test_a_mutated_file_gives_values_or_a_clear_error(tmp_path, name, count):
    saved = write_sample(tmp_path / name)
    data, random = (tmp_path / name).read_bytes(), np.random.default_rng(count)
    results = [outcome(tmp_path / name, mutated(data, random)) for _ in range(count)]
    changed = [values for values in results if not np.array_equal(values, saved)]
    assert changed
    if name in ("a.png", "a.txt.gz", "a.fits.gz", "a.xlsx", "packed.npz"):
        assert all(values is None for values in changed), "a checksum was not tested"


@pytest.mark.parametrize("name", ["a.npy", "packed.mat", "a.h5", "a.png", "a.xlsx", "a.fits"])
def test_a_failing_disk_is_not_blamed_on_the_file(tmp_path, monkeypatch, name):
    class Failing(io.BufferedReader):
        def read(self, *_):
            raise OSError(errno.EIO, "Input/output error")

        readinto = read

    write_sample(tmp_path / name)
    kinds = iter([io.BufferedReader] * 2)
    monkeypatch.setattr(type(tmp_path), "open", lambda p, _: next(kinds, Failing)(io.FileIO(p)))
    with pytest.raises(OSError, match=f"Input/output error.*{name}"):
        sr.read_array(tmp_path / name)


def npy_header():
    stream = io.BytesIO()
    claim = {"descr": "<f8", "fortran_order": False, "shape": (SIDE, SIDE)}
    np.lib.format.write_array_header_1_0(stream, claim)
    return stream.getvalue()


def replace(path, old, new):
    assert old in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(old, new))


def large_npz(path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("x.npy", npy_header())


def large_mat(path, nest=lambda x: x, **options):
    scipy.io.savemat(path, {"x": nest(IMAGE)}, appendmat=False, **options)
    replace(path, struct.pack("ii", *IMAGE.shape), struct.pack("ii", SIDE, SIDE))


def large_hdf5(path, **options):
    with h5py.File(path, "w") as file:
        file.create_dataset("x", **{"shape": (SIDE, SIDE), "dtype": "u1"} | options)


def large_tiff(path, tags, **options):
    tifffile.imwrite(path, IMAGE, compression="zlib", metadata=None, **options)
    with tifffile.TiffFile(path, mode="r+") as file:
        for tag in tags:
            file.pages[0].tags[tag].overwrite(SIDE)


def large_fits(path, _=None):
    fits.Header({"SIMPLE": True, "BITPIX": 8, "NAXIS": 2, "NAXIS1": SIDE, "NAXIS2": SIDE}).tofile(
        path
    )


def large_png(path):
    files.IMAGE_WRITERS["a.png"](path.with_suffix(".png"), IMAGE)
    data = path.with_suffix(".png").read_bytes()
    chunk = b"IHDR" + struct.pack(">II", SIDE, SIDE) + data[24:29]
    path.write_bytes(data[:12] + chunk + struct.pack(">I", zlib.crc32(chunk)) + data[33:])


def large_octave(path):
    path.write_text(f"# name: x\n# type: matrix\n# rows: {SIDE}\n# columns: {SIDE}\n 1 2\n")


LARGE = {
    "npy": lambda path: path.write_bytes(npy_header()),
    "npz": large_npz,
    "mat": large_mat,
    "4.mat": lambda path: large_mat(path, format="4"),
    "struct": lambda path: large_mat(path, lambda x: {"y": x}),
    "octave": large_octave,
    "range": lambda path: path.write_text("# name: x\n# type: double_range\n1 1e8 1\n"),
    "hdf5": large_hdf5,
    "tiff": lambda path: large_tiff(path, ["ImageWidth", "ImageLength", "RowsPerStrip"]),
    "tiles": lambda path: large_tiff(path, ["TileWidth", "TileLength"], tile=(16, 16)),
    "fits": large_fits,
    "fits.gz": lambda path: files.gzipped(large_fits)(path, None),
    "png": large_png,
    "xlsx": lambda path: files.workbook(path, a=[[1], *[[]] * (SIDE - 2), {SIDE: 1}]),
}


@pytest.mark.parametrize("name", LARGE)
def test_a_declared_size_over_the_limit_is_refused_before_any_data_is_read(tmp_path, name):
    """These files are tiny: only their headers claim a hundred million values."""
    LARGE[name](tmp_path / f"a.{name}")
    with pytest.raises(ValueError, match="100,000,000 values, and the limit is 50,000,000"):
        sr.read_array(tmp_path / f"a.{name}")


@pytest.fixture(scope="module")
def zeros():
    """40 MB as a zlib stream."""
    return zlib.compress(bytes(40_000_000))


def hdf5_bomb(path, zeros):
    with h5py.File(path, "w") as file:
        data = file.create_dataset("x", (99_999,), "u1", chunks=(99_999,), compression="gzip")
        data.id.write_direct_chunk((0,), zeros)


def tiff_bomb(path, zeros):
    tifffile.imwrite(path, iter([zeros]), shape=(4, 4), dtype="u1", compression="zlib")


def fits_bomb(path, zeros):
    packed = b"\x1f\x8b\x08" + bytes(7) + zeros[2:-4]
    packed += struct.pack("<II", zlib.crc32(bytes(40_000_000)), 40_000_000)
    column = fits.Column("COMPRESSED_DATA", "PB()", array=[np.frombuffer(packed, np.uint8)])
    table = fits.BinTableHDU.from_columns([column])
    table.header.update(ZIMAGE=True, ZCMPTYPE="GZIP_1", ZBITPIX=8, ZNAXIS=1, ZNAXIS1=9, ZTILE1=9)
    table.writeto(path)


def npy_header_bomb(path, _):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("x.npy", b"\x93NUMPY\2\0\xff\xff\xff\xff" + bytes(40_000_000))


@pytest.mark.parametrize("write", [hdf5_bomb, tiff_bomb, fits_bomb, npy_header_bomb])
def test_a_part_is_not_unpacked_beyond_its_declared_size(tmp_path, zeros, write):
    write(tmp_path / "a", zeros)
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="may be damaged"):
            sr.read_array(tmp_path / "a")
        assert tracemalloc.get_traced_memory()[1] < 10_000_000
    finally:
        tracemalloc.stop()


def test_what_is_measured_only_by_unpacking_has_a_limit_in_bytes(tmp_path, monkeypatch):
    monkeypatch.setattr(_common, "MAX_UNPACKED_BYTES", 9_000)
    (tmp_path / "a.gz").write_bytes(gzip.compress(b"1\n" * 5_000))
    files.workbook(tmp_path / "a.xlsx", data=[[1, 2]] * 500)
    run = {"large": np.zeros(2_000), "small": [1.0]}
    files.matlab_5(tmp_path / "a.mat", {"run": run}, do_compression=True)
    for name in ("a.gz", "a.xlsx", "a.mat"):
        with pytest.raises(ValueError, match=r"would unpack to .* and the limit is 9,000"):
            sr.read_array(tmp_path / name)
    assert sr.read_array(tmp_path / "a.mat", "run/large").size == 2_000
    files.matlab_5(tmp_path / "a.mat", {"run": run, "frame": IMAGE}, do_compression=True)
    assert sr.read_array(tmp_path / "a.mat").shape == IMAGE.shape


def test_a_gzip_file_that_hides_its_size_is_stopped_early(tmp_path):
    (tmp_path / "a.gz").write_bytes(gzip.compress(b" " * 2**20) * 5_000)
    with pytest.raises(ValueError, match="unpacks to more than it declares"):
        sr.read_array(tmp_path / "a.gz")
