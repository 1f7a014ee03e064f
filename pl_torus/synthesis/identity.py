"""The number by which PennyLane knows one of our operations.

It takes two operations with one ``hash`` for the same: in ``simplify``, in sums and in its cache of
results. So that number is a digest of all that the operation is made from.
"""

import dataclasses
import numbers

from .._support.digests import Plain, digest_of
from ..algebra.base import Theory
from .polynomial import Poly
from .routine import Routine, Step


def step_hash(name: str, step: Step) -> int:
    """It has 60 bits, so Python's own ``hash`` leaves it as it is."""
    return int.from_bytes(digest_of([name, _data(step)])[:8]) >> 4


def _data(value: object) -> Plain:
    if isinstance(value, Routine):
        return _routine_digest(value)
    if isinstance(value, tuple | range):
        return [_data(item) for item in value]
    if isinstance(value, numbers.Integral):
        return int(value)
    if value is None or isinstance(value, str | float):
        return value
    if isinstance(value, Poly):
        return sorted(value.terms.items())
    if isinstance(value, Theory):
        return value._identity
    if isinstance(value, type):
        return value.__qualname__
    return {"label": hash(value)}  # a wire may have any label, and we know no more of this one


def _routine_digest(routine: Routine) -> bytes:
    """It is kept on the routine, which never changes and may hold thousands of steps."""
    if "_digest" not in vars(routine):
        assert dataclasses.is_dataclass(routine)
        fields = [_data(getattr(routine, field.name)) for field in dataclasses.fields(routine)]
        vars(routine)["_digest"] = digest_of([type(routine).__qualname__, fields])
    return bytes(vars(routine)["_digest"])
