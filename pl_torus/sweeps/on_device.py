"""The rows of a sweep that come from circuits."""

import hashlib
import unicodedata
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from .._support.checks import one_of
from .._support.limits import WorkStoppedError
from ..backends.backend import Backend, DeviceLike, driver_for
from ..backends.identity import identity_of
from ..circuits.choice import BASES
from ..estimation.constructors import manifold_test, trace_test
from ..estimation.hadamard import HadamardTest
from ..estimation.jobs import total_of
from ..estimation.links import jones_test
from ..estimation.runs.location import DEFAULT_ROOT, SweptRow
from ..estimation.runs.upgrade.recognition import get_stored_identities
from ..estimation.sampling import Request
from ..topology.links.link import Link
from .results import REPLAYED, ValueRow
from .subjects import LinkSubject, SpaceSubject
from .tasks import Task


@dataclass(frozen=True)
class DeviceRows:
    """All that it takes to estimate a row. It is sent to the workers.

    Attributes:
        roots: where a paid device's runs are recorded, and then where release 18a35e0 kept them.
    """

    backend: Backend
    request: Request
    seed: int | None
    basis: str
    roots: tuple[Path, Path]

    @classmethod
    def create(
        cls,
        device: DeviceLike,
        accuracy: tuple[float | None, float, int | None],
        seed: int | None,
        basis: str,
        output: Path | None,
    ) -> DeviceRows:
        backend = Backend(device)
        if driver_for(backend).given_device is not None:
            raise TypeError("a sweep makes a device for each row, so give its name or a profile")
        here = Path(DEFAULT_ROOT).resolve()
        # The records go with the output, which may be resumed from any working directory.
        root = here if output is None else output.resolve().with_name(DEFAULT_ROOT)
        request = Request(*accuracy, backend.mitigation)
        return cls(backend, request, seed, one_of(basis, "basis", BASES), (root, here))

    @property
    def is_paid(self) -> bool:
        return driver_for(self.backend).paid

    @property
    def is_noisy(self) -> bool:
        return not driver_for(self.backend).is_noiseless

    @property
    def method(self) -> tuple[str, str]:
        """The column ``method``, before and after a row's own settings."""
        return self._format_method(identity_of(driver_for(self.backend))), f" basis={self.basis}"

    @property
    def former_methods(self) -> list[str]:
        """How earlier releases started that column."""
        return list(map(self._format_method, get_stored_identities(driver_for(self.backend))))

    def _format_method(self, identity: str, with_delta: bool = True) -> str:
        epsilon, delta, shots, mitigation = self.request
        settings = {
            "mitigation": mitigation,
            "epsilon": epsilon,
            "shots": shots,
            "delta": delta if with_delta else None,
            "seed": self.seed,
        }
        return " ".join([identity, *(f"{k}={x}" for k, x in settings.items() if x is not None)])

    def announce(self, tasks: list[Task]) -> None:
        """Before anything is sent, give the device's warnings and, if it is paid, the cost."""
        driver = driver_for(self.backend)
        driver.caution(self.request.mitigation)
        if not driver.paid:
            return
        if driver.surely_paid:  # a repeated row is paid for once
            tasks = list({_hash_row(task, ""): task for task in tasks}.values())
        plans = []
        for task in tasks:
            with suppress(ValueError):  # the row will report that itself
                plans.append(self._build_test(task).plan(self.backend, **self.request._asdict()))
        cost = f"{len(plans)} rows take {total_of(plans)}"
        driver.announce(f"{cost}, less what is on record in {self.roots[0]}", aloud=True)

    def estimate_row(self, task: Task) -> ValueRow:
        """Raise if the run was interrupted, so that an incomplete row is never written."""
        driver = driver_for(self.backend)
        # With fixed shots, delta changes no job, so on a paid device it must not change a seed.
        with_delta = self.request.shots is None or not driver.paid
        digest = _hash_row(task, self._format_method(identity_of(driver), with_delta))
        seed = None if self.seed is None else int.from_bytes(digest)
        digests = [*(_hash_row(task, method) for method in self.former_methods), digest]
        name = "" if task.run_name == task.subject.text else task.run_name
        name = unicodedata.normalize("NFC", name)
        swept = SweptRow(name, self.seed, self.roots, [each.hex() for each in digests])
        estimate, failure = self._build_test(task)._estimate(
            driver, self.request, "sampling", seed, progress=False, row=swept
        )
        if isinstance(failure, KeyboardInterrupt):
            raise failure
        if failure is not None:
            raise WorkStoppedError(f"a job was lost ({failure}); the same command resumes")
        return task.template._replace(
            re=estimate.value.real,
            im=estimate.value.imag,
            error=estimate.error,
            shots=estimate.shots,
            method=task.template.method + (REPLAYED if estimate._is_replay else ""),
        )

    def _build_test(self, task: Task) -> HadamardTest:
        assert task.level is not None
        subject, theory = task.subject, task.level.make()
        if isinstance(subject, LinkSubject):
            return jones_test(theory, Link(subject.source), subject.colours)
        assert isinstance(subject, SpaceSubject)
        build = manifold_test if subject.is_canonical else trace_test
        return build(theory, subject.resolve().source, subject.loops, basis=self.basis)


def _hash_row(task: Task, method: str) -> bytes:
    """The source of a row's seed, which therefore depends on no worker and no other row."""
    row = task.template._replace(name=task.run_name, method=method + task.settings)
    return hashlib.sha256(repr(row.key).encode()).digest()[:8]
