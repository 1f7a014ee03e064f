"""IBM's processors and their offline models, through ``qiskit.remote``.

PennyLane's plugin lays out and submits each circuit alone, and sends means to the Estimator, which
mitigates by default. This driver takes the plugin's settings, and uses the Sampler itself.
"""

from contextlib import ExitStack
from http import HTTPStatus
from typing import TYPE_CHECKING

import pennylane as qml
from pennylane.devices import Device
from pennylane.operation import Operator

from ..circuits.program import CONTROL, Program
from .driver import Counts, Driver, Send, Tapes
from .failures import (
    JobCancelledError,
    JobLostError,
    JobNotFoundError,
    JobTooLongError,
    iterate_causes,
)
from .foreign import (
    ibm_instance,
    ibm_instance_of,
    qiskit_sampler_options,
    qiskit_transpiler_options,
)
from .labels import JobInfo, Label, find_label, format_run_tag
from .profiles import Profile
from .provider import Provider
from .settings import aer_noise_of

if TYPE_CHECKING:
    from qiskit.primitives import BasePrimitiveJob

    from .ibm_routing import Router

_MOST_TAGS = 8
_DEFAULT_SHOTS = 1024  # the plugin's, for a QNode on a model that is given none


class IBM(Provider):
    prefixes = ("qiskit.remote",)
    package = "pennylane-qiskit"
    profile_key = "ibm_backend"
    idle_options = (*Provider.idle_options, "max_execution_time", "environment")
    keeps_barriers = True
    most_shots = 10**7  # IBM's "executions" in a job. It does not enforce a back end's max_shots

    def __init__(self, profile: Profile) -> None:
        super().__init__(profile)
        if self.given_device is None:
            self._is_model = (profile.ibm_backend or "").startswith("fake_")
        else:
            self._is_model = self.given_device.service is None or _is_local(self.given_device)
        self.is_paid = self.has_queue = not self._is_model
        self._jobs: dict[str, BasePrimitiveJob] = {}

    @property
    def name(self) -> str:
        return self.profile.ibm_backend or super().name

    def outward_settings(self) -> dict[str, object]:
        plugin = self.open(0, seed=0)
        own = {"backend": plugin.backend.name} | qiskit_transpiler_options(plugin)
        return super().outward_settings() | aer_noise_of(plugin) | own

    def job_settings(self) -> dict[str, object]:
        if self.given_device is None:
            return super().job_settings()
        plugin = self.given_device
        options = qiskit_sampler_options(plugin) | qiskit_transpiler_options(plugin)
        kept = {key: value for key, value in options.items() if key not in self.idle_options}
        return {"backend": plugin.backend.name, "options": kept} | aer_noise_of(plugin)

    @property
    def may_drift(self) -> bool:
        """The offline models that we build have no coherent errors."""
        return self.given_device is not None or not self._is_model

    def get_billed_shots(self, shots: int) -> int:
        """Twirling runs whole randomisations, by the rule in the SDK's ``TwirlingOptions``."""
        twirling = self._sampler_options.get("twirling") or {}
        twirling = twirling if isinstance(twirling, dict) else vars(twirling)
        is_on = any(twirling.get(key) is True for key in ("enable_gates", "enable_measure"))
        if self._is_model or not is_on:
            return shots
        sizes = twirling.get("shots_per_randomization"), twirling.get("num_randomizations")
        unit = next((x for x in sizes if isinstance(x, int)), max(64, -(-shots // 32)))
        return -(-shots // unit) * unit

    @property
    def _sampler_options(self) -> dict:
        if self.given_device is not None:
            return qiskit_sampler_options(self.given_device)
        options: dict = self.profile.options
        return options | options.get("options", {})

    def log_amplitudes(self, qubits: int) -> int:
        return qubits if self._is_model else 0

    def before_readout(self) -> list[Operator]:
        return [qml.Barrier(CONTROL)]

    def two_qubit_gates(self, program: Program) -> int:
        self.check_wires(program)
        return self._router(self.open(program.width, seed=0), program).test.two_qubit_gates

    def open(self, width: int, seed: int) -> Device:
        """A new device each time, since a model restarts its generator for each job."""
        return Driver.open(self, width, seed)

    def options(self, seed: int) -> dict[str, object]:
        from .ibm_models import ibm_backend

        options: dict[str, object] = {}
        if self.profile.ibm_backend:
            options["backend"] = ibm_backend(self.profile.ibm_backend)
        if self._is_model:
            options["options"] = {"simulator": {"seed_simulator": seed}}
        return options

    def qnode_shots(self, device: Device) -> qml.measurements.Shots | None:
        own = super().qnode_shots(device)
        return own if own or self.paid else qml.measurements.Shots(_DEFAULT_SHOTS)

    @property
    def time_limit(self) -> float | None:
        limit = self._sampler_options.get("max_execution_time")
        return limit if isinstance(limit, int | float) else None

    def prepare(self, tapes: Tapes, program: Program, seed: int, label: Label) -> Send:
        from qiskit_ibm_runtime import SamplerV2

        from .ibm_requests import posting_once

        plugin = self.open(program.width, seed)
        router = self._router(plugin, program)
        sampler = SamplerV2(mode=plugin.session or plugin.backend)
        sampler.options.update(**qiskit_sampler_options(plugin))
        environment = sampler.options.environment
        own = list(environment.job_tags or ())
        if len(own) > _MOST_TAGS - 2:
            raise ValueError(
                f"IBM takes {_MOST_TAGS} tags for a job, and we need two to find it again; give at "
                f"most {_MOST_TAGS - 2} job_tags, and not {len(own)}"
            )
        environment.job_tags = [*own, format_run_tag(label.run), str(label)]
        circuits = [
            (router.circuit(tape.operations, program.wires_read), None, tape.shots.total_shots)
            for tape in tapes
        ]

        def send() -> str:
            with ExitStack() as stack:
                if not self._is_model:
                    stack.enter_context(ibm_instance(plugin.service, self.instance(program)))
                    stack.enter_context(posting_once(plugin.service))
                job = sampler.run(circuits)
            self._jobs[job.job_id()] = job
            return str(job.job_id())

        return send

    def instance(self, program: Program) -> str | None:
        return ibm_instance_of(self.open(program.width, seed=0).backend)

    def list_jobs(self, run: str, since: float, program: Program) -> list[JobInfo]:
        """A list covers one instance, and an earlier call may have used any of the account's."""
        service, own = self.open(program.width, seed=0).service, self.instance(program)
        found: dict[str, BasePrimitiveJob] = {}
        for instance in dict.fromkeys([own, *(each["crn"] for each in service.instances())]):
            try:
                with ibm_instance(service, instance):
                    jobs = service.jobs(limit=None, job_tags=[format_run_tag(run)])
            except Exception as error:
                if instance == own or _status(error) not in (401, 403, 404):
                    raise
                continue  # this user may not use that instance, and so has sent nothing there
            found |= {job.job_id(): job for job in jobs}
        return [JobInfo(name, find_label(job.tags or ())) for name, job in found.items()]

    def describe_job(self, job: str, program: Program) -> JobInfo:
        from qiskit_ibm_runtime.exceptions import RuntimeJobNotFound

        self._jobs.pop(job, None)  # so that we ask, and do not just remember
        try:
            self._jobs[job] = self._job(job, program)
        except RuntimeJobNotFound as error:
            raise JobNotFoundError(f"IBM knows no job {job} (404)") from error
        return JobInfo(job, find_label(self._jobs[job].tags or ()))

    def fetch(self, job: str, shots: int, program: Program, seed: int) -> list[Counts]:
        from qiskit_ibm_runtime.exceptions import RuntimeJobMaxTimeoutError

        found = self._job(job, program)
        try:
            results = found.result()
        except RuntimeJobMaxTimeoutError as error:
            raise JobTooLongError(f"job {job} ran past its max_execution_time at IBM") from error
        except Exception as error:
            if self._is_model:
                raise
            if _status(error) in (HTTPStatus.NOT_FOUND, HTTPStatus.GONE):
                raise JobNotFoundError(f"IBM no longer has the result of job {job}") from error
            if found.cancelled():
                raise JobCancelledError(f"job {job} was cancelled at IBM") from error
            if found.status() == "ERROR":
                raise JobLostError(f"job {job} failed at IBM: {error}") from error
            raise
        if not results:
            raise JobNotFoundError(f"IBM says that job {job} is done, and gives no result for it")
        self._jobs.pop(job, None)
        return [Counts.of(result.data.c.get_int_counts().items(), program) for result in results]

    def cancel(self, job: str, program: Program) -> bool:
        self._job(job, program).cancel()
        return True

    def _job(self, job: str, program: Program) -> BasePrimitiveJob:
        if job in self._jobs:
            return self._jobs[job]
        service = self.open(program.width, seed=0).service
        with ibm_instance(service, self.instance(program)):
            return service.job(job)

    def _router(self, plugin: Device, program: Program) -> Router:
        from .ibm_routing import router_for

        with qml.QueuingManager.stop_recording():
            test = self.lower(program.steps())
        return router_for(
            plugin.compile_backend, qiskit_transpiler_options(plugin), test, program.width
        )


def _status(error: Exception) -> int | None:
    return next(
        filter(None, (getattr(x, "status_code", None) for x in iterate_causes(error))), None
    )


def _is_local(plugin: Device) -> bool:
    """Whether the back end is one of IBM's offline models, which may have a service as well."""
    from qiskit_ibm_runtime.fake_provider.fake_backend import FakeBackendV2

    return isinstance(plugin.backend, FakeBackendV2)
