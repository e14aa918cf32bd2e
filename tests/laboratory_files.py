"""Writes an array in each format that `read_array` takes, by its own library or layout."""

import gzip
import json
import struct

import h5py
import numpy as np
import openpyxl
import scipy.io
import tifffile
from astropy.io import fits
from PIL import Image

STACK = np.random.default_rng(0).integers(0, 2**16, size=(2, 5, 6)).astype(np.uint16)
IMAGE = STACK[0]


def hdf5(path, values, libver=None, **options):
    with h5py.File(path, "w", libver=libver) as file:
        file.create_dataset("entry/data", data=values, **options)
        file["entry/exposure"], file["title"] = 0.3, "a run"


def matlab_73(path, variables):
    """The layout of MATLAB's -v7.3. A dict is a struct, a list a cell array, and a str text."""

    def put(group, name, value):
        if isinstance(value, dict):
            node, kind = group.create_group(name), "struct"
            for field, member in value.items():
                put(node, field, member)
        elif isinstance(value, list):
            hidden = group.file.require_group("#refs#")
            cells = [[put(hidden, f"{name}{i}", member).ref] for i, member in enumerate(value)]
            node, kind = group.create_dataset(name, data=cells, dtype=h5py.ref_dtype), "cell"
        elif isinstance(value, str):
            codes = np.array([[ord(letter)] for letter in value], np.uint16)
            node, kind = group.create_dataset(name, data=codes), "char"
        else:
            value = np.atleast_2d(value)
            node = group.create_dataset(name, data=value.T, compression="gzip")
            kind = "double" if value.dtype == float else value.dtype.name
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def octave_text(path, variables):
    """The layout of Octave's default format, with the same types as `matlab_73`."""

    def lines(name, value):
        yield f"# name: {name}"
        if isinstance(value, dict):
            yield f"# type: scalar struct\n# ndims: 2\n 1 1\n# length: {len(value)}"
            for field, member in value.items():
                yield from lines(field, member)
        elif isinstance(value, list):
            yield f"# type: cell\n# rows: 1\n# columns: {len(value)}"
            for member in value:
                yield from lines("<cell-element>", member)
        elif isinstance(value, str):
            yield f"# type: string\n# elements: 1\n# length: {len(value)}\n{value}"
        elif np.ndim(value) == 0:
            yield f"# type: scalar\n{value}"
        elif np.ndim(value) > 2:
            yield f"# type: matrix\n# ndims: {value.ndim}\n {' '.join(map(str, value.shape))}"
            yield from (f" {number}" for number in value.ravel(order="F"))
        else:
            rows = np.atleast_2d(value)
            yield f"# type: matrix\n# rows: {len(rows)}\n# columns: {rows.shape[1]}"
            yield from ("".join(f" {number}" for number in row) for row in rows)
        yield "\n"

    body = [line for name, value in variables.items() for line in lines(name, value)]
    path.write_text("\n".join(["# Created by Octave 7.3.0", *body]))


def matlab_5(path, variables, **options):
    def converted(value):
        if isinstance(value, list):
            cells = np.empty(len(value), object)
            for index, member in enumerate(value):
                cells[index] = converted(member)
            return cells
        return {k: converted(v) for k, v in value.items()} if isinstance(value, dict) else value

    scipy.io.savemat(path, converted(variables), **options)


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)


def micro_manager(path, pages, labels, **planned):
    """A Micro-Manager stack. Each page's label is its (channel, slice, time, position)."""
    summary = json.dumps({"MicroManagerVersion": "2", "Prefix": "run"} | planned).encode()
    summary, note = summary.ljust(200), b'{"Camera": "a"}\0'
    first = 40 + len(summary)
    step = 162 + pages[0].nbytes + 8 + len(note)
    starts = [first + step * index for index in range(len(pages))]
    data = struct.pack("<4sI", b"II*\0", first)
    data += struct.pack("<4I", 54773648, starts[-1] + step, 483765892, 0)
    data += struct.pack("<4I", 99384722, 0, 2355492, len(summary)) + summary
    for page, start, following in zip(pages, starts, [*starts[1:], 0], strict=True):
        (height, width), after = page.shape, start + 162 + page.nbytes
        whole = {256: width, 257: height, 258: 16, 259: 1, 262: 1, 273: start + 162, 277: 1}
        whole |= {278: height, 279: page.nbytes, 296: 3}
        tags = [(code, 4, 1, value) for code, value in whole.items()]
        tags += [(282, 5, 1, after), (283, 5, 1, after), (51123, 2, len(note), after + 8)]
        data += struct.pack("<H", 13) + b"".join(struct.pack("<HHII", *t) for t in sorted(tags))
        data += struct.pack("<I", following) + page.astype("<u2").tobytes()
        data += struct.pack("<II", 1, 1) + note
    index = np.column_stack([labels, starts]).astype("<u4")
    path.write_bytes(data + struct.pack("<II", 3453623, len(pages)) + index.tobytes() + bytes(400))


def gzipped(write):
    def packed(path, values):
        plain = path.with_name(f"plain-{path.stem}")
        write(plain, values)
        path.write_bytes(gzip.compress(plain.read_bytes(), mtime=0))
        plain.unlink()

    return packed


def _text(path, values):
    np.savetxt(path, values, fmt="%d")


def _export(path, values):
    np.savetxt(path, values, "%d", ";", header="Gain;2\n[Data]", footer="[End]", comments="")


def _tiff(**options):
    return lambda path, a: tifffile.imwrite(path, a, photometric="minisblack", **options)


def _fits_table(path, values):
    fits.BinTableHDU.from_columns([fits.Column("ROW", "6J", array=values)]).writeto(path)


STACK_WRITERS = {
    "a.npy": np.save,
    "big-endian.npy": lambda path, a: np.save(path, np.asfortranarray(a.astype(">f4"))),
    "a.npz": lambda path, a: np.savez(path, frames=a, note="text", exposure=0.3),
    "packed.npz": lambda path, a: np.savez_compressed(path, a),
    "a.mat": lambda path, a: matlab_5(path, {"note": "text", "frames": a}),
    "packed.mat": lambda path, a: matlab_5(path, {"s": "x", "f": a}, do_compression=True),
    "struct.mat": lambda path, a: matlab_5(path, {"t": 0.3, "run": {"c": ["x", 1.0], "f": a}}),
    "7.3.mat": lambda path, a: matlab_73(path, {"t": 0.3, "run": {"c": ["x", 1.0], "f": a}}),
    "octave.mat": lambda path, a: octave_text(path, {"t": 0.3, "run": {"c": ["x", 1.0], "f": a}}),
    "a.h5": hdf5,
    "packed.h5": lambda path, a: hdf5(path, a, compression="gzip", shuffle=True, chunks=(1, 5, 6)),
    "latest.h5": lambda path, a: hdf5(path, a, "latest", compression="lzf", fletcher32=True),
    "a.tif": _tiff(),
    "plain.tif": _tiff(metadata=None, byteorder=">"),
    "deflate.tiff": _tiff(compression="zlib"),
    "lzw.tif": _tiff(compression="lzw", predictor=True),
    "packbits.tif": _tiff(compression="packbits"),
    "tiled.tif": _tiff(compression="zstd", tile=(16, 16), bigtiff=True),
    "imagej.tif": lambda path, a: tifffile.imwrite(path, a, imagej=True),
    "one-header.tif": lambda path, a: tifffile.imwrite(path, a, imagej=True, truncate=True),
    "appended.tif": lambda path, a: [tifffile.imwrite(path, page, append=True) for page in a],
    "run_MMStack.ome.tif": lambda path, a: micro_manager(
        path, a, [(0, 0, time, 0) for time in range(len(a))], Frames=9
    ),
    "a.fits": fits.writeto,
    "rice.fits": lambda path, a: fits.CompImageHDU(a).writeto(path),
    "gzip.fits": lambda path, a: fits.CompImageHDU(a, compression_type="GZIP_2").writeto(path),
    "a.fits.gz": gzipped(fits.writeto),
}
IMAGE_WRITERS = {
    "a.png": lambda path, a: Image.fromarray(a).save(path),
    "pillow.tif": lambda path, a: Image.fromarray(a).save(path, compression="tiff_lzw"),
    "a.xlsx": lambda path, a: workbook(path, notes=[["dim"]], frame=a.tolist()),
    "hcompress.fits": lambda path, a: fits.CompImageHDU(
        a.astype("i4"), compression_type="HCOMPRESS_1"
    ).writeto(path),
    "table.fits": _fits_table,
    "4.mat": lambda path, a: scipy.io.savemat(path, {"x": a.astype(float)}, format="4"),
    "ascii.mat": lambda path, a: np.savetxt(path, a, fmt="%16.7e", delimiter=""),
    "a.txt": _text,
    "a.txt.gz": gzipped(_text),
    "export.csv": _export,
}
NAMES = [*STACK_WRITERS, *IMAGE_WRITERS]


def write_sample(path):
    """Writes the file of this name, and returns the values in it."""
    values = STACK if path.name in STACK_WRITERS else IMAGE
    (STACK_WRITERS | IMAGE_WRITERS)[path.name](path, values)
    return values
