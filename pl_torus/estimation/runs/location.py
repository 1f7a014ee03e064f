"""The default directory of a paid run, and the per-user index that finds it from anywhere."""

import itertools
import json
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from ...backends import clock
from ...backends.driver import Driver
from ...backends.identity import identity_of
from ...backends.job_store import MANIFEST
from ...backends.user_state import get_state_path
from ...stored.files import LockedFile
from .counts_merge import merge_counts
from .directory import Directory, RunDirectory
from .key import KEY_VERSION, Call, get_job_key, get_short_digest
from .manifest import read_manifest
from .opening import open_run
from .upgrade.recognition import find_legacy_directory

DEFAULT_ROOT = "pl-torus-runs"  # in the working directory, or beside a sweep's output


class SweptRow(NamedTuple):
    """A run that is one row of a sweep. Rows that differ in name alone get their own shots.

    Attributes:
        seed: the sweep's, from which the row has drawn its own.
        roots: where its directory goes, and then where else an earlier release may have put it.
        legacy_digests: what those releases called it.
    """

    name: str
    seed: int | None
    roots: Sequence[Path]
    legacy_digests: list[str]


@contextmanager
def open_run_for_device(
    driver: Driver, directory: Directory | None, call: Call, row: SweptRow | None = None
) -> Iterator[RunDirectory | None]:
    """Open the given directory, or else the default one if the device is paid."""
    if directory is not None:
        with open_run(directory, call, driver) as store:
            yield store
        return
    if not driver.paid:
        yield None
        return
    digest = get_short_digest([get_job_key(call.key), identity_of(driver)])
    device_name = re.sub(r"[^\w.]", "_", driver.name)[:40]
    roots = [Path(DEFAULT_ROOT)] if row is None else row.roots
    name = f"{device_name}-v{KEY_VERSION}-{digest}"
    with LockedFile(get_state_path("index", name)) as index_file:
        entry = json.loads(index_file.read() or "{}")
        candidates = [_get_directory(root / name, driver) for root in roots]
        candidates += [Path(entry["directory"])] if entry else []
        row_digests = None if row is None else row.legacy_digests
        directory = (
            next((path for path in candidates if _can_resume(path, driver)), None)
            or find_legacy_directory(driver, call, device_name, roots, row_digests)
            or candidates[0]
        )
        with open_run(directory, call, driver) as store:
            if entry and driver.has_queue and not store.resumed_at:
                # The directory is gone, but the provider can still list the run's jobs.
                store.run, store.started = entry["run"], entry["started"]
                store.resumed_at = clock.get_time()
            entry = {"directory": str(directory.resolve()), "run": store.run}
            index_file.replace(json.dumps(entry | {"started": store.started}).encode())
            yield store


def _get_directory(path: Path, driver: Driver) -> Path:
    if driver.surely_paid:
        return path
    numbered = (path.with_name(f"{path.name}-{number}") for number in itertools.count(1))
    return next(x for x in numbered if not (x / MANIFEST).exists() or _can_resume(x, driver))


def _can_resume(directory: Path, driver: Driver) -> bool:
    """A device that we only assume is paid may be a simulator, so a finished run is not reused."""
    if driver.surely_paid or not (directory / MANIFEST).exists():
        return (directory / MANIFEST).exists()
    merge_counts(store := read_manifest(directory))
    return not store.is_finished
