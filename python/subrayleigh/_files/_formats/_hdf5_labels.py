"""What an HDF5 file calls a dataset's axes. The names lie in a heap that HDF5 reads unchecked."""

from __future__ import annotations

import struct
from typing import Any

#: The head of an object in the heap gives its index and its size. The heap has one like it.
_HEAD = struct.Struct("<H6xQ")


def axis_labels(data: Any) -> list[str]:
    """Each axis's label, or else the name of its scale, which is how netCDF names it."""
    # `data.dims` would end the process if one of them were damaged.
    labels = data.attrs.get("DIMENSION_LABELS", [""] * data.ndim)
    scales = data.attrs.get("DIMENSION_LIST", [[]] * data.ndim)
    names = [(data.file[found[0]].name or "") if len(found) else "" for found in scales]
    labels = [label.decode() if isinstance(label, bytes) else label for label in labels]
    return [label or name.rpartition("/")[2] for label, name in zip(labels, names, strict=True)]


class HeapChecked:
    """A stream that hands over no heap in which HDF5 would look for the next object for ever."""

    def __init__(self, stream: Any) -> None:
        self._stream, self.seek, self.tell, self.read = (
            stream,
            stream.seek,
            stream.tell,
            stream.read,
        )

    def readinto(self, buffer: Any) -> int:
        start, count = self.tell(), int(self._stream.readinto(buffer))
        if bytes(memoryview(buffer)[:5]) == b"GCOL\x01":
            place, end = start + _HEAD.size, start + self._head(start)[1]
            while place + _HEAD.size <= end:
                index, size = self._head(place)
                # Object 0 is the free space, and its size includes its head.
                step = _HEAD.size + size + -size % 8 if index else size
                if not 0 < step <= end - place:
                    raise ValueError("its heap has an object of an impossible size")
                place += step
            self.seek(start + count)
        return count

    def _head(self, place: int) -> tuple[int, ...]:
        self.seek(place)
        return _HEAD.unpack(self.read(_HEAD.size))
