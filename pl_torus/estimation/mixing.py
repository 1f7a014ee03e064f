"""A test as one QNode, which averages over its initial states."""

import math
import operator
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pennylane as qml
from pennylane.tape import QuantumScript
from pennylane.typing import TensorLike

from .._support import timings
from .._support.checks import shown
from .._support.limits import Cost
from ..backends.driver import Driver, TapeTransform
from ..backends.qnodes import new_seed, qnode
from ..backends.user_state import get_state_path
from ..circuits.export import exported
from ..circuits.program import Mixture, Program
from ..stored.files import write_whole
from ..synthesis.block import operations
from .jobs import readout
from .rounds import Round, Variants

type Means = tuple[TensorLike, TensorLike]  # ⟨X⟩ and ⟨Y⟩ of the control


class _Portion(NamedTuple):
    """The shots of one initial state, and its share of the average."""

    state: int
    shots: int
    share: float


def mixed_qnode(
    program: Program,
    driver: Driver,
    shots: int | None,
    seed: int | None,
    options: Mapping[str, object],
) -> qml.QNode:
    rng = np.random.default_rng(seed)
    driver.caution()

    def starting_in(state: int) -> Callable[[], Means]:
        def circuit() -> Means:
            operations(program.steps(state))
            return readout()

        return circuit

    def captured(device: qml.devices.Device) -> Means:
        """Program capture takes no transform that splits a tape, so each state is a QNode."""
        portions = _portions(shots or 0, program.mixture, driver, rng)
        nodes = (qml.QNode(starting_in(x.state), device, shots=shots and x.shots) for x in portions)
        return _averaged(portions, [node() for node in nodes])

    mixing = [_mixing(program, driver, rng)] if program.mixture.size > 1 else []
    options = {"diff_method": None, **options}
    node = qnode(driver, starting_in(0), program, rng, mixing, options, shots)
    node.captured = captured
    return node


def require_all_states(mixture: Mixture) -> None:
    Cost(mixture.size * timings.BASIS_STATE_CIRCUIT, mixture.size * 10**4).require(
        f"a circuit for each of {shown(mixture.size)} basis states",
        "give shots or epsilon, or use mixed_state='purified'",
    )


def _mixing(program: Program, driver: Driver, rng: np.random.Generator) -> TapeTransform:
    """A transform that runs the tape from each drawn initial state, and averages."""
    mixture = program.mixture

    @qml.transform
    def mix_basis_states(tape: QuantumScript) -> tuple[list[QuantumScript], Callable[..., Means]]:
        if tape.shots.has_partitioned_shots:
            raise ValueError("mixed_state='sampled' takes one number of shots, not a shot vector")
        total_shots, seed_file, generator = tape.shots.total_shots or 0, None, rng
        if driver.surely_paid:  # a retry must draw the same states, to find the jobs that exist
            gates = list(map(str, exported(program.steps())))
            seed_file = get_state_path("seeds", [driver.name, total_shots, gates])
            if not seed_file.exists():
                write_whole(seed_file, str(new_seed(rng)).encode())
            generator = np.random.default_rng(int(seed_file.read_bytes()))
        portions = _portions(total_shots, mixture, driver, generator)
        end = len(tape.operations) - len(mixture.finish(0))
        body, tapes = tape.operations[len(mixture.prepare(0)) : end], []
        with qml.QueuingManager.stop_recording():
            for state, shots, _ in portions:
                own = operations(mixture.prepare(state)) + body + operations(mixture.finish(state))
                tapes.append(tape.copy(operations=own, shots=tape.shots and shots))

        def average(means: Sequence[Means]) -> Means:
            if seed_file is not None:
                seed_file.unlink(missing_ok=True)
            return _averaged(portions, means)

        return tapes, average

    return mix_basis_states


def _portions(
    shots: int, mixture: Mixture, driver: Driver, rng: np.random.Generator
) -> list[_Portion]:
    """For one call. With no shots, every state is run once."""
    if not shots:
        require_all_states(mixture)
        return [_Portion(state, 1, weight) for state, weight in enumerate(mixture.weights)]
    variants = Variants.of(mixture, flips=1)
    least = min(variants.shots_of_each(shots, math.floor), default=shots // mixture.size)
    if least < driver.min_shots:
        drawn = Round(("",), shots // driver.min_shots, driver.min_shots, False)
        states = [state for _, state in drawn.variants(variants, rng)]
        return [_Portion(state, drawn.shots, 1 / len(states)) for state in states]
    weights = mixture.weights
    counts = Counter({i: max(math.floor(shots * x), least) for i, x in enumerate(weights)})
    if driver.spends_every_shot:
        counts.update(rng.integers(mixture.size, size=max(shots - counts.total(), 0)).tolist())
    shares = weights if mixture.strata else [count / counts.total() for count in counts.values()]
    return list(map(_Portion, counts, counts.values(), shares, strict=True))


def _averaged(portions: list[_Portion], means: Sequence[Means]) -> Means:
    """In plain arithmetic, since the means may be traced values."""
    shares = [portion.share for portion in portions]
    x, y = (sum(map(operator.mul, shares, part, strict=True)) for part in zip(*means, strict=True))
    return x, y
