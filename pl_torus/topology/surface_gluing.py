"""The mapping torus or the Heegaard splitting of a mapping class: its homology and its framing.

Both come from the action on H₁ of the surface. A vector is z = (u, w) with g entries in each half.
The twist to the power p about a curve of the class a · m + b · l adds p (a · u + b · w) (b, −a).
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from .._support.limits import Cost
from .mapping_class import MappingClass

type Rows = list[list[int]]

# SnapPy's own Bundle(S_{1,1}, [a0, B1]) has braces, and does not match.
_NAME = re.compile(r"(bundle|splitting)\s*\(\s*['\"]?(\w+)['\"]?\s*,([^\[\]]*)\)", re.IGNORECASE)
_SOLVE_TIME, _ENTRY_TIME = 20_000, 200  # nanoseconds


@dataclass(frozen=True)
class SurfaceGluing:
    """In a splitting, the curves m bound discs in both handlebodies."""

    mapping_class: MappingClass
    is_splitting: bool = False

    def __str__(self) -> str:
        kind = "Splitting" if self.is_splitting else "Bundle"
        return f"{kind}({self.mapping_class.surface}, {self.mapping_class.word})"

    def mirrored(self) -> SurfaceGluing:
        """A reflection fixes each named curve and inverts its twist, so loops stay in position."""
        twists = tuple((curve, -power) for curve, power in self.mapping_class.twists)
        return SurfaceGluing(self.mapping_class._with_twists(twists), self.is_splitting)

    def homology(self) -> tuple[list[int], int]:
        from flint import fmpz_mat

        *_, (action, _, _) = self._iterate_actions()
        diagonal = fmpz_mat(self._get_relations(action)).hnf().snf()
        return [int(diagonal[i, i]) for i in range(diagonal.nrows())], int(not self.is_splitting)

    @cached_property
    def framing(self) -> int:
        """The power of κ in the canonical Z, which is −3 (Σ sign(p) + signature).

        Each twist is a surgery of slope a · b − 1/p, and the signature is that of their linking
        matrix, bordered by the classes. It is found twist by twist, as in Meyer's cocycle: a new
        row adds the sign of its Schur complement, or 0 if it has none.
        """
        genus, total = self.mapping_class.genus, 0
        for action, homology_class, power in self._iterate_actions():
            if not power:
                break
            relations = self._get_relations(action)
            column = [0] * (2 * genus)  # −(b, −a)
            for index, sign in homology_class:
                column[index - genus] = sign if index < genus else -sign
            if solution := _solve(relations, column):
                values, denominator = solution
                offset = genus * self.is_splitting
                pairing = sum(
                    sign * action[index][offset + unknown] * value
                    for index, sign in homology_class
                    for unknown, value in values.items()
                )
                complement = (pairing * power - denominator) * denominator * power
                total += (complement > 0) - (complement < 0)
            total += 1 if power > 0 else -1
        return -3 * total

    def _get_relations(self, action: Rows) -> Rows:
        """The matrix of z ↦ action · z − z; or for a splitting, the block from w to u."""
        if self.is_splitting:
            return [row[len(action) // 2 :] for row in action[: len(action) // 2]]
        return [[*row[:i], row[i] - 1, *row[i + 1 :]] for i, row in enumerate(action)]

    def _iterate_actions(self) -> Iterator[tuple[Rows, list[tuple[int, int]], int]]:
        """Yield (action so far, entries of (a, b), p) for each twist, and last with p = 0.

        The action is updated in place.
        """
        genus, twists = self.mapping_class.genus, self.mapping_class.twists
        size, words = 2 * genus, 1 + sum(p.bit_length() for _, p in twists) // (128 * genus)
        time = _SOLVE_TIME + _ENTRY_TIME * size**2 + 2 * size**3 * int(words**1.5)
        Cost(len(twists) * time, size**2 * (100 + 8 * words)).require(
            f"the action on homology of {len(twists)} twists", "try a shorter word or a lower genus"
        )
        action = [[int(i == j) for j in range(size)] for i in range(size)]
        for curve, power in twists:
            i = int(curve[1:]) - 1
            classes = {"l": [(genus + i, 1)], "c": [(i, 1), (i + 1, -1)], "s": []}
            homology_class = classes.get(curve[0], [(i, 1)])
            yield action, homology_class, power
            for source, source_sign in homology_class:
                for index, sign in homology_class:
                    factor = power * source_sign * (-sign if index < genus else sign)
                    pairs = zip(action[index - genus], action[source], strict=True)
                    action[index - genus] = [x + factor * y for x, y in pairs]
        yield action, [], 0


def parse_gluing(text: str) -> SurfaceGluing | None:
    """Read ``Bundle(S_2, aBc)`` or ``Splitting(S_2, aBc)``. Return None for any other form."""
    if not (match := _NAME.fullmatch(text.strip())):
        return None
    mapping_class = MappingClass(match[2], match[3].strip().strip("'\""))
    return SurfaceGluing(mapping_class, match[1].lower() == "splitting")


def _solve(matrix: Rows, column: list[int]) -> tuple[dict[int, int], int] | None:
    """Return one solution as numerators by index and their denominator, or None if none exists."""
    from flint import fmpz_mat

    augmented = fmpz_mat([[*row, entry] for row, entry in zip(matrix, column, strict=False)])
    reduced, denominator, rank = augmented.rref()
    values, pivot, size = {}, 0, len(matrix)
    for row in range(rank):
        while not reduced[row, pivot]:
            pivot += 1
        values[pivot] = int(reduced[row, size])
    return None if size in values else (values, int(denominator))
