"""Read and write ``counts.csv``, and parse the counts that a caller passes to ``score``."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

from ..._support.checks import shown, whole
from ..._support.limits import require
from ...backends.driver import Counts
from ...backends.job_store import CircuitResult, JobState
from ...stored.csv_files import as_count, csv_text, guarded, read_stored, unguarded

type CountsByFile = Mapping[str, Mapping[str, int]]

COUNTS = "counts.csv"
_COUNTED = ("zeros", "ones", "others")  # the last only where every qubit is read
_NO_SUCH_CIRCUIT = "this run has no circuit of that name"


class UnreadableCountsError(ValueError):
    """The message names the file, and the row."""


class CountsRow(NamedTuple):
    """One row of the file. Its ``shots`` are 0 if that cell is empty."""

    line: int
    shots: int
    counts: Counts
    cell: str  # in the column job: an id, or the state of a job that has none

    @property
    def has_counts(self) -> bool:
        return sum(self.counts) > 0

    @property
    def id(self) -> str:
        return "" if self.cell in (JobState.SENDING, "in-doubt") else self.cell


class CountsFile(NamedTuple):
    """What a ``counts.csv`` holds.

    Attributes:
        rows: by the name of the circuit's file.
        has_jobs: whether it has the column ``job``.
        has_additions: whether it holds more than our columns.
    """

    rows: Mapping[str, CountsRow]
    has_jobs: bool = False
    has_additions: bool = False


def format_counts(
    circuits: Iterable[CircuitResult], claims: Mapping[str, str], reads_all: bool
) -> bytes:
    counted = _COUNTED if reads_all else _COUNTED[:2]
    rows: list[Iterable[object]] = [("file", "shots", *counted, "job")]
    for circuit in circuits:
        counts = circuit.counts if circuit.has_counts else ("", "", "")
        job = claims.get(circuit.file) or circuit.job.id
        if not job and circuit.job.is_pending:
            job = circuit.job.state.value
        shots = max(circuit.shots, circuit.measured_shots)  # a provider may round shots up
        rows.append((circuit.file, shots, *counts[: len(counted)], guarded(job)))
    return csv_text(rows).encode()


def read_counts(
    path: Path, planned: Mapping[str, int], may_be_foreign: bool, reads_all: bool = False
) -> CountsFile:
    """``planned`` maps files to shots. A row for another file raises unless ``may_be_foreign``."""
    if not path.is_file() or not path.stat().st_size:
        return CountsFile({})
    require("memory", 20 * path.stat().st_size, f"reading {path}", "score a smaller run")
    counted = _COUNTED if reads_all else _COUNTED[:2]
    try:
        table = read_stored(path.read_bytes(), ("file", "shots", *counted), ["job"])
    except ValueError as error:
        raise UnreadableCountsError(f"cannot read {path}: {error}") from None
    rows: dict[str, CountsRow] = {}
    for number, cells, fault, _ in table.lines:
        try:
            if fault:
                raise ValueError(fault)
            name = _get_file_name(cells["file"])
            if name in rows:
                raise ValueError(f"line {rows[name].line} has that file too")
            if name not in planned and not may_be_foreign:
                raise ValueError(_NO_SUCH_CIRCUIT)
            rows[name] = _parse_row(number, cells, planned.get(name, 0))
        except ValueError as error:
            location = f"{path}, line {number} ({cells['file'][:60]})"
            raise UnreadableCountsError(f"{location}: {error}") from None
    return CountsFile(rows, "job" in table.columns, table.has_additions)


def enter_counts(
    counts: CountsByFile, circuits: Mapping[str, CircuitResult], directory: Path, reads_all: bool
) -> None:
    """Enter counts that a caller passed, in place of any that the file has for those circuits."""
    if not isinstance(counts, Mapping):
        raise TypeError(f"counts must map each file to its outcomes; got {shown(counts)}")
    for file, outcomes in counts.items():
        try:
            if (circuit := circuits.get(_get_file_name(str(file)))) is None:
                raise ValueError(_NO_SUCH_CIRCUIT)
            parsed = _parse_outcomes(outcomes, reads_all)
            if reads_all:
                _require_every_bit(outcomes, directory / circuit.file)
            _require_within(circuit.shots, parsed)
            circuit.counts = parsed
        except (ValueError, TypeError) as error:
            raise ValueError(f"counts[{shown(str(file))}]: {error}") from None


def _get_file_name(file: str) -> str:
    return PureWindowsPath(file).name.lower()  # that class knows both kinds of slash


def _parse_row(line: int, cells: Mapping[str, str], planned: int) -> CountsRow:
    shots = 0
    if cells["shots"]:  # whoever ran another number of shots says so there
        shots = whole(as_count(cells["shots"], "shots"), "shots", least=1)
    columns = [column for column in _COUNTED if column in cells]
    counts = Counts(*(as_count(cells[column] or "0", column) for column in columns))
    if len({bool(cells[x]) for x in columns}) > 1 and sum(counts) != (shots or planned):
        each = (
            "zeros, ones and others, or none"
            if "others" in cells
            else "both zeros and ones, or neither"
        )
        raise ValueError(f"give {each}")
    _require_within(shots or planned, counts)
    return CountsRow(line, shots, counts, unguarded(cells.get("job", "")))


def _parse_outcomes(outcomes: Mapping[str, int], reads_all: bool) -> Counts:
    if not isinstance(outcomes, Mapping):
        raise TypeError(f"expected outcomes such as {{'0': 512, '1': 488}}; got {shown(outcomes)}")
    totals = [0, 0, 0]
    for outcome, count in outcomes.items():
        if not reads_all and not re.fullmatch("(0x)?[01]", str(outcome)):
            raise ValueError(
                f"the outcomes are those of the control alone, '0' and '1'; got {shown(outcome)}"
            )
        is_bits = isinstance(outcome, str) and re.fullmatch("0x[0-9a-f]+|[01]+", outcome)
        if reads_all and not is_bits:
            raise ValueError(
                "this run reads every qubit, so an outcome is a string of bits with q[0] last, as "
                f"Qiskit gives it; got {shown(outcome)}"
            )
        number = int(str(outcome), 16 if "x" in str(outcome) else 2)  # bit k is q[k]
        totals[min(number, 2)] += whole(count, f"the count of {outcome}", least=0)
    return Counts(*totals)


def _require_every_bit(outcomes: Mapping[str, int], path: Path) -> None:
    """The control's bits alone would pass for a run in which no other qubit ever read 1."""
    text = path.read_text("utf-8") if path.is_file() else ""
    declared = re.search(r"(?m)^(?:creg c|bit)\[(\d+)\]", text)
    for outcome in outcomes:
        if declared and not outcome.startswith("0x") and len(outcome) != int(declared[1]):
            raise ValueError(f"this run reads all {declared[1]} qubits; got {shown(outcome)}")


def _require_within(shots: int, counts: Counts) -> None:
    if sum(counts) > shots:
        others = f", with {counts.others} others," if counts.others else ""
        raise ValueError(
            f"{counts.zeros} zeros and {counts.ones} ones{others} are more than its {shots} shots; "
            "if more were run, put their number in the column shots of counts.csv"
        )
