"""The text that stands for a knot in a sweep's file, found without reading its diagram.

That text numbers the arcs from 1 along the knot. Tables number them along it too, from 0 or from 1.
"""

from functools import lru_cache
from typing import NamedTuple

from .pd_codes import plain_numbers

_CROSSINGS = range(3, 41)


class _Numbering(NamedTuple):
    following: dict[str, str]
    earlier_of: dict[tuple[str, str], str]  # two arcs in a row, in either order
    ours: dict[str, str]
    layout: str


def knot_as_written(code: object) -> str | None:
    """``str(Link(code))``, or None if that is not plain. The code may yet prove not to be planar.

    >>> knot_as_written("[(0, 4, 1, 3), (2, 0, 3, 5), (4, 2, 5, 1)]")
    '[[1,5,2,4],[3,1,4,6],[5,3,6,2]]'
    """
    arcs = plain_numbers(code) if isinstance(code, str) else []
    if len(arcs) // 4 not in _CROSSINGS:
        return None
    numbering = _numbering(len(arcs) // 4, first=0 if "0" in arcs else 1)
    if list(map(numbering.following.get, arcs[::4])) != arcs[2::4]:
        return None
    over = map(numbering.earlier_of.get, zip(arcs[1::4], arcs[3::4], strict=True))
    if {*arcs[::4], *over} != numbering.ours.keys():  # each arc must come into one crossing
        return None
    return numbering.layout % tuple(map(numbering.ours.get, arcs))


@lru_cache(maxsize=2 * len(_CROSSINGS))
def _numbering(crossings: int, first: int) -> _Numbering:
    arcs = [str(first + i) for i in range(2 * crossings)]
    following = dict(zip(arcs, arcs[1:] + arcs[:1], strict=True))
    earlier_of = {pair: a for a, b in following.items() for pair in ((a, b), (b, a))}
    ours = {arc: str(i) for i, arc in enumerate(arcs, 1)}
    return _Numbering(following, earlier_of, ours, f"[{','.join(['[%s,%s,%s,%s]'] * crossings)}]")
