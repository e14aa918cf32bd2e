"""The header and data units of a FITS file, and their checksums.

Cameras bend the standard in their own cards and in the padding, and Astropy warns of each. So the
units are found here, and Astropy sees only the cards that give the data their meaning.
"""

from __future__ import annotations

import io
import math
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO, Any

import numpy as np

from ..._common._caller import warn
from .._common import ContentError, check_size

_CARD, _BLOCK = 80, 2880
_NEEDED = re.compile(
    rb"(?:SIMPLE|XTENSION|EXTNAME|Z?BITPIX|Z?NAXIS|[PG]COUNT|GROUPS|[BZ]SCALE|[BZ]ZERO|Z?BLANK"
    rb"|CTYPE|DATASUM|CHECKSUM|T(?:FIELDS|TYPE|FORM|BCOL|NULL|SCAL|ZERO|DIM|HEAP)"
    rb"|Z(?:IMAGE|CMPTYPE|TILE|NAME|VAL|QUANTIZ|DITHER)|P(?:TYPE|SCAL|ZERO))[0-9]* *=",
    re.IGNORECASE,
)
#: A checksum is a sum of 32-bit words, with the carry added back in.
_MODULUS = 2**32 - 1
_RENEW = "If it was changed on purpose, renew the sums with Astropy's fitscheck --write --force."


@dataclass(frozen=True)
class Unit:
    stream: IO[bytes]
    header: Any
    #: Where its header and its data begin, and the bytes of data without their padding.
    start: int
    data_start: int
    size: int

    @property
    def name(self) -> str:
        return str(self.header.get("EXTNAME", "" if self.start else "PRIMARY"))

    @property
    def is_compressed(self) -> bool:
        return self.header.get("ZIMAGE") is True

    @property
    def shape(self) -> list[int]:
        """That of its image, or empty if it has none."""
        if self.is_compressed:
            return _sides(self.header, "ZNAXIS")[::-1]
        plain = self.header["XTENSION"] == "IMAGE" if self.start else not self.header.get("GROUPS")
        return _sides(self.header, "NAXIS")[::-1] if plain else []

    @property
    def columns(self) -> list[str]:
        if self.header.get("GROUPS"):  # The random groups of radio astronomy.
            names = [*self.header["PTYPE*"].values(), "DATA"]
            return ["_" * names[:i].count(name) + name for i, name in enumerate(names)]
        count = 0 if self.is_compressed else self.header.get("TFIELDS", 0)
        if count > 999:
            raise ValueError("a table has more columns than FITS allows")
        return [str(self.header.get(f"TTYPE{n}") or n) for n in range(1, count + 1)]

    def data(self) -> bytes:
        """With whatever padding the file has, and held against its checksums."""
        check_size([self.size // 8])
        self.stream.seek(self.start)
        header, data = map(self.stream.read, (self.data_start - self.start, _padded(self.size)))
        if len(data) < self.size:
            raise ValueError("its data reach beyond its end")
        declared = str(self.header.get("DATASUM", "")).strip()
        if declared.isdecimal() and (int(declared) - _sum(data)) % _MODULUS:
            raise ContentError(f"is damaged: its data do not match their DATASUM. {_RENEW}")
        # It makes the sum of both parts zero. Many programs edit a header, and leave it as it was.
        checksum = str(self.header.get("CHECKSUM") or "").strip("0 ")
        if checksum and (_sum(header) + _sum(data)) % _MODULUS:
            what = "header" if declared.isdecimal() else "header or data"
            warn(f"The FITS file's {what} changed after its CHECKSUM. {_RENEW}", UserWarning)
        return data

    def opened(self, fits: Any, data: bytes, **options: bool) -> Any:
        """A table or a compressed image, as Astropy reads it from a file of its own."""
        headers = [fits.PrimaryHDU().header, self.header] if self.start else [self.header]
        start = "".join(header.tostring() for header in headers).encode()
        file = io.BytesIO(start + data.ljust(_padded(self.size), b"\0"))
        return fits.open(file, **options)[len(headers) - 1]


def read_units(fits: Any, stream: IO[bytes]) -> Iterator[Unit]:
    start, end = 0, stream.seek(0, os.SEEK_END)
    while start < end:
        stream.seek(start)
        if start and stream.read(8) != b"XTENSION":
            return
        stream.seek(start)
        cards = []
        while (card := stream.read(_CARD))[:8].rstrip(b" \0") != b"END":
            if len(card) < _CARD:
                if not start:
                    raise ValueError("its header has no end")
                warn("The FITS file breaks off in an extension's header.", UserWarning)
                return
            if _NEEDED.match(card):
                cards.append(re.sub(rb"[^ -~]", b"?", card.rstrip(b"\0\r\n").ljust(_CARD)).decode())
        header = fits.Header.fromstring("".join(cards))
        sides = _sides(header, "NAXIS")[1 if header.get("GROUPS") else 0 :]
        count = header.get("GCOUNT", 1) * (header.get("PCOUNT", 0) + math.prod(sides))
        size = abs(header["BITPIX"]) // 8 * count if sides else 0
        if size < 0:
            raise ValueError("a header gives a negative size")
        unit = Unit(stream, header, start, _padded(stream.tell()), size)
        yield unit
        start = unit.data_start + _padded(size)


def _sides(header: Any, keyword: str) -> list[int]:
    return [int(header[f"{keyword}{n}"]) for n in range(1, header[keyword] + 1)]


def _padded(size: int) -> int:
    return size + -size % _BLOCK


def _sum(data: bytes) -> int:
    return int(np.frombuffer(data + bytes(-len(data) % 4), ">u4").sum(dtype=np.uint64))
