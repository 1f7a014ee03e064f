"""The rules of docs/internals/architecture.md."""

import ast
import re
import tomllib
from collections import Counter
from importlib.util import resolve_name
from pathlib import Path

import pytest

import pl_torus

PACKAGE = Path(pl_torus.__file__).parent
LAYERS = [
    *("_support", "stored", "algebra", "topology", "classical", "synthesis", "ops", "circuits"),
    *("simulator", "backends", "estimation", "nn", "sweeps", "plot", "cli"),
]
FIRST_USERS = {"pennylane": "synthesis"}


def sources(layer):
    return list(PACKAGE.glob("plot.py" if layer == "plot" else f"{layer}/**/*.py"))


def imports(layer):
    """The full name of everything that the layer imports, split at the dots."""
    for path in sources(layer):
        package = ".".join(path.relative_to(PACKAGE.parent).parent.parts)
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name.split(".") for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                module = resolve_name("." * node.level + (node.module or ""), package)
                yield from ([*module.split("."), alias.name] for alias in node.names)


def test_every_folder_is_a_layer():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(LAYERS) - {"plot"}


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_up_and_never_through_the_root(layer):
    found = list(imports(layer))
    assert found
    for top, *rest in found:
        if top == "pl_torus" and rest != ["__version__"]:
            assert rest and rest[0] in LAYERS[: LAYERS.index(layer) + 1], (top, *rest)
        assert LAYERS.index(FIRST_USERS.get(top, "_support")) <= LAYERS.index(layer), top
        assert top != "torch" or layer == "nn"


def test_the_algebra_is_in_integers_but_for_anyons():
    for path in (path for layer in LAYERS[:4] for path in sources(layer)):
        assert path.parent.name == "anyons" or "import numpy" not in path.read_text("utf-8"), path


@pytest.mark.parametrize("layer", LAYERS)
def test_no_layer_peeks(layer):
    for path in sources(layer):
        found = re.search(r"sys\.modules|registers [=!]=|backend\._", path.read_text("utf-8"))
        assert found is None or path.name == "workers.py", path  # which hides SnapPy from Dask


def test_the_wheel_lists_every_package():
    listed = tomllib.loads((PACKAGE.parent / "pyproject.toml").read_text())["tool"]["setuptools"]
    found = {
        ".".join(x.parent.relative_to(PACKAGE.parent).parts) for x in PACKAGE.rglob("__init__.py")
    }
    assert found == {name for name in listed["packages"] if "_profiles" not in name}


def test_a_class_name_finds_one_class():
    texts = (path.read_text("utf-8") for path in PACKAGE.rglob("*.py"))
    names = Counter(name for text in texts for name in re.findall(r"(?m)^class (\w+)", text))
    assert [name for name, count in names.items() if count > 1] == []
