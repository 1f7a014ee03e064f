"""What the public operations share: checks, controls, powers and decomposition rules."""

import inspect
import operator
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, Self

import pennylane as qml
from numpy.typing import NDArray
from pennylane.decomposition.symbolic_decomposition import flip_zero_control
from pennylane.exceptions import PowUndefinedError
from pennylane.operation import Operator
from pennylane.wires import WiresLike

from .._support.checks import Pair, pair, plain, shown
from ..algebra.base import Theory
from ..algebra.skein import Loop
from ..algebra.theory import RegisterTheory, as_theory, on_a_register
from ..stored.pickles import Recipe, recipe
from ..synthesis.block import RoutineOperation, TorusBlock, as_operation, operations, step_resources
from ..synthesis.polynomial import Poly
from ..synthesis.routine import Leaf, Routine, Step, children, leaves, placed
from ..synthesis.statevector import Labels

_MAX_CONTROLS = 3  # a diagonal doubles in size with each control; past this, PennyLane's rules win


@dataclass(frozen=True, kw_only=True)
class Generator(Routine):
    """One of the public unitaries, to some power, on: controls, ancillas, data, work wires."""

    theory: Theory
    curve: tuple[int, ...] = (0, 0)  # in Anyons, a loop (p, s, anyon)
    power: int = 1
    controls: int = 0
    spare: int = 0

    ancillas: ClassVar[int] = 0

    @property
    def width(self) -> int:
        return self.controls + self.ancillas + self.theory.num_wires

    @property
    def work(self) -> int:
        return self.spare

    @property
    def control(self) -> Poly:
        """1 where the operation acts."""
        return Poly.all_of(range(self.controls))

    @property
    def registers(self) -> list[range]:
        bits = self.theory.num_wires // self.theory.registers
        starts = (self.controls + self.ancillas + i * bits for i in range(self.theory.registers))
        return [range(start, start + bits) for start in starts]

    @property
    def work_wires(self) -> range:
        return range(self.width, self.width + self.spare)

    @property
    def arithmetic(self) -> RegisterTheory:
        """The theory, where it is known to live on a register."""
        assert isinstance(self.theory, RegisterTheory)
        return self.theory

    @property
    def vector(self) -> Pair:
        """The power times the curve, reduced."""
        p, s = (self.power * x % self.theory.order for x in self.curve)
        return p, s

    @property
    def label(self) -> str:
        """The name of the public operation, with its curve and its power."""
        curve = f"({','.join(map(shown, self.curve))})" if any(self.curve) else ""
        power = "" if self.power == 1 else f"^{shown(self.power)}"
        return "C-" * self.controls + type(self).__name__.lstrip("_") + curve + power


class TorusOperation(RoutineOperation):
    """The base class of the five operations, and of ``Braiding``.

    The ``hyperparameters`` are the constructor's arguments other than ``wires``. What ``pow`` and
    ``adjoint`` return has a ``power`` among them too.
    """

    resource_keys: ClassVar = {"theory", "curve", "power", "num_work_wires"}
    _generator: ClassVar[type[Generator]]
    _takes_power: ClassVar[bool] = False
    _fields: ClassVar[tuple[str, ...]] = ()  # the constructor's arguments that the generator has

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "_generator" in vars(cls):
            _register_rules(cls)
            if cls._primitive is not None:  # JAX is installed
                cls._primitive.def_impl(lambda step: cls._of(step))

    def __init__(
        self, theory: Theory, wires: WiresLike, work_wires: WiresLike | None, **arguments: object
    ) -> None:
        name = type(self).__name__
        own = _labels(wires)
        work = _labels(work_wires)
        fields: dict[str, Any] = {field: arguments[field] for field in self._fields}
        width = self._generator(theory=as_theory(theory), **fields).width
        if len(own) != width:
            ancilla = ", the ancilla first" if self._generator.ancillas else ""
            raise ValueError(f"{name} for {theory} needs {width} wires{ancilla}; got {len(own)}")
        if repeated := [wire for wire, count in Counter(own + work).items() if count > 1]:
            raise ValueError(
                f"the wires and work wires of {name} must not overlap; {repeated} appear twice"
            )
        self._hyperparameters = {"theory": theory, **arguments, "work_wires": qml.wires.Wires(work)}
        if self.power == 1 and not self._takes_power:
            self._hyperparameters.pop("power", None)
        super().__init__(wires=own + work)

    @classmethod
    def _primitive_bind_call(cls, *args: Any, **kwargs: Any) -> Any:
        """What the constructor does under program capture, where Catalyst decomposes nothing.

        A small operation becomes its matrix. A large one becomes its gates and has no value, so it
        is controlled or inverted as a function: ``qml.ctrl(lambda: pt.WeilS(…), c)()``.
        """
        given = inspect.signature(cls.__init__).bind(None, *args, **kwargs).arguments
        own, work = (_labels(given.get(name)) for name in ("wires", "work_wires"))
        # The wires may be traced values, so the operation is made on their positions.
        given["wires"] = range(len(own))
        without_work = {name: value for name, value in given.items() if name != "work_wires"}
        if work:
            given["work_wires"] = range(len(own), len(own + work))
        del given["self"], without_work["self"]
        with qml.QueuingManager.stop_recording():
            op = type.__call__(cls, **given)
            small = type.__call__(cls, **without_work)
        if small.has_matrix:
            return qml.QubitUnitary(small.matrix(), own)
        for leaf, wires, adjoint in leaves(placed([op._step], own + work)):
            if isinstance(leaf, Leaf) and leaf.width > 1:  # Catalyst 0.15 cannot control a CNOT
                qml.QubitUnitary(leaf.matrix().conj().T if adjoint else leaf.matrix(), list(wires))
            else:
                leaf.operation(wires, adjoint)
        return None

    @property
    def theory(self) -> Theory:
        """The theory that fixes the modulus and t."""
        return self.hyperparameters["theory"]

    @property
    def power(self) -> int:
        """The power to which the operation is raised."""
        return self.hyperparameters.get("power", 1)

    @property
    def work_wires(self) -> qml.wires.Wires:
        """The last of ``wires``, which must start in |0⟩ and return there."""
        return self.hyperparameters["work_wires"]

    @classmethod
    def compute_decomposition(cls, wires: WiresLike, **hyperparameters: Any) -> list[Operator]:
        """One level of decomposition. ``wires`` may include the work wires, or leave them out."""
        return operations(children(cls._step_for(wires, **hyperparameters)))

    @classmethod
    def compute_matrix(cls, **hyperparameters: Any) -> NDArray:
        """The matrix, for up to 8 wires and no work wires."""
        routine, _, inverted = cls._step_for([], **hyperparameters)
        return TorusBlock.compute_matrix(routine, inverted)

    @classmethod
    def _step_for(
        cls, wires: Any, theory: Theory, power: int = 1, work_wires: Any = None, **fields: Any
    ) -> Step:
        work = _labels(work_wires)
        own = [wire for wire in _labels(wires) if wire not in work]
        if "curve" in fields:
            fields["curve"] = cls._read_curve(theory, fields["curve"])
        # A negative power is the adjoint of the positive one, so they cancel on the padding too.
        routine = cls._generator(theory=theory, power=abs(power), spare=len(work), **fields)
        return routine.on(*own, *work, adjoint=power < 0)

    @classmethod
    def _read_curve(cls, theory: Theory, curve: Loop) -> tuple[int, ...]:
        return pair(curve, "curve")

    @property
    def _step(self) -> Step:
        return self._step_for(self.wires, **self.hyperparameters)

    @classmethod
    def _of(cls, step: Step) -> Self:
        """The operation whose step this is."""
        routine, wires, inverted = step
        assert isinstance(routine, Generator)
        arguments = {field: getattr(routine, field) for field in cls._fields}
        op, width = cls.__new__(cls), routine.width
        power = -routine.power if inverted else routine.power
        TorusOperation.__init__(
            op, routine.theory, wires[:width], wires[width:], **arguments, power=power
        )
        return op

    def _flatten(self) -> tuple[tuple[()], Step]:
        return (), self._step

    @classmethod
    def _unflatten(cls, _: Any, step: Step) -> Self:
        if qml.capture.enabled():  # PennyLane then expects a traced value
            return cls._primitive.bind(step=step)
        return cls._of(step)

    def __reduce__(self) -> Recipe:
        arguments = dict(self.hyperparameters)
        if work := arguments.pop("work_wires").tolist():
            arguments["work_wires"] = work
        arguments["wires"] = self.wires.tolist()[: len(self.wires) - len(self.work_wires)]
        power = 1 if self._takes_power else arguments.pop("power", 1)
        call = recipe(type(self), **arguments)
        return call if power == 1 else (operator.getitem, (_Raised(call, power), 0))

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__ = state
        if "routine" in (old := self._hyperparameters):  # as release 466b211 stored them
            with qml.QueuingManager.stop_recording():
                step = Step(old["routine"], tuple(self.wires), old["inverted"])
                self._hyperparameters = self._of(step).hyperparameters

    @property
    def resource_params(self) -> dict[str, Any]:
        usual = {"curve": (0, 0), "power": 1, "num_work_wires": len(self.work_wires)}
        return {key: (usual | self.hyperparameters)[key] for key in sorted(self.resource_keys)}

    def map_wires(self, wire_map: Mapping[Hashable, Hashable]) -> Self:
        op = super().map_wires(wire_map)
        op._hyperparameters["work_wires"] = op.wires[len(op.wires) - len(self.work_wires) :]
        return op

    def pow(self, z: float) -> list[Self]:
        """The operation to a whole power.

        Args:
            z: the exponent. A negative one gives a power of the adjoint.

        Returns:
            A list of one operation.

        Raises:
            PowUndefinedError: if z is not whole.
        """
        if z % 1:
            raise PowUndefinedError(f"{self.name} has whole powers only; got {z}")
        raised = self.hyperparameters | {"power": self.power * int(z)}
        return [self._of(self._step_for(self.wires, **raised))]

    def adjoint(self) -> Self:
        return self.pow(-1)[0]

    def _controlled(self, wire: Any) -> Any:
        """PennyLane's hook for one control while graph decomposition is off."""
        return as_operation(with_controls(self._step, [wire]))

    def __repr__(self) -> str:
        wires, work = self.wires.tolist(), self.work_wires.tolist()
        arguments = [repr(self.theory)]
        arguments += [shown(self.hyperparameters[field]) for field in self._fields[:1]]
        arguments.append(f"wires={wires[: len(wires) - len(work)]}")
        arguments += [f"{field}={self.hyperparameters[field]}" for field in self._fields[1:]]
        if self.power != 1 and self._takes_power:
            arguments.append(f"power={shown(self.power)}")
        if work:
            arguments.append(f"work_wires={work}")
        raised = "" if self.power == 1 or self._takes_power else f"**{shown(self.power)}"
        return f"{self.name}({', '.join(arguments)}){raised}"


class CurveOperation(TorusOperation):
    """The base class of the three operations that take a curve."""

    _fields = ("curve",)

    def __init__(
        self, theory: Theory, curve: Loop, wires: WiresLike, work_wires: WiresLike | None = None
    ) -> None:
        super().__init__(
            theory, wires, work_wires, curve=self._read_curve(as_theory(theory), curve)
        )

    @classmethod
    def _read_curve(cls, theory: Theory, curve: Loop) -> tuple[int, ...]:
        on_a_register(theory, cls.__name__)
        return pair(curve, "curve")

    @property
    def curve(self) -> tuple[int, ...]:
        """The pair (p, s); or in ``Anyons``, (p, s, the anyon's position)."""
        return self.hyperparameters["curve"]


class _Raised(NamedTuple):
    """Is pickled as ``op.pow(power)``, for the operation that a call makes."""

    call: Recipe
    power: int

    def __reduce__(self) -> Recipe:
        make, arguments = self.call
        return operator.methodcaller("pow", self.power), (make(*arguments),)


def with_controls(step: Step, controls: Sequence[Any]) -> Step:
    """An operation's step, with the controls on its diagonals alone."""
    assert isinstance(step.routine, Generator)
    return Step(
        replace(step.routine, controls=len(controls)), (*controls, *step.wires), step.adjoint
    )


def _labels(wires: Any) -> list[Any]:
    if qml.math.is_abstract(wires):
        return list(wires) if wires.shape else [wires]
    wires = plain(wires)
    if wires is None:
        return []
    return list(wires) if isinstance(wires, Iterable) and not isinstance(wires, str) else [wires]


def _register_rules(cls: type[TorusOperation]) -> None:
    """Tell the decomposition graph of the operation, its controlled form and its powers."""

    def step(num_work_wires: int, **arguments: Any) -> Step:
        return cls._step_for([], work_wires=range(num_work_wires), **arguments)

    def plain_resources(**params: Any) -> dict[Any, int]:
        routine, _, inverted = step(**params)
        return step_resources(routine, inverted)

    @qml.register_resources(plain_resources)
    def by_steps(wires: Labels, **hyperparameters: Any) -> None:
        cls.compute_decomposition(wires, **hyperparameters)

    def controlled_resources(base_params: Any, num_control_wires: int, **_: Any) -> dict[Any, int]:
        routine, _wires, inverted = with_controls(step(**base_params), range(num_control_wires))
        return {qml.resource_rep(TorusBlock, routine=routine, inverted=inverted): 1}

    @qml.register_condition(lambda num_control_wires, **_: num_control_wires <= _MAX_CONTROLS)
    @qml.register_resources(controlled_resources)
    def control_diagonals(base: TorusOperation, control_wires: Labels, **_: Any) -> None:
        as_operation(with_controls(base._step, list(control_wires)))

    def power_resources(base_params: Any, z: int, **_: Any) -> dict[Any, int]:
        return {qml.resource_rep(cls, **base_params | {"power": base_params["power"] * int(z)}): 1}

    # For the powers 2 to 9, assert_valid compares a rule with the matrix power on the padding too,
    # where the two may differ. Those are left to PennyLane's rule, which repeats the operation.
    @qml.register_condition(lambda z, **_: z % 1 == 0 and not 0 <= z <= 9)
    @qml.register_resources(power_resources)
    def multiply_argument(base: TorusOperation, z: int, **_: Any) -> None:
        base.pow(z)

    qml.add_decomps(cls, by_steps)
    qml.add_decomps(f"C({cls.__name__})", flip_zero_control(control_diagonals))
    qml.add_decomps(f"Pow({cls.__name__})", multiply_argument)
