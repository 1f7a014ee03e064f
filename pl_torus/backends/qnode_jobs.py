"""Run a QNode's tapes through the job executor, so that a repeated call adopts existing jobs.

On a paid device the jobs are stored in the user's state directory until the call returns.
"""

import itertools
import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from operator import attrgetter

import filelock
import numpy as np
import pennylane as qml
from pennylane.tape import QuantumScript
from pennylane.typing import Result, ResultBatch

from .._support.digests import Plain
from .._support.notices import warn_each_time
from ..circuits.program import CONTROL, Program
from . import clock
from .driver import Counts, Driver, Tapes
from .executor import JobExecutor
from .identity import get_identity_doubt, identity_of
from .job_store import MANIFEST, CircuitResult, JobStore
from .user_state import get_state_path


def execute_as_jobs(driver: Driver, tapes: Tapes, program: Program, seed: int) -> ResultBatch:
    with qml.QueuingManager.stop_recording():
        rotated = [_rotate_to_z_basis(driver, tape) for tape in tapes]
    circuits = [
        CircuitResult("qnode", index, tape.shots.total_shots, file=str(index), seed=seed + index)
        for index, tape in enumerate(tapes)
    ]
    max_gates = max((len(tape.operations) for tape in rotated), default=0)
    with _open_store(driver, rotated, circuits) as store:
        executor = JobExecutor(driver, program, store, max_gates, driver.announce)
        try:
            executor.execute(
                sorted(circuits, key=attrgetter("shots")), lambda x: rotated[x.variant]
            )
        except KeyboardInterrupt:
            for job_id in {x.job.id for x in circuits if executor.can_fetch(x.job)}:
                _cancel_job(driver, job_id, program)
            raise
        if executor.failure is not None:
            raise executor.failure
    return tuple(map(_compute_statistics, tapes, (x.counts for x in circuits), strict=True))


@contextmanager
def _open_store(driver: Driver, tapes: Tapes, circuits: list[CircuitResult]) -> Iterator[JobStore]:
    """Lock and load the store for these tapes, and delete it unless it has undelivered jobs."""
    if not driver.paid:
        yield JobStore()
        return
    store = JobStore(circuits={x.file: x for x in circuits}, device=identity_of(driver))
    stem = get_state_path("qnodes", [store.device, *map(_describe_tape, tapes)])
    for slot in itertools.count():  # concurrent calls with equal tapes each get their own shots
        store.directory = stem.with_suffix(f".{slot}")
        with suppress(filelock.Timeout):
            lock = filelock.FileLock(store.directory / ".lock").acquire(blocking=False)
            break
    with lock:
        if store.get_path(MANIFEST).exists():
            store.load(json.loads(store.get_path(MANIFEST).read_bytes()))
            store.resumed_at = clock.get_time()
        if doubt := get_identity_doubt(driver):
            store.bind_device(driver.given_device, doubt)
        store.save()
        try:
            yield store
        except BaseException:
            if store.is_used:
                warn_each_time(
                    f"the QNode stopped before it returned. Its jobs are recorded in "
                    f"{store.directory}, and the same call continues from them",
                    RuntimeWarning,
                )
            else:
                shutil.rmtree(store.get_path(""), ignore_errors=True)
            raise
        store.get_path(MANIFEST).unlink()  # the results must never be returned twice
        shutil.rmtree(store.get_path(""), ignore_errors=True)


def _describe_tape(tape: QuantumScript) -> Plain:
    gates = ([op.name, op.wires.tolist(), list(map(float, op.data))] for op in tape.operations)
    return json.dumps([tape.shots.total_shots, *gates], default=str)


def _rotate_to_z_basis(driver: Driver, tape: QuantumScript) -> QuantumScript:
    if any(list(measurement.wires) != [CONTROL] for measurement in tape.measurements):
        raise ValueError(f"on {driver.name}, a test's QNode can measure its control alone")
    if tape.shots.has_partitioned_shots:
        raise ValueError(f"{driver.name} takes one number of shots, not a shot vector")
    gates = [*tape.operations, *driver.before_readout(), *tape.diagonalizing_gates]
    return QuantumScript(gates, [qml.probs(wires=[CONTROL])], shots=tape.shots)


def _cancel_job(driver: Driver, job_id: str, program: Program) -> None:
    with suppress(Exception):  # the service may be unreachable
        if driver.cancel(job_id, program):
            return
    warn_each_time(f"job {job_id} could not be cancelled, and may still be queued on {driver.name}")


def _compute_statistics(tape: QuantumScript, counts: Counts) -> Result:
    bits = np.repeat([0, 1], [int(counts.zeros), int(counts.ones)])[:, None]
    values = tuple(mp.process_samples(bits, qml.wires.Wires([CONTROL])) for mp in tape.measurements)
    return values[0] if len(values) == 1 else values
