"""Plan, simulate, run and analyse receivers that measure objects smaller than the blur."""

import os as _os

from . import _core
from ._common import _names
from ._core import __version__ as __version__

__all__ = sorted(_names.PUBLIC)
__getattr__ = _names.find
_names.answer_for_moved_modules()


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


if (_forced := _os.environ.get("SUBRAYLEIGH_ISA")) and not _core.select_instruction_set(_forced):
    raise ImportError(
        f"SUBRAYLEIGH_ISA must be one of {', '.join(_core.instruction_sets())} on this machine, "
        f"got {_forced!r}."
    )
