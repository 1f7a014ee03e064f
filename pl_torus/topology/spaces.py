"""What a caller's ``g`` and ``framing`` stand for. Each public function reads them once, here."""

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from .._support.checks import one_of, plain, shown
from ..algebra.base import Theory
from ..algebra.gauss import Turn
from ..algebra.monodromy import Monodromy
from ..algebra.notation import AmbiguousInputError
from ..algebra.theory import Weyl
from . import names
from .framing import bundle_framing
from .links.pd_codes import from_pd
from .manifold import (
    Framed,
    Manifold,
    ManifoldLike,
    framed,
    is_a_link,
    is_from_regina,
    no_manifold,
    pieces_of,
    require_supported_theory,
)
from .mapping_class import MappingClass, parse_printed_mapping_class
from .pieces import Bundle
from .snappy.fillings import is_from_snappy

FRAMINGS = ("representation", "canonical")


class GivenSpace(NamedTuple):
    """A torus bundle's monodromy or a manifold, and whether Z is to have the canonical framing."""

    subject: Monodromy | Manifold
    is_canonical: bool

    def as_bundle(self, theory: Theory, has_loops: bool) -> Framed:
        """Where only a torus bundle will do."""
        subject = self.subject
        if isinstance(subject, Monodromy):
            return framed(theory, Bundle(subject)) if self.is_canonical else Framed(subject, Turn())
        first, *others = pieces_of(subject, has_loops)
        if others or not isinstance(first, Bundle):
            raise ValueError(
                f"this needs a torus bundle, which {shown(str(subject))} is not; "
                "wrt and wrt_exact take any manifold, and manifold_test takes lens spaces, "
                "surgeries and the manifolds of mapping classes too"
            )
        return framed(theory, first)


def read_space(theory: Theory, g: ManifoldLike, framing: str | None) -> GivenSpace:
    subject = as_subject(g, theory, framing)
    return GivenSpace(subject, is_canonical(theory, subject, framing))


def as_subject(
    g: ManifoldLike, theory: Theory | None = None, framing: str | None = None
) -> Monodromy | Manifold:
    """Read ``g`` where it may be a monodromy or a manifold, and no column says which.

    A mapping torus that is given by name becomes a manifold, unless ``framing`` is given or both
    framings agree. Those calls keep the monodromy, which is what their stored runs are keyed by.

    Raises:
        ValueError: for text such as ``S^3``, which is both a word and another manifold's name.
    """
    subject = parse_subject(g)
    if not (isinstance(g, str) and isinstance(subject, Monodromy)):
        return subject
    if framing == "representation" or isinstance(theory, Weyl):  # neither takes a manifold
        return subject
    if manifold := other_manifold_named(g, subject):
        name = "T3" if manifold == Manifold("T3") else str(manifold)
        raise AmbiguousInputError(
            f"{shown(g)} is ambiguous: write {name} for the manifold, or ({subject.word[0]})^3 for "
            "the mapping torus of the matrix power"
        )
    if framing is None and (manifold := _named(g)) and bundle_framing(subject):
        return manifold
    return subject


def parse_subject(g: ManifoldLike) -> Monodromy | Manifold:
    """Read ``g`` as a monodromy if it is one, and otherwise as a manifold."""
    if isinstance(g, Manifold | Monodromy):
        return g
    if isinstance(g, MappingClass):
        return Manifold.bundle(g)
    if isinstance(g, str) and (mapping_class := parse_printed_mapping_class(g)):
        return Manifold.bundle(mapping_class)
    if is_a_link(g):
        raise no_manifold(g)
    if is_from_regina(g) or is_from_snappy(g):
        return Manifold(g)
    try:
        return Monodromy(g)  # type: ignore[arg-type]
    except ValueError, TypeError:
        if _is_a_pd_code(g):
            raise no_manifold(g) from None
        if _is_a_list_of_subjects(plain(g)):
            raise TypeError(
                f"expected one monodromy or manifold; got the list {shown(plain(g))}. For a value "
                "of each item, use pt.sweep(items, levels)"
            ) from None
        if not (isinstance(g, str) and names.looks_like_a_name(g)):
            raise
    return Manifold._of(*names.parse(g))  # stricter than Manifold(g), which old pickles call


def _is_a_list_of_subjects(g: object) -> bool:
    def is_subject(item: object) -> bool:
        if isinstance(item, str):
            return any(map(str.isalpha, item))
        if isinstance(rows := plain(item), list | tuple):  # a 2 x 2 matrix
            return len(rows) == 2 and all(isinstance(row, Iterable) for row in rows)
        return isinstance(item, Monodromy | Manifold | MappingClass)

    return isinstance(g, list | tuple) and len(g) > 0 and all(map(is_subject, g))


def _is_a_pd_code(g: object) -> bool:
    try:
        return bool(from_pd(g).signs)  # type: ignore[arg-type]
    except ValueError, TypeError:
        return False


def other_manifold_named(text: str, g: Monodromy) -> Manifold | None:
    """The manifold that the text for a monodromy also names, unless that is its bundle."""
    manifold = _named(text)
    return None if manifold is None or manifold._pieces == [Bundle(g)] else manifold


@lru_cache(maxsize=256)
def _named(text: str) -> Manifold | None:
    if not names.could_also_be_a_name(text):
        return None
    try:
        return Manifold(text)
    except ValueError:
        return None


def is_canonical(theory: Theory, subject: Monodromy | Manifold, framing: str | None) -> bool:
    """Whether Z is wanted in the canonical framing, which is the only one that a manifold has."""
    is_manifold = isinstance(subject, Manifold)
    canonical = (
        is_manifold if framing is None else one_of(framing, "framing", FRAMINGS) == "canonical"
    )
    if is_manifold and not canonical:
        raise ValueError(f"{shown(str(subject))} has the canonical framing alone; give a monodromy")
    if isinstance(subject, Manifold):
        require_supported_theory(theory, subject)
    if canonical and isinstance(theory, Weyl):
        raise ValueError(
            f"{theory} is no invariant, so it takes neither a manifold nor the canonical framing; "
            "use SU2 or SO3"
        )
    return canonical
