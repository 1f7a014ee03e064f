"""SnapPy itself, and what its names stand for."""

import math
import os
import re
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import Protocol, Self

from ..._support.caches import Cache
from ..._support.checks import MissingDependencyError, Pair, optional, shown
from ..._support.limits import require
from ..._support.threads import keeping_ctrl_c
from ...algebra.notation import read_digits
from ..links.braids import from_braid
from ..links.codes import from_spherogram
from ..links.diagram import Diagram
from .signatures import validate_signature
from .spelling import (
    CODE,
    NAME,
    OTHER_TABLES,
)

_LARGEST_TORUS_LINK = 999  # p or q, that we ask SnapPy for
_CROSSING = 1000  # bytes
_MAX_CODE_NUMBER = 100  # a braid's letter, or the genus or a curve index of Twister's
_MAX_FILLING = 10_000
_LINKS: Cache[str, Diagram] = Cache(2**23)


class Isometry(Protocol):
    def cusp_images(self) -> list[int]: ...

    def cusp_maps(self) -> list[dict[tuple[int, int], int]]: ...


class CuspInfo(Protocol):
    filling: tuple[float, float]
    modulus: complex


class SnapPyManifold(Protocol):
    """One of SnapPy's manifolds or triangulations."""

    def name(self) -> str: ...

    def num_cusps(self) -> int: ...

    def cusp_info(self) -> list[CuspInfo]: ...

    def is_orientable(self) -> bool: ...

    def copy(self) -> Self: ...

    def dehn_fill(self, fillings: list[tuple[int, int]]) -> None: ...

    def triangulation_isosig(self, *, ignore_orientation: bool) -> str: ...

    def isomorphisms_to(self, other: Self) -> list[Isometry]: ...

    def randomize(self) -> None: ...


class MissingSnapPyError(MissingDependencyError, ValueError):
    """It is a ``ValueError`` too, so that a sweep reports the row and goes on."""


@cache
def snappy() -> ModuleType:
    purpose = "a name from SnapPy's tables"
    try:
        with keeping_ctrl_c():  # its import takes Ctrl-C over
            module: ModuleType = optional("snappy", "snappy", purpose)
            optional("spherogram", "snappy", purpose)  # a compression library is called snappy too
    except MissingDependencyError as error:
        raise MissingSnapPyError(*error.args) from error
    return module


@contextmanager
def reading_tables() -> Iterator[None]:
    try:
        yield
    except sqlite3.ProgrammingError as error:
        raise RuntimeError(
            "SnapPy's tables can be read only by the thread that first imported it; make the "
            "Manifold or the Link there, and then use it in any thread"
        ) from error


@reading_tables()
def link_in_tables(name: str) -> Diagram:
    """For a name in SnapPy's spelling. Its tables lack the links that have no crossing."""
    if name == "0_1":
        return Diagram(((),), ())
    if name.startswith("T("):
        p, q = map(read_digits, name[2:-1].split(","))
        size = _CROSSING * max(abs(p), 1) * max(abs(q), 1)
        if min(abs(p), abs(q)) == 1:
            return Diagram(((),), ())
        require("memory", size, f"the link {shown(name)}", "try a smaller one")
        if min(abs(p), abs(q)) == 0 and (p or q):
            return Diagram(((),) * math.gcd(p, q), ())
        if max(abs(p), abs(q)) > _LARGEST_TORUS_LINK:
            return from_braid(get_torus_braid(p, q))
    tables = snappy()
    try:
        return _LINKS.get(name, lambda: from_spherogram(tables.Link(name)), _size)
    except ValueError, KeyError, IndexError, OSError:
        cause = f"SnapPy's tables have no link {shown(name)}"
        if re.match("K15[an]", name) and find_spec("snappy_15_knots") is None:
            cause += "; the knots of 15 crossings come with `pip install snappy_15_knots`"
        raise ValueError(cause) from None


def get_torus_braid(p: int, q: int) -> tuple[int, ...]:
    """The braid on the fewest strands that closes to T(p, q). It is positive if p · q > 0."""
    require("memory", _CROSSING * abs(p * q), f"the link T{shown((p, q))}", "try a smaller one")
    strand_count, row_count = sorted((abs(p), abs(q)))
    sign = 1 if p * q > 0 else -1
    return tuple(sign * i for i in range(1, strand_count)) * row_count


def _size(diagram: Diagram) -> int:
    return 1000 + 2000 * len(diagram.signs)


def manifold_named(name: str) -> SnapPyManifold:
    """With no hyperbolic structure. It has fillings only if it is from a closed census."""
    tables = snappy()
    if CODE.fullmatch(name):
        _validate_code(name)
    elif not re.fullmatch(f"{NAME}|{OTHER_TABLES}", name):
        name = validate_signature(name)
    try:
        if not _would_be_read_from_a_file(name):
            found: SnapPyManifold = tables.Triangulation(name)
            if name.startswith("Splitting"):  # its handles may leave a boundary of higher genus
                validate_signature(
                    found.triangulation_isosig(ignore_orientation=False).partition("_")[0]
                )
            return found
    except Exception as error:  # SnapPy has no one kind of error
        if isinstance(error, sqlite3.ProgrammingError | MemoryError):
            raise
        if CODE.fullmatch(name):
            raise ValueError(f"SnapPy cannot build {shown(name)}: {error}") from None
    raise ValueError(f"SnapPy's tables have no manifold {name}")


def _validate_code(code: str) -> None:
    """Reject what SnapPy's native code would crash on, or would read in one of several ways."""
    if code.startswith("DT"):
        from .dowker import from_dt  # which imports this module

        from_dt(code.removeprefix("DT").removeprefix(":"))
        return
    numbers = [abs(read_digits(digits)) for digits in re.findall(r"\d+", code)]
    if code.lower().startswith("braid") and 0 in numbers:
        raise ValueError(f"a braid's letters start from 1; got 0 in {shown(code)}")
    if not re.match(r"\d", code) and max(numbers, default=0) > _MAX_CODE_NUMBER:
        raise ValueError(f"each number in {shown(code)} must be at most {_MAX_CODE_NUMBER}")
    if code.startswith(("Bundle", "Splitting")):  # Twister skips a curve that it does not know
        surface = import_module("snappy.twister").Surface(tuple(numbers[:2])).surface_contents
        curves = {x for pair in re.findall(r"(?m)^annulus,(\w+),(\w+)", surface) for x in pair}
        words = code.partition("}")[2].replace("_", "")
        for token in re.findall(r"!?[A-Za-z]\d*|!|\d+", words):
            if token.removeprefix("!") not in curves:
                raise ValueError(f"the surface has the curves {sorted(curves)}; got {token!r}")


def fill_cusps(manifold: SnapPyManifold, fillings: Sequence[Pair]) -> SnapPyManifold:
    """A copy with these Dehn fillings, which must fit the short integers of SnapPy's kernel."""
    if any(abs(entry) > _MAX_FILLING for filling in fillings for entry in filling):
        raise ValueError(
            f"we found no link for the unfilled manifold, and SnapPy cannot triangulate a filling "
            f"above {_MAX_FILLING}; got {shown(list(fillings))}"
        )
    filled = manifold.copy()
    filled.dehn_fill(list(fillings))
    return filled


def _would_be_read_from_a_file(name: str) -> bool:
    """SnapPy looks for a file of that name when all else fails."""
    folders = os.curdir, os.environ.get("SNAPPEA_MANIFOLD_DIRECTORY", os.curdir)
    if CODE.fullmatch(name) or not any(os.path.isfile(os.path.join(x, name)) for x in folders):
        return False
    tables = snappy().database.__all_tables__.values()
    return not any(table.find(where=f"name='{name}'", limit=1) for table in tables)
