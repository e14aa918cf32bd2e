"""The layers keep their order, and the declared names are the real ones."""

import ast
import collections
import graphlib
import inspect
import re
from pathlib import Path

import pytest

import subrayleigh as sr
from subrayleigh import _core

CPP = Path(__file__).parents[1] / "cpp"
PACKAGE = Path(sr.__file__).parent
LAYERS = [
    "numerics",
    "kernels",
    "optics",
    "model",
    "inference",
    "planning",
    "receivers",
    "simulation",
    "bindings",
]
FOLDERS = [
    "_common",
    "_optics",
    "_inference",
    "_planning",
    "_receivers",
    "_simulation",
    "_sweeps",
    "_files",
    "_cli",
]


#: Each uses only those before it. Any other folder there may stand wherever it makes no circle.
INFERENCE = {
    "cpp": "data likelihood search marginal fast1d size diagnostics outliers calibration",
    "python": "_data _diagnostics _outliers _size _calibration",
}
#: About 20, with room to finish a change before the folder is split.
MOST_MODULES = 24


def includes(layer):
    """Each (file, header) of a layer."""
    return [
        (path.name, header)
        for path in (CPP / layer).rglob("*.[ch]pp")
        for header in re.findall(r'#\s*include\s*[<"](.*?)[>"]', path.read_text(encoding="utf-8"))
    ]


def test_every_folder_of_the_core_is_a_layer():
    assert {path.relative_to(CPP).parts[0] for path in CPP.rglob("*.[ch]pp")} == set(LAYERS)


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_includes_only_the_layers_above_it(layer):
    forbidden = {"..", *LAYERS[LAYERS.index(layer) + 1 :]}
    assert includes(layer)
    assert [item for item in includes(layer) if forbidden & set(item[1].split("/"))] == []


@pytest.mark.parametrize(
    ("library", "home"),
    [("pybind11|Python|numpy", "bindings"), ("xsimd", "kernels"), ("Eigen", "numerics")],
)
def test_only_one_layer_knows_a_library(library, home):
    users = {layer for layer in LAYERS for _, name in includes(layer) if re.match(library, name)}
    assert users == {home}


def test_a_receiver_cannot_name_the_truth():
    for path in (CPP / "receivers").rglob("*.[ch]pp"):
        assert not re.search(r"\b(Scene|Bench)\b", path.read_text(encoding="utf-8")), path.name


def parsed(name):
    return ast.parse((PACKAGE / name).read_text(encoding="utf-8"))


MODULES = {
    tuple(
        part for part in path.relative_to(PACKAGE).with_suffix("").parts if part != "__init__"
    ): path
    for path in PACKAGE.rglob("*.py")
}


def imported(path):
    """The package's modules that a file imports anywhere: in functions and for typing too."""
    folder, names = path.relative_to(PACKAGE.parent).parts[:-1], []
    for node in ast.walk(parsed(path)):
        if isinstance(node, ast.Import):
            names += [alias.name.split(".") for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = folder[: len(folder) + 1 - node.level] if node.level else ()
            base += tuple(node.module.split(".")) if node.module else ()
            names += [(*base, alias.name) for alias in node.names]
    inside = [tuple(name[1:]) for name in names if name[0] == "subrayleigh"]
    return {name if name in MODULES else name[:-1] for name in inside if name[:1] != ("_core",)}


def test_python_has_its_layers_and_at_most_five_loose_files():
    assert {name[0] for name, path in MODULES.items() if path.parent != PACKAGE} == set(FOLDERS)
    assert len(list(PACKAGE.glob("*.py"))) <= 5


@pytest.mark.parametrize("folder", FOLDERS[:-1])
def test_a_folder_imports_only_from_those_above_it(folder):
    allowed = [(name,) for name in FOLDERS[: FOLDERS.index(folder) + 1]]
    uses = [(path, name) for path in (PACKAGE / folder).rglob("*.py") for name in imported(path)]
    assert uses
    assert [(path.name, name) for path, name in uses if name[:1] not in allowed] == []


def test_no_module_is_in_an_import_circle():
    graph = {name: imported(path) for name, path in MODULES.items()}
    graph[()] |= imported(PACKAGE / "__init__.pyi")
    assert set(graphlib.TopologicalSorter(graph).static_order()) == set(MODULES)


def uses_within_inference(language):
    """The other folders of inference that each one uses."""
    uses = collections.defaultdict(set)
    if language == "cpp":
        for folder in (path.name for path in (CPP / "inference").iterdir() if path.is_dir()):
            headers = [header.split("/") for _, header in includes(f"inference/{folder}")]
            uses[folder] = {parts[1] for parts in headers if parts[0] == "inference"}
    else:
        for name, path in MODULES.items():
            if name[:1] == ("_inference",) and len(name) > 2:
                inside = [other for other in imported(path) if other[:1] == ("_inference",)]
                uses[name[1]] |= {other[1] for other in inside if len(other) > 1}
    return {folder: used - {folder} for folder, used in uses.items()}


@pytest.mark.parametrize("language", INFERENCE)
def test_the_folders_of_inference_keep_their_order(language):
    order, uses = INFERENCE[language].split(), uses_within_inference(language)
    assert set(order) <= set(uses)
    assert any(uses.values())
    upward = {folder: uses[folder] & set(order[i:]) for i, folder in enumerate(order)}
    assert {folder: used for folder, used in upward.items() if used} == {}
    graphlib.TopologicalSorter(uses).prepare()  # It raises on a circle.


def test_no_folder_has_many_more_than_twenty_modules():
    paths = [*CPP.rglob("*.[ch]pp"), *MODULES.values()]
    modules = {path.with_suffix("") for path in paths if path.stem != "__init__"}
    counts = collections.Counter(module.parent for module in modules)
    assert {folder: count for folder, count in counts.items() if count > MOST_MODULES} == {}


def declared(node):
    return {
        item.target.id if isinstance(item, ast.AnnAssign) else item.name: item
        for item in node.body
        if isinstance(item, ast.AnnAssign | ast.FunctionDef | ast.ClassDef)
    }


def public(names):
    return {name for name in names if not name.startswith("_")}


def assert_matches(stub, real):
    assert public(declared(stub)) == public(vars(real)), real
    for name, item in declared(stub).items():
        if isinstance(item, ast.ClassDef):
            assert_matches(item, getattr(real, name))
        elif isinstance(item, ast.FunctionDef) and not item.decorator_list:
            signature = getattr(real, name).__doc__.splitlines()[0]
            assert re.findall(r"(\w+): ", signature) == [arg.arg for arg in item.args.args], name


def test_the_stub_has_the_extensions_names_and_arguments():
    stubs = [parsed(path) for path in PACKAGE.glob("_core/[a-z]*.pyi")]
    assert_matches(ast.Module([item for stub in stubs for item in stub.body], []), _core)
    assert (PACKAGE / "py.typed").exists()


def test_type_checkers_see_the_names_that_load_lazily():
    imports = [item for item in parsed("__init__.pyi").body if isinstance(item, ast.ImportFrom)]
    assert sorted(alias.asname for item in imports for alias in item.names) == sr.__all__


def test_nothing_is_public_but_the_listed_names():
    assert all(inspect.getdoc(getattr(sr, name)) for name in sr.__all__)
    assert public(vars(sr)) == public(dir(sr)) == set(sr.__all__)
    assert public(path.name for path in PACKAGE.glob("*.py")) == set()
    with pytest.raises(AttributeError, match="simulat"):
        _ = sr.simulat
