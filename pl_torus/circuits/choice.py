"""Which circuit measures Z: literal or compiled, and on a register or in the basis of anyons."""

from collections.abc import Callable, Sequence, Sized
from functools import partial
from typing import NamedTuple

from ..algebra.anyons.theory import Anyons
from ..algebra.base import Theory
from ..algebra.monodromy import Monodromy
from ..algebra.register import bits_for
from ..algebra.skein import Insertion, Loop, Skein, as_insertions, at_first_root, is_one_curve
from ..algebra.theory import RegisterTheory, SpinTheory
from ..synthesis.routine import total
from . import anyon_compiler, compiler, literal
from .compiler import Layout
from .lcu import Selector
from .program import Program, require_size

Build = Callable[[], Program]

BASES = ("auto", "register", "anyon")
_MOST_ANYONS = 32  # that "auto" tries: a dense S on six qubits has 2,208 CNOTs, and never wins
_MOST_LOOPS = 1000  # the same, since trying takes as long again


class Choices(NamedTuple):
    layout: Layout
    compiled: bool
    basis: str


class Chosen(NamedTuple):
    """How to build the circuit, a lower bound on its qubits, and the loops in a plain form."""

    build: Build
    least_qubits: int
    loops: list[Loop]


def circuit_for(
    theory: Theory, g: Monodromy, loops: list[Loop], choices: Choices, is_trace: bool
) -> Chosen:
    """For the trace of ρ(g) and the loops, or else for their entry between two vacua."""
    if isinstance(theory, Anyons):
        return _for_anyons(theory, g, loops, choices, is_trace)
    assert isinstance(theory, RegisterTheory)
    layout = choices.layout
    require_size(theory.modulus, len(loops), own_ancillas(loops, layout))
    insertions = as_insertions(loops)
    plain: list[Loop] = [
        loop if isinstance(loop, Skein) else insertion[0][:2]
        for loop, insertion in zip(loops, insertions, strict=True)
    ]
    ancillas = own_ancillas([x for x in insertions if x], layout)
    obstacle = _obstacle_to_anyons(theory, insertions, choices.compiled)
    if choices.basis == "anyon" and obstacle:
        raise ValueError(f"basis='anyon' {obstacle}")
    is_small = theory.dimension <= _MOST_ANYONS and len(loops) <= _MOST_LOOPS
    if choices.basis == "register" or obstacle or (choices.basis == "auto" and not is_small):
        on_a_register = _on_a_register(theory, g, insertions, choices, is_trace)
        return Chosen(on_a_register, theory.num_wires + ancillas, plain)

    assert isinstance(theory, SpinTheory)
    anyon_compiler.require_size(theory.dimension, len(loops))
    build: Build = partial(_spins_as_anyons, theory, g, insertions, layout, is_trace)
    if choices.basis == "auto":
        build = partial(_shorter, build, _on_a_register(theory, g, insertions, choices, is_trace))
    return Chosen(build, bits_for(theory.dimension), plain)


def own_ancillas(loops: Sized, layout: Layout) -> int:
    return 0 if layout.counter else len(loops)


def selectors_of(theory: RegisterTheory, insertions: list[Insertion]) -> list[Selector]:
    return [Selector.of(insertion, theory.order) for insertion in at_first_root(theory, insertions)]


def _for_anyons(
    theory: Anyons, g: Monodromy, loops: list[Loop], choices: Choices, is_trace: bool
) -> Chosen:
    if choices.basis == "register":
        raise ValueError(f"{theory} has no register's arithmetic, so its basis is 'anyon'")
    anyon_compiler.require_size(theory.dimension, len(loops))
    own = theory._loops(loops)
    theory._warn_if_rough()
    build: Build
    if choices.compiled:
        problem = anyon_compiler.of_anyons(theory, g._modulo(theory._period), own)
        test = anyon_compiler.trace if is_trace else anyon_compiler.vacuum_element
        build = partial(test, problem, choices.layout)
    else:
        build = _literal(theory, g, own, choices.layout, is_trace)
    return Chosen(build, theory.num_wires, [tuple(loop) for loop in own])


def _on_a_register(
    theory: RegisterTheory,
    g: Monodromy,
    insertions: list[Insertion],
    choices: Choices,
    is_trace: bool,
) -> Build:
    rho = theory._rho(g)  # which warns, if Weyl is given a matrix and no word
    if not choices.compiled:
        return _literal(theory, g, literal.curves_of(insertions), choices.layout, is_trace)
    test: Callable[..., Program] = compiler.trace if is_trace else compiler.vacuum_element
    return partial(test, theory, rho, selectors_of(theory, insertions), choices.layout)


def _literal(
    theory: Theory, g: Monodromy, curves: Sequence[tuple[int, ...]], layout: Layout, is_trace: bool
) -> Build:
    word = literal.word_of(g)
    if is_trace:
        return partial(literal.trace, theory, word, curves, layout.sampled, layout.max_work_wires)
    return partial(literal.vacuum_element, theory, word, curves, layout.max_work_wires)


def _obstacle_to_anyons(
    theory: RegisterTheory, insertions: list[Insertion], compiled: bool
) -> str | None:
    if not isinstance(theory, SpinTheory):
        return f"needs anyons, and {theory} has none"
    if not compiled:
        return "is for compiled tests; for a literal one in that basis, pass theory.anyons"
    if not all(map(is_one_curve, insertions)):
        return "takes curves alone, and no other Skein"
    return None


def _spins_as_anyons(
    theory: SpinTheory, g: Monodromy, insertions: list[Insertion], layout: Layout, is_trace: bool
) -> Program:
    curves = [(first.p, first.s) for first, *_ in at_first_root(theory, insertions)]
    problem = anyon_compiler.of_spins(theory, theory._rho(g), curves)
    if is_trace:
        return anyon_compiler.trace(problem, layout)
    return anyon_compiler.vacuum_element(problem, layout)


def _shorter(*builds: Build) -> Program:
    """Dense synthesis is slow, so it is run only where its bound leaves the choice in doubt."""
    programs = [build() for build in builds]
    bounds = [total(program.steps(), exact=False).cnots for program in programs]
    is_close = max(bounds) < 1.3 * min(bounds)
    return min(programs, key=lambda x: (total(x.steps(), exact=is_close).cnots, x.width))
