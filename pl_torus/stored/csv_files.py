"""The CSV reader and writer, for users' tables and for our files after a spreadsheet saved them."""

import csv
import io
import itertools
import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal, InvalidOperation
from typing import Any, NamedTuple

from .text import UNREADABLE, decode_lines

MAX_HEADER_LINE = 50  # the header is among this many first lines

_DELIMITERS = ",;\t|"
_FORMULA = re.compile(r"'*[=+\-@]")
_MAX_CELL_LINES = 100  # that one quoted cell may span


def split_line(line: str, delimiter: str) -> list[str]:
    """Return the stripped cells of one record, however long they are."""
    limit = csv.field_size_limit()  # which is shared by the whole process
    try:
        csv.field_size_limit(max(limit, len(line)))
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        cells = [line]
    finally:
        csv.field_size_limit(limit)
    return [cell.strip() for cell in cells]


def find_header[Text](
    lines: Sequence[Text],
    get_score: Callable[[list[str]], Any],
    split: Callable[[Text, str], list[str]],
) -> tuple[int, str, list[str]]:
    """Return the index, delimiter and cells of the first line with the highest score."""
    candidates = (
        (index, delimiter, split(line, delimiter))
        for index, line in enumerate(lines)
        for delimiter in _DELIMITERS
    )
    return max(candidates, key=lambda candidate: get_score(candidate[2]), default=(0, ",", []))


def join_quoted_lines(
    lines: Iterable[str], delimiter: str, first_number: int
) -> Iterator[tuple[int, str]]:
    """Yield the line number and text of each record. A quoted cell may span several lines.

    Unlike ``csv.reader``, this does not let an unclosed quote consume the records after it.
    """
    closing_quote = re.compile(rf'(?:[^"]|"")*+"\s*(?:$|{re.escape(delimiter)})')
    numbered = enumerate(lines, first_number)
    lookahead: deque[tuple[int, str]] = deque()
    while item := lookahead.popleft() if lookahead else next(numbered, None):
        number, text = item
        if text.count('"') % 2 and not re.match(r"\s*#\s", text):
            lookahead.extend(itertools.islice(numbered, _MAX_CELL_LINES - len(lookahead)))
            end = next((i for i, (_, line) in enumerate(lookahead) if '"' in line), None)
            if end is not None and closing_quote.match(lookahead[end][1]):
                text = "\n".join([text, *(lookahead.popleft()[1] for _ in range(end + 1))])
        yield number, text


class Line(NamedTuple):
    """One record of a :class:`StoredTable`.

    Attributes:
        cells: by column name. Missing trailing cells are empty.
        fault: why the record is invalid, or None.
        is_unfinished: whether the file ends in it without a line terminator, as after a kill.
    """

    number: int
    cells: dict[str, str]
    fault: str | None
    is_unfinished: bool


class StoredTable:
    """Streams a file whose header has the ``required`` columns, in any order and letter case.

    Attributes:
        has_additions: whether the lines read so far include a title, a comment or another column.
    """

    def __init__(
        self, lines: Iterator[str], required: Sequence[str], optional: Sequence[str] = ()
    ) -> None:
        def find_missing(cells: list[str]) -> list[str]:
            names = {cell.casefold() for cell in cells}
            return [column for column in required if column.casefold() not in names]

        top = list(itertools.islice(lines, MAX_HEADER_LINE))
        index, delimiter, cells = find_header(top, lambda x: -len(find_missing(x)), split_line)
        if missing := find_missing(cells):
            if 2 * len(missing) < len(required):
                raise ValueError(f"its header lacks the column {missing[0]}")
            raise ValueError(f"it does not have the header {','.join(required)}")
        self._header = header = [cell.casefold() for cell in cells]
        self.columns = [column for column in (*required, *optional) if column.casefold() in header]
        for column in self.columns:
            if header.count(column.casefold()) > 1:
                raise ValueError(f"its header has the column {column} twice")
        titles = (line for line in top[:index] if not re.match('"?sep=', line))
        self.has_additions = len(self.columns) < sum(map(bool, header)) or any(
            any(split_line(line, delimiter)) for line in titles
        )
        records = join_quoted_lines(itertools.chain(top[index + 1 :], lines), delimiter, index + 2)
        self.lines: Iterable[Line] = self._read_lines(records, delimiter)

    def _read_lines(self, records: Iterable[tuple[int, str]], delimiter: str) -> Iterator[Line]:
        header = self._header
        indexes = {column: header.index(column.casefold()) for column in self.columns}
        unnamed = [index for index, name in enumerate(header) if not name]
        for number, text in records:
            cells = split_line(text, delimiter)
            if not any(cells):
                continue
            cells += [""] * (len(header) - len(cells))
            is_comment = cells[0].startswith("#") and not any(cells[1:])
            if is_comment or all(x.casefold() == y for x, y in zip(cells, header, strict=False)):
                self.has_additions = True
                continue
            self.has_additions |= any(cells[index] for index in unnamed)
            named = {column: cells[index] for column, index in indexes.items()}
            fault = "it has more cells than the header" if any(cells[len(header) :]) else None
            if UNREADABLE in text and UNREADABLE in "".join(named.values()):
                fault = "it is not UTF-8, so save the file again as UTF-8"
            yield Line(number, named, fault, not text.endswith("\n"))


def read_stored(data: bytes, required: Sequence[str], optional: Sequence[str] = ()) -> StoredTable:
    """Read a whole :class:`StoredTable` from memory."""
    table = StoredTable(decode_lines(io.BufferedReader(io.BytesIO(data))), required, optional)
    table.lines = list(table.lines)
    return table


def as_decimal(cell: str, column: str) -> Decimal:
    """A number with the digits that it shows. A comma may stand for the decimal point."""
    try:
        number = Decimal(cell.replace(",", ".").replace("−", "-"))
    except InvalidOperation:
        number = Decimal("nan")
    if not number.is_finite():
        raise ValueError(f"{column} must be a number; got {cell[:40]!r}")
    return number


def as_count(cell: str, column: str) -> int:
    """Plain digits alone: 1E+04 may be rounded, and 1.000 may be a thousand."""
    digits = re.fullmatch(r"\+?(\d+)(?:[.,]0{,2})?", cell)
    if digits is None:
        raise ValueError(
            f"{column} must be a whole number that is not negative, in plain digits with no "
            f"separator of thousands; got {cell[:40]!r}"
        )
    return int(Decimal(digits[1]))


def half_of_last_place(number: Decimal) -> float:
    """The most by which rounding to these digits can have moved a number."""
    return float(Decimal(5).scaleb(int(number.as_tuple().exponent) - 1))


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


def guarded(text: str) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe."""
    return f"'{text}" if _FORMULA.match(text) else text


def unguarded(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
