"""HDF5 files, and the MATLAB 7.3 and Octave files that are built on them.

HDF5 can keep data in other files, by external links, virtual datasets and external storage. None
is followed, so every link is resolved here, one step at a time.
"""

from __future__ import annotations

import contextlib
import functools
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._common._checks import optional, show
from .. import _catalogue
from .._catalogue import Item, Numbers, Other, check_extent, choose, prefer_top_level
from .._common import ContentError, Key, check_size, decoding, is_real
from .._labelled import Labelled, meaning, named_axes
from ._hdf5_chunks import blanked, written_chunks
from ._hdf5_labels import HeapChecked, axis_labels

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_MATLAB_NUMBERS = {"double", "single", "logical"} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}
_MAX_LINKS = 16


def is_hdf5(start: bytes) -> bool:
    return any(start[place:].startswith(_SIGNATURE) for place in (0, 512, 1024, 2048, 4096))


def read_hdf5(path: Path, key: Key, named: bool, matlab: bool) -> Labelled:
    """The axes' labels are read only if they are to be `named`."""
    h5py = optional("h5py", "data")
    # Through a stream, HDF5 takes no lock and does not mind that this process has the file open.
    with (
        path.open("rb") as stream,
        decoding("an HDF5 file"),
        _writer_named(),
        h5py.File(HeapChecked(stream) if named else stream, "r") as file,
    ):
        walk = _Walk(h5py, file, matlab)
        wanted = "" if key is None else str(key).strip("/")
        items = walk.items(wanted)
        if wanted and not items:
            walk = _Walk(h5py, file, matlab)
            items = walk.items("")
        key = prefer_top_level(items, key) if walk.by_columns else key
        item = choose(items, key, "variable" if matlab else "dataset")
        check_size(item.shape)
        values = item.load()
        labels = item.labels() if named and values.ndim > 1 and not walk.by_columns else []
        axes = named_axes([*map(meaning, labels)], values.shape)
        return Labelled(values, axes, from_matlab=walk.by_columns)


@contextlib.contextmanager
def _writer_named() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if "already open for write" not in str(error):
            raise
        raise ContentError(
            "is marked as open for writing. Close it in the program that writes it or, if that "
            "has crashed, run h5clear -s on it."
        ) from None


class _Walk:
    def __init__(self, h5py: Any, file: Any, matlab: bool) -> None:
        self._h5py, self._file, self._matlab = h5py, file, matlab
        #: Whether the axes are stored in reverse, as MATLAB and Octave store them.
        self.by_columns = matlab
        self._seen: set[Any] = set()
        self._links = self._entries = 0

    def items(self, wanted: str) -> list[Item]:
        """All that lies at a path or, where the path ends in a field or a cell, around it."""
        node, path = self._file, ""
        for name in filter(None, wanted.split("/")):
            if not isinstance(node, self._h5py.Group) or self._is_octave(node):
                break
            path = f"{path}/{name}".removeprefix("/")
            if (node := self._child(node, name)) is None or (self._matlab and name[0] == "#"):
                return []
        if isinstance(node, str):
            return [_elsewhere(wanted, node)]
        return list(self._below(node, path))

    def _child(self, group: Any, name: str | bytes) -> Any:
        """A group or a dataset, None if there is none, or the name of the file that holds it."""
        raw = name.encode(errors="surrogateescape") if isinstance(name, str) else name
        links, kinds = group.id.links, self._h5py.h5l
        if raw == b".":
            return group
        if not links.exists(raw):
            return None
        kind = links.get_info(raw).type
        if kind == kinds.TYPE_HARD:
            return group[raw]
        if kind != kinds.TYPE_SOFT:
            return links.get_val(raw)[0].decode(errors="replace")
        self._links += 1
        if self._links > _MAX_LINKS:
            return None
        target = links.get_val(raw)
        node = self._file if target.startswith(b"/") else group
        for step in filter(None, target.split(b"/")):
            if not isinstance(node, self._h5py.Group):
                return node if isinstance(node, str) else None
            node = self._child(node, step)
        return node

    def _is_octave(self, node: Any) -> bool:
        return "OCTAVE_NEW_FORMAT" in node.attrs

    def _below(self, node: Any, path: str, aliases: bool = True) -> Iterator[Item]:
        self._entries += 1
        check_extent(self._entries, path)
        if isinstance(node, str):
            yield _elsewhere(path, node)
        elif node is None or (aliases and node.id in self._seen):
            return
        elif isinstance(node, self._h5py.Dataset):
            self._seen.add(node.id)
            yield from self._dataset(node, path)
        elif isinstance(node, self._h5py.Group):
            self._seen.add(node.id)
            yield from self._group(node, path)

    def _group(self, group: Any, path: str) -> Iterator[Item]:
        if self._is_octave(group):
            self.by_columns = True
            yield from self._octave_variable(group, path)
        elif self._matlab and "MATLAB_sparse" in group.attrs:
            yield _catalogue.foreign_item(path, "a sparse one")
        elif self._matlab and _word(group.attrs, "MATLAB_class") not in ("", "struct"):
            yield _catalogue.foreign_item(path, "an object")
        else:
            check_extent(len(group), path)
            hard = self._h5py.h5l.TYPE_HARD
            # What has two names is listed once, and under its own if that is in this group.
            for raw in sorted(group.id, key=lambda raw: group.id.links.get_info(raw).type != hard):
                name = raw.decode(errors="surrogateescape")
                if not (self._matlab and name.startswith("#")):
                    self._links = 0
                    yield from self._below(self._child(group, raw), f"{path}/{name}".lstrip("/"))

    def _octave_variable(self, group: Any, path: str) -> Iterator[Item]:
        label = self._child(group, "type")
        plain = isinstance(label, self._h5py.Dataset) and not _other_file(label)
        short = plain and label.shape == () and label.dtype.kind == "S" and label.nbytes < 100
        kind = label[()].decode() if short else ""
        if "string" in kind:
            yield _catalogue.text_item(path)
        elif "complex" in kind:
            yield _catalogue.complex_item(path)
        elif "OCTAVE_EMPTY_MATRIX" in group.attrs or kind.startswith("null"):
            return
        elif kind.endswith(("matrix", "scalar", "bool", "scalar struct")) and "sparse" not in kind:
            value = self._child(group, "value")
            if not (isinstance(value, self._h5py.Dataset) and "OCTAVE_EMPTY_MATRIX" in value.attrs):
                yield from self._below(value, path)
        else:
            yield _catalogue.foreign_item(path, f"the type {show(kind)}")

    def _dataset(self, data: Any, path: str) -> Iterator[Item]:
        if other := _other_file(data):
            yield _elsewhere(path, other)
            return
        if data.shape is None:
            return
        kind = _word(data.attrs, "MATLAB_class") if self._matlab else ""
        dtype = data.dtype
        if kind == "char" or self._h5py.check_string_dtype(dtype):
            yield _catalogue.text_item(path)
        elif kind and "MATLAB_empty" in data.attrs:
            yield Numbers(path, (0, 0), functools.partial(np.empty, (0, 0)))
        elif self._matlab and self._h5py.check_ref_dtype(dtype) is self._h5py.Reference:
            yield from self._cells(data, path, is_field=not kind)
        elif kind and kind not in _MATLAB_NUMBERS:
            yield _catalogue.foreign_item(path, f"a {kind}")
        elif dtype.kind == "c" or dtype.names == ("real", "imag"):
            yield _catalogue.complex_item(path)
        elif dtype.names:
            yield from (self._numbers(data, f"{path}/{name}", name) for name in dtype.names)
        else:
            yield self._numbers(data, path, None)

    def _cells(self, data: Any, path: str, is_field: bool) -> Iterator[Item]:
        """The members of a cell array, or one field of each struct in an array."""
        check_extent(math.prod(data.shape), path)
        holder, _, field = path.rpartition("/")
        for index, reference in enumerate(self._load(data, path, None).ravel(order="F")):
            place = f"{holder}/{index}/{field}" if is_field else f"{path}/{index}"
            yield from self._below(self._file[reference] if reference else None, place, False)

    def _numbers(self, data: Any, path: str, field: str | None) -> Item:
        dtype = data.dtype if field is None else data.dtype[field]
        if not is_real(dtype.base):
            return Other(path, f"must hold real numbers, got the type {dtype}.", dtype.kind == "S")
        is_axis = _word(data.attrs, "CLASS") == "DIMENSION_SCALE"
        load = functools.partial(self._load, data, path, field)
        return Numbers(path, data.shape + dtype.shape, load, is_axis, lambda: axis_labels(data))

    def _load(self, data: Any, path: str, field: str | None) -> NDArray[Any]:
        check_size([*data.shape, math.ceil(data.dtype.itemsize / 8)])
        if math.prod(data.shape) and data.id.get_storage_size() == 0:
            raise ContentError(f"the dataset {show(path)} was created, but never written to.")
        written = written_chunks(self._h5py, data, path) if data.chunks else None
        values = np.asarray(data[()] if field is None else data[field])
        # MATLAB leaves out the chunks of an array that it has padded with zeros.
        if written is not None and not self._matlab:
            values = blanked(values, data.chunks, written, path)
        return values.T if self.by_columns else values


def _word(attributes: Any, name: str) -> str:
    """A short attribute of fixed length. Others lie in a heap that HDF5 reads unchecked."""
    if name not in attributes:
        return ""
    attribute = attributes.get_id(name)
    if attribute.dtype.kind != "S" or attribute.shape != ():
        return ""
    return bytes(attributes[name]).decode(errors="replace")


def _other_file(data: Any) -> str:
    if data.is_virtual:
        return "the sources of a virtual dataset"
    return str(data.external[0][0]) if data.external else ""


def _elsewhere(path: str, where: str) -> Other:
    reason = f"is a link to another file ({show(where)}), which is never followed. Read that file."
    return Other(path, reason, is_rival=True)
