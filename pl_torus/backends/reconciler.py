"""The check before each send: the provider's list of a run's jobs must agree with the job store.

The list may lag. So after a lost response, or on resuming from a store that may be an old copy, it
counts only if it was requested ``LIST_LAG`` seconds later.
"""

import math
from collections.abc import Callable, Iterable

from ..circuits.program import Program
from . import clock
from .driver import Driver
from .failures import JobListMismatchError, call_with_retry
from .job_store import Job, JobBatch, JobState, JobStore
from .labels import LIST_LAG, JobInfo, Label, format_run_tag

_POLL_INTERVAL = LIST_LAG / 6


class JobReconciler:
    """Adopts the jobs that a provider has and the store lacks.

    Attributes:
        current_ids: the jobs that this call submitted or adopted, which a list may not show yet.
    """

    def __init__(
        self, driver: Driver, program: Program, store: JobStore, announce: Callable[[str], None]
    ) -> None:
        self._driver, self._program, self._store, self._announce = driver, program, store, announce
        self.current_ids: set[str] = set()
        self._expected: dict[str, JobBatch] = {}  # by digest
        self._unrecorded: list[JobInfo] = []
        self._is_list_empty = False  # although the store has finished jobs
        self._listed_at = -math.inf
        self._list_due = -math.inf if store.resumed_at is None else store.resumed_at + LIST_LAG

    def expect(self, batches: Iterable[JobBatch]) -> None:
        """Adopt the listed jobs of batches that would otherwise be sent."""
        self._expected = {batch.digest: batch for batch in batches}
        if self._expected and self._store.resumed_at and self._listed_at == -math.inf:
            self._list_jobs()
        self._adopt_jobs()

    def note_lost_response(self) -> None:
        self._list_due = clock.get_time() + LIST_LAG

    def has_later_attempt(self, label: Label | None) -> bool:
        """Return whether an earlier call has already replaced the job with this label."""
        return label is not None and any(
            x.label and x.label.digest == label.digest and x.label.attempt > label.attempt
            for x in self._unrecorded
        )

    def reconcile(self, batch: JobBatch) -> None:
        """Return once the batch has an adopted job, or can safely be sent; otherwise raise."""
        self._expected[batch.digest] = batch
        self._adopt_jobs()
        is_announced = False
        while batch.job.state is not JobState.QUEUED and self._listed_at < self._list_due:
            delay = max(self._list_due - clock.get_time(), 0)
            if delay and not is_announced:
                is_announced = True
                self._announce(f"waiting up to {delay:.0f} s, since the job list may lag")
            clock.sleep(min(delay, _POLL_INTERVAL))
            self._list_jobs()
            self._adopt_jobs()
        if batch.job.state is JobState.QUEUED:
            return
        self._require_same_instance()
        self._require_agreement()
        if batch.job.state is JobState.SENDING:  # its request never arrived
            self._store.set_job(batch.circuits, Job(label=batch.job.label))

    def _list_jobs(self) -> None:
        store, requested_at = self._store, clock.get_time()
        listed = call_with_retry(self._driver.list_jobs, store.run, store.started, self._program)
        earlier = [job for job in store.get_jobs() if job.id not in self.current_ids]
        known_ids = self.current_ids | {job.id for job in earlier}
        self._unrecorded = [info for info in listed if info.id not in known_ids]
        self._is_list_empty = not listed and any(
            job.label and job.state is JobState.DONE for job in earlier
        )
        self._listed_at = requested_at

    def _adopt_jobs(self) -> None:
        """Attempts are adopted in order, since each holds the circuits that the last one lost."""
        if not self._unrecorded:
            return
        labels = sorted(job.label for job in self._store.get_jobs() if job.label and job.id)
        last_attempts = {label.digest: label.attempt for label in labels}
        for info in sorted((x for x in self._unrecorded if x.label), key=lambda x: x.label or ()):
            assert info.label is not None
            _, digest, attempt = info.label
            batch, last_attempt = self._expected.get(digest), last_attempts.get(digest, 0)
            is_open = batch and batch.job.state in (JobState.UNSENT, JobState.SENDING)
            if batch and is_open and attempt > last_attempt:
                self._store.set_job(batch.circuits, Job(JobState.QUEUED, info.id, info.label))
                last_attempts[digest] = attempt
            elif attempt < last_attempt and info.label not in labels:
                self._store.lost.append(Job(JobState.LOST, info.id, info.label))
                self._store.save()
            else:
                continue
            self.current_ids.add(info.id)
            self._unrecorded.remove(info)

    def _require_agreement(self) -> None:
        store = self._store
        for info in self._unrecorded:
            is_retry = any(  # it is adopted once the queued attempt proves to be lost
                job.state is JobState.QUEUED and job.label[:2] == info.label[:2]
                for job in store.get_jobs()
                if job.label and info.label and job.label < info.label
            )
            if not is_retry:
                self._require_confirmation(
                    f"has job {info.id} of this run, labelled {info.label}, which matches no "
                    "circuits in its record. Restore the latest run.json, or repeat the call with "
                    "its original max_shots and max_circuits",
                    "abandon that job",
                    info.id,
                )
        if self._is_list_empty:
            self._require_confirmation(
                "lists none of the jobs that this run has sent, so the list may be incomplete. If "
                "another account sent them, use that account's key",
                "continue regardless",
                format_run_tag(store.run),
            )

    def _require_same_instance(self) -> None:
        store, instance = self._store, self._driver.instance(self._program)
        if instance is None or instance == store.instance:
            return
        if store.instance and any(job.id for job in store.get_jobs()):
            self._require_confirmation(
                f"would now bill the instance {instance}, and this run has been billed to "
                f"{store.instance}. Select that one",
                "move the run",
                instance,
            )
        store.instance = instance
        store.save()

    def _require_confirmation(self, cause: str, action: str, word: str) -> None:
        if not self._store.is_confirmed(word):
            hint = self._store.describe_confirmation(action, word)
            raise JobListMismatchError(f"nothing more was sent: {self._driver.name} {cause}{hint}")
