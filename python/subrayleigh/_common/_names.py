"""Finds things by the names that users and pickles know them by, wherever they live today."""

import contextlib
import importlib
import os
import sys
from types import ModuleType

from ._forks import IMPORTING

_PACKAGE = sys.modules["subrayleigh"]

#: Private things that pickles hold. A pickle knows each as `subrayleigh._name`.
_PICKLED = {
    "from_data": "._common._description",
    "Problem": "._inference._size._analysis",
    "resumed": "._receivers._controller",
    "OwnPolicy": "._receivers._own_policy",
    "Options": "._simulation._options",
    "Build": "._sweeps.identity",
    "StoredPoints": "._sweeps.stored",
}

#: The modules that the first release's pickles name, and that are gone. It also named `_planning`
#: and `_receivers`, which are folders now and answer for themselves.
_MOVED = """
    _analysis _bench _calibration _camera _controller _description _design _estimate _fit _load
    _modes _options _psfs _records _setup _simulate _sorter _sources _stage _step _trials
    _sweep _sweep.identity _sweep.result _sweep.run
"""


def _read_public() -> dict[str, str]:
    """The module of each public name, from the list that type checkers and editors read."""
    path = os.path.join(_PACKAGE.__path__[0], "__init__.pyi")
    listing = _PACKAGE.__loader__.get_data(path).decode()  # type: ignore[union-attr]
    imports = [line.split() for line in listing.splitlines() if line.startswith("from .")]
    return {words[-1]: words[1] for words in imports}


PUBLIC = _read_public()
_HOMES = PUBLIC | {f"_{name}": module for name, module in _PICKLED.items()}


def find(name: str) -> object:
    """Loads a module when one of its names is first used, which keeps the import cheap."""
    if name not in _HOMES:
        raise AttributeError(f"module 'subrayleigh' has no attribute {name!r}")
    with IMPORTING:
        module = importlib.import_module(_HOMES[name], "subrayleigh")
    # Results are made without the use of their class's name, so all that has loaded is adopted.
    for other, home in _HOMES.items():
        if other not in vars(_PACKAGE):
            loaded = sys.modules.get(f"subrayleigh{home}")
            if (value := getattr(loaded, other.removeprefix("_"), None)) is not None:
                _adopt(other, value)
    return getattr(module, name.removeprefix("_"))


def _adopt(name: str, value: object) -> None:
    """Makes the package the home of `value`, so that no pickle depends on the layout."""
    if isinstance(value, type):
        # Annotations are looked up in a class's module, and the package lacks their names.
        names, hints = vars(sys.modules[f"subrayleigh{_HOMES[name]}"]), value.__annotations__
        for field, hint in hints.items():
            with contextlib.suppress(NameError):
                hints[field] = eval(hint, names) if isinstance(hint, str) else hint
    for attribute, text in (("__module__", "subrayleigh"), ("__qualname__", name)):
        setattr(value, attribute, text)
    setattr(_PACKAGE, name, value)


def find_moved(name: str) -> object:
    """What a module of the first release held under this name."""
    return find(f"_{name}" if name in _PICKLED else name)


def answer_for_moved_modules() -> None:
    stand_in = ModuleType("subrayleigh._moved")
    vars(stand_in)["__getattr__"] = find_moved
    sys.modules.update({f"subrayleigh.{name}": stand_in for name in _MOVED.split()})
