"""One estimate on one device: its circuits stage by stage, and what is reported to the user."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Protocol

import numpy as np
from pennylane.operation import Operator
from pennylane.tape import QuantumScript
from tqdm import tqdm

from ..._support.limits import RunStoppedError
from ..._support.notices import warn_each_time
from ..._support.progress import is_watched
from ...backends.driver import Driver
from ...backends.executor import JobExecutor
from ...backends.failures import JobInDoubtError, JobNotFoundError, WrongJobError
from ...backends.job_store import CircuitResult, JobStore, group_unfinished
from ...backends.qnodes import new_seed
from ...circuits.export import QasmGate, qasm
from ...circuits.program import Program
from ...stored.files import write_whole
from ..jobs import Plan
from .counts import COUNTS
from .directory import RunDirectory
from .estimate_record import EstimateRecord, Scoring
from .stored_circuits import add_digests, load_program


class CircuitBuilder(Protocol):
    """Builds a circuit for the device, and for its OpenQASM file."""

    def operations(self, circuit: CircuitResult, program: Program, /) -> list[Operator]: ...

    def gates(self, circuit: CircuitResult, program: Program, /) -> list[QasmGate]: ...


class Run:
    """Gets each circuit's counts: from the store, from the provider's queue, or by sending it.

    Attributes:
        program: the test. On resuming, it has the gates that the directory holds.
        planned_shots: in the stages so far.
    """

    def __init__(
        self,
        program: Program,
        driver: Driver,
        scoring: Scoring,
        seed: int | None,
        progress: bool | None,
        store: RunDirectory | None = None,
        prefix: str = "",
    ) -> None:
        """``prefix`` starts its file names, where a directory holds several estimates."""
        self.driver, self._store, self._prefix, self._progress = driver, store, prefix, progress
        self.record = EstimateRecord(scoring, is_noiseless=driver.is_noiseless)
        if store is not None:
            # With this seed, a stage that a restored store lacks is redrawn, and finds its jobs.
            seed = int(store.run, 16) if seed is None else seed
            self.record = store.estimates.setdefault(prefix, self.record)
            self.record.scoring = self.record.scoring._replace(delta=scoring.delta)
            self.record.is_noiseless = driver.is_noiseless and not store.is_exported
            store.unsaved_count += 1
            if self.record.stages:
                program = load_program(store.get_path(""), self.record, program)
                driver.check(program)
        self.rng = np.random.default_rng(seed)
        self.program = replace(program, reads_all=True) if scoring.reads_all else program
        max_gates = get_max_gates(driver, program, scoring.mitigation)
        self._executor = JobExecutor(
            driver, self.program, store or JobStore(), max_gates, self.announce
        )
        self.planned_shots = self._stage_count = 0

    @property
    def failure(self) -> BaseException | None:
        return self._executor.failure

    @property
    def is_replay(self) -> bool:
        """Whether all its counts were stored before it began."""
        return not self._executor.new_shots and self.failure is None and self.record.shots > 0

    @property
    def has_stored_stage(self) -> bool:
        """Whether an earlier call has already planned the next stage."""
        return self._stage_count < len(self.record.stages)

    def assign_seeds(self, circuits: list[CircuitResult]) -> list[CircuitResult]:
        """Seed each circuit in advance, so that a resumed run repeats no samples."""
        for job in self._executor.split_into_jobs(circuits):
            for seed, circuit in enumerate(job, new_seed(self.rng)):
                circuit.seed = seed
        return circuits

    def begin_stage(
        self, planned: list[CircuitResult], builder: CircuitBuilder, version: int | None = None
    ) -> list[CircuitResult]:
        """Return the next stage: the stored one, or else ``planned``. Exports give ``version``."""
        program, store = self.program, self._store

        def to_qasm(circuit: CircuitResult) -> str:
            gates = builder.gates(circuit, program)
            return qasm(gates, program.width, program.wires_read, version or 2)

        if not self.has_stored_stage:
            if store is None:
                self.record.stages.append(planned)
            else:
                add_digests(self.record, planned, program)
                store.add_stage(self._prefix, planned, to_qasm)
        stage = self.record.stages[self._stage_count]
        for circuit in stage:
            if store is not None and not circuit.has_counts:
                path = store.get_path(circuit.file)
                if not path.exists() or (version and _has_other_version(path, version)):
                    write_whole(path, to_qasm(circuit).encode(), is_durable=False)
        if len(stage) != len(planned):  # it was planned for other limits
            planned = self.assign_seeds(stage)
        for circuit, planned_circuit in zip(stage, planned, strict=True):
            circuit.seed = planned_circuit.seed
        self._stage_count += 1
        self.planned_shots += sum(circuit.shots for circuit in stage)
        if store is not None and self.driver.has_queue:
            self._verify_claims(store, stage)
        return stage

    def announce(self, message: object, added_total: int = 0) -> None:
        """Report what is about to be sent, and extend the progress bar."""
        is_default = self.driver.paid or not self.driver.exact
        self.driver.announce(message, is_default if self._progress is None else self._progress)
        self._bar.total += added_total

    def advance(self, amount: int) -> None:
        self._bar.update(amount)

    def announce_stage(self, stage: list[CircuitResult]) -> None:
        batches = self._executor.plan_batches(stage)
        if self._executor.is_stopped:
            return
        missing = [circuit for circuit in stage if not circuit.has_counts]
        self._bar.total += sum(circuit.shots for circuit in missing)
        if queued := {x.job for x in missing if self._executor.can_fetch(x.job)}:
            self.announce(f"fetching {len(queued)} job(s) that were sent earlier")
        if shots := [self.driver.get_billed_shots(x.shots) for y in batches for x in y.circuits]:
            self.announce(Plan(len(shots), sum(shots), len(batches)))

    def measure(self, stage: list[CircuitResult], builder: CircuitBuilder) -> None:
        def build_tape(circuit: CircuitResult) -> QuantumScript:
            measurement = self.driver.measurement(self.program, circuit.shots)
            gates = builder.operations(circuit, self.program)
            return QuantumScript(gates, [measurement], circuit.shots or None)

        self._executor.execute(stage, build_tape, self.advance)

    def _verify_claims(self, store: RunDirectory, stage: list[CircuitResult]) -> None:
        for circuits in group_unfinished(stage, lambda circuit: store.claims.get(circuit.file)):
            job_id, label = store.claims[circuits[0].file], circuits[0].job.label
            try:
                if label and circuits not in group_unfinished(stage, lambda x: x.job.label):
                    raise WrongJobError(f"job {job_id} is given for only some circuits of {label}")
                self._executor.claim_job(circuits, job_id, store.is_exported)
            except (JobNotFoundError, WrongJobError) as error:
                warn_each_time(f"an id in {COUNTS} is not used: {error}")
            except Exception as error:
                self._executor.stop(error)
                return
            for circuit in circuits:
                del store.claims[circuit.file]
            store.save()

    @contextmanager
    def report_progress(self, unit: str) -> Iterator[None]:
        """Show a progress bar. After a failure, raise unless some counts can be scored."""
        quiet = not (is_watched() if self._progress is None else self._progress)
        with tqdm(total=0, unit=unit, unit_scale=True, delay=2, leave=False, disable=quiet) as bar:
            self._bar = bar
            try:
                yield
            except KeyboardInterrupt as interrupt:
                self._executor.stop(interrupt)
        if self.failure is None:
            return
        if isinstance(self.failure, JobInDoubtError):
            raise self.failure
        if not self.record.shots:
            if self._store is not None:
                warn_each_time(f"no counts came back. {self._describe_resume()}", RuntimeWarning)
            raise self.failure
        warn_each_time(
            f"the run lost work ({self.failure!r}); the estimate keeps the {self.record.shots} "
            f"shots that came back, and its error is wider than planned. {self._describe_resume()}",
            RuntimeWarning,
        )

    @contextmanager
    def stop_sweep_on_failure(self) -> Iterator[None]:
        """Turn whatever stops this run into a ``RunStoppedError``, which stops a sweep too."""
        try:
            yield
        except Exception as error:
            if error is not self.failure or not self._executor.is_stopped:
                raise
        if self._executor.is_stopped and isinstance(self.failure, Exception):
            cause = f"the run stopped ({self.failure}); the same command resumes"
            raise RunStoppedError(cause) from self.failure

    def _describe_resume(self) -> str:
        if self._store is None:
            return "With record=, the same call would send only what is missing"
        text = f"The same call resumes from {self._store.directory}"
        jobs = {circuit.job for circuit in self.record if not circuit.has_counts}
        if job_ids := sorted(job.id for job in jobs if self._executor.can_fetch(job)):
            text += f", and fetches what is still queued: {', '.join(job_ids)}"
        if labels := [job.label for job in jobs if self._executor.can_look_up(job)]:
            text += f", and first looks up job {labels[0]}"
        return text


def _has_other_version(path: Path, version: int) -> bool:
    return path.read_bytes().startswith(b"OPENQASM 3" if version == 2 else b"OPENQASM 2")


def get_max_gates(driver: Driver, program: Program, mitigation: str) -> int:
    """Bound the gates in any circuit of a sampled run. A mirror has the test's gates twice."""
    return (2 if mitigation in ("mirror", "verified") else 1) * driver.gates_of(program)


def warn_about_replay(store: RunDirectory) -> None:
    warn_each_time(
        f"this call has run before, so its counts are read from {store.directory} and not paid "
        "for again; for new shots, give another seed or record directory"
    )
