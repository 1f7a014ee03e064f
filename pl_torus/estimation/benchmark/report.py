"""The benchmark's report, and the verdict on each rung."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..._support.display import as_printed, html_table
from ..._support.notices import handled_by
from ...classical.numbers.confidence import radius
from ..mitigation import Evidence, sampled_estimate
from ..runs.directory import RunDirectory
from ..runs.estimate_record import EstimateRecord
from ..runs.key import Key

DELTA = 0.05
TOLERANCE = 1 / 3  # on |mitigated / exact − 1|


class RungRow(NamedTuple):
    """One rung. A signal is measured / exact, and so is 1 on a perfect device.

    ``raw`` and ``mitigated`` are its real parts. The imaginary ones are None in a row that was
    stored in format 1.
    """

    rung: int
    theory: str
    monodromy: str
    loops: str
    re: float
    im: float
    qubits: int
    two_qubit_gates: float
    shots: int
    raw: float
    raw_error: float
    mitigated: float
    mitigated_error: float
    verdict: str
    method: str
    raw_imag: float | None = None
    mitigated_imag: float | None = None


@dataclass(frozen=True)
class Report:
    """What :func:`benchmark` found."""

    rows: list[RungRow]
    _replayed: int = field(default=0, repr=False, compare=False)  # rungs with no new shots

    @property
    def largest_passed(self) -> RungRow | None:
        """The last of the unbroken run of passes that starts at the first rung."""
        passed = list(itertools.takewhile(lambda row: row.verdict == "pass", self.rows))
        return passed[-1] if passed else None

    @property
    def error_per_gate(self) -> tuple[float, float] | None:
        """(p, its error bar), fitted to raw = A · (1 − p)^gates; None with too few rungs."""
        if (fit := self._fit) is None:
            return None
        slope, _, bar = fit
        return -math.expm1(slope), math.exp(slope) * bar

    @property
    def _fit(self) -> tuple[float, float, float] | None:
        """The slope and the intercept of ln(raw) against gates, and the slope's error bar."""
        rows = [row for row in self.rows if row.raw > row.raw_error]
        if len({row.two_qubit_gates for row in rows}) < 2:
            return None
        gates, raw, bars = np.array([(x.two_qubit_gates, x.raw, x.raw_error) for x in rows]).T
        (slope, intercept), spread = np.polyfit(gates, np.log(raw), 1, w=raw / bars, cov="unscaled")
        # Circuits differ in how they feel noise, so the bar grows if the points scatter more.
        misfit = np.sum(((np.log(raw) - slope * gates - intercept) * raw / bars) ** 2)
        scatter = max(4 * misfit / max(len(rows) - 2, 1), 1)
        return float(slope), float(intercept), math.sqrt(spread[0, 0] * scatter)

    _repr_pretty_ = as_printed

    def __str__(self) -> str:
        lines = [f"rung  theory    qubits  2q gates  {'raw signal':<25}{'mitigated':<25}verdict"]
        layout = "{:>4}  {:<9} {:>6}  {:>8}  {:<24} {:<24} {}"
        lines += [layout.format(*_cells(row)) for row in self.rows]
        return "\n".join(lines + self._notes)

    def _repr_html_(self) -> str:
        titles = "rung", "theory", "qubits", "2q gates", "raw signal", "mitigated", "verdict"
        return html_table(titles, map(_cells, self.rows), self._notes)

    @property
    def _notes(self) -> list[str]:
        headline = "none"
        if best := self.largest_passed:
            size = f"{best.qubits} qubits, {best.two_qubit_gates:.0f} two-qubit gates"
            headline = f"{best.rung} ({size})"
        if any(row.verdict == "pass" for row in self.rows[best.rung if best else 0 :]):
            headline += "; a pass above a rung that did not pass is not counted"
        fit = self.error_per_gate
        error = f"{fit[0]:z.2e} ± {fit[1]:.1e}" if fit else "too few rungs to fit"
        lines = [f"largest rung passed: {headline}", f"error per two-qubit gate: {error}"]
        lines.append("each error bar is shot noise alone")
        if self._replayed:
            lines.append(f"{self._replayed} rung(s) replayed from a record, with no new shots")
        return lines


def verdict(raw: complex, raw_error: float, mitigated: complex, error: float) -> str:
    """A verdict other than "inconclusive" holds wherever in its error bar the truth lies."""
    if abs(mitigated - 1) + error <= TOLERANCE:
        return "pass"
    if abs(raw) <= raw_error and abs(raw) + raw_error < 1 - TOLERANCE:
        return "gone"
    if abs(mitigated - 1) - error > TOLERANCE:
        return "fail"
    return "inconclusive"


def row_of(facts: Key, ledgers: Sequence[EstimateRecord]) -> RungRow:
    """A rung's row, from what is known of it beforehand and the counts of its tests."""
    with handled_by(lambda _: None):  # that the signal is gone is this rung's result
        estimates = [sampled_estimate(ledger, is_strict=False) for ledger in ledgers]
    row = RungRow(**dict.fromkeys(RungRow._fields) | dict(facts))  # type: ignore[arg-type]
    exact = complex(row.re, row.im)
    scoring = ledgers[0].scoring
    count = len(ledgers)
    raw = sum(x.value if x.raw is None else x.raw for x in estimates) / count / exact
    mitigated = sum(x.value for x in estimates) / count / exact
    test_shots = {
        sum(x.measured_shots for x in ledger if x.kind == part)
        for ledger in ledgers
        for part in scoring.parts
    }
    widths = [Evidence(scoring, x.stages).width(scoring.parts, DELTA) for x in ledgers]
    if all(ledger.is_complete for ledger in ledgers) and max(test_shots) <= 1.1 * min(test_shots):
        raw_width = radius(count * min(test_shots), DELTA, 2)
        if scoring.states > 1:  # shots that share a drawn initial state are not independent
            raw_width = math.hypot(*widths) / count
        error = math.hypot(*(x.error for x in estimates)) / count
    else:  # the errors are then not statistical alone, and do not average out
        raw_width = sum(widths) / count
        error = sum(x.error for x in estimates) / count
    raw_error = scoring.scale * raw_width / abs(exact)
    error = error / abs(exact)
    return row._replace(
        shots=sum(x.shots for x in estimates),
        raw=raw.real,
        raw_imag=raw.imag,
        raw_error=raw_error,
        mitigated=mitigated.real,
        mitigated_imag=mitigated.imag,
        mitigated_error=error,
        verdict=verdict(raw, raw_error, mitigated, error),
    )


def report_of(store: RunDirectory) -> Report:
    """The rows of a benchmark's directory, up to the last rung that has counts."""
    rows = []
    for start, facts in store.rungs.items():
        ledgers = [x for prefix, x in store.estimates.items() if prefix.startswith(start)]
        if ledgers:
            rows.append(row_of(facts, ledgers))
    while rows and not rows[-1].shots:
        rows.pop()
    return Report(sorted(rows))


def _cells(row: RungRow) -> tuple[object, ...]:
    raw = _signal(row.raw, row.raw_imag, row.raw_error)
    mitigated = _signal(row.mitigated, row.mitigated_imag, row.mitigated_error)
    return (
        row.rung,
        row.theory,
        row.qubits,
        f"{row.two_qubit_gates:.0f}",
        raw,
        mitigated,
        row.verdict,
    )


def _signal(real: float, imag: float | None, error: float) -> str:
    imaginary = "" if imag is None else f"{imag:+z.3f}i"
    return f"{real:z6.3f}{imaginary} ± {error:.3f}"
