"""QNodes that keep to a back end's limits, in the backward pass too."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Self, SupportsIndex

import numpy as np
import pennylane as qml
from pennylane.devices import Device, ExecutionConfig
from pennylane.measurements import ExpectationMP, Shots
from pennylane.tape import QuantumScript
from pennylane.typing import PostprocessingFn, Result, ResultBatch, TensorLike

from .._support.threads import in_turn
from ..circuits.export import first, portable
from ..circuits.program import Program
from .driver import Driver, Tapes, TapeTransform
from .qnode_jobs import execute_as_jobs


class CheckedQNode(qml.QNode):
    """Refuses a call that passes a limit, yet can be drawn and counted at any size.

    Attributes:
        check: is given the shots of each call.
        captured: what to run on the device under program capture, in place of the transforms.
    """

    check: Callable[[Shots], None]
    captured: Callable[[Device], Result] | None = None

    @in_turn
    def __call__(self, *args: TensorLike, **kwargs: TensorLike) -> Result:
        self.check(Shots(kwargs.get("shots", self.shots)))
        if self.captured is not None and qml.capture.enabled():
            return self.captured(self.device)
        return super().__call__(*args, **kwargs)

    def __copy__(self) -> Self:
        """Each transform copies its QNode, and PennyLane's copy is always a plain one."""
        copy = object.__new__(type(self))
        copy.__dict__ = vars(super().__copy__())
        return copy


def qnode(
    driver: Driver,
    circuit: Callable[..., object],
    program: Program,
    rng: np.random.Generator,
    transforms: Sequence[TapeTransform],
    options: dict[str, object],
    shots: int | None,
) -> qml.QNode:
    """A QNode that takes ``transforms``, and then whatever the device needs."""
    driver.check_wires(program)
    device = driver.open(program.width, new_seed(rng))
    own_shots = driver.qnode_shots(device) if shots is None else shots
    has_limits = driver.profile.max_shots or driver.profile.max_circuits
    if has_limits or not driver.takes_any_gate or options.get("interface") == "torch":
        device = InJobs(driver, device, program, rng)
    elif shots:  # Catalyst needs the plain device. Lightning would use one seed for both bases.
        transforms = [*transforms, qml.transforms.split_non_commuting]

    def check(shots: Shots) -> None:
        driver.check(program)
        if not shots and (driver.paid or driver.min_shots > 1):
            driver.require_exact("give shots")
        for count in shots:
            # On a free device, a circuit with too many shots is run in several parts.
            driver.check_shots(count if driver.surely_paid else min(count, driver.max_shots))

    node: qml.QNode = CheckedQNode(circuit, device, **options)
    node.check = check
    own_transforms = [portable] if driver.runs_qnodes_as_jobs else driver.transforms(program.width)
    for transform in (*transforms, *own_transforms):
        node = transform(node)
    return qml.set_shots(node, own_shots) if own_shots else node


def new_seed(rng: np.random.Generator) -> int:
    return int(rng.integers(2**31))


class InJobs(Device):
    """Stands before a device, and passes on whatever it is asked to run in jobs of allowed size."""

    def __init__(
        self, driver: Driver, device: Device, program: Program, rng: np.random.Generator
    ) -> None:
        super().__init__(wires=device.wires)
        self._driver, self._device, self._program, self._rng = driver, device, program, rng
        self.tracker = device.tracker

    def __deepcopy__(self, _: object) -> Self:
        return self

    def __reduce_ex__(self, protocol: SupportsIndex) -> str | tuple[object, ...]:
        device = self._driver.given_device
        if device is not None and device is not self._driver.get_serializable_device():
            raise TypeError(
                f"a QNode on a {self.name} device object cannot be pickled, since the device may "
                "hold credentials; pickle the test and a Backend instead"
            )
        return super().__reduce_ex__(protocol)

    @property
    def name(self) -> str:
        return self._driver.profile.device_name

    def setup_execution_config(
        self, config: ExecutionConfig | None = None, circuit: QuantumScript | None = None
    ) -> ExecutionConfig:
        return self._device.setup_execution_config(config, circuit)

    def preprocess_transforms(
        self, execution_config: ExecutionConfig | None = None
    ) -> qml.CompilePipeline:
        """After this each sampled tape is one circuit, so that the limits can count it."""
        if self._driver.runs_qnodes_as_jobs:  # which translates the gates later
            pipeline = qml.CompilePipeline(qml.transforms.broadcast_expand)
        else:
            pipeline = self._device.preprocess_transforms(execution_config)
        return pipeline + _one_basis_each + _in_parts(most=self._driver.max_shots)

    def supports_derivatives(
        self, execution_config: ExecutionConfig | None = None, circuit: QuantumScript | None = None
    ) -> bool:
        return self._device.supports_derivatives(execution_config, circuit)

    @in_turn
    def execute(
        self, circuits: Tapes, execution_config: ExecutionConfig | None = None
    ) -> ResultBatch:
        if self._driver.runs_qnodes_as_jobs:
            seed = new_seed(self._rng)
            return _in_double_precision(
                execute_as_jobs(self._driver, circuits, self._program, seed)
            )
        results: dict[int, Result] = {}
        for places in self._jobs(circuits):
            tapes, seed = [circuits[i] for i in places], new_seed(self._rng)
            found = self._driver.execute_prepared(
                self._device, tapes, execution_config, self._program, seed
            )
            results.update(zip(places, found, strict=True))
        return _in_double_precision(tuple(results[i] for i in range(len(circuits))))

    @in_turn
    def compute_derivatives(
        self, circuits: Tapes, execution_config: ExecutionConfig | None = None
    ) -> ResultBatch:
        return _in_double_precision(self._device.compute_derivatives(circuits, execution_config))

    @in_turn
    def execute_and_compute_derivatives(
        self, circuits: Tapes, execution_config: ExecutionConfig | None = None
    ) -> tuple[ResultBatch, ResultBatch]:
        both = self._device.execute_and_compute_derivatives(circuits, execution_config)
        return _in_double_precision(both)

    def _jobs(self, circuits: Tapes) -> list[list[int]]:
        """The positions of the circuits of each job. Those of one job have equal shots."""
        driver, jobs = self._driver, []
        by_shots = defaultdict(list)
        for place, tape in enumerate(circuits):
            by_shots[tape.shots].append(place)
        for shots, places in by_shots.items():
            total = shots.total_shots or 1
            if driver.takes_any_gate:
                size = min(driver.max_circuits, driver.max_shots // total)
            else:  # turning to the basis of a measurement takes a few more gates
                size = driver.job_size(total, max(len(circuits[i].operations) for i in places) + 8)
            jobs += [places[start : start + size] for start in range(0, len(places), size)]
        return jobs


@qml.transform
def _one_basis_each(tape: QuantumScript) -> tuple[Tapes, PostprocessingFn]:
    if not tape.shots:
        return [tape], first
    return qml.transforms.split_non_commuting(tape)


@qml.transform
def _in_parts(tape: QuantumScript, most: int) -> tuple[Tapes, PostprocessingFn]:
    """A tape with more shots than one job holds, as several whose means are averaged."""
    total = tape.shots.total_shots or 0
    if total <= most:
        return [tape], first
    means_only = all(isinstance(mp, ExpectationMP) for mp in tape.measurements)
    if tape.shots.has_partitioned_shots or not means_only:
        raise ValueError(f"one job holds at most {most} shots, and this circuit needs {total}")
    count = -(-total // most)
    size, left_over = divmod(total, count)
    sizes = [size + 1] * left_over + [size] * (count - left_over)

    def averaged(results: ResultBatch) -> Result:
        mean = np.average(results, axis=0, weights=sizes)
        return mean if len(tape.measurements) == 1 else tuple(mean)

    return [tape.copy(shots=size) for size in sizes], averaged


def _in_double_precision(results: ResultBatch) -> ResultBatch:
    """Lightning returns Python floats, which PennyLane would cast to torch's default type."""
    if isinstance(results, tuple | list):
        return type(results)(map(_in_double_precision, results))
    return np.array(results) if type(results) is float else results
