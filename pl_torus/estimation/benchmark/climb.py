"""A test of a device, by circuits of any size whose answers are known exactly."""

import sys
import zlib
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path

from ..._support import timings
from ..._support.checks import one_of, whole
from ..._support.limits import Cost, WorkStoppedError, require
from ..._support.notices import warn
from ...algebra.notation import written_loops
from ...backends.backend import DeviceLike, driver_for
from ...backends.driver import Driver, Elsewhere
from ...backends.identity import identity_of
from ...backends.profiles import MITIGATIONS
from ...circuits.export import check_qasm_version
from ...classical.numbers.confidence import shots_for
from ...simulator.lightning import DEFAULT_SIMULATOR
from ...stored.csv_files import csv_text
from ...stored.files import write_whole
from ...synthesis.routine import total
from ..hadamard import HadamardTest
from ..jobs import Plan, total_of
from ..runs.directory import ANSWERS, Directory, RunDirectory
from ..runs.estimate_record import EstimateRecord
from ..runs.key import Call, Key, build_call_key
from ..runs.location import open_run_for_device
from ..runs.opening import open_run
from ..runs.run import Run, get_max_gates, warn_about_replay
from ..runs.upgrade.recognition import get_stored_identities
from ..sampling import Request, Sampler
from .braids import generate_braid_rungs
from .ladder import CIRCUITS, Rung, ladder
from .report import DELTA, TOLERANCE, Report, RungRow, row_of
from .report_file import ReportFile

FAMILIES = {"bundle": ladder, "braid": generate_braid_rungs}
_BAR = 0.05  # the error bar of the raw signal, by default


def benchmark(
    device: DeviceLike | None = DEFAULT_SIMULATOR,
    *,
    rungs: int = 6,
    shots: int | None = None,
    mitigation: str | None = None,
    seed: int = 0,
    output: str | Path | None = None,
    export: Directory | None = None,
    progress: bool = True,
    record: Directory | None = None,
    family: str = "bundle",
    version: int = 2,
) -> Report:
    """Test a device on a ladder of invariants of growing size, whose exact values are known.

    Args:
        device: a PennyLane device, its name, a profile's name or path, or a :class:`Backend`.
            With None, nothing is run.
        rungs: how many to climb at most. The climb ends once the signal is gone.
        shots: for each rung. By default, enough for an error bar of 0.05 on the raw signal.
        mitigation: ``"none"``, ``"readout"``, ``"mirror"``, or for braids ``"verified"``. By
            default that of the profile, or ``"readout"`` if that has none.
        seed: fixes the ladder, and the samples of a simulator.
        output: a CSV file that rows are added to as they come, and that a later call resumes.
        export: a folder for every circuit as OpenQASM, with ``answers.csv``. Once the circuits have
            been run elsewhere, :func:`score` gives the report.
        progress: whether to print the cost first, and each rung as it ends.
        record: a folder for the circuits, jobs and counts, from which the same call resumes. On a
            paid device there is always one.
        family: ``"bundle"`` for trace tests of torus bundles, or ``"braid"`` for Jones tests of
            closed braids in ``SO3(5)``, with one more strand on each rung.
        version: of the OpenQASM that is exported, 2 or 3.

    Returns:
        A report that prints as a table. It has ``rows``, with the columns of the output file;
        ``largest_passed``, the row that ends the unbroken run of passes, or None; and
        ``error_per_gate``, a value and its error bar.

    Raises:
        ValueError: if the output or the folder belongs to another run. It is left untouched.
        LimitError: if the shots would pass ``limits.shots``.
        RuntimeError: if a job is lost. The same call then resumes.

    >>> [row.verdict for row in pt.benchmark("torus.qubit", rungs=3, progress=False).rows]
    ['pass', 'pass', 'pass']
    """
    rungs = whole(rungs, "rungs", least=1)
    seed = whole(seed, "seed", least=0)
    shots = None if shots is None else whole(shots, "shots", least=1)
    Cost(rungs**3 * timings.LADDER_RUNG_CUBED, 0).require(
        f"building a ladder of {rungs} rungs", "ask for fewer"
    )
    driver = Elsewhere() if device is None else driver_for(device)
    if mitigation is None:
        mitigation = "readout" if driver.profile.mitigation == "none" else driver.profile.mitigation
    settings = one_of(mitigation, "mitigation", tuple(MITIGATIONS)), shots, seed, family
    generate_rungs = FAMILIES[one_of(family, "family", tuple(FAMILIES))]
    climb, version = _Climb(driver, *settings), check_qasm_version(version)
    if device is None and record is not None:
        raise ValueError("record needs a device; to write the circuits alone, give export")
    if export is not None:
        elsewhere = _Climb(Elsewhere(), *settings)
        every_rung = list(generate_rungs(rungs, seed))
        if device is None:
            elsewhere.warn_of_few_shots(every_rung)
        elsewhere.export(every_rung, export, version)
    if device is None:
        return Report([])

    driver.caution(mitigation)
    with ExitStack() as stack:
        file = None if output is None else stack.enter_context(ReportFile(Path(output)))
        rows = [] if file is None else file.resume(climb.method, climb.stored_methods)
        climb.replayed = min(len(rows), rungs)
        if len(rows) >= rungs or any(row.verdict == "gone" for row in rows):
            return Report(rows[:rungs], climb.replayed)
        left = _within_reach(generate_rungs(rungs, seed), driver, mitigation)[len(rows) :]
        cost = climb.cost(left)
        require("shots", cost.shots, "this benchmark", "try fewer rungs or shots")
        climb.warn_of_few_shots(left)
        driver.announce(f"{len(left)} rungs, at most {cost}", progress)
        store = stack.enter_context(open_run_for_device(driver, record, climb.call))
        if store is not None:
            driver.announce(f"the run is recorded in {store.directory}", progress or record is None)
        for rung in left:
            rows.append(row := climb.measure(rung, store))
            if file is not None:
                file.add(row)
            if progress:
                print(f"rung {row.rung}: {row.verdict}, raw signal {row.raw:z.3f}", file=sys.stderr)
            if row.verdict == "gone":
                break
    if store is not None and driver.paid and climb.replayed == len(rows):
        warn_about_replay(store)
    return Report(rows, climb.replayed)


class _Climb:
    """The settings of one benchmark, and what they make of each rung."""

    def __init__(
        self, driver: Driver, mitigation: str, shots: int | None, seed: int, family: str
    ) -> None:
        self._driver, self._mitigation, self._shots, self._seed = driver, mitigation, shots, seed
        fields: dict[str, str | int | None] = {
            "mitigation": mitigation,
            "shots": shots,
            "seed": seed,
        }
        fields |= {} if family == "bundle" else {"family": family}
        self.call = Call(build_call_key("benchmark", **fields))
        settings = " ".join(f"{key}={value}" for key, value in fields.items())
        self.method = f"{identity_of(driver)} {settings}"
        identities = get_stored_identities(driver).items()
        self.stored_methods = {f"{identity} {settings}": doubt for identity, doubt in identities}
        self.replayed = 0  # rungs that took no new shots

    def cost(self, rungs: Iterable[Rung]) -> Plan:
        plans = [sampler.plan() for rung in rungs for sampler, _ in self._runs(rung, None)]
        return total_of(plans)

    def warn_of_few_shots(self, rungs: Iterable[Rung]) -> None:
        """Find each error bar beforehand, from the counts that a perfect device would give."""
        bars = {}
        for rung in rungs:
            signal = rung.exact / rung.tests[0].scale
            ideal = {"real": signal.real, "imag": signal.imag}
            ledgers = []
            for sampler, run in self._runs(rung, None):
                stage = sampler.plan_circuits(run)
                for reading in stage:
                    sign = -1 if reading.variant % sampler.scoring.flips else 1
                    mean = ideal.get(reading.kind, not reading.kind.endswith("_imag"))
                    reading.zeros = reading.shots * (1 + sign * mean) / 2
                    reading.ones = reading.shots - reading.zeros
                ledgers.append(EstimateRecord(sampler.scoring, [stage]))
            problem = {"re": rung.exact.real, "im": rung.exact.imag}
            bars[rung.number] = row_of(problem, ledgers).mitigated_error
        # To pass, the bar and the signal's own scatter must both fit within the tolerance.
        if wide := [str(number) for number, bar in bars.items() if bar > 2 / 3 * TOLERANCE]:
            warn(
                f"with {self._shots} shots, even a perfect device may be inconclusive on rung "
                f"{', '.join(wide)}: the error bar reaches {max(bars.values()):.2f}, and a pass "
                "needs the signal with its bar within 1/3 of 1; give more shots, or leave them out"
            )

    def measure(self, rung: Rung, record: RunDirectory | None) -> RungRow:
        facts = self._facts(rung)
        if record is not None:
            record.rungs[f"rung{rung.number}_"] = facts
        runs = self._runs(rung, record)
        for sampler, run in runs:
            with run.report_progress("shot"):
                sampler.spend(run)
            if isinstance(run.failure, KeyboardInterrupt):
                raise run.failure
            if run.failure is not None:
                raise WorkStoppedError(
                    f"rung {rung.number} lost a job ({run.failure}); with an output or a record, "
                    "the same call resumes"
                ) from run.failure
        self.replayed += all(run.is_replay for _, run in runs)
        return row_of(facts, [run.record for _, run in runs])

    def export(self, rungs: list[Rung], directory: Directory, version: int) -> None:
        answers = _answers(rungs)
        with open_run(directory, self.call, None) as record:
            if not record.circuits:
                record.require_no_overwrite(ANSWERS, answers)
            for rung in rungs:
                record.rungs.setdefault(f"rung{rung.number}_", self._facts(rung))
                for sampler, run in self._runs(rung, record):
                    run.begin_stage(sampler.plan_circuits(run), sampler, version)
            write_whole(record.get_path(ANSWERS), answers)

    def _runs(self, rung: Rung, record: RunDirectory | None) -> list[tuple[Sampler, Run]]:
        """For each test of the rung."""
        request = Request(None, DELTA, self._shots_of_a_test(rung), self._mitigation)
        runs = []
        for i, test in enumerate(rung.tests):
            sampler = Sampler(test._program, test._parts, self._driver, request)
            seed = zlib.crc32(f"{self._seed} {rung.number} {i}".encode())
            prefix = f"rung{rung.number}_circuit{i + 1}_"
            run = Run(test._program, self._driver, sampler.scoring, seed, False, record, prefix)
            runs.append((sampler, run))
        return runs

    def _shots_of_a_test(self, rung: Rung) -> int:
        if self._shots is not None:
            return max(self._shots // CIRCUITS, 1)
        kinds = 2 + len(MITIGATIONS[self._mitigation])
        each = shots_for(_BAR * abs(rung.exact), DELTA, rung.tests[0].scale, 2) // CIRCUITS + 2
        return kinds * max(each, 2 * self._driver.min_shots)

    def _facts(self, rung: Rung) -> Key:
        """The cells of a rung's row that are known before it is run."""
        gates = [
            self._driver.two_qubit_gates(test._program) or _count_cnots(test) for test in rung.tests
        ]
        return {
            "rung": rung.number,
            "theory": str(rung.theory),
            "monodromy": str(rung.g),
            "loops": written_loops(rung.loops),
            "re": rung.exact.real,
            "im": rung.exact.imag,
            "qubits": max(len(test.wires) for test in rung.tests),
            "two_qubit_gates": sum(gates) / len(gates),
            "method": self.method,
        }


def _answers(rungs: list[Rung]) -> bytes:
    """Each exported file measures q[0], and ``expected`` is its P(0) − P(1).

    A braid has a file for each path, and ``expected`` is their mean, weighted by shots.
    """
    rows: list[Iterable[object]] = [
        ("file", "rung", "theory", "monodromy", "loops", "qubits", "cnots", "expected")
    ]
    for rung in rungs:
        problem = rung.number, rung.theory, rung.g, written_loops(rung.loops)
        for i, test in enumerate(rung.tests, 1):
            suffix = "*" if test._program.mixture.size > 1 else ""
            for part, exact in (("real", rung.exact.real), ("imag", rung.exact.imag)):
                name = f"rung{rung.number}_circuit{i}_{part}{suffix}.qasm"
                rows.append(
                    (name, *problem, len(test.wires), _count_cnots(test), exact / test.scale)
                )
    return csv_text(rows).encode()


def _count_cnots(test: HadamardTest) -> int:
    return total(test._program.steps(), exact=True).cnots


def _within_reach(rungs: Iterable[Rung], driver: Driver, mitigation: str) -> list[Rung]:
    """The rungs up to the first that the device is too small for."""
    kept: list[Rung] = []
    for rung in rungs:
        try:
            for program in (test._program for test in rung.tests):
                driver.check(program)
                driver.validate([], program)
                driver.restrict_limits(program, get_max_gates(driver, program, mitigation))
        except ValueError as error:
            if not kept:
                raise
            warn(f"the ladder ends below rung {rung.number}: {str(error).partition(';')[0]}")
            break
        kept.append(rung)
    return kept
