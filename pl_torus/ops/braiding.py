"""A braid, as a unitary on the faces between its strands."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from typing import ClassVar

from pennylane.wires import WiresLike

from .._support.checks import Whole, shown, whole
from .._support.limits import require
from ..algebra.base import Theory
from ..algebra.theory import SpinTheory
from ..synthesis.links.amplitudes import require_unitary
from ..synthesis.links.crossing import Crossings
from ..synthesis.links.paths import Paths, twist_power
from ..synthesis.phase import phase
from ..synthesis.routine import Step
from ..topology.links.braids import braid_letters
from ..topology.links.colours import for_links, least_colour, require_colour
from .base import Generator, TorusOperation


@dataclass(frozen=True, kw_only=True)
class _Braiding(Generator):
    theory: SpinTheory
    word: tuple[int, ...]
    strands: int
    colour: int

    @property
    def paths(self) -> Paths:
        return Paths(self.theory, self.strands, self.colour)

    @property
    def width(self) -> int:
        return self.controls + self.paths.width

    @property
    def registers(self) -> list[range]:
        """None that has padding: its controlled form agrees with it on every state."""
        return []

    def steps(self) -> list[Step]:
        @cache
        def gates(row: Crossings) -> list[Step]:
            return row.where(self.control)

        self.paths.require_gates(self.word, self.controls)
        require("memory", 100 * len(self.word) * self.power, "this braid", "try a smaller power")
        rows = self.paths.crossings(self.word, first_wire=self.controls)
        twists = self.power * self.theory.root * twist_power(self.word, self.colour)
        once = [step for row in rows for step in gates(row)]
        return phase(twists * self.control, 4 * self.theory.N) + once * self.power


class Braiding(TorusOperation):
    r"""A braid of anyons that all have one colour c.

    The wires hold the colour of each face between two strands, and then that of the face past the
    last. A state of them that can occur is a *path*; :meth:`paths` lists those, with weights. Then

    .. math:: \text{jones}(\text{closed braid}) = \sum_{\text{paths}} \text{weight} \cdot
        \langle \text{path} | U | \text{path} \rangle .

    Where two strands fuse to f, a positive letter has the eigenvalue
    (−1)^(c − f/2) t^(f(f + 2)/2 − 2c(c + 2)). Paths go to paths. On other states it is
    some unitary that **does not obey the braid relations**: there, two words for one braid may
    differ. So start on a path, and put only gates that keep the paths, such as RZ, beside it.

    A face holds the position of its colour among those that it can have, highest bit first. A face
    with only one has no wire. In ``SO3(5)``, whose anyons are Fibonacci's, n strands take n − 1
    wires, and a 1 is the colour 2. There a crossing takes three CNOTs, and a run of equal letters
    at most four.

    Args:
        theory: ``SU2(N)`` or ``SO3(N)``, at a root that is 1 or −1 modulo N.
        word: the letter i is a positive crossing of the strands i and i + 1, and −i is a negative
            one. The first letter acts first.
        wires: as many as a path has bits.
        strands: by default, the fewest that the word needs.
        colour: twice the spin. The default is the least above 0.

    Raises:
        TypeError: if the theory is ``Weyl`` or an ``Anyons``.
        ValueError: if crossings are not unitary at that root, a letter or the colour is out of
            range, or the wires are too few or too many.
        LimitError: if its gates would pass :data:`limits`.

    >>> matrix = qml.matrix(pt.Braiding(pt.SO3(5), [1, -2, 1, -2], wires=[0, 1]))
    >>> weights = pt.Braiding.paths(pt.SO3(5), 3)
    >>> terms = (w * matrix[2 * a + b, 2 * a + b] for (a, b), w in weights.items())
    >>> print(f"{sum(terms).real:.6f}")  # the Jones value of the figure-eight knot
    -1.236068
    """

    resource_keys: ClassVar = {"theory", "word", "strands", "colour", "power", "num_work_wires"}
    _generator = _Braiding
    _fields = ("word", "strands", "colour")

    def __init__(
        self,
        theory: Theory,
        word: Iterable[Whole] | str,
        wires: WiresLike,
        strands: Whole | None = None,
        colour: Whole | None = None,
    ) -> None:
        spins, letters = for_links(theory), braid_letters(word)
        fewest = max(map(abs, letters), default=0) + 1
        count = fewest if strands is None else whole(strands, "strands", least=1)
        if count < fewest:
            raise ValueError(f"this word needs {shown(fewest)} strands; got strands={count}")
        own = _checked_colour(spins, colour)
        Paths(spins, count, own).require_gates(letters)
        super().__init__(spins, wires, None, word=letters, strands=count, colour=own)

    @staticmethod
    def paths(
        theory: Theory, strands: Whole, colour: Whole | None = None
    ) -> dict[tuple[int, ...], float]:
        """The basis states on which a braid acts, each with its weight in the Jones value.

        Args:
            theory: ``SU2(N)`` or ``SO3(N)``, at a root that is 1 or −1 modulo N.
            strands: how many the braid has.
            colour: twice the spin. The default is the least above 0.

        Returns:
            For the bits of each path, [f + 1] / [c + 1], where f is the colour of its last face.
            The weights add up to [c + 1]^(strands − 1).

        Raises:
            ValueError: if crossings are not unitary at that root, or the colour is out of range.
            LimitError: if the paths are too many to list within :data:`limits`.

        >>> {bits: round(weight, 3) for bits, weight in pt.Braiding.paths(pt.SO3(5), 3).items()}
        {(1, 0): 0.618, (0, 1): 1.0, (1, 1): 1.0}
        """
        spins = for_links(theory)
        paths = Paths(spins, whole(strands, "strands", least=1), _checked_colour(spins, colour))
        task = f"a list of {shown(paths.size)} paths"
        advice = "jones_test(..., mixed_state='sampled') draws them with no list"
        require("memory", paths.size * (200 + 8 * paths.width), task, advice)
        found: dict[tuple[int, ...], float] = {}
        for last, count in paths.counts[-1].items():
            for _ in range(count):
                ones = set(paths.ones(len(found)))
                found[tuple(int(wire in ones) for wire in range(paths.width))] = paths.weight(last)
        return found


def _checked_colour(theory: SpinTheory, colour: Whole | None) -> int:
    require_unitary(theory)
    if colour is None:
        return least_colour(theory)
    require_colour(theory, own := whole(colour, "a colour, which is twice a spin,"))
    return own
