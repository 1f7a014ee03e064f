"""Routines as PennyLane operations."""

from collections import Counter
from collections.abc import Iterable
from typing import Any, ClassVar

import pennylane as qml
from numpy.typing import NDArray
from pennylane.exceptions import MatrixUndefinedError

from .dense import matrix_of
from .identity import step_hash
from .routine import Routine, Step, children, leaves
from .statevector import Labels

_MATRIX_WIRES = 8  # default.qubit applies any matrix that it is offered, however large


class RoutineOperation(qml.operation.Operation):
    """An operation that stands for one step. Its wires include its work wires."""

    num_params = 0
    grad_method = None

    @property
    def _step(self) -> Step:
        raise NotImplementedError

    @property
    def hash(self) -> int:
        return step_hash(self.name, self._step)

    @property
    def has_matrix(self) -> bool:
        return _has_matrix(self._step.routine)

    def label(
        self, decimals: int | None = None, base_label: str | None = None, cache: object = None
    ) -> str:
        label = base_label or self._step.routine.label
        return f"{label}†" if self._step.adjoint else label


class TorusBlock(RoutineOperation):
    """A part of one of our circuits."""

    resource_keys: ClassVar = {"routine", "inverted"}

    def __init__(self, wires: Labels, routine: Routine, inverted: bool = False) -> None:
        self._hyperparameters = {"routine": routine, "inverted": inverted}
        super().__init__(wires=wires)

    @property
    def _step(self) -> Step:
        routine, inverted = self.hyperparameters.values()
        return Step(routine, tuple(self.wires), inverted)

    @property
    def resource_params(self) -> dict[str, Any]:
        return dict(self.hyperparameters)

    @staticmethod
    def compute_matrix(routine: Routine, inverted: bool) -> NDArray:
        if not _has_matrix(routine):
            raise MatrixUndefinedError("qml.matrix builds this matrix from the decomposition")
        return matrix_of(routine).conj().T if inverted else matrix_of(routine).copy()

    @staticmethod
    def compute_decomposition(wires: Labels, routine: Routine, inverted: bool) -> list[Any]:
        return operations(children(Step(routine, tuple(wires), inverted)))

    def adjoint(self) -> TorusBlock:
        return as_operation(self._step._replace(adjoint=not self._step.adjoint))

    def __repr__(self) -> str:
        return f"{self.label()}(wires={self.wires.tolist()})"


def _has_matrix(routine: Routine) -> bool:
    return not routine.work and routine.width <= _MATRIX_WIRES


def as_operation(step: Step) -> Any:
    routine, wires, adjoint = step
    own = routine.operation(wires, adjoint)
    return TorusBlock(wires=list(wires), routine=routine, inverted=adjoint) if own is None else own


def operations(steps: Iterable[Step]) -> list[Any]:
    """The steps as PennyLane operations, queued if a circuit is being recorded."""
    # A captured program is compiled with no decomposition, so it gets PennyLane's own gates.
    return [as_operation(step) for step in (leaves(steps) if qml.capture.enabled() else steps)]


@qml.QueuingManager.stop_recording()
def step_resources(routine: Routine, inverted: bool) -> dict[Any, int]:
    """One level of decomposition, counted in the form that the decomposition graph reads."""
    step = routine.on(*range(routine.width + routine.work), adjoint=inverted)
    ops = operations(children(step))
    return dict(Counter(qml.resource_rep(type(op), **op.resource_params) for op in ops))


@qml.register_resources(step_resources)
def _by_steps(wires: Labels, routine: Routine, inverted: bool) -> None:
    TorusBlock.compute_decomposition(wires, routine, inverted)


qml.add_decomps(TorusBlock, _by_steps)
