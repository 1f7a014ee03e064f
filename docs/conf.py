"""The site is the repository's own pages. The tables of docs/contents.md are its navigation."""

import ast
import inspect
import os
import posixpath
import re
import textwrap
from pathlib import Path

import jupytext
from sphinx.application import Sphinx

import pl_torus as pt

project = html_title = "pl-torus"
release = pt.__version__
root_doc = "README"
include_patterns = ["README.md", "docs/**.md", "devices/README.md", "tutorials/*"]
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx-mathjax-offline"]

html_theme = "furo"
html_static_path = html_css_files = ["site.css"]
html_show_copyright = html_show_sourcelink = html_copy_source = False
html_theme_options = {"top_of_page_buttons": []}
myst_fence_as_directive = ["math"]
myst_heading_anchors = 3
autodoc_member_order = "bysource"
python_maximum_signature_line_length = 80
napoleon_use_ivar = True

# The tutorials are scripts that run as notebooks, so the site shows what they print and draw.
nb_custom_formats = {".py": ["jupytext.reads", {"fmt": "py:percent"}]}
nb_execution_mode = "force"
nb_execution_excludepatterns = os.environ.get("SKIPPED_TUTORIALS", "").split()
if nb_execution_excludepatterns:  # a notebook learns its language from running
    suppress_warnings = ["myst-nb.lexer"]
nb_execution_timeout = 300
nb_execution_raise_on_error = True
nb_output_stderr = "remove"
nb_merge_streams = True

# Classes that users are given, and do not make.
GIVEN = {"Estimate", "HadamardTest", "Plan", "Resources", "Sweep", "Theory"}
KINDS = {"Whole", "Curve", "Loop", "MonodromyLike", "ManifoldLike", "LinkLike", "DeviceLike"}


def toctree(paths: list[str], options: str = "") -> str:
    return f"\n```{{toctree}}\n:hidden:\n{options}\n" + "\n".join(paths) + "\n```\n"


def entry(name: str) -> str:
    """The directive for one public name, such as ``nn.wrt``."""
    module, _, short = f"pl_torus.{name}".rpartition(".")
    thing = (
        getattr(getattr(pt, name.partition(".")[0]), short) if "." in name else getattr(pt, name)
    )
    start = f".. currentmodule:: {module}\n\n"
    if inspect.isfunction(thing):
        return f"{start}.. autofunction:: {short}\n"
    if name in KINDS:  # their table says all
        return f"{start}.. data:: {short}\n"
    if not inspect.isclass(thing):
        return (
            f"{start}.. data:: {short}\n\n" + re.sub("(?m)^", "   ", inspect.getdoc(thing)) + "\n"
        )
    members = "   :members:\n"
    if hasattr(thing, "work_wires"):
        own = ", ".join(x for x in ("theory", "curve", "power", "work_wires") if hasattr(thing, x))
        members = f"   :members: {'paths' if thing is pt.Braiding else own}\n"
    elif thing in (pt.SU2, pt.SO3):
        members = "   :members: anyons\n"
    return f"{start}.. autoclass:: {short}{'()' * (name in GIVEN)}\n{members}"


def with_superscripts(text: str) -> str:
    """2^m and t^(pu − sr) raised, outside code."""

    def raised(match: re.Match[str]) -> str:
        return f"<sup>{match[1] or match[2]}</sup>" if match.lastindex else match[0]

    code, bracketed = r"```.*?```|`[^`]*`", r"\^\(((?:[^()]|\([^()]*\))*)\)"
    return re.sub(rf"(?s){code}|{bracketed}|\^(\w+)", raised, text)


def extend(app: Sphinx, page: str, source: list[str]) -> None:
    """Add what only the site needs, so that the pages stay plain Markdown in the repository."""
    text = source[0] if page.startswith("tutorials") else with_superscripts(source[0])
    if page == "README":
        contents = Path(app.srcdir, "docs/contents.md").read_text("utf-8")
        for caption, table in re.findall(r"(?m)^\| (\w[\w ]*) \| \|\n((?:\|.*\n)+)", contents):
            pages = [posixpath.normpath(f"docs/{x}") for x in re.findall(r"\]\((\S+)\.md\)", table)]
            text += toctree(pages, f":caption: {caption}\n")
        text += toctree(["docs/contents"])
    elif page == "tutorials/README":
        text += toctree(re.findall(r"\]\((\S+)\.py\)", text))
    elif page.startswith("tutorials/"):
        offer = f'<a href="{Path(page).name}.ipynb" download>Download this page as a notebook</a>'
        text = re.sub(r"(?m)^# # .*\n", lambda title: f"{title[0]}#\n# {offer}.\n", text, count=1)
    elif page == "docs/api":
        head, *sections = re.split(r"(?m)^(?=## )", text)
        text = head
        for section in sections:
            names = re.findall(r"`pt\.([\w.]+)`", section)
            linked = re.sub(r"`pt\.([\w.]+)`", r"{py:obj}`pt.\1 <pl_torus.\1>`", section)
            text += linked + "\n```{eval-rst}\n" + "\n".join(map(entry, names)) + "```\n\n"
    source[0] = text


def escape_bars(*arguments: list[str]) -> None:
    """Our docstrings write |Z| and |j⟩, which reStructuredText would take for substitutions."""
    lines, is_literal = arguments[-1], False
    for i, line in enumerate(lines):
        if line.lstrip().startswith((">>>", ".. math::")):
            is_literal = True
        elif not line:
            is_literal = False
        if not is_literal:
            lines[i] = re.sub(r"``.*?``|(\|)", lambda m: "\\|" if m[1] else m[0], line)


def as_written(
    app: Sphinx, what: str, name: str, thing: object, *_: object
) -> tuple[str, str | None] | None:
    """The signature from the source, where the kinds of argument still have their names."""
    function = thing.__init__ if inspect.isclass(thing) else thing
    if what not in ("function", "method", "class") or name.rpartition(".")[2] in GIVEN:
        return None
    try:
        [node] = ast.parse(textwrap.dedent(inspect.getsource(function))).body
    except OSError, TypeError:  # a generated method has no source
        return None
    node.args.args = [each for each in node.args.args if each.arg not in ("self", "cls")]
    for each in (*node.args.args, *node.args.kwonlyargs):
        if isinstance(each.annotation, ast.Constant):
            each.annotation = ast.parse(each.annotation.value, mode="eval").body
    returns = None if what == "class" else ast.unparse(node.returns).strip("'")
    return f"({ast.unparse(node.args)})", returns


def add_index(app: Sphinx, _: Exception | None) -> None:
    front = Path(app.outdir, "README.html")
    if front.exists():
        front.with_name("index.html").write_bytes(front.read_bytes())


def add_notebooks(app: Sphinx, _: Exception | None) -> None:
    for script in Path(app.srcdir, "tutorials").glob("*.py"):
        notebook = jupytext.read(script)
        kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
        notebook.metadata = {"kernelspec": kernel}
        jupytext.write(notebook, Path(app.outdir, "tutorials", f"{script.stem}.ipynb"))


def setup(app: Sphinx) -> None:
    app.connect("source-read", extend)
    app.connect("autodoc-process-docstring", escape_bars)
    app.connect("autodoc-process-signature", as_written)
    app.connect("build-finished", add_index)
    app.connect("build-finished", add_notebooks)
