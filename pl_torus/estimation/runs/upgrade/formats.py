"""An old ``run.json``, with what lay beside it, as the contents of today's.

| Format | Release | What was sent is in |
|---|---|---|
| 1 | 18a35e0 | ``counts.csv`` alone |
| 1 | 109ac11 | the key ``sent`` and a journal, with no labels |
| 2 | 50dbf2d | the same, with labels, and the run has a name |
| 3 | 47c3899 | the same, with each job's state; a cut-off job could be ``in-doubt`` |
"""

import json
from contextlib import suppress
from pathlib import Path

from ...._support.digests import digest_of
from ....backends.job_store import JOURNAL, JobState
from ..counts import COUNTS, read_counts

_FILE, _SHOTS = 0, 3  # indices in the row of a circuit


def upgrade_manifest(contents: dict, directory: Path) -> dict:
    """The caller validates the result, and reports any error here as damage."""
    if contents["format"] < 3:
        contents = _upgrade_to_format_3(contents, directory)
    if contents["format"] < 4:
        contents["device_object"] = None
        for entry in contents["sent"].values():
            entry[0] = JobState.SENDING if entry[0] == "in-doubt" else entry[0]
    return contents


def _upgrade_to_format_3(old: dict, directory: Path) -> dict:
    new = {"exported": old["device"] is None, "instance": None, **old}
    if old["format"] == 1:
        new |= {"can_ask": not new["exported"], "version": 1, "too_short": [], "started": 0}
    if old["format"] == 1 and old.get("sent") is None:
        sent, new["has_gaps"] = _read_sent_from_counts(old, directory)
    else:
        sent = old["sent"] | _read_journal(old, directory)
    new["sent"] = {file: _upgrade_job_record(*entry) for file, entry in sent.items()}
    new["lost"] = [[JobState.LOST, job, label] for job, label in old.get("lost", {}).items()]
    if old["format"] == 1:
        new["run"] = _derive_run_id(old, new["sent"], directory)
    return new


def is_legacy_local_id(text: str) -> bool:
    """Up to 109ac11, this is how a device with no queue named its jobs."""
    return text.startswith("local-")


def _derive_run_id(old: dict, sent: dict[str, list], directory: Path) -> str:
    """The same each time that this record is upgraded, so that a restored copy finds our jobs."""
    ids = (job for _, job, *_ in sent.values() if job)
    return digest_of([old["call"], old["device"], next(ids, str(directory.resolve()))]).hex()[:12]


def _upgrade_job_record(
    job: str, zeros: int, ones: int, label: str = "", _sent_at: float = 0
) -> list:
    """One field held either a job's id or a word for its state."""
    if job in (JobState.SENDING, "in-doubt"):
        state, job = job, ""
    else:
        state = JobState.QUEUED if job else JobState.UNSENT
    return [JobState.DONE if zeros or ones else state, job, label, zeros, ones, 0]


def _read_journal(old: dict, directory: Path) -> dict[str, list]:
    path = directory / JOURNAL
    changes: dict[str, list] = {}
    for line in path.read_bytes().splitlines() if path.is_file() else ():
        with suppress(ValueError, TypeError, AttributeError):  # the last may be cut short
            change = json.loads(line)
            if old["format"] == 2:
                run, version, change = change
                if (run, version) != (old["run"], old["version"]):
                    continue
            if all(len(entry) in (3, 5) for entry in change.values()):
                changes |= change
    return changes


def _read_sent_from_counts(old: dict, directory: Path) -> tuple[dict[str, list], bool]:
    """What was sent, and whether rows or ids are gone. An export's file is read as any other."""
    if old["device"] is None:
        return {}, False
    stages = (stage for estimate in old["estimates"].values() for stage in estimate["stages"])
    circuits = {circuit[_FILE]: circuit for stage in stages for circuit in stage}
    planned = {name: circuit[_SHOTS] for name, circuit in circuits.items()}
    file = read_counts(directory / COUNTS, planned, may_be_foreign=True)
    sent, has_gaps = {}, False
    for name, circuit in circuits.items():
        row = file.rows.get(name)
        has_gaps |= row is None or not (file.has_jobs or row.has_counts)
        if row is not None and (row.cell or row.has_counts):
            sent[name] = [row.cell, row.counts.zeros, row.counts.ones]
            if row.has_counts and row.shots:
                circuit[_SHOTS] = row.shots
    return sent, has_gaps
