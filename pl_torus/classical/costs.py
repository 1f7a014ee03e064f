"""What each classical method for Z is expected to take."""

from .._support import timings
from .._support.limits import Cost
from .._support.threads import cores
from ..algebra.base import Theory
from ..algebra.skein import Insertion, Loop, as_insertions
from ..algebra.theory import RegisterTheory, SpinTheory
from .gauss.closed_form import closed_form_cost
from .gauss.expansion import Point, operators, states

SCHEDULE_BYTES = 2**28  # the most that the compiled DP keeps of the steps for one sector

FEW_ANYONS = 400  # up to here, a small tree is fastest with a dense S


def dp_costs(theory: RegisterTheory, insertions: list[Insertion]) -> dict[str, Cost]:
    """What the NumPy and the compiled form of the DP would take."""
    rows, terms = theory.modulus // 2 + 1, sum(map(len, insertions))
    entries = len(theory._parities) * rows**2
    tables = 400 * theory.order + 200 * terms
    fixed = timings.DP_START + timings.DP_ROOT * theory.order + timings.DP_TERM * terms
    in_numpy = (
        entries * (timings.NUMPY_ENTRY + timings.NUMPY_UPDATE * terms) + timings.NUMPY_TERM * terms
    )
    on_one_core = entries * timings.NUMBA_ENTRY + entries * terms // timings.NUMBA_UPDATES_IN_ONE
    compiled = timings.NUMBA_START + on_one_core // cores() + timings.NUMBA_PLAN * rows * terms
    blocks = (1100 * rows + min(1100 * rows, 2**23)) * cores()
    schedules = 3 * min(48 * rows * terms, SCHEDULE_BYTES)
    return {
        "numpy": Cost(fixed + in_numpy, tables + 130 * rows**2),
        "numba": Cost(fixed + compiled, tables + blocks + schedules),
    }


def wrt_costs(
    theory: RegisterTheory, insertions: list[Insertion], method: str = "auto"
) -> dict[str, Cost]:
    """The cost of each engine that ``method`` allows."""
    costs = {} if method == "gauss" else dp_costs(theory, insertions)
    if method != "dp":
        costs["gauss"] = closed_form_cost(operators(theory), insertions)
    return costs


def element_costs(
    theory: RegisterTheory, insertions: list[Insertion], ket: Point
) -> dict[str, Cost]:
    return {"gauss": closed_form_cost(states(theory, ket), insertions)}


def dense_cost(theory: Theory, layers: int, vectors: int) -> Cost:
    """Of so many vectors through so many layers, each a product with a dense S."""
    entries = theory.dimension**2
    each = timings.DENSE_LAYER + entries * (timings.DENSE_READ + timings.DENSE_MULTIPLY * vectors)
    return Cost(layers * each, 160 * theory.dimension * vectors)


def value_costs(theory: Theory, loops: list[Loop], is_trace: bool) -> dict[str, Cost]:
    """For Z of a bundle, or else of a lens space."""
    if not isinstance(theory, RegisterTheory):
        vectors = theory.dimension if is_trace else 1
        return {"matrices": dense_cost(theory, 2 * len(loops) + 2, vectors)}
    if is_trace:
        return wrt_costs(theory, as_insertions(loops))
    assert isinstance(theory, SpinTheory)
    return element_costs(theory, as_insertions(loops), (theory._vacuum,))
