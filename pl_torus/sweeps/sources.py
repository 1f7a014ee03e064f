"""Stream the records of a sweep's input: a file, a DataFrame, an array or any iterable."""

import itertools
import json
import re
import shlex
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple

from .._support.checks import optional, ordered, plain
from .._support.notices import warn
from ..stored.csv_files import MAX_HEADER_LINE, find_header, join_quoted_lines, split_line
from ..stored.text import COMPRESSION_MODULES, read_lines
from .columns import (
    NUMBERED_COLUMN,
    PREFIXES,
    UNNAMED,
    WORD_COLUMNS,
    get_role,
    is_manifold_name,
    score_header,
)

_MAX_COMMENT_CELLS = 10_000
_UNQUOTED_BRACKET = re.compile(r'(?:[^"(\[{]*+"[^"]*+")*+[^"(\[{]*+[(\[{]')


class InputRecord(NamedTuple):
    """One input row. ``error`` says why it could not be split into ``cells``."""

    number: int
    cells: list[Any]
    error: str | None = None


@dataclass
class InputTable:
    """An input whose ``records`` are read once, on demand.

    Attributes:
        location: formats a record's number for messages.
        cell_type: whether the cells are all text, are values in a table, or are any objects.
        names: of the columns. A stream of mappings appends each key when it first appears.
        frame: the DataFrame that was passed, if any.
        top_lines: the start of a CSV file, from which an error message can suggest a column.
        comment_cells: those of the comment lines that were skipped.
        has_words: whether it holds words in Dehn twists, and so has columns even with no header.
    """

    location: str
    cell_type: Literal["text", "value", "object"] = "value"
    names: list[str] = field(default_factory=list)
    records: Iterator[InputRecord] = field(default_factory=lambda: iter(()))
    path: Path | None = None
    encoding: str | None = None
    frame: Any = None
    top_lines: list[str] = field(default_factory=list)
    comment_cells: set[str] = field(default_factory=set)
    has_words: bool = False

    def suggest_column(self) -> str:
        """Return a hint that names a column of manifolds, or an empty string."""
        index, delimiter, names = find_header(self.top_lines, len, _split_cells)
        for line in self.top_lines[index + 1 :]:
            for name, cell in zip(names, _split_cells(line, delimiter), strict=False):
                if len(names) > 1 and not get_role(name) and is_manifold_name(cell):
                    return f"; if {name!r} holds the manifolds, pass --column {shlex.quote(name)}"
        return ""


def open_table(
    source: Any, encoding: str | None, column: str | None, links: bool, has_words: bool = False
) -> InputTable:
    """Open ``source``.

    ``links`` says that the options of the sweep apply to links alone, and ``has_words`` that the
    rows are words in Dehn twists.
    """
    if isinstance(source, str | Path):
        return _open_file(Path(source), encoding, column, has_words)
    if hasattr(type(source), "itertuples"):
        has_labels = any(name is not None and name not in source for name in source.index.names)
        frame = source.reset_index() if has_labels else source
        names = [UNNAMED] if list(frame.columns) == [0] else list(map(str, frame.columns))
        rows = frame.itertuples(index=False, name=None)
        records = (InputRecord(number, list(row)) for number, row in enumerate(rows))
        return InputTable("row {}", "value", names, records, frame=source.copy())
    table, name = InputTable("bundles[{}]", "object"), UNNAMED
    if hasattr(type(source), "to_frame"):  # a pandas Series
        table.frame = source.to_frame().copy()
        name = source.name if get_role(str(source.name)) in PREFIXES else UNNAMED
    elif getattr(source, "ndim", None) == 2 and (links or source.shape[1] != 4):
        # Four numbers are otherwise a monodromy. A 0 pads a braid that is shorter than the array.
        name, source = "braid", ([x for x in plain(row) if x != 0] for row in source)
    elif not isinstance(source, Iterator):
        source = ordered(source, "bundles", "a path or a list")
    table.records = _read_items(enumerate(source), table.names, name)
    return table


def _open_file(path: Path, encoding: str | None, column: str | None, has_words: bool) -> InputTable:
    table = InputTable("line {}", path=path, encoding=encoding, has_words=has_words)
    is_compressed = path.suffix.lower() in COMPRESSION_MODULES
    suffix = (path.with_suffix("") if is_compressed else path).suffix.lower()
    if suffix == ".parquet":
        table.location = "row {}"
        table.records = _read_items(enumerate(_read_binary(path, _read_parquet)), table.names)
    elif suffix == ".xlsx":
        table.location = "row {}"
        rows = _read_binary(path, _read_worksheet)
        _find_records(table, rows, column, lambda row, _: row, lambda x, _, n: enumerate(x, n))
    elif suffix in (".jsonl", ".ndjson"):
        lines = enumerate(read_lines(path, "table", encoding), 1)
        items = ((number, _parse_json(line)) for number, line in lines if line.strip())
        table.records = _read_items(items, table.names)
    else:
        texts = read_lines(path, "table", encoding)
        top = list(itertools.islice(texts, MAX_HEADER_LINE))
        table.top_lines = [line[:10_000] for line in top]
        _find_records(table, itertools.chain(top, texts), column, _split_cells, join_quoted_lines)
    return table


def _read_items(
    items: Iterable[tuple[int, Any]], names: list[str], default_name: str = UNNAMED
) -> Iterator[InputRecord]:
    """Yield a record for each mapping or bare item, and append new keys to ``names``."""
    keys: dict[Any, None] = {}
    for number, item in items:
        if isinstance(item, json.JSONDecodeError):
            yield InputRecord(number, [], f"invalid JSON at column {item.colno}: {item.msg}")
            continue
        mapping = item if isinstance(item, Mapping) else {default_name: item}
        if not mapping.keys() <= keys.keys():
            keys |= dict.fromkeys(mapping)
            names[:] = map(str, keys)
        yield InputRecord(number, list(map(mapping.get, keys)))


def _find_records[Text](
    table: InputTable,
    lines: Iterator[Text],
    column: str | None,
    split: Callable[[Text, str], list[str]],
    number_lines: Callable[[Iterable[Text], str, int], Iterable[tuple[int, Text]]],
) -> None:
    """Find the header, and set ``table.records`` to the rows below it, or to all without one."""
    top = list(itertools.islice(lines, MAX_HEADER_LINE))
    candidates = WORD_COLUMNS if table.has_words and column is None else [column]

    def get_score(cells: list[str]) -> tuple[int, ...]:
        return max(score_header(cells, candidate) for candidate in candidates)

    index, delimiter, names = find_header(top, get_score, split)
    if not get_score(names):
        index, names = -1, [UNNAMED]
        if table.has_words:
            rows = [line for line in top if not str(line).startswith("#")]
            _, delimiter, cells = find_header(rows, len, split)
            if any(isinstance(line, str) and "\t" in line for line in rows):
                delimiter, cells = "\t", max((split(line, "\t") for line in rows), key=len)
            names = [NUMBERED_COLUMN.format(i + 1) for i in range(len(cells) or 1)]
    table.names, table.cell_type = names, "text"
    numbered = number_lines(itertools.chain(top[index + 1 :], lines), delimiter, index + 2)

    def read_records() -> Iterator[InputRecord]:
        for number, line in numbered:
            if len(names) == 1 and isinstance(line, str):  # then a comma is part of the cell
                cells = [line.strip().rstrip(",;").strip().strip('"').strip()]
            else:
                cells = split(line, delimiter)
            if not any(cells) or cells[: len(names)] == names:
                continue
            if not cells[0].startswith("#") or _is_named_row(cells, line):
                yield InputRecord(number, cells)
            elif len(table.comment_cells) < _MAX_COMMENT_CELLS:
                table.comment_cells.update(cells)

    table.records = read_records()


def _is_named_row(cells: list[str], line: object) -> bool:
    """Whether a leading # starts a name, as in #1, #a or a quoted cell, and not a comment."""
    is_quoted = isinstance(line, str) and line.lstrip().startswith('"')
    return any(cells[1:]) and (is_quoted or bool(re.fullmatch(r"#(?:\s*\d*|\w.*)", cells[0])))


def _split_cells(line: str, delimiter: str) -> list[str]:
    """Split a line, but not inside an unquoted [[2,1],[1,1]], (1,0) or Regina's ", m = [ … ]"."""
    cells = split_line(line, delimiter)
    if not _UNQUOTED_BRACKET.match(line):
        return cells
    groups: list[list[str]] = []
    depth = 0
    for cell in cells:
        if depth <= 0 and not (groups and re.match(r"[mn] ?= ?\[", cell)):
            groups.append([])
            depth = 0
        groups[-1].append(cell)
        depth += sum(map(cell.count, "([{")) - sum(map(cell.count, ")]}"))
    return cells if depth > 0 else list(map(delimiter.join, groups))


def _parse_json(line: str) -> Any:
    try:
        return json.loads(line)
    except json.JSONDecodeError as error:
        return error
    except (ValueError, RecursionError) as error:
        return json.JSONDecodeError(str(error), line, 0)


def _read_binary[Item](path: Path, read: Callable[[Path], Iterator[Item]]) -> Iterator[Item]:
    try:
        yield from read(path)
    except ImportError:
        raise
    except Exception as error:  # each library has its own classes for a corrupt file
        raise ValueError(f"cannot read the table {path}: {error}") from None


def _read_parquet(path: Path) -> Iterator[dict[str, Any]]:
    parquet = optional("pyarrow.parquet", "pandas", "a Parquet file")
    with parquet.ParquetFile(path, pre_buffer=False, buffer_size=2**20) as file:
        for batch in file.iter_batches(1024):
            yield from batch.to_pylist()


def _read_worksheet(path: Path) -> Iterator[list[str]]:
    def format_cell(value: object) -> str:
        if isinstance(value, int | float) and abs(value) >= 10**15:
            return f"{value:E}"  # which is then rejected: a spreadsheet keeps only 15 digits
        return "" if value is None else str(value).strip()

    openpyxl = optional("openpyxl", "pandas", "an .xlsx file")
    with closing(openpyxl.load_workbook(path, read_only=True, data_only=True)) as workbook:
        sheet, *others = workbook.worksheets
        if others:
            warn(f"{path} has {len(others) + 1} sheets; only the first, {sheet.title!r}, is read")
        sheet.reset_dimensions()  # the stored ones may be wrong, and would cut rows off
        for row in sheet.iter_rows(values_only=True):
            yield list(map(format_cell, row))
