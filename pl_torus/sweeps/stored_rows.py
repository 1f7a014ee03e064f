"""The rows of an existing output file, indexed on disk so that memory does not grow with them."""

import itertools
import re
import sqlite3
import unicodedata
from collections.abc import Iterable, Iterator
from typing import Any

from .._support.notices import warn
from ..stored.csv_files import Line, StoredTable
from .results import (
    PolynomialRow,
    ResultRow,
    encode_header,
    encode_row,
    is_truncation,
    parse_stored_row,
)

_POLYNOMIAL_FRAGMENT = re.compile(r"[-+*^()/q\d\s]*|#NAME\?|#VALUE!|Err:\d+")
_SEPARATOR = "\x1f"  # between the cells of a key


class StoredRows:
    """A multiset of rows by key. A resumed sweep removes each row that it produces.

    Attributes:
        has_additions: whether the file has lines or columns that another program added.
    """

    def __init__(self, row_type: type[ResultRow]) -> None:
        self.row_type, self.has_additions = row_type, False
        self.database = sqlite3.connect("")  # a temporary file, with a bounded cache
        # `fallback` replaces `line` once any row proves that digits were dropped. An empty line
        # stands for a row that must be computed again.
        self.database.executescript(
            "PRAGMA journal_mode = OFF; CREATE TABLE rows (key, number, line, fallback);"
            "CREATE INDEX rows_by_key ON rows (key)"
        )
        self._count = self._damaged_count = self._rounded_count = 0
        self._is_reformatted = False
        self._last_line: Line | None = None  # if it has no terminator, and so may be truncated
        self._last_entry: tuple[str, int, bytes, bytes] | None = None

    def __len__(self) -> int:
        return self._count + (self._last_line is not None)

    def load_lines(self, lines: Iterator[str], skipped_count: int = 0) -> None:
        """Add a file's rows. ``skipped_count`` lines are missing between its header and them."""
        top = list(itertools.islice(lines, 2))
        if len(top) < 2 and encode_header(self.row_type).decode().startswith("".join(top)):
            return
        table = StoredTable(itertools.chain(top, lines), self.row_type._fields)
        entries = self._parse_lines(table.lines, skipped_count)
        cursor = self.database.executemany("INSERT INTO rows VALUES (?, ?, ?, ?)", entries)
        self._count += max(cursor.rowcount, 0)
        self.has_additions |= table.has_additions

    def _parse_lines(self, lines: Iterable[Line], skipped_count: int) -> Iterator[tuple[Any, ...]]:
        for line in lines:
            line = line._replace(number=line.number + skipped_count)
            try:
                entry = self._parse_line(line)
            except ValueError as error:
                if not line.is_unfinished:
                    raise ValueError(f"line {line.number} is not a row, since {error}") from None
                entry = None
            if line.is_unfinished and not (entry is None and self._is_fragment(line)):
                self._last_line, self._last_entry = line, entry
            elif entry is not None:
                yield entry

    def _parse_line(self, line: Line) -> tuple[str, int, bytes, bytes] | None:
        if line.fault:
            raise ValueError(line.fault)
        if self._is_fragment(line):
            return None
        stored = parse_stored_row(self.row_type, line.cells)
        row: Any = stored.row
        text = fallback = encode_row(row)
        if isinstance(row, PolynomialRow) and row != row.with_polynomial(row.polynomial):
            self._damaged_count += not line.is_unfinished
            text = fallback = b""
        elif stored.rounding:
            self._is_reformatted |= stored.is_reformatted
            self._rounded_count += bool(row.re % 1 or row.im % 1 or row.shots)
            # Shots cost money, so a sampled row is kept. The last factor restores all the digits
            # of its error, so that it is widened only once.
            widened = row._replace(error=(row.error + stored.rounding) * (1 + 2**-40))
            fallback = encode_row(widened) if row.shots else b""
        return _format_key(row), line.number, text, fallback

    def _is_fragment(self, line: Line) -> bool:
        """Whether it is the rest of a polynomial that a spreadsheet has moved to a new line."""
        cells = list(filter(None, line.cells.values())) if self._damaged_count else []
        return len(cells) == 1 and bool(_POLYNOMIAL_FRAGMENT.fullmatch(cells[0]))

    def pop_line(self, template: ResultRow) -> bytes | None:
        """Remove one row with this key. Its line is empty if it must be computed again."""
        key = _format_key(template)
        query = "SELECT rowid, number, line, fallback FROM rows WHERE key = ? LIMIT 1"
        if entry := self._count and self.database.execute(query, [key]).fetchone():
            self.database.execute("DELETE FROM rows WHERE rowid = ?", entry[:1])
            self._count -= 1
        elif self._last_line and self._last_entry and self._last_entry[0] == key:
            entry, self._last_line = self._last_entry, None
        else:
            return None
        return entry[3] if self._is_reformatted else entry[2]

    def drop_truncated_line(self, template: ResultRow) -> None:
        if self._last_line and is_truncation(self._last_line.cells, template):
            self._last_line = None

    def drop_name(self, name: str) -> int:
        """Remove all rows with this name, and return their number."""
        start = unicodedata.normalize("NFC", name)
        query = "DELETE FROM rows WHERE key > ? AND key < ?"
        count = self.database.execute(query, [start + _SEPARATOR, start + " "]).rowcount
        self._count -= count
        return count

    def describe_first_row(self) -> str:
        query = "SELECT key, number FROM rows ORDER BY number LIMIT 1"
        if entry := self.database.execute(query).fetchone():
            cells = ", ".join(cell[:60] for cell in entry[0].split(_SEPARATOR) if cell)
            return f"line {entry[1]} is not one of its rows ({cells})"
        return f"line {self._last_line and self._last_line.number} is not a row of it"

    def warn_of_damage(self, path: object) -> None:
        if count := self._damaged_count:
            warn(f"{count} polynomials of {path} were cut or changed, and are computed again")
        if self._is_reformatted and self._rounded_count:
            warn(
                f"{self._rounded_count} rows of {path} were saved with fewer digits; those without "
                "shots are computed again, and the others have their error widened"
            )


def _format_key(row: ResultRow) -> str:
    return _SEPARATOR.join(map(str, row.key))
