"""The container of every file that the library writes: a JSON header and arrays in one ZIP.

It is an uncompressed `.npz`, so `numpy.load` opens it too. Nothing in it is ever unpickled, and a
checksum guards each member.
"""

from __future__ import annotations

import contextlib
import errno
import io
import json
import math
import os
import tokenize
import traceback
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from . import _checks

PathLike = str | os.PathLike[str]

_FORMAT = "subrayleigh"
_HEADER = "header.json"
_PLAIN_KINDS = "biufcSU"
#: How far a file that someone has compressed may unpack beyond its size on disk, in bytes.
_MAX_GROWTH = 2**26
#: What the ZIP, JSON and NPY readers raise on bytes that they cannot follow.
_UNREADABLE = (
    zipfile.BadZipFile,
    zlib.error,
    tokenize.TokenError,
    EOFError,
    OSError,
    OverflowError,
    RuntimeError,
    SyntaxError,
    TypeError,
    ValueError,
)


class NewerFormatError(ValueError):
    """The file is sound, but only a later release can read it."""


@dataclass(frozen=True, eq=False)
class Archive:
    """The contents of a file. `kind` says what it holds, and `version` in which layout."""

    path: Path
    kind: str
    version: int
    header: dict[str, Any]
    arrays: dict[str, NDArray[Any]]

    def require(self, kind: str, newest_version: int) -> None:
        """Raises unless this is a `kind` in a layout that the caller knows."""
        if self.kind != kind:
            raise ValueError(
                f"{self.path} must hold a {kind}, got a file of kind {_checks.show(self.kind)}."
            )
        if self.version > newest_version:
            raise NewerFormatError(
                f"{self.path} was written by a newer subrayleigh: its {kind} format has version "
                f"{self.version}, and this release reads up to {newest_version}. Upgrade "
                "subrayleigh to open it."
            )

    def array(self, name: str, dtype: type, shape: tuple[int | None, ...]) -> NDArray[Any]:
        """The array `name`, which must have this type and shape. None allows any length."""
        values, wanted = self.arrays[name], np.dtype(dtype)
        fits = values.ndim == len(shape) and all(
            length in (None, found) for length, found in zip(shape, values.shape, strict=True)
        )
        if not fits or values.dtype != wanted:
            raise ValueError(
                f"{name} must be {wanted} of shape {shape}, got {values.dtype} of {values.shape}."
            )
        return values

    @contextlib.contextmanager
    def interpreting(self) -> Iterator[None]:
        """Turns a missing or ill-formed entry, met inside the block, into an error on the file."""
        try:
            yield
        except KeyError as error:
            raise ValueError(f"{self.path} is damaged: it has no entry {error}.") from error
        except (AttributeError, IndexError, RecursionError, TypeError, ValueError) as error:
            raise ValueError(f"{self.path} is damaged: {error}") from error


def checked_path(name: str, value: object) -> Path:
    text = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(text, str):
        raise TypeError(f"{name} must be a string or a Path, got {_checks.show(value)}.")
    if not text or "\0" in text:
        raise ValueError(f"{name} must name a place on disk, got {_checks.show(value)}.")
    return Path(text)


@contextlib.contextmanager
def atomic_file(path: PathLike) -> Iterator[IO[bytes]]:
    """A file that appears at `path` whole or not at all. An OSError names `path`."""
    given = checked_path("path", path)
    target = Path(os.path.realpath(given))
    draft = target.parent / f".subrayleigh-{os.urandom(8).hex()}.tmp"
    try:
        if given.exists() and not given.is_file():
            # A pipe or a device must be written to, not replaced.
            with open(given, "wb") as file:
                yield file
            return
        with open(draft, "xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(given)) from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def write_archive(
    path: PathLike,
    kind: str,
    version: int,
    header: Mapping[str, Any],
    arrays: Mapping[str, NDArray[Any]],
) -> None:
    """Writes atomically to exactly `path`. Equal contents give equal bytes."""
    text = json.dumps({"format": _FORMAT, "kind": kind, "version": version, "header": dict(header)})
    for name, values in arrays.items():
        if values.dtype.kind not in _PLAIN_KINDS:
            raise TypeError(f"{name} must hold numbers or text, got an array of {values.dtype}.")
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as bundle:
        bundle.writestr(zipfile.ZipInfo(_HEADER), text)
        for name, values in arrays.items():
            member = io.BytesIO()
            np.save(member, values, allow_pickle=False)
            bundle.writestr(zipfile.ZipInfo(f"{name}.npy"), member.getvalue())
    with atomic_file(path) as file:
        file.write(packed.getvalue())


def system_fault(error: BaseException) -> OSError | None:
    """The failure of the disk or the network behind a reader's error, if there is one.

    Libraries report such a failure as a bad file, but it stays in the chain of exceptions. An
    invalid argument is no such failure: it is what a seek to a damaged offset gives.
    """
    link: BaseException | None = error
    while link is not None:
        if isinstance(link, OSError) and link.errno not in (errno.EINVAL, errno.EOVERFLOW):
            return link
        # The chain goes on into whatever the caller was handling, which began in another frame.
        link = link.__context__ if _raised_below(link.__context__, error) else None
    return None


def _raised_below(inner: BaseException | None, outer: BaseException) -> bool:
    """Whether `inner` was caught in one of the calls that `outer` passed through."""
    frames = [frame for frame, _ in traceback.walk_tb(outer.__traceback__)]
    return bool(inner and inner.__traceback__ and inner.__traceback__.tb_frame in frames)


def read_archive(path: PathLike) -> Archive:
    """Reads a whole file. A damaged, foreign or oversized one raises a ValueError that names it.

    One that cannot be read just now raises an OSError, which says nothing about its contents.
    """
    source = checked_path("path", path)
    with open(source, "rb") as file:
        try:
            with zipfile.ZipFile(file) as bundle:
                return _unpack(source, bundle, os.fstat(file.fileno()).st_size)
        except _UNREADABLE as error:
            if fault := system_fault(error):
                raise OSError(fault.errno, fault.strerror or str(fault), str(source)) from error
            reason = str(error).rstrip(".") or "it ends too early"
            raise ValueError(
                f"{source} is damaged, or is not a subrayleigh file: {reason}."
            ) from error


def _unpack(path: Path, bundle: zipfile.ZipFile, size_on_disk: int) -> Archive:
    members = bundle.infolist()
    if (unpacked := sum(member.file_size for member in members)) > size_on_disk + _MAX_GROWTH:
        raise ValueError(f"its {size_on_disk:,} bytes claim to unpack to {unpacked:,}")
    if any(item.compress_type > zipfile.ZIP_DEFLATED or item.comment for item in members):
        raise ValueError("its table of contents is not that of an .npz")
    if _HEADER not in bundle.namelist():
        raise ValueError(f"it has no {_HEADER}")
    top = json.loads(_read(bundle, bundle.getinfo(_HEADER)))
    if not isinstance(top, dict) or top.get("format") != _FORMAT:
        raise ValueError(f"its {_HEADER} belongs to another program")
    kind, version, header = top.get("kind"), top.get("version"), top.get("header")
    if not (isinstance(kind, str) and type(version) is int and version >= 1):
        raise ValueError(f"it has kind {_checks.show(kind)} and version {_checks.show(version)}")
    if not isinstance(header, dict):
        raise ValueError(f"its header is {_checks.show(header)}")
    arrays = {
        member.filename.removesuffix(".npy"): _array(member.filename, _read(bundle, member))
        for member in members
        if member.filename != _HEADER
    }
    return Archive(path, kind, version, header, arrays)


def _read(bundle: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    with bundle.open(member) as file:
        return file.read(member.file_size + 1)


def _array(name: str, data: bytes) -> NDArray[Any]:
    """One NPY member. Its shape is held against its length before any memory is set aside."""
    stream = io.BytesIO(data)
    if np.lib.format.read_magic(stream) != (1, 0):
        raise ValueError(f"{name} is not in version 1.0 of the NPY format")
    shape, fortran, dtype = np.lib.format.read_array_header_1_0(stream)
    if dtype.kind not in _PLAIN_KINDS:
        raise ValueError(f"{name} holds {dtype}, and only numbers and text are read")
    if math.prod(shape) * dtype.itemsize != len(data) - stream.tell():
        raise ValueError(f"{name} claims shape {shape} but has {len(data) - stream.tell():,} bytes")
    values = np.frombuffer(data, dtype, offset=stream.tell())
    return values.reshape(shape, order="F" if fortran else "C").astype(dtype.newbyteorder("="))
