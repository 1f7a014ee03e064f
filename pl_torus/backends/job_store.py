"""The durable record of a run's jobs and counts, for estimates and QNodes alike.

Every state change is on disk before the run continues. Rewriting ``run.json`` each time would be
quadratic in the number of jobs, so changes are appended to a journal and compacted periodically.
"""

import json
import re
from collections.abc import Callable, Hashable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

from .._support.checks import shown, whole
from ..stored.files import append_durably, write_whole
from ..stored.text import read_lines
from . import clock
from .driver import Counts
from .labels import Label, find_label, generate_run_id

FORMAT = 4
MANIFEST, JOURNAL = "run.json", "journal.jsonl"
CONFIRMED = "confirmed.txt"  # where the user decides what the provider cannot tell us
_CIRCUITS_PER_CHANGE = 32  # compact when that rewrites at most this many circuits per change

_device_objects: WeakValueDictionary[str, object] = WeakValueDictionary()


class JobState(StrEnum):
    """The normal sequence is UNSENT → SENDING → QUEUED → DONE."""

    UNSENT = "unsent"
    SENDING = "sending"  # the request may have arrived, and no id is known
    QUEUED = "queued"
    DONE = "done"
    LOST = "lost"  # some or all of its circuits will never have counts


class Job(NamedTuple):
    """An UNSENT job keeps the label of its previous attempt, if there was one."""

    state: JobState = JobState.UNSENT
    id: str = ""
    label: Label | None = None

    @property
    def is_pending(self) -> bool:
        """Whether it may have been billed, and has not returned counts yet."""
        return self.state in (JobState.SENDING, JobState.QUEUED)

    def to_list(self) -> list[str]:
        return [self.state.value, self.id, str(self.label or "")]


@dataclass(slots=True)
class CircuitResult:
    """One circuit of a run, with its job and its counts.

    Attributes:
        kind: ``"real"`` or ``"imag"``, or the name of a calibration circuit.
        variant: its initial state and readout flip. In amplitude estimation, its number of queries.
        shots: as planned. 0 requests probabilities, which the counts then hold.
        is_drawn: whether its variant was drawn independently, and not as part of a pass.
        batch: only circuits with the same value may share a job.
        file: its name in the store.
        seed: for a simulator, if a job starts with this circuit. It is not stored.
    """

    kind: str
    variant: int
    shots: int
    is_drawn: bool = False
    batch: int = 0
    file: str = ""
    zeros: float = 0
    ones: float = 0
    others: float = 0
    job: Job = field(default_factory=Job)
    seed: int = 0

    @property
    def counts(self) -> Counts:
        return Counts(self.zeros, self.ones, self.others)

    @counts.setter
    def counts(self, counts: Counts) -> None:
        self.zeros, self.ones, self.others = counts

    @property
    def has_counts(self) -> bool:
        return sum(self.counts) > 0

    @property
    def measured_shots(self) -> int:
        return int(sum(self.counts)) if self.shots else 0


@dataclass
class JobBatch:
    """Circuits with equal shots that share a job. ``digest`` is part of that job's label."""

    circuits: list[CircuitResult]
    digest: str

    @property
    def job(self) -> Job:
        return self.circuits[0].job

    @property
    def shots(self) -> int:
        return self.circuits[0].shots


@dataclass(kw_only=True)
class JobStore:
    """With no ``directory`` it stores nothing. Only the holder of the directory's lock may write.

    Attributes:
        run: the id in each job's label.
        started: a Unix time before its first job.
        device: the identity of the device that its counts are from; None for an export.
        device_object: identifies the device object of the last call, where ``device`` cannot.
        instance: the billing unit of the user's account, if the provider has such units.
        exceeded_time_limits: each value of the job time limit that a job has exceeded.
        version: the number of saves. A journal entry applies to one version.
        resumed_at: when this call took the run over from an earlier one, if it did.
    """

    directory: Path | None = None
    circuits: dict[str, CircuitResult] = field(default_factory=dict)
    run: str = field(default_factory=generate_run_id)
    started: float = field(default_factory=lambda: clock.get_time())
    device: str | None = None
    device_object: str | None = None
    instance: str | None = None
    lost: list[Job] = field(default_factory=list)
    exceeded_time_limits: list[float | None] = field(default_factory=list)
    version: int = 0
    resumed_at: float | None = None
    unsaved_count: int = 0

    @property
    def is_used(self) -> bool:
        """Whether anything may have been sent, or any circuit has counts."""
        return bool(self.lost) or any(
            x.has_counts or x.job.is_pending for x in self.circuits.values()
        )

    def get_path(self, name: str) -> Path:
        assert self.directory is not None
        return self.directory / name

    def get_jobs(self) -> list[Job]:
        return [*self.lost, *(circuit.job for circuit in self.circuits.values())]

    def is_confirmed(self, word: str) -> bool:
        if self.directory is None or not self.get_path(CONFIRMED).is_file():
            return False
        return any(word in line.split() for line in read_lines(self.get_path(CONFIRMED), "file"))

    def describe_confirmation(self, action: str, word: str) -> str:
        """Return the sentence that ends an error message, if the user can override the error."""
        return f". To {action}, write {word} in {self.get_path(CONFIRMED)}" * bool(self.directory)

    def bind_device(self, device: object, doubt: str) -> None:
        """Raise if the stored jobs may be another device's. A confirmation holds for one call."""
        word = f"device-{self.device_object or self.run}"
        is_same = _device_objects.get(self.device_object or "") is device
        if self.is_used and not is_same and not self.is_confirmed(word):
            raise ValueError(
                f"{self.directory} has jobs or counts for this call, but {doubt}. Nothing was "
                "sent. For new shots, give another record directory, or move that one"
                + self.describe_confirmation("use them as this device's", word)
            )
        self.device_object = generate_run_id()
        _device_objects[self.device_object] = device

    def set_job(self, circuits: Sequence[CircuitResult], job: Job) -> None:
        """Store the job and the current counts of these circuits."""
        for circuit in circuits:
            circuit.job = job
        if self.directory is None:
            return
        self.unsaved_count += 1
        line = json.dumps([self.run, self.version, _to_job_records(circuits)])
        append_durably(self.get_path(JOURNAL), f"\n{line}".encode())
        if self.unsaved_count * _CIRCUITS_PER_CHANGE >= len(self.circuits):
            self.save()

    def save(self) -> None:
        """Compact the journal. A kill at any point leaves a consistent directory."""
        if self.directory is not None:
            contents = self.to_dict() | {"version": self.version + 1}
            write_whole(self.get_path(MANIFEST), json.dumps(contents).encode())
            self.version, self.unsaved_count = self.version + 1, 0
            self.get_path(JOURNAL).unlink(missing_ok=True)

    def to_dict(self) -> dict[str, object]:
        used = (x for x in self.circuits.values() if x.job != Job() or x.has_counts)
        return {
            "format": FORMAT,
            **{key: getattr(self, key) for key in ("run", "started", *_OPTIONAL_STRINGS)},
            "sent": _to_job_records(used),
            "lost": [job.to_list() for job in self.lost],
            "too_short": self.exceeded_time_limits,
        }

    def load(self, contents: dict[str, Any]) -> None:
        """Validate the output of :meth:`to_dict`, and apply it and the journal to ``circuits``."""
        for key in _OPTIONAL_STRINGS:
            if not isinstance(contents[key], str | None):
                raise ValueError(f"{key} is {shown(contents[key])}; expected a string")
            setattr(self, key, contents[key])
        if not re.fullmatch("[0-9a-f]{12}", contents["run"]):
            raise ValueError(f"run is {shown(contents['run'])}; expected 12 hexadecimal digits")
        self.run, self.started = contents["run"], float(contents["started"])
        self.version = whole(contents["version"], "version", least=1)
        self.lost = [_parse_job(*entry) for entry in contents["lost"]]
        self.exceeded_time_limits = list(contents["too_short"])
        self._apply(contents["sent"])
        journal = self.get_path(JOURNAL)
        for line in journal.read_bytes().splitlines() if journal.is_file() else ():
            with suppress(ValueError, TypeError, AttributeError):  # the last may be truncated
                run, version, job_records = json.loads(line)
                if (run, version) == (self.run, self.version):
                    self._apply(job_records)

    def _apply(self, job_records: dict[str, list]) -> None:
        for file, (state, job_id, label, *counts) in job_records.items():
            job = _parse_job(state, job_id, label)
            zeros, ones, others = (whole(count, "a count", least=0) for count in counts)
            if circuit := self.circuits.get(file):
                circuit.job, circuit.counts = job, Counts(zeros, ones, others)


_OPTIONAL_STRINGS = "device", "device_object", "instance"


def group_unfinished(
    circuits: Iterable[CircuitResult], key: Callable[[CircuitResult], Hashable]
) -> list[list[CircuitResult]]:
    """Group the circuits that have no counts by ``key``, skipping those whose key is false."""
    groups: dict[Hashable, list[CircuitResult]] = {}
    for circuit in circuits:
        if not circuit.has_counts and key(circuit):
            groups.setdefault(key(circuit), []).append(circuit)
    return list(groups.values())


def _to_job_records(circuits: Iterable[CircuitResult]) -> dict[str, list]:
    return {x.file: [*x.job.to_list(), *map(int, x.counts)] for x in circuits}


def _parse_job(state: str, job_id: str, label: str) -> Job:
    return Job(JobState(state), str(job_id), find_label([label]))
