"""A run directory: a job store, with the circuits as OpenQASM and a ``counts.csv`` for people."""

import os
import sys
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ..._support.checks import shown
from ...backends.job_store import CircuitResult, Job, JobStore
from ...stored.files import write_whole
from .counts import COUNTS, format_counts
from .estimate_record import EstimateRecord
from .key import Key

type Directory = str | os.PathLike[str]

ANSWERS = "answers.csv"  # the classical values, in an export
CIRCUIT_FIELDS = ("file", "kind", "variant", "shots", "is_drawn", "batch")


@dataclass(kw_only=True)
class RunDirectory(JobStore):
    """The estimates of one call: one for a test, or three for each rung of a benchmark.

    Attributes:
        call: the run key. Only the same call may add to the directory.
        estimates: by the prefix of their file names.
        rungs: for a benchmark, the cells of each row that are known before it is run.
        is_exported: whether its circuits may be running elsewhere.
        has_queue: whether its device keeps jobs and reports their labels.
        has_gaps: whether job records may be missing, as in an old directory that lost rows.
        claims: by file, job ids that the user typed and the provider has not verified yet.
    """

    call: Key
    estimates: dict[str, EstimateRecord] = field(default_factory=dict)
    rungs: dict[str, Key] = field(default_factory=dict)
    is_exported: bool = False
    has_queue: bool = False
    has_gaps: bool = False
    claims: dict[str, str] = field(default_factory=dict)

    @property
    def is_used(self) -> bool:
        return super().is_used or bool(self.claims) or self.has_gaps

    @property
    def is_finished(self) -> bool:
        return self.is_used and all(circuit.has_counts for circuit in self.circuits.values())

    @property
    def reads_all(self) -> bool:
        return any(estimate.scoring.reads_all for estimate in self.estimates.values())

    def add_stage(
        self, prefix: str, stage: list[CircuitResult], to_qasm: Callable[[CircuitResult], str]
    ) -> None:
        """Name the circuits and store them. Raise if a name belongs to a file of the user's."""
        estimate = self.estimates[prefix]

        def get_stem(circuit: CircuitResult) -> str:
            return circuit.kind + "_flipped" * (circuit.variant % estimate.scoring.flips)

        stem_counts = Counter(map(get_stem, estimate))
        for circuit in stage:
            stem_counts[stem := get_stem(circuit)] += 1
            suffix = f"_{stem_counts[stem]}" if stem_counts[stem] > 1 else ""
            circuit.file = f"{prefix}{stem}{suffix}.qasm"
            if os.path.lexists(self.get_path(circuit.file)):
                self.require_no_overwrite(circuit.file, to_qasm(circuit).encode())
        estimate.stages.append(stage)
        self.circuits |= {circuit.file: circuit for circuit in stage}
        self.save()

    def require_no_overwrite(self, name: str, contents: bytes) -> None:
        path = self.get_path(name)
        if os.path.lexists(path) and not (path.is_file() and path.read_bytes() == contents):
            raise ValueError(
                f"{self.directory} has a {name} that is not this run's; it is untouched, so move "
                "it, or choose another directory"
            )

    def set_job(self, circuits: Sequence[CircuitResult], job: Job) -> None:
        try:
            super().set_job(circuits, job)
        except OSError:
            if job.id:
                rows = format_counts(circuits, {}, self.reads_all).decode()
                hint = f"put this in {self.get_path(COUNTS)}:\n{rows.rstrip()}"
                print(f"job {job.id} is not on record; {hint}", file=sys.stderr)
            raise

    def save(self) -> None:
        super().save()
        rows = format_counts(self.circuits.values(), self.claims, self.reads_all)
        write_whole(self.get_path(COUNTS), rows)

    def to_dict(self) -> dict[str, object]:
        estimates = {
            prefix: {
                "scoring": estimate.scoring._asdict(),
                "stages": [
                    [[getattr(circuit, name) for name in CIRCUIT_FIELDS] for circuit in stage]
                    for stage in estimate.stages
                ],
                "digests": estimate.digests,
                "noiseless": estimate.is_noiseless,
            }
            for prefix, estimate in self.estimates.items()
        }
        flags = {"exported": self.is_exported, "can_ask": self.has_queue}
        own = {"call": self.call, "rungs": self.rungs, "estimates": estimates, **flags}
        return own | super().to_dict()


def to_path(directory: Directory) -> Path:
    if not isinstance(directory, str | os.PathLike):
        raise TypeError(f"a run directory must be a path; got {shown(directory)}")
    return Path(directory)
