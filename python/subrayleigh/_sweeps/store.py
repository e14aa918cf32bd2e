"""A directory of finished work, from which a sweep resumes.

Files are written once, atomically, under names that nobody else picks. So a store needs no lock:
a killed process leaves nothing to clean up, and two processes at worst do the same work twice.

A file is set aside only for what it holds, and never deleted. One that cannot be read just now
stops the sweep and stays where it is.
"""

from __future__ import annotations

import contextlib
import itertools
import os
import re
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

from .._common import _checks
from .._common._archive import NewerFormatError, read_archive, write_archive
from .._common._caller import warn
from .._common._description import to_data
from .._simulation._options import Options
from .batch_file import batch_paths, read_batch, stored_seed, write_batch
from .identity import Build, digest
from .ledger import Ledger
from .sums import Node

KIND, VERSION = "store", 1
MANIFEST = "store.npz"
#: Work waits in memory for a twentieth of the time run so far, within these limits in seconds.
#: A kill then costs little, and a long sweep does not leave a file for every task.
WRITE_INTERVAL = (0.2, 30.0)
#: On a slow disk it waits longer, so that writing takes at most this share of the time.
_WRITING_SHARE = 0.03

_DRAFT = re.compile(r"\.subrayleigh-[0-9a-f]{16}\.tmp")
_ABANDONED_SECONDS = 24 * 3600

T = TypeVar("T")


def checked_reuse(value: object) -> str:
    return _checks.choice("reuse", value, ["build", "all"])


class Store:
    """The work in a directory that shares one seed and one set of options.

    With `seed=None` it takes the seed of the first sweep that used the directory.
    """

    def __init__(self, path: Path, seed: int | None, options: Options, build: Build) -> None:
        if path.exists() and not path.is_dir():
            raise ValueError(f"store must be a directory, got the file {path}.")
        self._path, self._build = path.absolute(), build
        with self._writing():
            path.mkdir(parents=True, exist_ok=True)
        first_seed = self._open_manifest(seed)
        self.seed = first_seed if seed is None else seed
        self._settings = {"seed": self.seed, "options": to_data(options), "build": build._asdict()}
        self._prefix = _prefix(self.seed, to_data(options), build)
        self._waiting: list[tuple[int, Node]] = []
        self._start = self._due = time.monotonic()
        self._remove_abandoned_drafts()

    def restore(self, ledger: Ledger, reuse: str) -> tuple[Build, ...]:
        """Adds stored work to the ledger. Returns the builds whose trials it will hold when full.

        This build's work comes first. With `reuse="all"`, that of others fills the gaps.
        """
        study = self._prefix.partition("-")[0]
        related = [path for path in batch_paths(self._path) if path.name.startswith(study)]
        own = [path for path in related if path.name.startswith(self._prefix)]
        others = [path for path in related if not path.name.startswith(self._prefix)]
        for _, seed, node in self._nodes(own):
            ledger.add(seed, node)
        if ledger.done == ledger.total:
            return (self._build,)
        if reuse == "build":
            self._warn_of_unused(others, ledger)
            return (self._build,)
        taken: dict[int, list[tuple[Node, Build]]] = {}
        for build, seed, node in self._nodes(others):
            before = ledger.done
            ledger.add(seed, node)
            if ledger.done > before:
                # A node takes the place of any that lie within it.
                span = range(node.first, node.first + node.size)
                kept = [pair for pair in taken.get(seed, []) if pair[0].first not in span]
                taken[seed] = [*kept, (node, build)]
        pairs = list(itertools.chain(*taken.values()))
        builds = tuple(dict.fromkeys(build for _, build in pairs))
        whole = sum(node.size for node, _ in pairs) == ledger.total
        return builds if whole else (*builds, self._build)

    def _nodes(self, paths: list[Path]) -> Iterator[tuple[Build, int, Node]]:
        for path in paths:
            with _set_aside_if_damaged(path, "Its trials are computed again."):
                batch = self._read(read_batch, path)
                if not path.name.startswith(_prefix(batch.seed, batch.options, batch.build)):
                    raise ValueError(f"{path} holds work with other settings than its name says.")
                yield from ((batch.build, seed, node) for seed, node in batch.nodes)

    def _warn_of_unused(self, paths: list[Path], ledger: Ledger) -> None:
        """Names the builds that have run trials which this one is about to run."""
        builds: dict[str, None] = {}
        for path in paths:
            try:
                batch = read_batch(path)
            except NewerFormatError:
                builds["a newer release"] = None
            except (OSError, ValueError):  # The sweep does not need this file.
                continue
            else:
                if any(ledger.lacks(seed, node) for seed, node in batch.nodes):
                    builds[str(batch.build)] = None
        if builds:
            warn(
                f"The store {self._path} holds work from another build or instruction set: "
                f"{' and '.join(builds)}. This is {self._build}, so that work is kept, but "
                "computed again. To use it, give reuse='all' (or --reuse all)."
            )

    def keep(self, nodes: list[tuple[int, Node]], ledger: Ledger) -> None:
        """Takes finished nodes, and writes all that wait if it is time."""
        self._waiting += nodes
        if time.monotonic() >= self._due:
            self.flush(ledger)

    def flush(self, ledger: Ledger) -> None:
        if not self._waiting:
            return
        name = f"{self._prefix}-{time.time_ns():016x}-{os.urandom(4).hex()}.npz"
        began = time.monotonic()
        with self._writing():
            write_batch(self._path / name, self._settings, self._waiting, ledger)
        self._waiting = []
        now, (shortest, longest) = time.monotonic(), WRITE_INTERVAL
        wait = max((now - self._start) / 20, (now - began) / _WRITING_SHARE, shortest)
        self._due = now + min(wait, longest)

    def _open_manifest(self, seed: int | None) -> int:
        """The store's first seed. A new store is given one."""
        path = self._path / MANIFEST
        with _set_aside_if_damaged(path, "A new one is written."):
            return self._read(_read_manifest, path)
        oldest = self._oldest_seed()
        header = {"seed": _checks.seed(seed) if oldest is None else oldest}
        draft = self._path / f".subrayleigh-{os.urandom(8).hex()}.tmp"
        with self._writing():
            write_archive(draft, KIND, VERSION, header, {})
            try:
                # Unlike a rename, a link fails if another process has come first.
                os.link(draft, path)
            except FileExistsError:
                pass
            except OSError:
                if MANIFEST not in os.listdir(self._path):
                    os.replace(draft, path)
            finally:
                draft.unlink(missing_ok=True)
        return self._read(_read_manifest, path)

    def _oldest_seed(self) -> int | None:
        for path in batch_paths(self._path):
            with contextlib.suppress(FileNotFoundError, ValueError):
                return self._read(read_batch, path).seed
        return None

    def _read(self, reader: Callable[[Path], T], path: Path) -> T:
        """Tries twice: a network disk can fail once, or hand over wrong bytes once."""
        with contextlib.suppress(OSError, ValueError):
            return reader(path)
        try:
            return reader(path)
        except FileNotFoundError:
            raise
        except OSError as error:
            raise OSError(
                error.errno,
                f"Cannot read {path.name} in the store {self._path} just now: {error.strerror}. "
                "Nothing was changed. Run the sweep again to resume or, if the fault lasts, move "
                "that file out of the store.",
            ) from None

    def _remove_abandoned_drafts(self) -> None:
        for name in filter(_DRAFT.fullmatch, os.listdir(self._path)):
            with contextlib.suppress(OSError):
                if time.time() - (self._path / name).stat().st_mtime > _ABANDONED_SECONDS:
                    (self._path / name).unlink()

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise OSError(
                error.errno,
                f"Cannot write to the store {self._path}: {error.strerror}. What it already holds "
                "is intact. Mend the cause and run the sweep again to resume.",
            ) from None


def _read_manifest(path: Path) -> int:
    archive = read_archive(path)
    archive.require(KIND, VERSION)
    with archive.interpreting():
        return stored_seed(archive.header["seed"])


def _prefix(seed: int, options: object, build: Build) -> str:
    """How the names of the batches with these settings begin."""
    return f"{digest({'seed': seed, 'options': options}).hex()[:16]}-{digest(build).hex()[:8]}"


@contextlib.contextmanager
def _set_aside_if_damaged(path: Path, remedy: str) -> Iterator[None]:
    """Skips a file that is damaged or gone. A damaged one is renamed, so that it warns once."""
    try:
        yield
    except FileNotFoundError:
        pass
    except NewerFormatError:
        raise
    except ValueError as error:
        names = (f"{path}.damaged{f'-{n}' if n > 1 else ''}" for n in itertools.count(1))
        with contextlib.suppress(OSError):
            aside = next(name for name in names if not os.path.lexists(name))
            os.rename(path, aside)
            remedy = f"It is kept as {Path(aside).name}. {remedy}"
        warn(f"{error} {remedy}")
