"""The run key: what the user asked for, as plain data that is built field by field.

Manifests and directory names hold these keys, so the output must never change. No field comes from
a ``repr``, a pickle, a computed float or a search. A new option is omitted at its default value.
"""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

from ..._support.checks import in_full, whole
from ..._support.digests import Plain, digest_of
from ..._support.limits import LimitError
from ...algebra.anyons.theory import Anyons
from ...algebra.base import Theory
from ...algebra.monodromy import Monodromy
from ...algebra.skein import Skein
from ...algebra.theory import Weyl
from ...circuits.program import Program
from ...topology.links.link import Link
from ...topology.manifold import Manifold
from ...topology.names import Summand

type Key = Mapping[str, Plain]

KEY_VERSION = 1


class RequestedTest(NamedTuple):
    """What identifies a test in a directory that has no key, because an old release wrote it."""

    subject: str
    program: Callable[[], Program]
    parts: tuple[str, ...]


class Call(NamedTuple):
    """A call that needs a run. A benchmark has no ``test``."""

    key: Key
    test: RequestedTest | None = None


def build_test_key(constructor: str, theory: Theory | None, **arguments: object) -> Key:
    """For the public function that makes a test, with its arguments as we have read them.

    >>> key = build_test_key("trace_test", pt.SU2(4), g=pt.Monodromy("RL"), loops=[(1, 0)])
    >>> key["theory"], key["g"], get_short_digest(key)
    ({'kind': 'su2', 'N': 4, 'root': 1}, {'matrix': [[2, 1], [1, 1]]}, '6b6482514196cd5c')
    """
    # Otherwise two words for one matrix are one manifold, and have one circuit.
    word_matters = isinstance(theory, Weyl) or arguments.get("compiled") is False
    fields = {name: _encode(value, word_matters) for name, value in arguments.items()}
    return {"constructor": constructor, "theory": _encode_theory(theory), **fields}


def build_call_key(kind: str, **fields: Plain) -> Key:
    """For an estimate or a benchmark: the test if it has one, and what is asked of the device."""
    return {"key": KEY_VERSION, "kind": kind, **{x: _encode(y, False) for x, y in fields.items()}}


def get_job_key(key: Key) -> Key:
    """Drop the fields that change no job. With fixed shots, delta only sets the error bar."""
    return {x: y for x, y in key.items() if x != "delta" or key.get("epsilon") is not None}


def get_short_digest(data: Plain) -> str:
    return digest_of(data).hex()[:16]


def _encode_theory(theory: Theory | None) -> Plain:
    if theory is None:
        return None
    return _encode(theory._given if isinstance(theory, Anyons) else theory._identity, False)


def _encode(value: object, word_matters: bool) -> Plain:
    """It is equal to itself after a trip through JSON."""
    if value is None or isinstance(value, bool | float | str):
        return value
    if isinstance(value, int):
        return value if abs(value) < 2**63 else in_full(value)
    if isinstance(value, Fraction):
        return f"{in_full(value.numerator)}/{in_full(value.denominator)}"
    if isinstance(value, Monodromy):
        return _encode_monodromy(value, word_matters)
    if isinstance(value, Manifold):
        return {"summands": [_encode_summand(summand) for summand in value._summands]}
    if isinstance(value, Link):
        return {"pd_code": value.pd_code}
    if isinstance(value, Skein):
        return {"skein": _encode(list(_encode_terms(value)), False)}
    if isinstance(value, Mapping):
        return {key: _encode(item, word_matters) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_encode(item, word_matters) for item in value]
    if hasattr(value, "tolist"):
        return _encode(value.tolist(), word_matters)
    return _encode(whole(value, "a number in a test's arguments"), word_matters)


def _encode_monodromy(g: Monodromy, word_matters: bool) -> Plain:
    if not word_matters:
        with suppress(LimitError):  # the matrix of a long word may be too large to write out
            return {"matrix": _encode(g.matrix, False)}
    return {"word": g.word}


def _encode_summand(summand: Summand) -> Plain:
    """The name of an object of SnapPy's holds the link that we found for it, so it will not do."""
    if summand.source is None:
        return summand.name
    signature, fillings = summand.source
    is_mirrored = summand.name.startswith("-")
    return {"signature": signature, "fillings": _encode(fillings, False), "mirrored": is_mirrored}


def _encode_terms(skein: Skein) -> Iterable[list[int | Fraction]]:
    """The curve, the power of t, and the two parts of the weight."""
    for p, s, power, weight in skein._terms:
        yield [p, s, power, Fraction(weight.real), Fraction(weight.imag)]
