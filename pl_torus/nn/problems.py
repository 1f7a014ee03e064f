"""How the torch operator finds a table: by a key, which is JSON text.

An operator's arguments must be tensors, numbers or text, and ``torch.export`` saves them. So a key
holds all that is needed to build its problem again, in any process.
"""

import json
import operator
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

import numpy as np
import torch
from numpy.typing import NDArray

from .._support.caches import Cache
from ..algebra.anyons.theory import Anyons
from ..algebra.base import Theory
from ..algebra.monodromy import Monodromy
from ..algebra.theory import THEORIES, RegisterTheory
from ..classical.kernel.operators import ENTRY_BYTES, Boundary, OperatorTable


class TraceProblem(NamedTuple):
    """What the operator needs besides its tensors.

    Attributes:
        table: for words of letters, the operators of −n … −1, the identity, and 1 … n.
        boundary: X, or a function from monodromies of shape (samples, 2, 2) to X.
        task: names the work in a progress bar or an error.
        indices: the operator of each weight, as (steps, terms). With None, the words are of
            letters, and each step has a weight for each operator.
        is_rough: whether the user's own data has few digits, so that an error only gets a warning.
    """

    table: OperatorTable
    boundary: Boundary | Callable[[NDArray], Boundary]
    task: str
    indices: NDArray[np.int64] | None = None
    is_rough: bool = False


type Builder = Callable[..., TraceProblem]

_BUILDERS: dict[str, Builder] = {}
_PROBLEMS: Cache[str, TraceProblem] = Cache(2**30)
_THEORIES: WeakValueDictionary[str, Theory] = WeakValueDictionary()


def register_problem(kind: str) -> Callable[[Builder], Builder]:
    """Name a function ``build(theory, *arguments)``. Exported programs hold the name: keep it."""

    def register(build: Builder) -> Builder:
        _BUILDERS[kind] = build
        return build

    return register


def make_key(build: Builder, theory: Theory, *arguments: object) -> str:
    """The key of ``build(theory, *arguments)``, whose arguments must be plain JSON data."""
    [kind] = [kind for kind, registered in _BUILDERS.items() if registered is build]
    return json.dumps([kind, _encode_theory(theory), *arguments])


def get_problem(key: str) -> TraceProblem:
    def build() -> TraceProblem:
        kind, theory, *arguments = json.loads(key)
        return _BUILDERS[kind](_decode_theory(theory), *arguments)

    def count_bytes(problem: TraceProblem) -> int:
        entry_count = problem.boundary.start.size if isinstance(problem.boundary, Boundary) else 0
        return problem.table.byte_count + ENTRY_BYTES // 4 * entry_count + len(key)

    return _PROBLEMS.get(key, build, count_bytes)


def fold_constants[**Arguments, Result](
    function: Callable[Arguments, Result],
) -> Callable[Arguments, Result]:
    """``torch.compile`` runs it once, untraced, and compiles again if an argument changes.

    It must take no tensor and no keyword, and return only text, numbers or tuples of those.
    """

    @torch.compiler.assume_constant_result
    def call_frozen(*arguments: Any) -> Result:
        return function(*_thaw(arguments))  # type: ignore[call-arg]

    def call(*arguments: Any) -> Result:
        if torch.compiler.is_dynamo_compiling():
            return call_frozen(*_freeze(arguments))
        return function(*arguments)  # type: ignore[call-arg]

    return call  # type: ignore[return-value]


def _freeze(value: Any) -> Any:
    """The value as constants that the compiler guards.

    It makes an integer symbolic once it has seen two values, does not guard a tensor's entries, and
    has no attributes to show of an object that was made in the compiled code.
    """
    if isinstance(value, (torch.Tensor, np.ndarray)):
        value = value.tolist()
    if isinstance(value, (RegisterTheory, Monodromy)):
        return type(value), _freeze(list(value.__dict__.items()))
    if isinstance(value, (list, tuple)):
        return tuple([_freeze(item) for item in value])
    return operator.index(value) if type(value) in (int, torch.SymInt) else value


def _thaw(value: Any) -> Any:
    match value:
        case (type() as kind, attributes):
            instance: object = object.__new__(kind)
            vars(instance).update(attributes)
            return instance
        case tuple():
            return tuple(map(_thaw, value))
    return value


@lru_cache(maxsize=16)
def _encode_theory(theory: Theory) -> str:
    data: dict[str, Any] = theory._given if isinstance(theory, Anyons) else theory._identity  # type: ignore[assignment]
    if "S" in data:  # which is only a digest there
        assert isinstance(theory, Anyons)
        S, twists, _ = theory._recipe[1][0].args  # type: ignore[attr-defined]
        data = {**data, "S": np.array([*S, twists], complex).view(float).tolist()}
    text = json.dumps(data)
    _THEORIES[text] = theory
    return text


def _decode_theory(text: str) -> Theory:
    if (theory := _THEORIES.get(text)) is not None:
        return theory
    match json.loads(text):
        case {"name": name}:
            return Anyons(name)
        case {"K": rows}:
            return Anyons.from_k_matrix(rows)
        case {"of": spins}:
            return _decode_theory(json.dumps(spins)).anyons  # type: ignore[attr-defined,no-any-return]
        case {"S": rows, "c": central_charge}:
            *S, twists = np.array(rows).view(complex)
            return Anyons.from_modular_data(S, twists, Fraction(central_charge))
        case data:
            return THEORIES[data["kind"]](data["N"], root=data["root"])
