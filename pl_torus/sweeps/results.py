"""The rows of a sweep, and their lines in the output file."""

import math
import unicodedata
import zlib
from collections.abc import Mapping
from typing import Any, NamedTuple

from .._support.tolerance import TOLERANCE
from ..classical.laurent.polynomial import Laurent
from ..stored.csv_files import (
    as_count,
    as_decimal,
    csv_text,
    guarded,
    half_of_last_place,
    split_line,
    unguarded,
)

type Key = tuple[Any, ...]  # the cells that identify a row: all but its result

LOG = " log"  # ends the method of a row that holds a logarithm
REPLAYED = " replayed"  # ends the method of a row whose counts came from an earlier run
RESULT_COLUMNS = ("re", "im", "error", "shots", "check", "polynomial")


def _get_key(row: ValueRow) -> Key:
    name = unicodedata.normalize("NFC", row.name)
    return name, row.N, *row[6:9], row.method.removesuffix(REPLAYED)


class Row(NamedTuple):
    """One manifold at one level. These fields, in this order, are format 1 of the file."""

    name: str
    N: int
    re: float
    im: float
    error: float
    shots: int
    theory: str
    monodromy: str
    loops: str
    method: str

    @property
    def value(self) -> complex:
        return complex(self.re, self.im)

    @property
    def key(self) -> Key:
        return _get_key(self)


class JonesRow(NamedTuple):
    """One coloured link at one level."""

    name: str
    N: int
    re: float
    im: float
    error: float
    shots: int
    theory: str
    link: str
    colours: str
    method: str

    @property
    def value(self) -> complex:
        return complex(self.re, self.im)

    @property
    def key(self) -> Key:
        return _get_key(self)


class PolynomialRow(NamedTuple):
    """One coloured link. Inside the pipeline, ``polynomial`` is still text."""

    name: str
    link: str
    colours: str
    check: str = ""
    polynomial: Any = ""

    @property
    def key(self) -> Key:
        return unicodedata.normalize("NFC", self.name), self.link, self.colours

    def with_polynomial(self, text: str) -> PolynomialRow:
        """The checksum starts with a letter, so that no spreadsheet reads it as a number."""
        checksum = zlib.crc32(f"{self.link} {self.colours} {text}".encode())
        return PolynomialRow(*self[:3], f"x{checksum:08x}", text)


type ValueRow = Row | JonesRow
type ResultRow = ValueRow | PolynomialRow


def encode_header(row_type: type[ResultRow]) -> bytes:
    return csv_text([row_type._fields]).encode()


def format_cells(row: ResultRow) -> list[Any]:
    """Return the cells, with each one that holds a user's text guarded against spreadsheets."""
    if isinstance(row, PolynomialRow):
        return [guarded(row.name), guarded(row.link), *row[2:4], guarded(str(row.polynomial))]
    return [guarded(row.name), *row[1:7], guarded(row[7]), *row[8:]]


def encode_row(row: ResultRow) -> bytes:
    cells = format_cells(row)
    if isinstance(row, PolynomialRow):  # csv.writer is slow on its long cell, which has no comma
        return f"{csv_text([cells[:-1]])[:-1]},{cells[-1]}\n".encode()
    return csv_text([cells]).encode()


def decode_row(row_type: Any, line: bytes) -> ResultRow:
    """Invert :func:`encode_row`. A polynomial is parsed only when it is first used."""
    if row_type is PolynomialRow:
        start, _, polynomial = line.decode().rstrip().rpartition(",")
        name, link, colours, check = split_line(start, ",")
        value = Laurent._unread(unguarded(polynomial))
        return PolynomialRow(unguarded(name), unguarded(link), colours, check, value)
    name, N, real, imag, error, shots, theory, subject, *rest = split_line(line.decode(), ",")
    numbers = int(N), float(real), float(imag), float(error), int(shots)
    return row_type(unguarded(name), *numbers, theory, unguarded(subject), *rest)


class StoredRow(NamedTuple):
    """A row from a file that another program may have saved.

    Attributes:
        rounding: how far its value can be from the one that was written, if digits were dropped.
        is_reformatted: whether its digits prove that another program has rewritten them.
    """

    row: ResultRow
    rounding: float = 0.0
    is_reformatted: bool = False


def parse_stored_row(row_type: Any, cells: Mapping[str, str]) -> StoredRow:
    if row_type is PolynomialRow:
        return StoredRow(PolynomialRow(*map(unguarded, cells.values())))
    if cells["method"].endswith(LOG) and cells["re"].lower() in ("-inf", "#name?"):
        # The logarithm of 0, or the error that a spreadsheet makes of it.
        zero: Any = parse_stored_row(row_type, {**cells, "re": "0.0", "im": "0.0"}).row
        is_lost = cells["re"].startswith("#")
        return StoredRow(zero._replace(re=-math.inf), float(is_lost), is_lost)
    numbers = [as_decimal(cells[column], column) for column in ("re", "im", "error")]
    name, N, *texts, shots, theory, subject, insertions, method = cells.values()
    if not method:
        raise ValueError("the column 'method' is empty")
    values = as_count(N, "N"), *map(float, numbers), as_count(shots, "shots")
    row = row_type(unguarded(name), *values, theory, unguarded(subject), insertions, method)
    half_units = list(map(half_of_last_place, numbers))
    is_short = [half > TOLERANCE / 2 * max(abs(row.value), 1) for half in half_units]
    if not (any(is_short[:2]) or (row.shots and is_short[2])):
        return StoredRow(row)
    # We write every digit, so a short number of ours is one like 0.5. A sampled mean can be any.
    texts = [text.replace(",", ".").replace("−", "-") for text in texts]
    is_exact = [text == repr(float(text)) and float(text) * 16 % 1 == 0 for text in texts]
    is_reformatted = any(is_short[i] and not is_exact[i] for i in ([2] if row.shots else [0, 1]))
    rounding = math.hypot(*half_units[:2]) + (half_units[2] if row.shots else 0)
    return StoredRow(row, rounding, is_reformatted)


def is_truncation(cells: Mapping[str, str], template: ResultRow) -> bool:
    """Whether ``cells`` are what a kill can leave of the line of ``template``."""
    expected = dict(zip(template._fields, map(str, format_cells(template)), strict=True))
    columns = [column for column in template._fields if column not in RESULT_COLUMNS]
    *_, last = "name", *(column for column, cell in cells.items() if cell)
    complete = template._fields[: template._fields.index(last)]
    if last in columns and not (expected[last] + REPLAYED).startswith(cells[last].rstrip("\ufffd")):
        return False
    return all(cells[column] == expected[column] for column in columns if column in complete)
