"""Merge ``counts.csv`` into the job store. It may fill a gap, and it never overrides.

The file may be an old copy, or another run's. So it removes no job or counts, and an id that the
store lacks is only a claim until the provider has verified it.
"""

from typing import NamedTuple

from ..._support.notices import warn_each_time
from ...backends.job_store import MANIFEST, CircuitResult, Job, JobState
from ...backends.labels import find_label
from .counts import COUNTS, CountsRow, read_counts
from .directory import RunDirectory
from .upgrade.formats import is_legacy_local_id


class MergeResult(NamedTuple):
    """The rows that contradict the store, and the circuits whose job or counts the file lacks."""

    conflicts: list[str]
    missing: list[str]
    needs_backup: bool


def merge_counts(store: RunDirectory) -> MergeResult:
    """Fill the store's gaps from the file, in memory only."""
    circuits, path = store.circuits, store.get_path(COUNTS)
    planned = {name: circuit.shots for name, circuit in circuits.items()}
    file = read_counts(path, planned, store.device is not None, store.reads_all)
    missing = [name for name, x in circuits.items() if _is_missing(file.rows.get(name), x)]
    conflicts = [name for name, row in file.rows.items() if _is_conflict(store, name, row)]
    gaps = {
        name: row
        for name, row in file.rows.items()
        if name not in conflicts and not circuits[name].has_counts and not _is_lost(store, row)
    }
    claims = {
        name: row.id
        for name, row in gaps.items()
        if row.id not in ("", circuits[name].job.id) and (store.has_queue or not row.has_counts)
    }
    counted = {name: row for name, row in gaps.items() if row.has_counts and name not in claims}
    # A row with the id that the store has for it is this run's, whatever the others are.
    unverified = [x for x, row in counted.items() if not row.id or row.id != circuits[x].job.id]
    if conflicts and unverified:
        raise ValueError(
            f"{path} contradicts {MANIFEST} for {conflicts[0]}, so we cannot tell whether its "
            f"counts for {unverified[0]} are this run's. If they are, delete the rows that "
            "contradict; if not, delete the file. The record keeps all that it has"
        )
    if not conflicts:
        store.claims = claims
    # A queued job is fetched whole, so its rows are used only if they all have counts.
    to_fetch = {x.job for name, x in circuits.items() if name not in counted and not x.has_counts}
    for name, row in counted.items():
        circuit = circuits[name]
        if not (store.has_queue and circuit.job.id and circuit.job in to_fetch):
            circuit.job = Job(JobState.DONE, row.id or circuit.job.id, circuit.job.label)
            circuit.shots, circuit.counts = row.shots or circuit.shots, row.counts
    return MergeResult(conflicts, missing, file.has_additions or bool(conflicts))


def warn_about_merge(store: RunDirectory, result: MergeResult, is_resuming: bool) -> None:
    if result.conflicts:
        warn_each_time(
            f"{store.get_path(COUNTS)} contradicts {MANIFEST} for {len(result.conflicts)} "
            f"circuit(s), such as {result.conflicts[0]}. It may be another run's, so those rows "
            "are not used, and the record stands"
        )
    elif result.missing and is_resuming:
        warn_each_time(
            f"{store.get_path(COUNTS)} lacks the job or counts of {len(result.missing)} "
            f"circuit(s), such as {result.missing[0]}; they are restored from {MANIFEST}, and not "
            "paid for again. For new shots, give another record directory"
        )


def _is_conflict(store: RunDirectory, name: str, row: CountsRow) -> bool:
    circuit = store.circuits.get(name)
    if circuit is None:
        return True
    if circuit.has_counts:
        return row.has_counts and row.counts != circuit.counts
    if _is_lost(store, row):
        return row.has_counts
    if not row.id:  # a job that can still be fetched has no other counts
        return row.has_counts and store.has_queue and circuit.job.is_pending
    if row.id == circuit.job.id:
        return False
    if store.has_queue and circuit.job.id:
        return True
    label = find_label([row.id])  # on a device with no queue, the id is the label
    return label.run != store.run if label else is_legacy_local_id(row.id)


def _is_lost(store: RunDirectory, row: CountsRow) -> bool:
    return bool(row.id) and any(job.id == row.id for job in store.lost)


def _is_missing(row: CountsRow | None, circuit: CircuitResult) -> bool:
    if circuit.has_counts:
        return row is None or not row.has_counts
    return bool(circuit.job.id) and (row is None or row.id != circuit.job.id)
