"""Plan, simulate, run and analyse receivers that measure objects smaller than the blur."""

import importlib as _importlib
import os as _os

from . import _core
from ._core import __version__ as __version__


def _read_homes() -> dict[str, str]:
    """The module of each public name, from the list that type checkers and editors read."""
    listing = __spec__.loader.get_data(_os.path.join(__path__[0], "__init__.pyi")).decode()
    imports = [line.split() for line in listing.splitlines() if line.startswith("from .")]
    return {words[-1]: words[1] for words in imports}


_HOMES = _read_homes()
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> object:
    """Loads a module when one of its names is first used, which keeps the import cheap."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = getattr(_importlib.import_module(_HOMES[name], __name__), name)
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


if (_forced := _os.environ.get("SUBRAYLEIGH_ISA")) and not _core.select_instruction_set(_forced):
    raise ImportError(
        f"SUBRAYLEIGH_ISA must be one of {', '.join(_core.instruction_sets())} on this machine, "
        f"got {_forced!r}."
    )
