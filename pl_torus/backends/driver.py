"""The base class of the drivers: one for each kind of device.

See docs/internals/architecture.md.
"""

import logging
import math
import sys
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache, partial
from typing import ClassVar, NamedTuple

import numpy as np
import pennylane as qml
from numpy.typing import NDArray
from pennylane.devices import Device, ExecutionConfig
from pennylane.measurements import MeasurementProcess
from pennylane.operation import Operator
from pennylane.tape import QuantumScript
from pennylane.typing import ResultBatch

from .._support.limits import require
from .._support.notices import warn
from .._support.tolerance import ROUNDOFF
from ..circuits.export import exported, portable
from ..circuits.program import Program
from ..synthesis.block import operations
from ..synthesis.routine import Step, leaves, undone
from ..synthesis.statevector import simulation_memory
from .credentials import find_credential
from .labels import JobInfo, Label
from .noise import noisy
from .profiles import MITIGATIONS, Profile
from .settings import settings_of

type Tapes = Sequence[QuantumScript]
type TapeTransform = Callable[[QuantumScript | Tapes], tuple[Tapes, Callable]]
type Send = Callable[[], str]  # hands a job in, and returns its id

_MAX_CIRCUITS = 8192  # in one job, where nothing sets a lower limit


class Counts(NamedTuple):
    """How often the control was read as 0 and as 1. With no shots, the probabilities.

    Where every qubit is read, a shot in which any other reads 1 is among the ``others`` instead.
    """

    zeros: float
    ones: float
    others: float = 0

    @classmethod
    def of(cls, outcomes: Iterable[tuple[int, float]], program: Program) -> Counts:
        """From each outcome, as a number whose bit k is wire k, and how often it came."""
        found, read = [0.0, 0.0, 0.0], 2 ** len(program.wires_read) - 1
        for outcome, times in outcomes:
            found[min(outcome & read, 2)] += times
        return cls(*(int(x) if x.is_integer() else x for x in found))

    @classmethod
    def of_bits(cls, bits: NDArray) -> Counts:
        """From a row for each shot, with the control first and then any others that are read."""
        kinds = np.where(bits[:, 1:].any(axis=1), 2, bits[:, 0]).astype(int)
        return cls(*np.bincount(kinds, minlength=3).tolist())

    def times(self, shots: int) -> Counts:
        """The whole numbers that have these shares."""
        zeros, kept = (round(x * shots / sum(self)) for x in (self.zeros, self.zeros + self.ones))
        return Counts(zeros, kept - zeros, shots - kept)


class Driver:
    """Says what a kind of device is like, and runs our circuits on one such device.

    Attributes:
        prefixes: how the names of its devices start.
        package: what pip installs to bring the plugin, if it is not one of ours.
        profile_key: a key of the profile that has a meaning for this kind alone.
        idle_options: the options of its devices that change no job's counts.
        is_exact: whether it gives exact expectations. If not, it can only sample.
        is_paid: whether shots cost money.
        runs_qnodes_as_jobs: whether QNodes go through the job executor, as estimates do.
        keeps_barriers: whether gates on both sides of a barrier are safe from being cancelled.
        takes_any_gate: if not, it gets CNOTs and one-qubit gates alone.
        has_queue: whether a job outlives the process that sent it, and can be asked for.
        most_shots: in one job, whatever a profile says.
        most_circuits: in one job, whatever a profile says. None is no limit.
        most_gates: in all the circuits of one job. None is no limit.
        batches_parameters: whether it differentiates a tape that holds a batch of parameters.
        differentiates_matrices: whether a trainable matrix is its fastest form of trainable gates.
    """

    prefixes: ClassVar[tuple[str, ...]] = ()
    package: ClassVar[str | None] = None
    profile_key: ClassVar[str | None] = None
    idle_options: ClassVar[tuple[str, ...]] = ("timeout", "max_retries", "retry_delay")
    is_exact: bool = False
    is_paid: bool = True
    keeps_barriers: bool = False
    takes_any_gate: bool = False
    has_queue: bool = False
    runs_qnodes_as_jobs: bool = False
    most_shots: int = 2**21
    most_circuits: int | None = None
    most_gates: int | None = None
    batches_parameters: bool = False
    differentiates_matrices: bool = False

    def __init__(self, profile: Profile) -> None:
        self.profile = profile
        self._unrun: dict[str, Callable[[], ResultBatch]] = {}

    # What the device is like. The profile has the last word.

    @property
    def name(self) -> str:
        return self.profile.device_name

    @property
    def given_device(self) -> Device | None:
        """The caller's own device object, or None if we make one from its name."""
        return None if isinstance(self.profile.device, str) else self.profile.device

    @property
    def exact(self) -> bool:
        return self.is_exact if self.profile.exact is None else self.profile.exact

    @property
    def paid(self) -> bool:
        return self.is_paid if self.profile.paid is None else self.profile.paid

    @property
    def surely_paid(self) -> bool:
        """Whether we know that it is paid, and do not just assume so."""
        return self.paid

    @property
    def is_noiseless(self) -> bool:
        """Whether it is known to be a simulator with no noise and no truncation."""
        return False

    @property
    def may_drift(self) -> bool:
        """Whether its gates may add a coherent phase error."""
        return not self.is_noiseless

    @property
    def min_shots(self) -> int:
        return self.profile.min_shots or 1

    @property
    def max_shots(self) -> int:
        most = max(self.most_shots, self.min_shots)
        return min(self.profile.max_shots or most, most)

    @property
    def max_circuits(self) -> int:
        return self.profile.max_circuits or _MAX_CIRCUITS

    @property
    def circuits_in_a_job(self) -> int:
        return min(self.max_circuits, self.most_circuits or self.max_circuits)

    def get_billed_shots(self, shots: int) -> int:
        """Return the shots that the provider runs for a circuit that requests ``shots``."""
        return shots

    def restrict_limits(self, program: Program, gate_count: int) -> Driver:
        """Return a driver whose shot limits suit circuits of this size, or raise if none does."""
        self.job_size(1, gate_count)
        return self

    def job_size(self, shots: int, gates: int) -> int:
        """How many circuits one job holds, if each has these shots and at most these gates."""
        shots = max(self.get_billed_shots(shots), 1)
        size = max(min(self.circuits_in_a_job, self.max_shots // shots), 1)
        if self.most_gates is None:
            return size
        if gates > self.most_gates:
            raise ValueError(
                f"a job on {self.name} holds at most {self.most_gates} gates, and one of these "
                f"circuits has about {gates}; try a smaller test"
            )
        return min(size, self.most_gates // max(gates, 1))

    def gates_of(self, program: Program) -> int:
        """A bound for the test from any of its states; or 0, where no limit needs one."""
        if self.most_gates is None:
            return 0
        return len(exported(program.steps())) + 8 * program.width + 8

    @property
    def spends_every_shot(self) -> bool:
        """Elsewhere an odd few shots would cost a job of their own, or be too few for a circuit."""
        return self.takes_any_gate and self.min_shots == 1

    # What tells it from another device of its name. See ``identity``.

    def job_settings(self) -> dict[str, object]:
        """All that it puts in a job besides circuits and shots, and that can change the counts."""
        return self.options_that_matter if self.given_device is None else self.outward_settings()

    @property
    def knows_its_jobs(self) -> bool:
        """Whether :meth:`job_settings` can be trusted to leave nothing out."""
        return True

    @property
    def options_that_matter(self) -> dict[str, object]:
        options = self.profile.options
        return {key: value for key, value in options.items() if key not in self.idle_options}

    def outward_settings(self) -> dict[str, object]:
        """What visibly sets the caller's device object apart from a plain one of its name.

        Stored files hold a digest of this, so it must not change.
        """
        return settings_of(self.given_device)

    def get_serializable_device(self) -> Device | None:
        """Return the caller's device without credentials, or None if it may still hold some."""
        is_local = not self.is_paid and find_credential(self.given_device) is None
        return self.given_device if is_local else None

    @property
    def has_single_precision(self) -> bool:
        own = getattr(self.given_device, "c_dtype", self.profile.options.get("c_dtype"))
        return "complex64" in str(own)

    def rounding(self, program: Program) -> float:
        """The rounding error of an exact expectation, which grows as a random walk over the gates.

        The factors leave a margin of at least three over what the tests find.
        """
        unit = 2.0**-23 if self.has_single_precision else ROUNDOFF
        return unit * (8 + 4 * math.sqrt(program.gates))

    # What it refuses or warns of, before anything is sent.

    def announce(self, message: object, aloud: bool = True) -> None:
        """Log what is about to happen on the device, and print it if ``aloud``."""
        logging.getLogger("pl_torus").info("%s: %s", self.name, message)
        if aloud:
            print(f"{self.name}: {message}", file=sys.stderr)

    def validate(self, tapes: Iterable[QuantumScript], program: Program) -> None:
        """Raise if the provider would reject any of these tapes. None of them has been sent."""

    def caution(self, mitigation: str = "none") -> None:
        """Warn of whatever the user should know before a run."""
        if "mirror" in MITIGATIONS[mitigation] and not self.keeps_barriers:
            warn(
                f"{self.name} is not known to keep barriers, so its compiler may cancel the mirror "
                "circuit, which would then measure no noise; use mitigation='readout'"
            )

    def require_exact(self, advice: str) -> None:
        if not self.exact:
            raise ValueError(f"{self.name} can only sample; {advice}")

    def check_wires(self, program: Program) -> None:
        own_wires = getattr(self.given_device, "wires", None) or ()
        for size in (self.profile.max_qubits, len(own_wires)):
            if size and size < program.width:
                raise ValueError(
                    f"the test needs {program.width} wires, and {self.name} has {size}; "
                    f"{program.narrower}"
                )

    def check(self, program: Program) -> None:
        """Refuse a circuit that is too wide, before any memory is taken."""
        self.check_wires(program)
        self.check_size(self.qubits_held(program), program.width, program.narrower)

    def check_size(self, qubits: int, described: int | str, narrower: str) -> None:
        """Refuse to simulate this many qubits, if that would pass the memory limit."""
        task = f"simulating {described} qubits on {self.name}"
        require(
            "memory", simulation_memory(self.log_amplitudes(qubits)), task, self.smaller(narrower)
        )

    def smaller(self, narrower: str) -> str:
        """Advice on a simulation that is too large."""
        return f"{narrower}, or the device torus.qubit"

    def qubits_held(self, program: Program) -> int:
        return program.width

    def log_amplitudes(self, qubits: int) -> int:
        """log₂ of the amplitudes that this machine holds for so many qubits."""
        return 0

    def check_shots(self, shots: int) -> None:
        """Refuse a number of shots that one circuit cannot have."""
        if shots < self.min_shots:
            raise ValueError(f"{self.name} takes at least {self.min_shots} shots; got {shots}")
        if shots > self.max_shots:
            raise ValueError(f"{self.name} takes at most {self.max_shots} shots; got {shots}")

    # Our steps as the device's operations.

    def lower(self, steps: Sequence[Step]) -> list[Operator]:
        return [op for step in steps for op in _gates(step)]

    def mirrored(self, steps: Sequence[Step], width: int) -> list[Operator]:
        """The steps and then their inverse, which undoes them gate for gate if gates are noisy."""
        if self.takes_any_gate and not self.profile.noise:
            return self.lower([*steps, *undone(steps)])
        [tape], _ = portable(QuantumScript(self.lower(steps)))
        barrier = [] if self.takes_any_gate else [qml.Barrier(wires=range(width))]
        back = [qml.adjoint(op, lazy=False) for op in reversed(tape.operations)]
        return [*tape.operations, *barrier, *back]

    def before_readout(self) -> list[Operator]:
        """What marks the end of the part of a circuit that is routed, where we route."""
        return []

    def measurement(self, program: Program, shots: int) -> MeasurementProcess:
        """What a tape measures, for :meth:`fetch` to count."""
        if program.reads_all and shots:
            return qml.sample(wires=program.wires_read)
        return qml.probs(wires=program.wires_read)

    def two_qubit_gates(self, program: Program) -> int | None:
        """The test's count after routing, or None where we do not route."""
        return None

    def transforms(self, width: int) -> list[TapeTransform]:
        """What a tape goes through on its way to the device."""
        transforms = []
        if self.profile.noise or not self.takes_any_gate:
            transforms.append(portable)
        if self.profile.noise:
            transforms += [
                qml.transforms.split_non_commuting,
                qml.transforms.diagonalize_measurements,
                partial(noisy, noise=self.profile.noise),
            ]
        return transforms + self.relabelling(width)

    def relabelling(self, width: int) -> list[TapeTransform]:
        """A transform to the wire labels of the caller's device, if it has others than ours."""
        labels = getattr(self.given_device, "wires", None)
        if not labels or list(labels[:width]) == list(range(width)):
            return []
        return [partial(qml.map_wires, wire_map=dict(enumerate(labels)))]

    # Running.

    def open(self, width: int, seed: int) -> Device:
        """The plugin's device."""
        if self.given_device is not None:
            return self.given_device
        options = self.profile.options | self.options(seed)
        try:
            return qml.device(self.profile.device, wires=width, **options)
        except TypeError as error:
            raise ValueError(
                f"cannot make {self.profile.device} from these options: {error}"
            ) from error

    def options(self, seed: int) -> dict[str, object]:
        """Our own arguments for ``qml.device``, such as those that make a simulator repeatable."""
        return {}

    def execute(self, tapes: Tapes, program: Program, seed: int) -> ResultBatch:
        """Run one job, and wait for it."""
        finishers = []
        for transform in self.transforms(program.width):
            tapes, finish = transform(list(tapes))
            finishers.append(finish)
        results = qml.execute(tapes, self.open(program.width, seed), diff_method=None)
        for finish in reversed(finishers):
            results = finish(results)
        return results

    def prepare(self, tapes: Tapes, program: Program, seed: int, label: Label) -> Send:
        """Make one job ready, and send nothing. Its tapes have equal shots and one measurement.

        A plain PennyLane device has no queue. There the job waits until it is fetched, and its
        label serves as its id.
        """

        def send() -> str:
            self._unrun[str(label)] = partial(self.execute, tapes, program, seed)
            return str(label)

        return send

    @property
    def time_limit(self) -> float | None:
        """The seconds that the user allows one job, if the provider takes such a limit."""
        return None

    def list_jobs(self, run: str, since: float, program: Program) -> list[JobInfo]:
        """The jobs whose labels name this run, which sent none before that time."""
        raise NotImplementedError

    def instance(self, program: Program) -> str | None:
        """The part of the user's account that a job is billed to, if the account has parts."""
        return None

    def describe_job(self, job: str, program: Program) -> JobInfo:
        """What the provider says of a job, without waiting for it.

        Raises:
            JobNotFoundError: if the provider does not know the id.
        """
        return JobInfo(job, None)

    def fetch(self, job: str, shots: int, program: Program, seed: int) -> list[Counts]:
        """Wait for a job, whose circuits have this many shots each; 0 if it is exact.

        Raises:
            JobLostError: if the job has failed for good. After any other error, a driver that
                ``has_queue`` is asked again.
            JobNotFoundError: if the provider has no result for it.
        """
        results = self._unrun.pop(job)()
        if program.reads_all and shots:
            return [Counts.of_bits(np.reshape(bits, (-1, program.width))) for bits in results]
        halves = (np.reshape(each, (2, -1)) for each in results)  # by the control's value
        shares = [Counts(*map(float, (*half[:, 0], half[:, 1:].sum()))) for half in halves]
        return [each.times(shots) for each in shares] if shots else shares

    def cancel(self, job: str, program: Program) -> bool:
        """Withdraw a job that nobody will fetch, and say whether that worked."""
        return False

    # For a QNode, whose tapes have been through ``transforms`` already.

    def qnode_shots(self, device: Device) -> qml.measurements.Shots | None:
        """The shots of a QNode that was given none."""
        return device.shots

    def execute_prepared(
        self, device: Device, tapes: Tapes, config: ExecutionConfig, program: Program, seed: int
    ) -> ResultBatch:
        """Run one job of tapes that the device has preprocessed."""
        return device.execute(tuple(tapes), config)


class Elsewhere(Driver):
    """Stands for whoever will run exported circuits. It sets no limits."""

    keeps_barriers = True
    most_shots = 2**63

    def __init__(self) -> None:
        super().__init__(Profile("exported"))


@lru_cache(maxsize=512)  # made once for all the circuits that hold the step
def _gates(step: Step) -> tuple[Operator, ...]:
    return tuple(operations(leaves([step])))
