"""IonQ's service. The plugin translates the circuits, and its client talks to the service.

The plugin's own way to run a job hides its id, waits for ever on a cancelled one, and expands each
result into an array of 2ⁿ floats.
"""

import copy
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from http import HTTPStatus
from typing import TYPE_CHECKING
from urllib.parse import urljoin

import numpy as np
from pennylane.devices import Device, LegacyDeviceFacade
from pennylane.tape import QuantumScript

from ..circuits.program import Program
from . import clock
from .credentials import find_credential
from .driver import Counts, Send, Tapes
from .failures import (
    JobCancelledError,
    JobLostError,
    JobNotFoundError,
    WrongJobError,
    iterate_causes,
    track_requests,
)
from .labels import CLOCK_SKEW, JobInfo, Label, find_label
from .provider import Provider

if TYPE_CHECKING:
    from pennylane_ionq.api_client import Job

_FIRST_PAUSE, _LONGEST_PAUSE = 0.02, 5.0  # seconds between looks at a job
_PAGE = 100  # jobs
_LABEL_KEY = "pl_torus"  # in a job's metadata
_IDLE_FIELDS = ("type", "input", "shots", "name", "metadata")  # of a request: not the device's


class IonQ(Provider):
    prefixes = ("ionq",)
    package = "pennylane-ionq"
    idle_options = (*Provider.idle_options, "job_name", "metadata")
    most_circuits = 5000
    most_shots = 10**6  # that is the limit for one circuit
    most_gates = 140_000  # IonQ takes 150,000, and 10 MB. A gate takes up to 70 bytes

    @property
    def is_noiseless(self) -> bool:
        return self.name == "ionq.simulator" and self._get_option("noise_model") in (None, "ideal")

    def _get_option(self, name: str) -> object:
        return getattr(self.given_device, name, self.profile.options.get(name))

    def check(self, program: Program) -> None:
        super().check(program)
        if self._get_option("dry_run"):
            raise ValueError(
                f"with dry_run, {self.name} runs nothing and gives no counts; leave it out, and "
                "use plan to see what would be sent"
            )
        if self._get_option("sharpen"):
            raise ValueError(
                f"with sharpen=True, {self.name} returns a plurality vote in place of frequencies, "
                "which biases an expectation value; leave it out"
            )

    def validate(self, tapes: Iterable[QuantumScript], program: Program) -> None:
        if self._plugin(program).target in ("qpu", "qpu.aria-1"):
            raise ValueError(
                "name an IonQ processor, as with backend='forte-1' in the device's options; the "
                "plugin's default, aria-1, is no longer listed by IonQ"
            )

    def job_settings(self) -> dict[str, object]:
        """The plugin's own request for an empty job, and how it is told to merge the results."""
        plugin = self.open(1, seed=0).target_device
        request = {key: value for key, value in plugin.job.items() if key not in _IDLE_FIELDS}
        return request | {"gateset": plugin.gateset, "sharpen": plugin.sharpen}

    def get_serializable_device(self) -> Device | None:
        """With no ``api_key``, the plugin reads IONQ_API_KEY."""
        if type(self.given_device) is not LegacyDeviceFacade:
            return None
        device = copy.copy(self.open(1, seed=0))  # the facade copies the plugin's device too
        device.target_device.api_key = None
        return device if find_credential(device) is None else None

    def prepare(self, tapes: Tapes, program: Program, seed: int, label: Label) -> Send:
        plugin = self._plugin(program)
        plugin.reset(circuits_array_length=len(tapes))
        for index, tape in enumerate(self.in_own_gates(tapes, program.width)):
            plugin.batch_apply(tape.operations, circuit_index=index)
        request = plugin.job | {"shots": tapes[0].shots.total_shots}
        if plugin.target != "simulator":  # IonQ debiases by default, which changes the price
            mitigation = {"debiasing": False} | (plugin.error_mitigation or {})
            request["settings"] = request.get("settings", {}) | {"error_mitigation": mitigation}
        request.setdefault("name", str(label))
        request["metadata"] = {**request.get("metadata", {}), _LABEL_KEY: str(label)}
        # The client would repeat a request whose answer was lost, which could make a second job.
        job = self._job(program, max_retries=0)

        def send() -> str:
            with track_requests() as requests:
                requests.note_sent()
                try:
                    job.manager.create(**request)
                except Exception as error:
                    if (status := _status(error)) is None:
                        requests.note_error(error)
                    else:
                        requests.note_response(status)
                    raise
            if not job.id.value:
                raise ConnectionError("IonQ's answer gives no id for the job")
            return str(job.id.value)

        return send

    def list_jobs(self, run: str, since: float, program: Program) -> list[JobInfo]:
        # A circuit of a job is listed as a job too, and may inherit the label.
        jobs = (_listed(x) for x in self._listing(since, program) if not x.get("parent_job_id"))
        return [job for job in jobs if job.label is not None and job.label.run == run]

    def _listing(self, since: float, program: Program) -> Iterator[Mapping[str, object]]:
        """The account's jobs, page by page, until they are older than the run."""
        parameters: dict[str, object] = {"limit": _PAGE}
        while True:
            page = self._get("jobs", parameters, program)
            yield from page["jobs"]
            if not page.get("next") or _goes_back_past(page["jobs"], since - CLOCK_SKEW):
                return
            parameters["next"] = page["next"]

    def describe_job(self, job: str, program: Program) -> JobInfo:
        return _listed(self._get(f"jobs/{job}", {}, program, f"IonQ knows no job {job}"))

    def _get(
        self, path: str, parameters: Mapping[str, object], program: Program, if_gone: str = ""
    ) -> dict:
        client = self._job(program, self._plugin(program).max_retries).manager.client
        answer = client.get(path, params=parameters)
        if if_gone and answer.status_code in (HTTPStatus.NOT_FOUND, HTTPStatus.GONE):
            raise JobNotFoundError(f"{if_gone} ({answer.status_code})")
        answer.raise_for_status()
        return dict(answer.json())

    def fetch(self, job: str, shots: int, program: Program, seed: int) -> list[Counts]:
        plugin, rng = self._plugin(program), np.random.default_rng(seed)
        is_ideal = plugin.target == "simulator" and plugin.noise_model in (None, "ideal")

        def read_counts(about: dict) -> list[Counts]:
            # IonQ gives the frequency of each outcome, as a number whose bit k is wire k. Its ideal
            # simulator ignores the shots, and gives exact probabilities.
            histograms = self._histograms(about, program)
            outcomes = (zip(map(int, x), x.values(), strict=True) for x in histograms)
            shares = [Counts.of(each, program) for each in outcomes]
            return [_drawn(x, shots, rng) if is_ideal else x.times(shots) for x in shares]

        parent, error = self._wait_for_job(job, program)
        child_ids = parent.get("child_job_ids") or parent.get("children") or ()
        if error is None:
            with suppress(*(JobNotFoundError, WrongJobError) if child_ids else ()):
                return read_counts(parent)
        # Child jobs end separately, and those that finished have been billed.
        children = [self._wait_for_job(child, program) for child in child_ids]
        counts = [None if failure else read_counts(about)[0] for about, failure in children]
        failure = next(filter(None, (x for _, x in children)), None) if children else error
        if failure is None:
            return list(filter(None, counts))
        failure.partial_counts = counts
        raise failure

    def _wait_for_job(self, job: str, program: Program) -> tuple[dict, JobLostError | None]:
        """Return IonQ's description of the job once it has ended, and its failure if any."""
        interval = _FIRST_PAUSE
        while True:
            about = self._get(f"jobs/{job}", {}, program, f"IonQ knows no job {job}")
            match str(about["status"]).lower():
                case "completed":
                    return about, None
                case "deleted":
                    raise JobNotFoundError(f"job {job} was deleted at IonQ")
                case "canceled" | "cancelled":
                    return about, JobCancelledError(f"job {job} was cancelled at IonQ")
                case "failed":
                    reason = about.get("failure") or "it gives no reason"
                    return about, JobLostError(f"job {job} failed at IonQ: {reason}")
            clock.sleep(interval)
            interval = min(2 * interval, _LONGEST_PAUSE)

    def _histograms(self, about: dict, program: Program) -> list[Mapping[str, float]]:
        """One for each circuit, in the order in which they were sent.

        Each circuit is a job of its own, and its parent lists those in order. The specification has
        an address for the results of each. The plugin expects one address for all, in the answer.
        """
        job, sharpen = about["id"], self._plugin(program).sharpen
        parameters = {} if sharpen is None else {"sharpen": str(sharpen).lower()}
        children = about.get("child_job_ids") or about.get("children")

        def results_at(path: str) -> dict:
            gone = f"IonQ says that job {job} is done, and gives no result for it"
            if not (results := self._get(path, parameters, program, gone)):
                raise JobNotFoundError(gone)
            return results

        address = ((about.get("results") or {}).get("probabilities") or {}).get("url")
        if not address:
            return [results_at(f"jobs/{each}/results/probabilities") for each in children or [job]]
        results = results_at(urljoin("jobs/", address))
        if not all(isinstance(entry, dict) for entry in results.values()):
            return [results]
        if children and set(children) != set(results):
            raise WrongJobError(f"the results of job {job} are not those of its circuits")
        return [results[child] for child in children or results]

    def cancel(self, job: str, program: Program) -> bool:
        import requests  # the plugin's client can only get and post

        client = self._job(program, max_retries=0).manager.client
        address = client.join_path(f"jobs/{job}/status/cancel")
        return bool(requests.put(address, headers=client.HEADERS, timeout=30).ok)

    def _plugin(self, program: Program) -> Device:
        return self.open(program.width, seed=0).target_device

    def _job(self, program: Program, max_retries: int | None) -> Job:
        from pennylane_ionq.api_client import Job

        plugin = self._plugin(program)
        variables = map(os.getenv, ("PENNYLANE_IONQ_API_KEY", "IONQ_API_KEY"))
        api_key = (plugin.api_key or next(filter(None, variables), "")).strip()
        if not (api_key.isascii() and api_key.isprintable()):  # requests would quote the header
            raise ValueError("the IonQ API key contains a line break or a non-ASCII character")
        return Job(
            api_key=api_key,
            timeout=plugin.timeout,
            max_retries=max_retries,
            retry_delay=plugin.retry_delay,
        )


def _drawn(shares: Counts, shots: int, rng: np.random.Generator) -> Counts:
    zeros = int(rng.binomial(shots, min(shares.zeros / sum(shares), 1)))
    others = 0
    if shares.others:
        others = int(rng.binomial(shots - zeros, shares.others / (shares.ones + shares.others)))
    return Counts(zeros, shots - zeros - others, others)


def _status(error: Exception) -> int | None:
    """The HTTP status behind one of the plugin's errors, which are bare exceptions."""
    responses = (getattr(cause, "response", None) for cause in iterate_causes(error))
    return next((x.status_code for x in responses if x is not None), None)


def _listed(job: Mapping[str, object]) -> JobInfo:
    metadata, shots = job.get("metadata"), job.get("shots")
    own = metadata.get(_LABEL_KEY) if isinstance(metadata, dict) else None
    label = find_label([own, job.get("name")])
    return JobInfo(str(job["id"]), label, shots if isinstance(shots, int) else None)


def _goes_back_past(jobs: Sequence[Mapping[str, object]], moment: float) -> bool:
    """Whether a page plainly has the newest first, and ends before that moment."""
    try:
        first, last = (datetime.fromisoformat(str(jobs[i]["submitted_at"])) for i in (0, -1))
    except LookupError, ValueError:
        return False
    return last < first and last.timestamp() < moment
