"""Validate a triangulation's isomorphism signature before SnapPy's native code reads it.

The format is Burton's (arXiv:1110.6080). SnapPy trusts it, so a typo can crash the interpreter.
"""

import itertools
import math
import re
from collections import Counter
from importlib import import_module

from ..._support.checks import shown
from ..forms import connected
from ..links.signatures import DIGITS, decode_bits, decode_integers, decode_size

type Gluing = tuple[int, int, int, tuple[int, ...]]  # tetrahedron, face, neighbour, permutation

_PERMUTATIONS = list(itertools.permutations(range(4)))
_MAX_BASIS_ENTRY = 10_000


def has_signature_length(text: str) -> bool:
    """Whether its length fits its first digit, which counts tetrahedra with no boundary faces."""
    count = DIGITS.index(text[0])
    return count > 0 and len(text) == 1 + math.ceil(2 * count / 3) + 2 * (count + 1)


def validate_signature(text: str) -> str:
    """Return the signature as SnapPy reads it, without the angles of a veering triangulation."""
    signature, _, decoration = text.partition("_")
    try:
        count, gluings = _decode_gluings(signature)
        cusp_count = _count_cusps(count, gluings)
        if not decoration or re.fullmatch(f"[012]{{{count}}}", decoration):
            return signature
        _validate_decoration(decoration, max(cusp_count, 1))
    except ValueError as error:
        raise ValueError(f"invalid triangulation signature {shown(text)}: {error}") from None
    return text


def _decode_gluings(signature: str) -> tuple[int, list[Gluing]]:
    """Each face in turn meets a new tetrahedron (action 1) or an earlier one (action 2)."""
    digits = iter(signature)
    count, width = decode_size(digits)
    bits = decode_bits(digits, 4 * count)
    actions = [low + 2 * high for low, high in itertools.batched(bits, 2, strict=True)]
    if Counter(actions) != Counter({1: count - 1, 2: count + 1}):
        raise ValueError("it has a boundary face, or is not connected")
    neighbours = decode_integers(digits, count + 1, width)
    indices = decode_integers(digits, count + 1, 1)
    if next(digits, None) or max(indices) >= len(_PERMUTATIONS):
        raise ValueError("it has trailing characters, or a permutation index above 23")
    joins = zip(neighbours, indices, strict=True)
    gluings, glued_faces, seen_count = [], set(), 1
    faces = (face for face in itertools.product(range(count), range(4)) if face not in glued_faces)
    for action, (tetrahedron, face) in zip(actions, faces, strict=True):
        neighbour, index = (seen_count, 0) if action == 1 else next(joins)
        is_reached = tetrahedron < seen_count
        seen_count += action == 1
        target = neighbour, _PERMUTATIONS[index][face]
        glued_faces.add((tetrahedron, face))
        if not is_reached or neighbour >= seen_count or target in glued_faces:
            raise ValueError(f"face {face} of tetrahedron {tetrahedron} has an invalid gluing")
        glued_faces.add(target)
        gluings.append((tetrahedron, face, neighbour, _PERMUTATIONS[index]))
    return count, gluings


def _count_cusps(count: int, gluings: list[Gluing]) -> int:
    """Also check that it is orientable, and that each vertex link is a sphere or a torus."""
    orientations = {0: 1}
    vertex_pairs, edge_end_pairs = [], []
    for tetrahedron, face, neighbour, image in gluings:
        inversions = sum(a > b for a, b in itertools.combinations(image, 2))
        expected = orientations[tetrahedron] * (1 if inversions % 2 else -1)
        if orientations.setdefault(neighbour, expected) != expected:
            raise ValueError("it is non-orientable, and we need an oriented manifold")
        for v, w in itertools.permutations({0, 1, 2, 3} - {face}, 2):
            source, target = 4 * tetrahedron + v, 4 * neighbour + image[v]
            vertex_pairs.append((source, target))
            edge_end_pairs.append((4 * source + w, 4 * target + image[w]))
    # A vertex link has a triangle for each corner and a vertex for each edge end: χ = V − F / 2.
    edge_ends = [part[0] for part in connected(16 * count, edge_end_pairs)]
    end_counts = Counter(end // 4 for end in edge_ends if end // 4 % 4 != end % 4)
    characteristics = [
        sum(end_counts[corner] for corner in corners) - len(corners) // 2
        for corners in connected(4 * count, vertex_pairs)
    ]
    if min(characteristics) < 0:
        raise ValueError("a vertex link is neither a sphere nor a torus")
    return characteristics.count(0)


def _validate_decoration(decoration: str, cusp_count: int) -> None:
    """SnapPy's suffix holds a permutation of the cusps, a basis for each cusp, or both."""
    numbers = []
    if re.fullmatch("(?:[a-pB-P]|[rR].|[sS]..|[tT]...)+", decoration):  # else its decoder may hang
        numbers = import_module("snappy.decorated_isosig").decode_integer_list(decoration)
    if len(numbers) not in (cusp_count, 4 * cusp_count, 5 * cusp_count):
        raise ValueError(f"the suffix {shown(decoration)} does not fit {cusp_count} cusp(s)")
    order_length = 0 if len(numbers) == 4 * cusp_count else cusp_count
    order, entries = numbers[:order_length], numbers[order_length:]
    determinants = {a * d - b * c for a, b, c, d in itertools.batched(entries, 4, strict=True)}
    if (
        sorted(order) != list(range(order_length))
        or determinants not in (set(), {1}, {-1})
        or max(map(abs, numbers)) > _MAX_BASIS_ENTRY
    ):
        raise ValueError(f"the suffix {shown(decoration)} is not an order and a basis of its cusps")
