"""Every example in the manual runs, and what the manual points to exists."""

import doctest
import inspect
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import jupytext
import matplotlib.pyplot as plt
import pennylane as qml
import pytest
import torch

import pl_torus as pt
from pl_torus.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted([*ROOT.glob("[dt]*/*.md"), *ROOT.glob("docs/*/*.md")])]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def name(path):
    return str(path.relative_to(ROOT))


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "pycon")], ids=name)
def test_python_examples(page, monkeypatch):
    monkeypatch.chdir(ROOT)
    names = {} if page == PAGES[0] else {"pt": pt, "qml": qml, "torch": torch}
    examples = doctest.DocTestParser().get_doctest(
        "\n".join(blocks(page, "pycon")), names, name(page), None, 0
    )
    results = doctest.DocTestRunner(optionflags=FLAGS).run(examples)
    assert results.attempted and not results.failed


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "console")], ids=name)
def test_shell_examples(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for example in re.split(r"^\$ ", "".join(blocks(page, "console")), flags=re.M)[1:]:
        line, expected = example.split("\n", 1)
        program, *arguments = shlex.split(line)
        if program == "cat":  # shows a file that later commands read
            Path(*arguments).write_text(expected, "utf-8")
        else:
            assert (program, main(arguments)) == ("pl-torus", 0)
            out = capsys.readouterr().out
            assert doctest.OutputChecker().check_output(expected, out, FLAGS), out


@pytest.mark.parametrize("script", sorted(ROOT.glob("tutorials/*.py")), ids=name)
def test_tutorials(script, monkeypatch):
    cells = jupytext.read(script).cells
    assert cells[0].cell_type == "markdown" and cells[-1].source.endswith("plt.show()")
    shown = []
    monkeypatch.setattr(plt, "show", lambda: shown.append(plt.gcf()))
    runpy.run_path(str(script))
    shown[-1].canvas.draw()
    assert shown[-1].axes[0].has_data()
    plt.close("all")


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links(page):
    text = page.read_text("utf-8")
    assert set(re.findall(r"^```(\w+)", text, re.M)) <= {"pycon", "console", "sh", "math"}
    for target, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", text):
        path = page.parent / (target or page.name)
        assert path.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", x.lower()).replace(" ", "-") for x in headings]


def test_the_contents_list_every_page():
    contents = ROOT / "docs/contents.md"
    targets = re.findall(r"\]\((\S+\.md)\)", contents.read_text("utf-8"))
    assert {(contents.parent / x).resolve() for x in targets} == set(PAGES[1:]) - {contents}


def test_the_map_from_the_paper():
    text = (ROOT / "docs" / "paper.md").read_text("utf-8")
    for module in re.findall(r"`([\w/]+\.py)`", text):
        assert (ROOT / "pl_torus" / module).exists() or (ROOT / module).exists()
    for file, test in re.findall(r"`(test_\w+\.py)::(\w+)`", text):
        assert f"def {test}(" in next((ROOT / "tests").rglob(file)).read_text("utf-8")


def test_the_api_reference_lists_each_public_name_once():
    listed = re.findall(r"`pt\.([\w.]+)`", (ROOT / "docs" / "api.md").read_text("utf-8"))
    public = [name for name in pt.__all__ if name not in ("nn", "plot")]
    public += [f"{name}.{x}" for name in ("nn", "plot") for x in getattr(pt, name).__all__]
    assert sorted(listed) == sorted(public)


def public_callables():
    """All but the classes that users are given and do not make, and PennyLane's own methods."""
    given = (pt.Estimate, pt.HadamardTest, pt.Plan, pt.Resources, pt.Sweep, pt.Theory)
    for module in (pt, pt.nn, pt.plot):
        for thing in (getattr(module, name) for name in module.__all__):
            if inspect.isfunction(thing):
                yield thing
            elif inspect.isclass(thing) and not issubclass(thing, Exception):
                if thing not in given:
                    yield thing
                methods = (getattr(thing, x) for x in vars(thing) if not x.startswith("_"))
                if not issubclass(thing, qml.operation.Operator):
                    yield from filter(inspect.isroutine, methods)


@pytest.mark.parametrize("thing", list(public_callables()), ids=lambda thing: thing.__qualname__)
def test_help_explains_each_argument(thing):
    text, signature = inspect.getdoc(thing), inspect.signature(thing)
    arguments = [x for x in signature.parameters.values() if x.name != "self"]
    for argument in arguments:
        assert re.search(rf"(?m)^    \**{argument.name}:", text), argument.name
        assert not re.search(r"\bAny\b", str(argument.annotation)), argument.name
    if arguments:
        assert "Raises:" in text and ("Returns:" in text or inspect.isclass(thing))


def test_a_type_checker_accepts_the_examples_and_rejects_a_mistake(tmp_path):
    def write(stem, text):
        examples = doctest.DocTestParser().get_examples(text)
        start = "import pennylane as qml\nimport torch\nimport pl_torus as pt\n"
        code = "".join(example.source for example in examples if not example.exc_msg)
        (tmp_path / f"{stem}.py").write_text(start + code, "utf-8")

    for page in PAGES:
        write(re.sub(r"\W", "_", name(page)), "\n".join(blocks(page, "pycon")))
    for i, thing in enumerate(public_callables()):
        write(f"help_{i}_{thing.__name__}", inspect.getdoc(thing))
    write("mistake", '>>> pt.wrt("RL", pt.SU2(5))')
    # Reading torch's and SymPy's types would take a minute, and say nothing about ours.
    (tmp_path / "mypy.ini").write_text(
        f"[mypy]\nmypy_path = {ROOT}\nignore_missing_imports = True\nfollow_imports = silent\n"
        "check_untyped_defs = True\n[mypy-torch.*,sympy.*,jax.*,matplotlib.*]\nfollow_imports = "
        "skip"
    )
    command = [sys.executable, "-m", "mypy", "--no-error-summary", "."]
    out = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    errors = [line for line in out.splitlines() if ": error:" in line]
    assert errors and all(line.startswith("mistake.py") for line in errors), out


def test_the_code_cites_pages_that_exist():
    for path in ROOT.glob("pl_torus/**/*.py"):
        for page in re.findall(r"\b(?:docs|devices)/[\w/-]+\.md", path.read_text("utf-8")):
            assert (ROOT / page).exists(), path
