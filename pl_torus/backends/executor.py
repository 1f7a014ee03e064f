"""Submit circuit batches to a device, fetch their counts, and retry failed jobs.

A job's label is stored before its request is sent, and :mod:`reconciler` approves each send.
"""

import hashlib
import itertools
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from operator import attrgetter

from pennylane.tape import QuantumScript

from .._support.notices import warn_each_time
from .._support.threads import uninterrupted
from ..circuits.program import Program
from . import clock, failures
from .driver import Counts, Driver, Tapes
from .failures import JobLostError, JobTooLongError, Refusal, WrongJobError, get_refusal
from .job_store import CircuitResult, Job, JobBatch, JobState, JobStore, group_unfinished
from .labels import JobInfo, Label, generate_run_id
from .reconciler import JobReconciler

type TapeBuilder = Callable[[CircuitResult], QuantumScript]

_MAX_SENDS = 2  # of one batch, in one call
_MAX_CONSECUTIVE_FAILURES = 3
_MAX_RATE_LIMIT_WAITS = 5  # of one minute each, for one job
_FINAL_ERRORS = failures.JobCancelledError, JobTooLongError, failures.JobListMismatchError


class JobExecutor:
    """Runs the circuits of one run on one device, and continues after a failed job.

    Attributes:
        failure: the error that stopped the run or lost a job, if any.
        is_stopped: whether nothing more may be sent.
        new_shots: the shots that this call has fetched.
    """

    def __init__(
        self,
        driver: Driver,
        program: Program,
        store: JobStore,
        max_gates: int,
        announce: Callable[[str], None],
    ) -> None:
        self._driver, self._program, self._store = driver, program, store
        self._max_gates, self._announce = max_gates, announce
        self._reconciler = JobReconciler(driver, program, store, announce)
        self._failure_count = self.new_shots = 0
        self.failure: BaseException | None = None
        self.is_stopped = False

    def stop(self, failure: BaseException) -> None:
        self.failure, self.is_stopped = failure, True

    def can_fetch(self, job: Job) -> bool:
        return self._driver.has_queue and job.state is JobState.QUEUED

    def can_look_up(self, job: Job) -> bool:
        return self._driver.has_queue and job.state is JobState.SENDING and bool(job.label)

    def split_into_jobs(self, circuits: Sequence[CircuitResult]) -> Iterator[list[CircuitResult]]:
        for (_, shots), group in itertools.groupby(circuits, attrgetter("batch", "shots")):
            size = self._driver.job_size(shots, self._max_gates)
            yield from map(list, itertools.batched(group, size, strict=False))

    def plan_batches(self, circuits: Sequence[CircuitResult]) -> list[JobBatch]:
        """Adopt the jobs that the provider already has, and return the batches left to send."""
        unsent = [x for x in circuits if not (x.has_counts or self.can_fetch(x.job))]
        for shots in {x.shots for x in unsent} - {0}:
            self._driver.check_shots(shots)  # an export was planned for no device
        # Circuits that have had a label keep it, so that each attempt can be matched to them.
        batches = [
            self._create_batch(group, group[0].job.label)
            for group in group_unfinished(unsent, attrgetter("job.label"))
            if self.can_look_up(group[0].job) or len(list(self.split_into_jobs(group))) == 1
        ]
        remaining = set(map(id, unsent)) - {id(x) for batch in batches for x in batch.circuits}
        groups = ([x for x in job if id(x) in remaining] for job in self.split_into_jobs(circuits))
        batches += [self._create_batch(group, None) for group in groups if group]
        if self._driver.has_queue and not self.is_stopped:
            with self._stop_on_error():
                self._reconciler.expect(batches)
        return [batch for batch in batches if not self.can_fetch(batch.job)]

    def execute(
        self,
        circuits: Sequence[CircuitResult],
        build_tape: TapeBuilder,
        on_progress: Callable[[int], object] = int,
    ) -> None:
        """Get counts for the circuits that have none. ``on_progress`` receives new shots."""
        batches = self.plan_batches(circuits)
        # A lost job may have a later attempt to adopt, so this repeats until nothing is pending.
        while not self.is_stopped and (pending := self._get_pending_batches(circuits)):
            for batch in pending:
                with self._report_progress(on_progress):
                    self._resume_batch(batch)
            batches = self.plan_batches(circuits)
        if batches and not self.is_stopped:
            tapes = (build_tape(x) for batch in batches for x in batch.circuits)
            self._driver.validate(tapes, self._program)
        for batch in batches:
            with self._report_progress(on_progress):
                self._run_batch(batch, build_tape)

    def claim_job(self, circuits: list[CircuitResult], job_id: str, is_exported: bool) -> None:
        """Assign an id that the user typed to these circuits, or raise if it is not their job."""
        batch = self._create_batch(circuits, circuits[0].job.label)
        info = failures.call_with_retry(self._driver.describe_job, job_id, self._program)
        # Only an export, or a job of an early release, can have run with no label.
        may_lack_label = is_exported or (batch.job.is_pending and batch.job.label is None)
        if info.label is None and not may_lack_label:
            raise WrongJobError(f"job {job_id} has no label, and this run's jobs have one")
        self._check_job(info, batch)
        if info.label is None:
            warn_each_time(f"job {job_id} has no label, so its id is used without verification")
        self._store.set_job(circuits, Job(JobState.QUEUED, job_id, info.label))

    def _get_pending_batches(self, circuits: Sequence[CircuitResult]) -> list[JobBatch]:
        """Fetchable jobs come first, since any other may stop the run."""
        groups = group_unfinished(
            circuits, lambda x: x.job.is_pending and not self.can_look_up(x.job) and x.job
        )
        groups.sort(key=lambda group: not self.can_fetch(group[0].job))
        return [self._create_batch(group, group[0].job.label) for group in groups]

    def _create_batch(self, circuits: list[CircuitResult], label: Label | None) -> JobBatch:
        """The labels of existing jobs contain this digest, so its format must not change."""
        if label is not None:
            return JobBatch(circuits, label.digest)
        if self._store.directory is None:
            return JobBatch(circuits, generate_run_id()[:8])
        parts = [f"'{self._store.device}'"]
        for circuit in circuits:
            variant = f", {circuit.variant}" if self._program.mixture.size > 1 else ""
            parts.append(f"('{circuit.file}', {circuit.shots}{variant})")
        return JobBatch(circuits, hashlib.sha256(f"[{', '.join(parts)}]".encode()).hexdigest()[:8])

    def _resume_batch(self, batch: JobBatch) -> None:
        """Fetch a job from an earlier call. If it is lost, its circuits become unsent."""
        job, word = batch.job, str(batch.job.label or f"resend-{batch.circuits[0].file}")
        if self.is_stopped:
            return
        if self.can_fetch(job):
            error = self._fetch(batch)
            if isinstance(error, JobTooLongError):
                self.stop(error)
            elif error is not None:
                self._announce_retry(batch, error)
        elif not self._driver.paid or self._store.is_confirmed(word):
            self._mark_lost(batch)
        else:
            cause = (
                f"an earlier call was cut off during job {job.label or batch.circuits[0].file}, "
                f"which may have been billed and cannot be fetched from {self._driver.name}. "
                "Nothing was sent. Look for that job at the provider, and cancel it or, for an "
                "estimate, enter its counts or its id in counts.csv"
            )
            hint = self._store.describe_confirmation("send it again", word)
            self.stop(failures.JobInDoubtError(cause + hint))

    def _run_batch(self, batch: JobBatch, build_tape: TapeBuilder) -> None:
        """Send one batch and wait for it. Send again whatever is certainly lost."""
        send_count = 0
        while not (self.is_stopped or all(x.has_counts for x in batch.circuits)):
            error = None
            if self._driver.has_queue and not self.can_fetch(batch.job):
                with self._stop_on_error():
                    self._reconciler.reconcile(batch)
            if not self.is_stopped and not self.can_fetch(batch.job):
                send_count += 1
                error = self._submit(batch, list(map(build_tape, batch.circuits)))
            if error is None and batch.job.state is JobState.QUEUED:
                error = self._fetch(batch)
            if error is None:
                continue
            is_bad_input = isinstance(error, ValueError | TypeError) and not self.new_shots
            if is_bad_input and not batch.job.is_pending:
                raise error
            self._failure_count += 1
            self.is_stopped |= (
                isinstance(error, _FINAL_ERRORS)
                or get_refusal(error) in (Refusal.REJECTED, Refusal.RATE_LIMITED)
                or batch.job.is_pending
                or self._failure_count >= _MAX_CONSECUTIVE_FAILURES
            )
            if self.is_stopped or send_count == _MAX_SENDS:
                self.failure = error
                return
            self._announce_retry(batch, error)

    def _announce_retry(self, batch: JobBatch, error: Exception) -> None:
        shots = len(batch.circuits) * self._driver.get_billed_shots(batch.shots)
        self._announce(f"a job was lost ({error}); {shots} shots are sent again")

    def _submit(self, batch: JobBatch, tapes: Tapes) -> Exception | None:
        """Give the batch a job, or return why it has none. If that is unknown, it stays SENDING."""
        if self._driver.time_limit in self._store.exceeded_time_limits:
            return JobTooLongError(
                "a job of this run exceeded its time limit, and so would the next; raise "
                "max_execution_time in the device's options"
            )
        error = self._send_request(batch, tapes)
        for _ in range(_MAX_RATE_LIMIT_WAITS):
            if error is None or get_refusal(error) is not Refusal.RATE_LIMITED:
                break
            self._announce("rate limit reached; retrying in 60 s")
            clock.sleep(60)
            error = self._send_request(batch, tapes)
        if not self.can_look_up(batch.job):
            return error
        self._announce(f"the response for job {batch.job.label} was lost; looking the job up")
        self._reconciler.note_lost_response()
        try:
            self._reconciler.reconcile(batch)
        except failures.JobListMismatchError as mismatch:
            return mismatch
        except Exception:  # the service is still unreachable
            return error
        return None if self.can_fetch(batch.job) else error

    def _send_request(self, batch: JobBatch, tapes: Tapes) -> Exception | None:
        driver, store, unsent = self._driver, self._store, batch.job
        attempts = (x.label.attempt for x in store.lost if x.label and x.label[1] == batch.digest)
        label = Label(store.run, batch.digest, max(attempts, default=0) + 1)
        try:
            send = driver.prepare(tapes, self._program, batch.circuits[0].seed, label)
        except Exception as error:
            return error
        with uninterrupted() if driver.has_queue else nullcontext():
            is_tracked = driver.paid or driver.has_queue
            if is_tracked and not self._set_job(batch, Job(JobState.SENDING, "", label)):
                self._set_job(batch, unsent)
                return None
            try:
                job_id = send()
            except Exception as error:
                if get_refusal(error) is not None:
                    self._set_job(batch, unsent)
                return error
            self._reconciler.current_ids.add(job_id)
            self._set_job(batch, Job(JobState.QUEUED, job_id, label))
        return None

    def _fetch(self, batch: JobBatch) -> Exception | None:
        """Wait for a job and store its counts. Return the error if circuits must be sent again.

        An unreachable service may still have the job, so the run then stops and keeps the id.
        """
        driver, store, job = self._driver, self._store, batch.job
        try:
            if driver.has_queue:
                failures.call_with_retry(self._read_counts, batch)
            else:
                self._read_counts(batch)
        except Exception as error:
            if isinstance(error, JobLostError) or store.is_confirmed(job.id):
                is_replaced = self._reconciler.has_later_attempt(job.label)
                if isinstance(error, JobTooLongError) and not is_replaced:
                    store.exceeded_time_limits.append(driver.time_limit)
                self._mark_lost(batch)
                return None if is_replaced else error
            if isinstance(error, failures.JobNotFoundError | WrongJobError):
                hint = store.describe_confirmation("abandon it and pay again", job.id)
                self.stop(type(error)(f"{error}. If another account sent it, use that key{hint}"))
            elif driver.has_queue:
                self.stop(error)
            else:  # a device with no queue receives the job only now
                if not driver.paid:
                    self._set_job(batch, Job())
                return error
            return None
        self._set_job(batch, job._replace(state=JobState.DONE))
        return None

    def _read_counts(self, batch: JobBatch) -> None:
        info = JobInfo(batch.job.id, None)
        if self._driver.has_queue:
            info = self._driver.describe_job(info.id, self._program)
            self._check_job(info, batch)
        try:
            counts = self._driver.fetch(info.id, batch.shots, self._program, batch.circuits[0].seed)
        except JobLostError as error:
            if error.partial_counts:
                self._assign_counts(batch, error.partial_counts, info)
            raise
        self._assign_counts(batch, counts, info)

    def _assign_counts(
        self, batch: JobBatch, counts: Sequence[Counts | None], info: JobInfo
    ) -> None:
        if len(counts) != len(batch.circuits):
            raise WrongJobError(
                f"job {info.id} has {len(counts)} circuits; expected {len(batch.circuits)}"
            )
        # A provider may round shots up, or drop some. If it has identified the job, all are used.
        is_identified = info.label is not None or info.shots is not None
        expected = batch.shots, self._driver.get_billed_shots(batch.shots)
        for shots in (sum(x) for x in counts if x is not None):
            if not shots or (batch.shots and not is_identified and shots not in expected):
                raise _create_shots_error(info.id, shots, batch.shots)
        for circuit, circuit_counts in zip(batch.circuits, counts, strict=True):
            if circuit_counts is not None:
                circuit.counts, self._failure_count = circuit_counts, 0
                self.new_shots += circuit.measured_shots

    def _check_job(self, info: JobInfo, batch: JobBatch) -> None:
        """A job with no label passes, since users may edit a job's tags."""
        expected = Label(self._store.run, batch.digest)
        if info.label is not None and info.label[:2] != expected[:2]:
            raise WrongJobError(f"job {info.id} has label {info.label}; expected {expected}")
        if info.shots not in (None, batch.shots):
            raise _create_shots_error(info.id, info.shots, batch.shots)

    def _mark_lost(self, batch: JobBatch) -> None:
        """Keep the circuits that finished, and leave the others in the batch for a new attempt."""
        job = batch.job
        self._store.lost.append(job._replace(state=JobState.LOST))
        for circuit in batch.circuits:
            done = job._replace(state=JobState.DONE)
            circuit.job = done if circuit.has_counts else Job(label=job.label)
        batch.circuits = [x for x in batch.circuits if not x.has_counts]
        with self._stop_on_error():
            self._store.save()

    def _set_job(self, batch: JobBatch, job: Job) -> bool:
        """Store a state change, and return whether that succeeded. If not, the run stops."""
        try:
            self._store.set_job(batch.circuits, job)
        except OSError as error:
            self.stop(self.failure or error)
            return False
        return True

    @contextmanager
    def _stop_on_error(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self.stop(error)

    @contextmanager
    def _report_progress(self, on_progress: Callable[[int], object]) -> Iterator[None]:
        shots_before = self.new_shots
        yield
        on_progress(self.new_shots - shots_before)


def _create_shots_error(job_id: str, actual: float | None, expected: int) -> WrongJobError:
    return WrongJobError(f"job {job_id} has {actual} shots a circuit; expected {expected}")
