"""The Hadamard test of a mapping torus or a Heegaard splitting of any genus."""

from collections.abc import Callable, Sequence
from functools import partial

from ..algebra.base import Theory
from ..circuits.choice import Choices
from ..circuits.surfaces import SurfaceCircuit
from ..classical.surfaces.values import estimate_gluing_costs
from ..stored.pickles import recipe
from ..synthesis.twists import NARROWER
from ..topology.manifold import Manifold
from ..topology.mapping_class import require_spin_theory
from ..topology.surface_gluing import SurfaceGluing
from .hadamard import HadamardTest
from .runs.key import build_test_key


def make_surface_test(
    theory: Theory,
    gluing: SurfaceGluing,
    loops: Sequence[object],
    choices: Choices,
    constructor: Callable[..., HadamardTest],
) -> HadamardTest:
    """``constructor`` is the public function that a pickle of the test calls."""
    if not choices.compiled or choices.basis == "register" or choices.layout.counter:
        raise ValueError(
            "a mapping class has one circuit, which holds an anyon for each edge and an ancilla "
            "for each loop; leave out compiled=False (--literal), basis='register' and "
            "ancillas='counter'"
        )
    spins, f = require_spin_theory(theory), gluing.mapping_class
    parsed_loops = f._surface.parse_loops(spins, loops)
    is_sampled = choices.layout.sampled and not gluing.is_splitting
    circuit = SurfaceCircuit(spins, gluing, parsed_loops, is_sampled)
    options = {"mixed_state": "sampled" if is_sampled else "purified"}
    kind = "Heegaard splitting" if gluing.is_splitting else "mapping torus"
    return HadamardTest(
        f"Z of a {kind} of genus {f.genus} with {len(f.twists)} twists in {theory}",
        circuit.build,
        partial(estimate_gluing_costs, spins, gluing, parsed_loops),
        _least_qubits=circuit.width,
        _narrower=NARROWER,
        _recipe=recipe(constructor, theory, Manifold(str(gluing)), parsed_loops, **options),
        _key=partial(
            build_test_key,
            "manifold_test" if gluing.is_splitting else "trace_test",
            theory,
            genus=f.genus,
            twists=f.twists,
            loops=parsed_loops,
            **options,
        ),
    )
