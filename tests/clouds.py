"""Stand-ins for the providers' services. They sit under urllib3, so each SDK's own retries run.

They follow IonQ's OpenAPI for v0.4, IBM's for its runtime, and botocore's model of Braket.
"""

import csv
import io
import json
import re
import time
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from urllib.parse import parse_qs, unquote, urlsplit

import numpy as np
import pennylane as qml
import urllib3

import pl_torus as pt
from pl_torus.backends import clock
from pl_torus.backends.profiles import shipped

PAGE = 2  # jobs in one page of a list
LATENCY = 0.4  # seconds that each request takes


@dataclass
class Job:
    """``ones`` has each circuit's count, and ``fate`` is done, queued, failed or cancelled.

    A job that is *expired* is known and done, but its result is gone. In one that is *partial*, the
    odd-numbered circuits finished and the others failed; only IonQ keeps those that finished.
    """

    name: str
    request: dict
    shots: int
    ones: list
    result: object
    made: float
    owner: str
    fate: str
    account: str = ""

    @property
    def finished_ones(self):
        return {"done": self.ones, "partial": self.ones[1::2]}.get(self.fate, [])


class Cloud:
    """``trouble`` is given each request as ``(is_send, answer)``, and returns its status and body.

    A new job takes the first of ``fates``. It is listed only after ``lag`` seconds. ``upsets`` maps
    a job's number to what a question about it meets: another fate, a status, or an exception.
    """

    def __init__(self, monkeypatch):
        self.jobs, self.fates, self.sends, self.lag, self.owner = [], [], 0, 0, "ours"
        self.trouble, self.upsets, self.account = None, {}, ""
        monkeypatch.setattr(urllib3.HTTPConnectionPool, "_make_request", self._transport())
        monkeypatch.setattr(time, "sleep", clock.sleep)
        for name in ("http_proxy", "https_proxy", "all_proxy"):
            monkeypatch.delenv(name, raising=False)
            monkeypatch.delenv(name.upper(), raising=False)

    def _transport(self):
        def request(pool, connection, method, url, body=None, headers=None, **_):
            parts = urlsplit(url)
            path, query = unquote(parts.path), parse_qs(parts.query)
            is_send = method == "POST" and path.endswith(("/jobs", "/quantum-task"))
            self.sends += is_send
            self.account = self.account_of(headers or {})
            clock.sleep(LATENCY)

            def answer():
                if len(body or "") > 10**7:
                    return 413, {}
                return self.handle(method, path, query, json.loads(body) if body else None)

            status, text = self.trouble(is_send, answer) if self.trouble else answer()
            data = (text if isinstance(text, str) else json.dumps(text)).encode()
            headers = {"Content-Length": str(len(data))}
            if isinstance(text, dict) and "__type" in text:
                headers["x-amzn-errortype"] = text["__type"]
            return urllib3.HTTPResponse(io.BytesIO(data), headers, status, preload_content=False)

        return request

    def account_of(self, headers):
        return ""

    def add(self, name, request, shots, ones, result):
        fate = self.fates.pop(0) if self.fates else "done"
        if fate == "partial" and not (isinstance(self, IonQ) and len(ones) > 1):
            fate = "failed"
        made = clock.get_time()
        self.jobs.append(Job(name, request, shots, ones, result, made, self.owner, fate))
        self.jobs[-1].account = self.account
        return self.jobs[-1]

    def named(self, name):
        return next((job for job in self.jobs if job.name == name), None)

    def asked_for(self, name):
        """The job, if the account that asks has it; or else the status of the answer."""
        job = self.named(name)
        if job is None or job.account != self.account:
            return 404
        upset = self.upsets.get(self.jobs.index(job))
        if isinstance(upset, BaseException):
            raise upset
        if isinstance(upset, str):
            job.fate = upset
        return upset if isinstance(upset, int) else job

    def listed(self):
        own = (job for job in reversed(self.jobs) if job.account == self.account)
        return [job for job in own if job.made + self.lag <= clock.get_time()]

    @property
    def bill(self):
        ours = [job for job in self.jobs if job.owner == "ours"]
        circuits = [job.shots for job in ours for _ in job.ones]
        return pt.Plan(len(circuits), sum(circuits), len(ours))

    def answer_sends_with(self, *statuses, is_made, after=0):
        """The next sends get these statuses after so many seconds, and only then make any job."""
        waiting = list(statuses)

        def trouble(is_send, answer):
            if not (is_send and waiting):
                return answer()
            clock.sleep(after)
            if is_made:
                answer()
            return waiting.pop(0), {"message": "trouble"}

        self.trouble = trouble

    def after_each_send(self, action):
        def trouble(is_send, answer):
            answered = answer()
            if is_send:
                action()
            return answered

        self.trouble = trouble


def offline_error(*_):
    raise urllib3.exceptions.NewConnectionError(None, "Network is unreachable")


class IonQ(Cloud):
    """With ``gives_urls``, it answers as the plugin expects, and not as the specification says."""

    profile = shipped()["ionq"]

    def __init__(self, monkeypatch):
        super().__init__(monkeypatch)
        self.gives_urls = False
        monkeypatch.setenv("IONQ_API_KEY", "stand-in")

    def account_of(self, headers):
        return headers.get("Authorization", "").removeprefix("apiKey stand-in")

    def handle(self, method, path, query, body):
        name, _, rest = path.rpartition("/jobs")[2].strip("/").partition("/")
        if method == "POST":
            circuits = circuits_of(body)
            if len(circuits) > 5000 or sum(map(len, circuits)) > 150_000 or body["shots"] > 10**6:
                return 400, {"message": "too large"}
            if body["backend"] not in ("simulator", "qpu.forte-1", "qpu.forte-enterprise-1"):
                return 400, {"message": "no such backend"}
            return 201, {"id": self.run(f"job-{len(self.jobs)}", body).name, "status": "submitted"}
        if not name:
            start = int(query.get("next", [0])[0])
            jobs = [x for job in self.listed() for x in (*self.children(job), self.about(job))]
            size = 5 * PAGE
            following = str(start + size) if start + size < len(jobs) else None
            return 200, {"jobs": jobs[start:][:size], "next": following}
        name, _, child = name.partition(".")
        if isinstance(job := self.asked_for(name), int):
            return job, {"error": "no such job"}
        if rest == "status/cancel":
            job.fate = "cancelled"
        if not rest.startswith("results"):
            return 200, self.children(job)[int(child)] if child else self.about(job)
        if (self.children(job)[int(child)] if child else self.about(job))["results"] is None:
            return 404, {}
        if job.fate == "expired":
            return 404, {}
        if child or not self.children(job):
            shares = job.result[int(child or 0)]
            is_sharpened = query.get("sharpen") == ["true"]  # a plurality vote
            return 200, {max(shares, key=shares.get): 1.0} if is_sharpened else shares
        by_child = {f"{name}.{i}": shares for i, shares in reversed(list(enumerate(job.result)))}
        return (200, by_child) if self.gives_urls else (404, {})

    def run(self, name, body):
        rng = np.random.default_rng(len(self.jobs))
        shares = [histogram(circuit, body, rng) for circuit in circuits_of(body)]
        odd = [sum(x for key, x in each.items() if int(key) % 2) for each in shares]
        return self.add(name, body, body["shots"], [round(x * body["shots"]) for x in odd], shares)

    def is_debiased(self, job):
        mitigation = job.request.get("settings", {}).get("error_mitigation", {})
        return mitigation.get("debiasing", job.shots >= 500)

    def about(self, job, fate=None, child=None):
        fate, name = fate or job.fate, child or job.name
        states = {"done": "completed", "expired": "completed", "cancelled": "canceled"}
        states["partial"] = "failed"
        about = {key: job.request.get(key) for key in ("name", "metadata", "shots")}
        about |= {"id": job.name, "status": states.get(fate, fate), "results": None}
        about["submitted_at"] = datetime.fromtimestamp(job.made, UTC).isoformat()
        count = len(job.request["input"].get("circuits", ()))
        about["child_job_ids"] = [f"{job.name}.{i}" for i in range(count)] or None
        if about["status"] == "completed":
            kind = "ionq.result.probabilities.json.v1"
            about["results"] = {kind: {"id": "probabilities", "format": kind}}
            if self.gives_urls:
                about["results"] = {"probabilities": {"url": f"/v0.4/jobs/{name}/results"}}
        return about

    def children(self, job):
        return [
            self.about(job, "done" if job.fate == "partial" and index % 2 else None, child)
            | {"id": child, "parent_job_id": job.name, "child_job_ids": None}
            for index, child in enumerate(self.about(job)["child_job_ids"] or ())
        ]

    def take_over(self, folder):
        """Have the jobs that the folder of an earlier release says were sent."""
        folder, by_job = Path(folder), {}
        manifest = json.loads((folder / "run.json").read_text())
        sent, label_index = manifest.get("sent") or {}, 2 if manifest["format"] >= 3 else 3
        for row in csv.DictReader((folder / "counts.csv").read_text().splitlines()):
            if row["job"]:
                by_job.setdefault(row["job"], []).append(row)
        for name, rows in by_job.items():
            texts = [(folder / row["file"]).read_text() for row in rows]
            circuits = [{"circuit": gates_of(text)} for text in texts]
            width = int(re.search(r"qreg q\[(\d+)", texts[0])[1])
            body = {"input": {"qubits": width, "circuits": circuits}, "backend": "qpu"}
            body["shots"] = int(rows[0]["shots"])
            if len(receipt := sent.get(rows[0]["file"], ())) > 3:
                body["name"] = receipt[label_index]
            job = self.run(name, body)
            if rows[0]["ones"]:
                job.ones = [int(row["ones"]) for row in rows]


GATES = {"h": qml.H, "x": qml.X, "rx": qml.RX, "ry": qml.RY, "rz": qml.RZ, "cnot": qml.CNOT}


def circuits_of(request):
    return [each["circuit"] for each in request["input"].get("circuits", [request["input"]])]


def gates_of(qasm):
    """In IonQ's form."""
    gates = []
    for name, angle, wires in re.findall(r"(?m)^(\w\w?)(?:\((.*)\))? (q.*);", qasm):
        *control, target = map(int, re.findall(r"\d+", wires))
        gate = {"gate": {"cx": "cnot", "u1": "rz"}.get(name, name), "target": target}
        if control:
            gate["control"] = control[0]
        if angle:
            gate["rotation"] = float(angle)
        gates.append(gate)
    return gates


def histogram(circuit, request, rng):
    """Bit k of an outcome is wire k. Past what we can simulate, the answer is a fixed one."""
    width = request["input"]["qubits"]
    if width > 20:
        return {str(2 ** (width - 1)): 0.75, "1": 0.25}
    ops = [
        GATES[gate["gate"]](
            *([gate["rotation"]] if "rotation" in gate else []),
            wires=[gate[key] for key in ("control", "target") if key in gate],
        )
        for gate in circuit
    ]
    tape = qml.tape.QuantumScript(ops, [qml.probs(wires=range(width)[::-1])])
    exact = qml.device("lightning.qubit", wires=width).execute(tape)
    if request["backend"] == "simulator" and "noise" not in request:  # which ignores the shots
        return {str(outcome): float(p) for outcome, p in enumerate(exact) if p > 1e-12}
    counts = rng.multinomial(request["shots"], exact)
    return {str(outcome): int(n) / request["shots"] for outcome, n in enumerate(counts) if n}


class IBM(Cloud):
    """An account with a free instance and a paying one. Only the login is passed over."""

    profile = shipped()["ibm"]
    FREE, PAYING = (f"crn:v1:bluemix:public:quantum-computing:us-east:a/1:{x}::" for x in "fp")
    _processors = None  # the same for all tests, since a circuit's layout is remembered with each

    def __init__(self, monkeypatch):
        from qiskit_ibm_runtime import QiskitRuntimeService
        from qiskit_ibm_runtime.accounts.account import CloudAccount
        from qiskit_ibm_runtime.api.auth import CloudAuth
        from qiskit_ibm_runtime.api.session import USAGE_DATA_OPT_OUT_ENV_VAR

        from pl_torus.backends import ibm_models

        super().__init__(monkeypatch)
        self.instance, self.spent = self.FREE, set()
        instances = [
            {"crn": crn, "name": kind, "plan": kind, "pricing_type": kind, "tags": []}
            for crn, kind in ((self.FREE, "free"), (self.PAYING, "paygo"))
        ]
        monkeypatch.setenv(USAGE_DATA_OPT_OUT_ENV_VAR, "True")
        monkeypatch.setattr(CloudAuth, "get_headers", lambda auth: {"Service-CRN": auth.crn})
        monkeypatch.setattr(CloudAccount, "list_instances", lambda _: instances)
        if IBM._processors is None:
            service = QiskitRuntimeService("ibm_quantum_platform", "stand-in")
            each = (self.PAYING, self.FREE)
            IBM._processors = {x: service.backend("ibmq_manila", instance=x) for x in each}
        monkeypatch.setattr(ibm_models, "ibm_backend", lambda _: IBM._processors[self.instance])

    def account_of(self, headers):
        return headers.get("Service-CRN")

    def handle(self, method, path, query, body):
        if "/jobs" not in path:
            return 200, self.about_the_processor(path.rpartition("/")[2])
        name, _, rest = path.rpartition("/jobs")[2].strip("/").partition("/")
        if method == "POST" and not name:
            if len(body["tags"]) > 8 or sum(pub[2] for pub in body["params"]["pubs"]) > 10**7:
                return 400, {"errors": [{"message": "too large"}]}
            if self.account in self.spent:
                return 409, {"errors": [{"message": "this instance's usage is spent"}]}
            if sum(job.made > clock.get_time() - 60 for job in self.jobs) >= 5:
                return 429, {"errors": [{"message": "five jobs a minute"}]}
            return 200, self.about(self.run(body))
        if not name:
            jobs = [x for x in self.listed() if set(query["tags"]) <= set(x.request["tags"])]
            page = jobs[int(query.get("offset", [0])[0]) :][:PAGE]
            return 200, {"jobs": [self.about(job) for job in page], "count": len(jobs)}
        if isinstance(job := self.asked_for(name), int):
            return job, {}
        if rest == "cancel":
            job.fate = "cancelled"
        if rest == "results":
            return (404, {}) if job.fate == "expired" else (200, job.result * (job.fate == "done"))
        return 200, self.about(job)

    def run(self, body):
        from qiskit.primitives import StatevectorSampler
        from qiskit_ibm_runtime import RuntimeDecoder, RuntimeEncoder

        pubs = json.loads(json.dumps(body["params"]["pubs"]), cls=RuntimeDecoder)
        twirling = body["params"].get("options", {}).get("twirling", {})
        if twirling.get("enable_gates") or twirling.get("enable_measure"):
            each = max(64, -(-pubs[0][2] // 32))  # the default shots_per_randomization
            pubs = [(circuit, None, -(-shots // each) * each) for circuit, _, shots in pubs]
        rng = np.random.default_rng(len(self.jobs))
        result = StatevectorSampler(seed=rng).run([(c, None, n) for c, _, n in pubs]).result()
        ones = [each.data.c.get_counts().get("1", 0) for each in result]
        text = json.dumps(result, cls=RuntimeEncoder)
        return self.add(f"job-{len(self.jobs)}", body, pubs[0][2], ones, text)

    def about(self, job):
        state = {
            "status": "Completed" if job.fate in ("done", "empty", "expired") else job.fate.title()
        }
        if job.fate == "too long":
            state = {"status": "Cancelled", "reason": "Ran too long", "reason_code": 1305}
        about = {"id": job.name, "backend": "ibmq_manila", "program": {"id": "sampler"}}
        return about | {"state": state, "tags": job.request["tags"]}

    def about_the_processor(self, what):
        from qiskit_ibm_runtime.fake_provider import FakeManilaV2

        files = {"configuration": "conf_manila.json", "properties": "props_manila.json"}
        if what in files:
            return Path(FakeManilaV2.dirname, files[what]).read_text()
        status = {"state": True, "status": "active", "length_queue": 0, "backend_version": "1"}
        return {"status": status, "backends": {"devices": [{"name": "ibmq_manila"}]}}.get(what, {})


class Braket(Cloud):
    """IonQ Forte, which takes program sets, and makes one task for each ``clientToken``.

    Its gates, shots and qubits are those of ionq_forte_enterprise_device_capabilities.json in
    amazon-braket/amazon-braket-examples.
    """

    ARN = "arn:aws:braket:us-east-1::device/qpu/ionq/Forte-Enterprise-1"
    GATES = "x y z h s si t ti v vi rx ry rz cnot swap xx yy zz"

    def __init__(self, monkeypatch):
        super().__init__(monkeypatch)
        self.simulator = "braket_sv"
        for name in ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"):
            monkeypatch.setenv(name, "stand-in")
        monkeypatch.setenv("AWS_REGION", "us-east-1")
        monkeypatch.setenv("AMZN_BRAKET_OUT_S3_BUCKET", "amazon-braket-stand-in")
        template = shipped()["braket"].read_text()
        self.profile = Path("braket.toml").resolve()
        self.profile.write_text(
            template.replace("arn:aws:braket:REGION::device/qpu/PROVIDER/NAME", self.ARN)
        )

    def handle(self, method, path, query, body):
        if path.startswith("/device/"):
            return 200, self.about_the_processor()
        if path == "/quantum-task":
            if not 100 <= body["shots"] <= 5000 or len(body["clientToken"]) > 64:
                return 400, {"__type": "ValidationException"}
            source = json.loads(body["action"])["source"]
            gates = re.findall(r"(?m)^(\w+)(?:\(.*\))? q\[", source)
            if not set(gates) <= set(self.GATES.split()) or len(gates) * body["shots"] > 10**6:
                return 400, {"__type": "ValidationException"}
            return 201, {"quantumTaskArn": self.run(body).name}
        if path == "/quantum-tasks":
            start = int(body.get("nextToken", 0))
            jobs = [x for x in self.listed() if all(self.passes(x, **f) for f in body["filters"])]
            following = {"nextToken": str(start + PAGE)} if start + PAGE < len(jobs) else {}
            return 200, {"quantumTasks": [self.about(x) for x in jobs[start:][:PAGE]]} | following
        if path.endswith("/results.json"):
            job = self.jobs[int(path.split("/")[-2])]
            gone = "<Error><Code>NoSuchKey</Code></Error>"
            return (404, gone) if job.fate == "expired" else (200, job.result)
        job = self.asked_for(path.removeprefix("/quantum-task/").removesuffix("/cancel"))
        if isinstance(job, int):
            return job, {"__type": "ResourceNotFoundException"}
        if path.endswith("/cancel"):
            job.fate = "cancelled"
            return 200, {"cancellationStatus": "CANCELLED"}
        return 200, self.about(job)

    def passes(self, job, name, operator, values):
        if (name, operator) == ("deviceArn", "EQUAL"):
            return job.request["deviceArn"] in values
        assert (name, operator) == ("createdAt", "GTE")
        return job.made >= datetime.fromisoformat(values[0]).timestamp()

    def run(self, body):
        from braket.default_simulator import StateVectorSimulator
        from braket.ir.openqasm import Program

        for job in self.jobs:
            if job.request["clientToken"] == body["clientToken"]:
                return job
        result = StateVectorSimulator().run(Program.parse_raw(body["action"]), shots=body["shots"])
        ones = sum(int(bits[result.measuredQubits.index(0)]) for bits in result.measurements)
        result.resultTypes = None  # with shots, the SDK finds them from the measurements
        name = f"arn:aws:braket:us-east-1:1:quantum-task/{len(self.jobs)}"
        return self.add(name, body, body["shots"], [ones], result.json())

    def about(self, job):
        return {
            "quantumTaskArn": job.name,
            "status": "COMPLETED" if job.fate in ("done", "expired") else job.fate.upper(),
            "failureReason": "the ions escaped",
            "outputS3Bucket": "amazon-braket-stand-in",
            "outputS3Directory": job.name.rpartition("/")[2],
            "shots": job.shots,
            "actionMetadata": {"actionType": "braket.ir.openqasm.program"},
            "queueInfo": {
                "queue": "QUANTUM_TASKS_QUEUE",
                "position": "1",
                "queuePriority": "Normal",
            },
            "tags": job.request["tags"],
        }

    def about_the_processor(self):
        from braket.devices import LocalSimulator

        properties = json.loads(LocalSimulator(self.simulator).properties.json())
        assert "braket.ir.openqasm.program_set" in properties["action"]
        action = properties["action"]["braket.ir.openqasm.program"]
        action["supportedOperations"] = self.GATES.split()
        properties["service"]["shotsRange"], properties["paradigm"]["qubitCount"] = [100, 5000], 36
        about = {"deviceName": "Forte", "deviceStatus": "ONLINE", "deviceType": "QPU"}
        return about | {"providerName": "IonQ", "deviceCapabilities": json.dumps(properties)}
