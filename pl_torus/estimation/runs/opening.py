"""Open a run directory for a call, if its contents belong to that call and that device."""

import itertools
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..._support.display import cut
from ..._support.notices import warn_each_time
from ...backends import clock
from ...backends.driver import Driver
from ...backends.identity import get_identity_doubt, identity_of
from ...backends.job_store import CONFIRMED, JOURNAL, MANIFEST
from ...stored.files import LockedFile, remove_leftovers
from .counts import COUNTS
from .counts_merge import merge_counts, warn_about_merge
from .directory import ANSWERS, Directory, RunDirectory, to_path
from .key import Call, get_job_key, get_short_digest
from .manifest import read_manifest
from .upgrade.recognition import Match, get_stored_identities, match_call


@contextmanager
def open_run(directory: Directory, call: Call, driver: Driver | None) -> Iterator[RunDirectory]:
    """Lock the directory, and load what the same call left there. An export has no driver."""
    directory = to_path(directory)
    try:
        directory.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ValueError(f"cannot create the directory {directory}: {error.strerror}") from None
    had_counts = (directory / COUNTS).exists()
    with LockedFile(directory / COUNTS) as counts_file:
        store = None
        try:
            yield (store := _load_or_create(directory, counts_file, call, driver))
        finally:
            _compact(store)
            if not had_counts and not counts_file.path.stat().st_size:  # the lock created it
                counts_file.path.unlink()


def _compact(store: RunDirectory | None) -> None:
    if store is not None and store.unsaved_count and store.circuits:
        with suppress(OSError):  # the journal has it, or the run has reported the loss
            store.save()


def _load_or_create(
    directory: Path, counts_file: LockedFile, call: Call, driver: Driver | None
) -> RunDirectory:
    store = None
    if (directory / MANIFEST).exists():
        store = _resume(read_manifest(directory), counts_file, call, driver)
    if store is None:
        for name in (COUNTS, JOURNAL):
            if (directory / name).exists() and (directory / name).stat().st_size:
                raise ValueError(f"{directory} has a {name} that is not ours; choose another")
        store = RunDirectory(directory=directory, call=call.key)
    remove_leftovers(directory, {MANIFEST, *store.circuits})
    if driver is None:
        store.is_exported = True
    else:
        if store.device is None:  # two copies of one export become two runs
            store.run = get_short_digest([store.run, str(directory.resolve())])[:12]
        doubts = get_stored_identities(driver)
        if doubt := doubts.get(store.device or "", get_identity_doubt(driver)):
            store.bind_device(driver.given_device, doubt)
        store.device, store.has_queue = identity_of(driver), driver.has_queue
    store.call = call.key
    if store.circuits:
        store.save()
    return store


def _resume(
    store: RunDirectory, counts_file: LockedFile, call: Call, driver: Driver | None
) -> RunDirectory | None:
    """Return the store if this call may add to it. Remove another call's, if it is unused."""
    if driver is not None and not store.is_exported:
        store.has_queue = driver.has_queue
    merged, store.resumed_at = merge_counts(store), clock.get_time()
    is_used, match = store.is_used or bool(merged.conflicts), match_call(call, store)
    if match is not Match.YES and not is_used:
        if merged.needs_backup and not store.is_exported:
            counts_file.keep_a_copy()
        _remove_run(store, counts_file)
        return None
    mismatch = None
    if match is Match.NO:
        stored, asked = get_job_key(store.call), get_job_key(call.key)
        changed = [key for key in {**asked, **stored} if stored.get(key) != asked.get(key)]
        key = min(changed, key=lambda key: (key == "key", key == "test"))  # old ones have no "key"
        old, new = (cut(str(fields.get(key)), 300) for fields in (stored, asked))
        mismatch = f"its {key} is {old}, and not {new}"
    elif is_used and driver and store.device not in (None, *get_stored_identities(driver)):
        mismatch = f"its counts are from {store.device}, and not {identity_of(driver)}"
    if mismatch:
        raise ValueError(
            f"{store.directory} holds another run: {mismatch}; it is untouched, so repeat the call "
            "that wrote it, or choose another directory"
        )
    word = f"test-{get_short_digest(call.key.get('test'))}"
    if match is Match.MAYBE and not store.is_confirmed(word):
        raise ValueError(
            f"{store.directory} holds counts or jobs that may be this call's. An earlier release "
            "wrote it, and its circuits differ from today's, so we cannot tell. Nothing was sent. "
            "For new shots, give another record directory, or move that one"
            + store.describe_confirmation("use it for this call", word)
        )
    if store.has_gaps:
        loss = f"{counts_file.path} has lost rows or ids, and this directory has no copy of them"
        if driver is None or driver.paid:
            raise ValueError(
                f"{loss}, so they may have been paid for. Restore the file; or to pay for those "
                "circuits, give each a row with its file alone, under the header "
                "file,shots,zeros,ones,job; or choose another directory"
            )
        warn_each_time(f"{loss}, so their circuits are run again")
    warn_about_merge(store, merged, is_resuming=True)
    if merged.needs_backup:
        counts_file.keep_a_copy()
    return store


def _remove_run(store: RunDirectory, counts_file: LockedFile) -> None:
    """An export may be running elsewhere, so it is moved to a subdirectory."""
    names = [*store.circuits, JOURNAL, CONFIRMED, MANIFEST]
    if store.is_exported:
        names.append(ANSWERS)
        backups = (store.get_path(f"earlier-{i}") for i in itertools.count(1))
        (backup := next(path for path in backups if not path.exists())).mkdir()
        for name in (*names, COUNTS):  # everything is copied before anything is deleted
            if store.get_path(name).is_file():
                shutil.copy2(store.get_path(name), backup / name)
        warn_each_time(
            f"{store.directory} held another export, which is now in {backup}. If its circuits are "
            "running elsewhere, put their counts there, and score that directory"
        )
    else:
        warn_each_time(f"{store.directory} held a call that sent nothing; this one replaces it")
    counts_file.replace(b"")
    for name in names:
        store.get_path(name).unlink(missing_ok=True)
