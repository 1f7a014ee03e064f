"""The benchmark's output: a CSV row for each rung, which a later run resumes."""

from collections.abc import Iterable, Mapping

from ..._support.notices import warn
from ...stored.csv_files import as_count, as_decimal, csv_text, half_of_last_place, read_stored
from ...stored.files import LockedFile
from .report import TOLERANCE, RungRow

_FORMAT_1, _ADDED = RungRow._fields[:-2], RungRow._fields[-2:]
_VERDICTS = ("pass", "fail", "gone", "inconclusive")
_COUNTS = ("rung", "qubits", "shots")
_TEXTS = ("theory", "monodromy", "loops", "verdict", "method")


class ReportFile(LockedFile):
    """A file in format 1 stays in that format, which lacks the imaginary parts."""

    _columns: tuple[str, ...] = RungRow._fields

    def resume(self, method: str, stored: Mapping[str, str | None]) -> list[RungRow]:
        """The rows so far. The file is left as we would write it.

        ``stored`` has each way in which a release may have written the method, with the reason why
        such rows could be another device's.
        """
        data = self.read()
        rows = []
        if not self._text([], header=True).startswith(data.rstrip(b"\0")):
            try:
                rows = self._rows(data, method, stored)
            except ValueError as error:
                raise ValueError(
                    f"{self.path} was not written by this benchmark: {error}; it is untouched, so "
                    "repeat the call that wrote it, or choose another output"
                ) from None
        elif data == csv_text([_FORMAT_1]).encode():
            self._columns = _FORMAT_1
        self.continue_as(data, self._text(rows, header=True))
        return rows

    def add(self, row: RungRow) -> None:
        self.append(self._text([row], header=False))

    def _text(self, rows: Iterable[RungRow], header: bool) -> bytes:
        lines: list[Iterable[object]] = [self._columns] if header else []
        return csv_text(lines + [row[: len(self._columns)] for row in rows]).encode()

    def _rows(self, data: bytes, method: str, stored: Mapping[str, str | None]) -> list[RungRow]:
        table = read_stored(data, _FORMAT_1, _ADDED)
        if not set(_ADDED) <= set(table.columns):
            self._columns = _FORMAT_1
        rows: list[RungRow] = []
        for line in table.lines:
            if line.is_unfinished and any(
                self._is_cut_short(line.cells, each, len(rows) + 1) for each in stored
            ):
                break
            try:
                if line.fault:
                    raise ValueError(line.fault)
                rows.append(_row(line.cells))
            except ValueError as error:
                raise ValueError(f"line {line.number} is not a rung, since {error}") from None
            if rows[-1].method not in stored:
                raise ValueError(f"its method is {rows[-1].method!r}, and not {method!r}")
            if doubt := stored[rows[-1].method]:
                fix = (
                    "" if rows[-1].method == method else f". If they are, set method to {method!r}"
                )
                raise ValueError(f"its rows may not be this device's, since {doubt}{fix}")
        rows.sort()
        if [row.rung for row in rows] != list(range(1, len(rows) + 1)):
            raise ValueError("its rungs are not 1, 2, 3 and so on, each once")
        if table.has_additions:
            self.keep_a_copy()
        return rows

    def _is_cut_short(self, cells: Mapping[str, str], method: str, rung: int) -> bool:
        """Whether a last line is what a kill can leave of the writing of this rung."""
        if not str(rung).startswith(cells["rung"]) or not method.startswith(cells["method"]):
            return False
        return cells["method"] != method or not cells[self._columns[-1]]


def _row(cells: Mapping[str, str]) -> RungRow:
    values: dict[str, object] = {}
    for column, cell in cells.items():
        if column in _TEXTS:
            values[column] = cell
        elif column in _COUNTS:
            values[column] = as_count(cell, column)
        else:
            values[column] = float(as_decimal(cell, column))
    row = RungRow(**values)  # type: ignore[arg-type]
    if row.verdict.lower() not in _VERDICTS:
        raise ValueError(f"{row.verdict[:40]!r} is no verdict")
    return _widened(_corrected(row._replace(verdict=row.verdict.lower())), cells)


def _corrected(row: RungRow) -> RungRow:
    """Format 1 said "fail" of any wide error bar, and "gone" of any negative signal."""
    if row.mitigated_imag is not None or row.verdict not in ("fail", "gone"):
        return row
    if row.verdict == "gone" and abs(row.raw) <= row.raw_error < (1 - TOLERANCE) - abs(row.raw):
        return row
    if abs(row.mitigated - 1) - row.mitigated_error > TOLERANCE:
        return row._replace(verdict="fail")
    # With a narrow bar and a good real part, it was the imaginary part that failed.
    if row.verdict == "fail" and abs(row.mitigated - 1) + 2 * row.mitigated_error <= TOLERANCE:
        return row
    return row._replace(verdict="inconclusive")


def _widened(row: RungRow, cells: Mapping[str, str]) -> RungRow:
    """The row with its error bars grown by whatever digits a spreadsheet has dropped."""
    halves = {
        column: half_of_last_place(as_decimal(cells[column], column))
        for column in ("raw_error", "mitigated_error")
    }
    if min(halves.values()) < 1e-9:  # we write all the digits of an error bar
        return row
    warn(f"rung {row.rung} was saved with fewer digits, so its error bars are widened")
    # The bar itself, and both parts of the signal, were rounded alike. The last factor gives the
    # bar all its digits again, so that it is widened only once.
    rounding = 2.5 * min(halves.values())
    return row._replace(
        raw_error=(row.raw_error + rounding) * (1 + 2**-40),
        mitigated_error=(row.mitigated_error + rounding) * (1 + 2**-40),
    )
