"""What a test costs, found without simulating it."""

from dataclasses import dataclass, field

from .._support.display import as_printed, html_table
from .._support.limits import Cost, in_bytes, rounded
from ..stored.pickles import ByFields


@dataclass(frozen=True)
class Resources(ByFields):
    """The size of one circuit of a test, and how often it must run.

    For amplitude estimation it is the deepest circuit that the search can choose.

    Attributes:
        qubits: all of them, work wires included.
        cnots: all of them, with Toffolis and dense unitaries decomposed.
        toffolis: exact ones (6 CNOTs) and those up to a sign (3 CNOTs).
        rotations: the one-qubit rotations outside Toffolis that are not Clifford gates.
        depth: an upper bound, in CNOTs and one-qubit gates.
        shots: what sampling takes for the given epsilon, or None without one.
        queries: about what amplitude estimation takes for it. None if the test refuses that.
        classical: the cheapest exact classical method and its estimated cost, as text.
        two_qubit_gates: on the given device, or None without one.
        t_gates: for the given precision or synthesis error, or None. It is counted from the
            exported gates. A rotation by an odd multiple of π/4 is one T gate, so a Toffoli has 7,
            or 4 up to a sign. Any other that is no Clifford gate takes the mean for
            repeat-until-success synthesis, 1.149 log₂(1 / precision) + 9.2 (Bocharov, Roetteler and
            Svore, arXiv:1404.5320). ``qml.estimator`` gives more for a whole circuit, since it
            prices every rotation at that mean, whatever its angle.
        totals: for amplitude estimation, about how many ``cnots``, ``toffolis``, ``rotations`` and
            ``t_gates`` all its queries take together. Otherwise None.

    >>> found = pt.trace_test(pt.SO3(5), "RL", [(1, 0)]).resources()
    >>> found.qubits, found.cnots, found.shots
    (4, 7, None)
    """

    qubits: int
    cnots: int
    toffolis: int
    rotations: int
    depth: int
    shots: int | None
    queries: int | None
    classical: str | None
    two_qubit_gates: int | None = None
    t_gates: int | None = None
    totals: dict[str, int] | None = field(default=None, hash=False)

    _repr_pretty_ = as_printed

    def __str__(self) -> str:
        return "\n".join(f"{name:<10} {value}" for name, value in self._rows)

    def _repr_html_(self) -> str:
        return html_table((), self._rows, ())

    @property
    def _totals(self) -> list[str]:
        names = {"cnots": "CNOTs", "toffolis": "Toffolis", "t_gates": "T gates"}
        return [f"{rounded(x)} {names.get(key, key)}" for key, x in (self.totals or {}).items()]

    @property
    def _rows(self) -> list[tuple[str, object]]:
        rows = {
            "qubits": self.qubits,
            "CNOTs": self.cnots,
            "on device": self.two_qubit_gates and f"{self.two_qubit_gates} two-qubit gates",
            "Toffolis": self.toffolis,
            "rotations": self.rotations,
            "T gates": self.t_gates,
            "depth": f"at most {self.depth}",
            "sampling": self.shots and f"{rounded(self.shots)} shots",
            "amplitude": self.queries and f"about {rounded(self.queries)} queries",
            "in all": self.totals and f"about {', '.join(self._totals)}",
            "classical": self.classical,
        }
        return [(name, value) for name, value in rows.items() if value is not None]


def classical_cost(costs: dict[str, Cost]) -> str:
    method = min(costs, key=costs.__getitem__)
    name = "dp" if method in ("numpy", "numba") else method
    time = costs[method].nanoseconds
    seconds = rounded(time / 10**9 if time < 1e300 else time // 10**9)
    return f"exact by {name}, in about {seconds} s and {in_bytes(costs[method].memory)}"
