"""The object that all kinds of test share."""

from collections.abc import Callable
from contextlib import nullcontext, suppress
from dataclasses import replace
from functools import cached_property
from typing import Any, SupportsIndex

import pennylane as qml

from .._support.checks import one_of, positive, shown, whole
from .._support.limits import Cost, LimitError
from .._support.threads import in_turn
from .._support.tolerance import AccuracyError
from ..backends.backend import DeviceLike, driver_for
from ..backends.driver import Driver, Elsewhere
from ..backends.profiles import MITIGATIONS
from ..circuits.export import check_qasm_version, exported, qasm
from ..circuits.program import NARROWER, Program
from ..circuits.resources import Resources
from ..classical.numbers.confidence import shots_for
from ..classical.numbers.estimates import Estimate, as_float, checked_delta, checked_request
from ..simulator.lightning import DEFAULT_SIMULATOR
from ..stored.files import write_whole
from ..stored.pickles import Recipe
from .amplitude import Amplifier, amplified, deepest_circuit, expected_queries
from .counting import Repeated, classical_line
from .expectation import expectation
from .jobs import BASES, Plan
from .mixing import mixed_qnode
from .runs.directory import ANSWERS, Directory
from .runs.key import Call, Key, RequestedTest, build_call_key
from .runs.location import SweptRow, open_run_for_device
from .runs.opening import open_run
from .runs.run import Run, warn_about_replay
from .runs.upgrade.recognition import get_legacy_digest
from .sampling import Request, Sampler
from .scoring import estimate_of

_EXPORTED_SHOTS = 10_000  # in all, where neither epsilon nor shots is given


class HadamardTest:
    """A circuit whose control qubit has ⟨X⟩ + i⟨Y⟩ = value / ``scale``.

    You do not make one yourself: :func:`trace_test`, :func:`manifold_test`,
    :func:`jones_test`, :func:`matrix_element_test` and :func:`coefficient_test` do. Its circuit is
    built when it is first needed.

    >>> test = pt.trace_test(pt.SU2(4), "RL", [(1, 0)])
    >>> x, y = test.qnode()()
    >>> print(f"{test.scale * complex(x, y):.4f}")
    0.5412-1.3066j
    """

    _least_qubits = 0  # known before the circuit is built, so a simulation can be refused at once
    _narrower = NARROWER  # the advice that then goes with the refusal
    _recipe: Recipe | None = None  # the public call that makes it; old pickles have none
    _key: Callable[[], Key] | None = None  # what a run knows it by; nor have they that

    def __init__(
        self,
        subject: str,
        build: Callable[[], Program],
        classical: Callable[[], dict[str, Cost]] | None = None,
        real: bool = False,
        *,
        _least_qubits: int = 0,
        _narrower: str = NARROWER,
        _recipe: Recipe | None = None,
        _key: Callable[[], Key] | None = None,
    ) -> None:
        self._subject, self._build, self._classical = subject, build, classical
        self._parts = ("real",) if real else ("real", "imag")
        self._least_qubits, self._narrower, self._recipe = _least_qubits, _narrower, _recipe
        self._key = _key

    def __reduce_ex__(self, protocol: SupportsIndex) -> Recipe | str | tuple[object, ...]:
        return self._recipe or super().__reduce_ex__(protocol)

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_program"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        vars(self).pop("_program", None)  # release 466b211 stored its compiled gates too

    @cached_property
    @in_turn
    def _program(self) -> Program:
        with qml.QueuingManager.stop_recording():
            return self._build()

    def __repr__(self) -> str:
        return f"<HadamardTest for {self._subject}, on {self._program.width} qubits>"

    @property
    def wires(self) -> qml.wires.Wires:
        """All the wires, numbered from 0. Wire 0 is the control, and work wires come last."""
        return qml.wires.Wires(range(self._program.width))

    @property
    def scale(self) -> float:
        """What the control's mean is multiplied by. The shots for a given error go as its square.

        With m loops it is 2^m times the number of states traced over, where a ``Skein`` counts as
        2 Σ |c| in place of 2. For a link it has a factor [c + 1] for each cup.
        """
        return self._program.scale

    @in_turn
    def qnode(
        self,
        device: DeviceLike = DEFAULT_SIMULATOR,
        *,
        shots: int | None = None,
        seed: int | None = None,
        **options: object,
    ) -> qml.QNode:
        """The test as a ``qml.QNode``, to draw, transform or run.

        With ``mixed_state="sampled"`` it averages over the basis states: over all of them, or with
        shots shared among them. Unlike :meth:`estimate`, it mitigates nothing. On a paid device, a
        call that did not return leaves its jobs on record, and the same call adopts them.

        Args:
            device: a PennyLane device or its name, a profile's name or path, or a :class:`Backend`.
            shots: for each of the two bases. By default the device's own, or none on a simulator.
            seed: makes sampling on a simulator repeatable.
            **options: go to ``qml.QNode``.

        Returns:
            A QNode that takes no arguments and returns (⟨X⟩, ⟨Y⟩) of the control.

        Raises:
            ValueError: if the device lacks the wires; or, when called, if it cannot take the shots.
            LimitError: when called, if the simulation would pass :data:`limits`.

        >>> x, y = pt.trace_test(pt.SU2(4), "RL", [(1, 0)]).qnode("default.qubit")()
        >>> print(f"{x:.4f} {y:.4f}")
        0.0902 -0.2178
        """
        _, _, shots, seed = checked_request(None, 0.5, shots, seed)
        return mixed_qnode(self._program, driver_for(device), shots, seed, options)

    @in_turn
    def estimate(
        self,
        device: DeviceLike = DEFAULT_SIMULATOR,
        *,
        epsilon: float | None = None,
        delta: float = 0.05,
        shots: int | None = None,
        method: str = "sampling",
        seed: int | None = None,
        mitigation: str | None = None,
        progress: bool | None = None,
        record: Directory | None = None,
    ) -> Estimate:
        """Run the test, and scale the result.

        Args:
            device: a PennyLane device or its name, a profile's name or path, or a :class:`Backend`.
            epsilon: the bound wanted on |value − truth|. With neither this nor ``shots``, a
                simulator gives the exact expectation.
            delta: the probability with which the bound may fail.
            shots: the total over all circuits, in place of ``epsilon``.
            method: ``"sampling"``, or ``"qae"`` for amplitude estimation, which needs ``epsilon``.
            seed: makes a run on a simulator repeatable. A device object keeps its own seed.
            mitigation: ``"none"``, ``"readout"``, ``"mirror"``, or for a link or a surgery
                ``"verified"``; by default, that of the profile.
            progress: True announces the circuits and shots first, as is the default on back ends
                that are paid or can only sample. False also hides the bar that a long run shows.
            record: a folder for the circuits, the ids of their jobs and their counts. The same
                call again fetches what was left queued, and sends only what is missing. A run on a
                paid device always has one, by default under ``pl-torus-runs``.

        Returns:
            The value with its error. If jobs were lost or the run was interrupted, it holds the
            shots that came back, ``complete`` is False, and there is a warning. If all its counts
            were on record already, it says so as it prints.

        Raises:
            ValueError: if the device cannot do what is asked, or the folder holds another run.
            LimitError: if the shots or the simulation would pass :data:`limits`.
            AccuracyError: if noise puts ``epsilon`` out of reach, or a phase drift leaves the sign
                of a mitigated value unknown.

        >>> est = pt.trace_test(pt.SU2(4), "RL", [(1, 0)]).estimate(epsilon=0.1, seed=1)
        >>> abs(est.value - (0.5412 - 1.3066j)) <= est.error <= 0.1
        True
        """
        epsilon, delta, shots, seed = checked_request(epsilon, delta, shots, seed)
        driver = driver_for(device)
        request = Request(epsilon, delta, shots, _mitigation(driver, mitigation))
        return self._estimate(driver, request, method, seed, progress, record)[0]

    @in_turn
    def _estimate(
        self,
        driver: Driver,
        request: Request,
        method: str,
        seed: int | None,
        progress: bool | None,
        record: Directory | None = None,
        row: SweptRow | None = None,
    ) -> tuple[Estimate, BaseException | None]:
        """The estimate, and what cut its run short, if anything did.

        A sweep gives its ``row``, and has already said where the folders of paid runs are. If
        the run stops, it gets a ``RunStoppedError``, so that its other rows stop too.
        """
        driver.check_size(self._least_qubits, f"at least {self._least_qubits}", self._narrower)
        estimator: Amplifier | Sampler
        if one_of(method, "method", ("sampling", "qae")) == "qae":
            program = amplified(self._program)
            epsilon = self._epsilon_for_qae(request)
            estimator = Amplifier(program, self._parts, driver, epsilon, request.delta)
        else:
            program = self._program
            estimator = Sampler(program, self._parts, driver, request)
            estimator.caution()
        driver.check(program)
        driver.caution(request.mitigation)
        with qml.QueuingManager.stop_recording():
            if request.epsilon is None and request.shots is None:
                if record is not None:
                    raise ValueError("a record holds counts, so it needs epsilon or shots")
                return expectation(program, self._parts, driver, request, seed, progress), None
            if record is None and not driver.paid:
                call = Call({})  # nothing is recorded
            else:
                call = self._call(request, method, seed, row)
            with open_run_for_device(driver, record, call, row) as store:
                if store is not None and driver.paid and row is None:
                    is_news = record is None or progress is not False
                    driver.announce(f"the run is recorded in {store.directory}", is_news)
                run = Run(program, driver, estimator.scoring, seed, progress, store)
                stopping = run.stop_sweep_on_failure() if row and driver.paid else nullcontext()
                with stopping, run.report_progress("shot"):
                    estimator.spend(run)
        if store is not None and run.is_replay and driver.paid:
            warn_about_replay(store)
        return replace(estimate_of(run.record), _is_replay=run.is_replay), run.failure

    @in_turn
    def export(
        self,
        folder: Directory,
        *,
        epsilon: float | None = None,
        shots: int | None = None,
        delta: float = 0.05,
        mitigation: str | None = None,
        seed: int | None = None,
        version: int = 2,
    ) -> Plan:
        """Write the circuits of an estimate as OpenQASM, to be run anywhere. Nothing is run.

        The folder's ``counts.csv`` has a row for each circuit, with its shots. Once the counts are
        filled in there, or passed to :func:`score`, that function gives the estimate.
        ``answers.csv`` has the classical value, if that is within :data:`limits`.

        Args:
            folder: it is made if need be. An earlier export there that has no counts is moved
                into a subfolder, with a warning.
            epsilon: the bound wanted on |value − truth|. With mitigation, the shots are those for
                a device with no noise, and noise widens the error.
            shots: the total over all circuits, in place of ``epsilon``. With neither, 10,000.
            delta: the probability with which the bound may fail.
            mitigation: any but ``"none"``, which is the default, adds calibration circuits.
            seed: fixes which initial states are drawn, with ``mixed_state="sampled"``.
            version: of OpenQASM, 2 or 3.

        Returns:
            How many circuits and shots there are to run.

        Raises:
            ValueError: if the folder holds another run's counts, or a file of yours under one of
                our names. It is left untouched.
            LimitError: if the shots would pass :data:`limits`.

        >>> import os, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     plan = pt.trace_test(pt.SU2(4), "RL", [(1, 0)]).export(folder, epsilon=0.1)
        ...     print(plan.shots, sorted(os.listdir(folder)))
        43818 ['answers.csv', 'counts.csv', 'imag.qasm', 'real.qasm', 'run.json']
        """
        epsilon, delta, shots, seed = checked_request(epsilon, delta, shots, seed)
        if epsilon is None and shots is None:
            shots = _EXPORTED_SHOTS
        driver, version = Elsewhere(), check_qasm_version(version)
        request = Request(epsilon, delta, shots, _mitigation(driver, mitigation))
        sampler = Sampler(self._program, self._parts, driver, request, may_adapt=False)
        sampler.caution()
        call = self._call(request, "sampling", seed)
        with qml.QueuingManager.stop_recording(), open_run(folder, call, None) as store:
            if not store.circuits:
                store.require_no_overwrite(ANSWERS, b"")
            run = Run(self._program, driver, sampler.scoring, seed, False, store)
            run.begin_stage(sampler.plan_circuits(run), sampler, version)
            if self._recipe is not None and not store.get_path(ANSWERS).exists():
                from .answers import format_answer  # it loads the classical methods

                with suppress(LimitError, AccuracyError):
                    answer = format_answer(self._subject, self._recipe, as_float(self.scale))
                    write_whole(store.get_path(ANSWERS), answer)
        return sampler.plan()

    def plan(
        self,
        device: DeviceLike = DEFAULT_SIMULATOR,
        *,
        epsilon: float | None = None,
        delta: float = 0.05,
        shots: int | None = None,
        mitigation: str | None = None,
    ) -> Plan:
        """The circuits, shots and jobs that :meth:`estimate` would sample. Nothing is run.

        Args:
            device: a PennyLane device or its name, a profile's name or path, or a :class:`Backend`.
            epsilon: the bound wanted on |value − truth|.
            delta: the probability with which the bound may fail.
            shots: the total over all circuits, in place of ``epsilon``.
            mitigation: ``"none"``, ``"readout"``, ``"mirror"``, or for a link or a surgery
                ``"verified"``; by default, that of the profile.

        Returns:
            The three counts.

        Raises:
            ValueError: if the shots are too few for the circuits, or for the device.
            LimitError: if the shots would pass :data:`limits`.

        >>> print(pt.trace_test(pt.SU2(4), "RL", [(1, 0)]).plan(epsilon=0.1))
        43818 shots of 2 circuits, in 1 job(s)
        """
        epsilon, delta, shots, _ = checked_request(epsilon, delta, shots, None)
        driver = driver_for(device)
        request = Request(epsilon, delta, shots, _mitigation(driver, mitigation))
        sampler = Sampler(self._program, self._parts, driver, request)
        sampler.caution()
        return sampler.plan()

    @in_turn
    def resources(
        self,
        *,
        epsilon: float | None = None,
        delta: float = 0.05,
        device: DeviceLike | None = None,
        precision: float | None = None,
        synthesis_error: float | None = None,
        method: str = "sampling",
    ) -> Resources:
        """Qubits, gates and depth, with the shots and queries for ``epsilon``. Nothing is run.

        With ``mixed_state="sampled"`` the gates are those for the first basis state, and another
        takes fewer than ``theory.num_wires`` CNOTs more. For a braid they are those for the last
        path, which in ``SO3(5)`` takes the most.

        Args:
            epsilon: adds the shots and queries that reach this bound on |value − truth|.
            delta: the probability with which the bound may fail.
            device: adds ``two_qubit_gates``, which on an IBM back end are counted after routing.
            precision: adds ``t_gates``, with each rotation synthesised to this error.
            synthesis_error: in its place, the error of the whole circuit, which its rotations
                share. One that lies within its share of a multiple of π/4 is taken to be that.
            method: ``"qae"`` counts the deepest circuit of amplitude estimation for ``epsilon``,
                and adds the ``totals`` over all its queries.

        Returns:
            The counts, which print as a table.

        Raises:
            ValueError: if ``epsilon``, ``delta`` or an error is out of range, or the test refuses
                that method.
            LimitError: if building the circuit would pass :data:`limits`.

        >>> found = pt.trace_test(pt.SU2(4), "RL", [(1, 0)]).resources(epsilon=0.1)
        >>> found.qubits, found.shots
        (6, 43818)
        """
        program, parts, delta = self._program, len(self._parts), checked_delta(delta)
        shots = queries = routed = totals = None
        if epsilon is not None:
            epsilon = positive(epsilon, "epsilon")
            shots = parts * shots_for(epsilon, delta, program.scale, parts)
            if program.mixture.size == 1:
                queries = expected_queries(epsilon, delta, program.scale, parts)
        is_amplified = one_of(method, "method", ("sampling", "qae")) == "qae"
        if is_amplified:
            epsilon = self._epsilon_for_qae(Request(epsilon, delta, None, "none"))
            program = amplified(program)
            circuit = Repeated(*deepest_circuit(program, epsilon, parts))
        else:
            circuit = Repeated(program.steps(), [], 0)
        gates, t_count = circuit.tally, circuit.t_count(precision, synthesis_error)
        if is_amplified and queries is not None:
            totals = circuit.totals(queries, t_count)
        if device is not None:
            routed = driver_for(device).two_qubit_gates(program)
            if routed is not None and is_amplified:
                raise ValueError(
                    "we do not route the deepest circuit to count it; leave out device"
                )
            routed = gates.cnots if routed is None else routed
        counts = gates.cnots, gates.toffolis, gates.rotations, gates.depth
        classical = classical_line(self._classical)
        return Resources(program.width, *counts, shots, queries, classical, routed, t_count, totals)

    @in_turn
    def to_qasm(self, part: str = "real", *, state: int | None = None, version: int = 2) -> str:
        """OpenQASM that measures ``q[0]``, for which P(0) − P(1) is that part of value / scale.

        Args:
            part: ``"real"`` or ``"imag"``.
            state: with ``mixed_state="sampled"``, which of the basis states to start from. A
                braid's states are its :meth:`Braiding.paths`, in order and with their weights.
            version: of OpenQASM, 2 or 3.

        Returns:
            The program's text.

        Raises:
            ValueError: if ``part``, ``state`` or ``version`` is out of range, or ``state`` is
                missing.

        >>> print(pt.trace_test(pt.SU2(4), "RL", [(1, 0)]).to_qasm().splitlines()[-1])
        measure q[0] -> c[0];
        """
        program, count = self._program, self._program.mixture.size
        index = 0 if state is None else whole(state, "state")
        if not 0 <= index < count or (state is None and count > 1):
            raise ValueError(
                f"state must name one of the initial states 0 … {shown(count - 1)}, whose results "
                f"are to be averaged; got {shown(state)}"
            )
        steps = program.steps(index) + BASES[one_of(part, "part", tuple(BASES))]
        return qasm(exported(steps), program.width, version=check_qasm_version(version))

    def _call(
        self, request: Request, method: str, seed: int | None, row: SweptRow | None = None
    ) -> Call:
        test = RequestedTest(self._subject, lambda: self._program, self._parts)
        key = self._key() if self._key else {"constructor": "", "gates": get_legacy_digest(test)}
        asked = {"method": method, **request._asdict(), "seed": seed}
        asked |= {"row": row.name, "seed": row.seed} if row else {}
        return Call(build_call_key("estimate", test=key, **asked), test)

    def _epsilon_for_qae(self, request: Request) -> float:
        if request.epsilon is None:
            raise ValueError("method='qae' needs epsilon, from which it chooses its own shots")
        if self._program.mixture.size > 1:
            raise ValueError("method='qae' reflects about one state; use mixed_state='purified'")
        if request.mitigation != "none":
            raise ValueError("method='qae' has no error mitigation; pass mitigation='none'")
        return request.epsilon


def _mitigation(driver: Driver, asked: str | None) -> str:
    return one_of(
        driver.profile.mitigation if asked is None else asked, "mitigation", tuple(MITIGATIONS)
    )
