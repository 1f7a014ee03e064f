"""Expand blocks of input records into tasks: one for each record, colour and level."""

import hashlib
import itertools
import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

from cachetools import LRUCache

from .. import __version__
from .._support.checks import MissingDependencyError, shown
from .._support.notices import RoughDataWarning, handled_by, warn, warn_each_time
from ..stored.text import UNREADABLE
from ..topology.links.colours import KASHAEV, for_links, has_colour
from ..topology.snappy.fillings import is_from_snappy
from .columns import Cells, ColumnLayout, find_word_column
from .levels import Level, level_offset, levels_of
from .results import LOG, JonesRow, PolynomialRow, ResultRow, Row
from .sources import InputRecord, InputTable
from .subjects import (
    PARSERS,
    LinkSubject,
    ParseContext,
    RowColours,
    Subject,
    format_colours,
    parse_integer_cell,
)

OPTION_ROLES = ("theory", "N", "level", "root", "framing")  # columns that stand for an option
SAMPLE_SIZE = 1000  # records from which the layout is decided

_MAX_BLOCK_RECORDS, _MAX_BLOCK_TASKS = 2000, 2**15
_MAX_CELL_LENGTH = 30_000  # a spreadsheet would truncate a much longer cell


class SweepOptions(NamedTuple):
    """The validated arguments of ``sweep`` that decide which rows it has.

    Attributes:
        method: the text of that column, before and after a row's own settings.
    """

    theory: Any
    levels: tuple[int, ...] | None
    root: int
    framing: str | None
    column: str | None
    colours: tuple[RowColours, ...] | None
    polynomial: bool
    turaev_viro: bool
    log: bool
    method: tuple[str, str]
    surface: str | None = None

    @property
    def needs_links(self) -> bool:
        return self.polynomial or self.colours is not None

    @property
    def max_tasks_per_record(self) -> int:
        return len(self.levels or [0]) * len(self.colours or [0])


class Task(NamedTuple):
    """One output row to compute.

    Attributes:
        id: increases with the row's position in the output.
        template: the row without its result.
        run_name: its name, unless that came from an object of SnapPy's. It keys seeds and runs.
    """

    id: int
    location: str
    subject: Subject
    level: Level | None
    template: Any
    settings: str
    run_name: str

    def format_message(self, message: object) -> str:
        return f"{self.location}{'' if self.level is None else f', N = {self.level.N}'}: {message}"


class Failure(NamedTuple):
    template: ResultRow
    message: str


@dataclass
class TaskBlock:
    """Consecutive records. Each of its rows is in one of ``tasks``, ``lines`` and ``failures``.

    Attributes:
        start: the index of its first record in the input.
        digest: of its records and the options, if it may have a checkpoint.
        is_full: whether more blocks may follow.
    """

    start: int
    records: list[InputRecord]
    is_full: bool
    digest: str | None = None
    row_count: int = 0
    tasks: list[Task] = field(default_factory=list)
    lines: dict[int, bytes] = field(default_factory=dict)
    failures: dict[int, Failure] = field(default_factory=dict)

    def join_lines(self) -> bytes:
        return b"".join(self.lines[task_id] for task_id in sorted(self.lines))

    def list_problems(self) -> list[str]:
        """A record that cannot be parsed fails at every level, and is reported once."""
        return list(dict.fromkeys(self.failures[key].message for key in sorted(self.failures)))


class TaskPlanner:
    """Reads a table in blocks, and parses a block on demand."""

    def __init__(self, table: InputTable, options: SweepOptions) -> None:
        self.table, self.options = table, options
        self._get_slots = lru_cache(maxsize=256)(self._list_slots)
        self._reported: LRUCache[str, bool] = LRUCache(4096)
        self.sample = list(itertools.islice(table.records, SAMPLE_SIZE))
        self._records = itertools.chain(self.sample, table.records)
        rows = [record.cells for record in self.sample]
        column = options.column
        if column is None and options.surface is not None:
            column = find_word_column(table.names)
        try:
            self.layout = ColumnLayout(table.names, rows, column, options.needs_links)
        except LookupError:
            hint = table.suggest_column()
            raise ValueError(f"the table has no column {options.column!r}{hint}") from None
        self.has_links = self.layout.kind == "link" and not options.turaev_viro
        self.row_type = PolynomialRow if options.polynomial else JonesRow if self.has_links else Row
        if self.has_links and options.framing is not None:
            raise ValueError("a Jones value has no choice of framing; leave it out")
        self._default_slots: list[tuple[Any, Level | None]] = [(None, None)]
        if (
            options.polynomial
            or options.levels
            or not {"theory", "N", "level"}.intersection(self.layout.roles)
        ):
            with handled_by(self._warn_once):
                self._default_slots = self._get_slots(*options[:3], False)[1]
        self._require_valid_record()

    def _require_valid_record(self) -> None:
        """Fail before any output is written if nothing in the sample can be parsed."""
        messages = []
        for record in self.sample:
            block = self.parse_block(TaskBlock(0, [record], is_full=False))
            if block.tasks:
                return
            messages += [failure.message for failure in block.failures.values()][:1]
        hint = (
            "; give a column 'monodromy', 'manifold' or 'link', columns a, b, c, d, or one a line"
        )
        raise ValueError(
            f"found no {'bundle' if self.layout.kind == 'space' else 'link'}"
            + (f" in the first {SAMPLE_SIZE} rows" if len(self.sample) == SAMPLE_SIZE else "")
            + (f" ({messages[0]})" if messages else "")
            + (self.table.suggest_column() or hint)
        )

    def read_blocks(self) -> Iterator[TaskBlock]:
        size = _MAX_BLOCK_TASKS // self.options.max_tasks_per_record
        size = max(1, min(size, _MAX_BLOCK_RECORDS))
        for number, records in enumerate(itertools.batched(self._records, size, strict=False)):
            self.layout.add_new_columns()
            yield TaskBlock(number * size, list(records), is_full=len(records) == size)

    def compute_digest(self, block: TaskBlock) -> str | None:
        """Hash all that decides the block's rows. Return None if a cell is an arbitrary object."""
        layout, theory = self.layout, self.options.theory
        options = self.options._replace(theory=getattr(theory, "_digest", None) or str(theory))
        context = __version__, options, layout.kind, layout.names, layout.roles, block.start
        try:
            cells = [record.cells for record in block.records]
            text = json.dumps([context, cells], default=lambda array: array.tolist())
        except AttributeError, TypeError, ValueError, RecursionError:
            return None
        return hashlib.sha256(text.encode()).hexdigest()[:32]

    def parse_block(self, block: TaskBlock) -> TaskBlock:
        """Fill in the block's tasks, and the failures of the records that cannot be parsed."""
        with handled_by(self._warn_once):
            for index, record in enumerate(block.records, block.start):
                location = self.table.location.format(record.number)
                first_id = index * self.options.max_tasks_per_record
                cells = self.get_cells(record)
                try:
                    if record.error:
                        raise ValueError(record.error)
                    if self.table.cell_type == "text":
                        self.layout.check_alignment(record.cells)
                    block.tasks += self.expand_cells(cells, first_id, location)
                except (ValueError, TypeError, MissingDependencyError) as error:
                    name = str(cells.get("name", ""))
                    for task_id, (colours, level) in enumerate(self._default_slots, first_id):
                        text = "" if colours is None else format_colours(colours)
                        template = self._make_template(name, level, "", text, "")
                        block.failures[task_id] = Failure(template, f"{location}: {error}")
        block.row_count = len(block.tasks) + len(block.failures)
        return block

    def forward_warnings(self, warnings: list[tuple[str, Warning]]) -> None:
        """Report the warnings that rows gave in a worker, unless parsing already gave them."""
        for message, warning in warnings:
            if str(warning) not in self._reported:
                warn_each_time(message, type(warning))

    def _warn_once(self, warning: Warning) -> None:
        if str(warning) not in self._reported:
            self._reported[str(warning)] = True
            warn(str(warning), type(warning))

    def estimate_row_count(self, record_count: int) -> int | None:
        """Return None for a stream that is longer than the sample. ``record_count`` may be 0."""
        count = record_count or len(self.sample) % SAMPLE_SIZE
        return count * len(self._default_slots) or None

    def get_cells(self, record: InputRecord) -> Cells:
        cells = self.layout.get_cells(record.cells, as_text=self.table.cell_type == "value")
        for cell in cells.values() if self.table.path else ():
            if isinstance(cell, str) and UNREADABLE in cell:
                raise ValueError(
                    f"the table {self.table.path} is not {self.table.encoding or 'utf-8'} at line "
                    f"{record.number}; save it as UTF-8, or pass its code page: --encoding cp1252"
                )
        if self.layout.prefix and "link" in cells:
            cells["link"] = self.layout.add_prefix(cells["link"])
        return cells

    def expand_cells(self, cells: Cells, first_id: int = 0, location: str = "") -> list[Task]:
        options = self.options
        theory, levels, root, framing = options[:4]
        if not cells.keys().isdisjoint(OPTION_ROLES):
            theory, levels, root, framing = self._apply_option_columns(cells)
        first, slots = self._get_slots(theory, levels, root, "colours" in cells)
        context = ParseContext(
            first, framing, options.turaev_viro, options.column is not None, options.surface
        )
        subject, default_name = PARSERS[self.layout.kind](cells, context)
        name = run_name = " ".join(str(cells.get("name", default_name)).split())
        if "name" not in cells:
            name = _get_object_name(cells) or name
        settings = subject.format_settings("" if root == 1 else f" root={first.root}")
        method = settings.join(options.method) + (LOG if options.log else "")
        tasks, has_several_colours = [], len(options.colours or ()) > 1
        for task_id, (colours, level) in enumerate(slots, first_id):
            coloured, task_location = subject, location
            if colours is not None:
                coloured = LinkSubject(subject.source, subject.text, colours)
                if has_several_colours:
                    task_location += f", colour {format_colours(colours)}"
            insertions = coloured.format_insertions()
            if insertions == KASHAEV:
                if level is None:
                    raise ValueError("the colour N-1 needs an N, and a polynomial has none")
                insertions = str(level.N - 1)
            template = self._make_template(name, level, subject.text, insertions, method)
            tasks.append(
                Task(task_id, task_location, coloured, level, template, settings, run_name)
            )
        return tasks

    def _make_template(
        self, name: str, level: Level | None, subject: str, insertions: str, method: str
    ) -> ResultRow:
        if self.has_links:
            name, subject = _shorten(name), _shorten(subject)
        if self.options.polynomial:
            return PolynomialRow(name, subject, insertions)
        N, theory = level[:2] if level else (0, "")
        row_type = JonesRow if self.has_links else Row
        return row_type(name, N, 0.0, 0.0, 0.0, 0, theory, subject, insertions, method)

    def _apply_option_columns(self, cells: Cells) -> tuple[Any, Any, int, str | None]:
        """A column replaces an option's default, and must agree with any other value."""

        def choose(role: str, value: Any, option: Any, default: Any) -> Any:
            is_fixed = option != default or self.options.polynomial
            if is_fixed and str(value).casefold() != str(option).casefold():
                raise ValueError(
                    f"the column {role!r} holds {shown(cells[role])}, which contradicts the "
                    "options of this sweep; leave the option out, or rename the column"
                )
            return value

        theory, levels, root, framing = self.options[:4]
        if "theory" in cells:
            theory = choose("theory", cells["theory"], getattr(theory, "__name__", theory), "su2")
        if "root" in cells:
            root = choose("root", parse_integer_cell(cells["root"], "root"), root, 1)
        if "framing" in cells:
            framing = choose("framing", str(cells["framing"]).lower(), framing, None)
        for role in ("N", "level"):
            if role in cells and not self.options.polynomial:  # which holds for every N
                offset = (
                    level_offset(getattr(theory, "__name__", str(theory))) if role == "level" else 0
                )
                levels = choose(
                    role, (parse_integer_cell(cells[role], role) + offset,), levels, None
                )
        return theory, levels, root, framing

    def _list_slots(
        self, theory: Any, values: tuple[int, ...] | None, root: int, has_colours: bool
    ) -> tuple[Any, list[tuple[Any, Level | None]]]:
        """Return the first theory, and the colours and level of each row of a record."""
        colours: Any = (None,) if has_colours or not self.has_links else self.options.colours
        if self.options.polynomial:
            return None, [(each, None) for each in colours or [1]]
        levels = levels_of(theory, values, root)
        first: Any = levels[0].make()
        is_classical = self.options.method[0] == "classical"
        if first._is_rough:
            if self.options.turaev_viro or self.options.log:
                raise ValueError("the data of this theory has few digits, so only Z is swept")
            message = "the data of this theory has few digits; see each row's column `error`"
            warn(message, RoughDataWarning) if is_classical else first._warn_if_rough()
        if self.has_links:
            colours = colours or [for_links(first)._spin_step]
        slots = [(each, level) for each in colours for level in levels]
        # A colour is skipped at the levels that lack it, unless that would leave no row.
        valid = [x for x in slots if x[0] is None or _has_colours(*x, is_classical)] or slots
        return first, [x for x in valid if x[0] != KASHAEV or x[1].N - 1 not in colours]


def _has_colours(colours: RowColours, level: Level, allows_kashaev: bool) -> bool:
    if isinstance(colours, str):
        return allows_kashaev
    distinct = {colours} if isinstance(colours, int) else set(colours)
    if allows_kashaev and distinct == {level.N - 1}:
        return True
    return all(has_colour(for_links(level.make()), colour) for colour in distinct)


def _get_object_name(cells: Cells) -> str | None:
    """Return the name of SnapPy's manifold or Spherogram's link, if the record is one."""
    item = cells.get("link", cells.get("input", cells.get("manifold")))
    if isinstance(item, str):
        return None
    if is_from_snappy(item):
        is_filled = any(tuple(cusp.filling) != (0, 0) for cusp in item.cusp_info())
        return str(item) if is_filled else item.name()
    name = getattr(item, "name", None) if hasattr(item, "exterior") else None
    return name if isinstance(name, str) else None


def _shorten(text: str) -> str:
    if len(text) <= _MAX_CELL_LENGTH:
        return text
    return f"{text[:60]}... sha256={hashlib.sha256(text.encode()).hexdigest()[:24]}"
