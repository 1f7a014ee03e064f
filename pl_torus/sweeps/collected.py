"""The result of a sweep that keeps its rows in memory."""

from __future__ import annotations  # inspect.signature must not evaluate TYPE_CHECKING names

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from .._support.checks import optional, shown
from .._support.display import cut, html_table, text_table
from ..classical.laurent.arrays import on_common_exponents
from ..classical.numbers.estimates import written
from ..stored.pickles import RecipeWithState, recipe
from .columns import UNNAMED
from .results import LOG, RESULT_COLUMNS, JonesRow, PolynomialRow, Row, decode_row
from .sources import InputRecord, InputTable
from .tasks import SweepOptions, TaskBlock

if TYPE_CHECKING:
    from numpy.typing import NDArray
    from pandas import DataFrame

NOISE_NOTE = "the column error is shot noise alone, and leaves out any bias of this device"

_EDGE_ROWS, _MAX_PROBLEMS = 6, 3  # that are displayed


@dataclass(frozen=True, repr=False)
class Sweep:
    """The result of :func:`sweep`. It displays as a short table.

    Attributes:
        rows: named tuples with the columns of the output file, and ``value`` = re + i·im, in input
            order and then by colour and N. A row of a polynomial has a :class:`Laurent` in its
            field ``polynomial``, and no ``value``. Failed rows are not among them.
        problems: one message for each input row, or N of it, that failed.

    >>> result = pt.sweep(["RL"], [5, 7])
    >>> [row.N for row in result.rows], result.problems
    ([5, 7], [])
    """

    rows: list[Any]  # all are a Row, a JonesRow or a PolynomialRow, as the call decides
    problems: list[str]
    _is_stopped: bool = field(default=False, compare=False)  # by a paid device
    # A DataFrame, or the column names and rows of the input; the input index of each result; and
    # the cells of each failed result, by its position.
    _input: Any = field(default=None, compare=False)
    _input_indexes: list[int] | None = field(default=None, compare=False)
    _failures: dict[int, dict[str, Any]] | None = field(default=None, compare=False)
    _is_noisy: bool = field(default=False, compare=False)

    def __post_init__(self) -> None:
        vars(self).update(rows=list(map(_restore_row, self.rows)))

    def coefficient_array(self) -> tuple[NDArray, NDArray]:
        """The polynomials on common exponents, ready for NumPy and torch.

        Returns:
            The exponents, and an array with a row for each input row and colour, in that order,
            and a column for each exponent. It is of int64. If a coefficient does not fit that, you
            get a warning and an array of Python's integers.

        Raises:
            ValueError: if this is not a sweep of polynomials, or if a row failed.

        >>> pt.sweep(["braid:1,1,1", "[]"], polynomial=True).coefficient_array()
        (array([0, 1, 2, 3, 4]), array([[ 0,  1,  0,  1, -1],
               [ 1,  0,  0,  0,  0]]))
        """
        if not all(isinstance(row, PolynomialRow) for row in self.rows):
            raise ValueError("this sweep has values; sweep with polynomial=True for coefficients")
        if self.problems:
            raise ValueError(
                f"{len(self.problems)} row(s) failed, so the array would not align with the input; "
                f"the first is {self.problems[0]}. Fix or remove them, or use to_dataframe()"
            )
        return on_common_exponents([row.polynomial for row in self.rows])

    def to_dataframe(self) -> DataFrame:
        """The input's columns and index beside the results. It needs the ``pandas`` extra.

        Returns:
            A row for each input row, colour and N, in that order. A failed row has missing values
            and its message in the column ``problem``. A result column whose name the input has
            too gets the suffix ``_result``. The cells of a CSV or .xlsx file stay text.

        >>> frame = pt.sweep(["RL", "RX"], [5]).to_dataframe()
        >>> list(frame.input), list(frame.re.round(3))
        (['RL', 'RX'], [-0.618, nan])
        """
        pandas = optional("pandas", "pandas", "to_dataframe")
        failures, rows = self._failures or {}, iter(self.rows)
        positions = range(len(self.rows) + len(failures))
        cells = [failures.get(i) or {**next(rows)._asdict(), "problem": None} for i in positions]
        results = pandas.DataFrame(cells)
        if self._input is None:
            return results
        source = self._input
        if isinstance(source, tuple):
            names, records = source
            padded = ((record + [None] * len(names))[: len(names)] for record in records)
            source = pandas.DataFrame(list(padded), columns=names)
        frame = source.iloc[self._input_indexes].copy()
        for name, values in results.items():
            if not (name == "name" and name in source):
                while name in frame:
                    name += "_result"
                frame[name] = values.array
        return frame

    def __reduce__(self) -> RecipeWithState:
        rows = [tuple(row) if isinstance(row, Row) else row._asdict() for row in self.rows]
        source = self._input
        if isinstance(source, tuple):
            source = source[0], [list(map(_make_portable, record)) for record in source[1]]
        elif source is not None and len(objects := source.select_dtypes("object", "str").columns):
            source = source.copy()
            source[objects] = source[objects].map(_make_portable)
        state = {
            "_input": source,
            "_input_indexes": self._input_indexes,
            "_failures": self._failures,
            "_is_noisy": self._is_noisy,
        }
        return *recipe(type(self), rows, self.problems), state

    def __repr__(self) -> str:
        return text_table(*self._summarize())

    def _repr_html_(self) -> str:
        return html_table(*self._summarize())

    def _summarize(self) -> tuple[list[str], list[list[str]], list[str]]:
        """Return the column names, the cells and the notes. An empty column is left out."""
        rows, problems = self.rows, self.problems
        is_long = len(rows) > 2 * _EDGE_ROWS + 1
        edges = [*rows[:_EDGE_ROWS], *rows[-_EDGE_ROWS:]] if is_long else rows
        displayed = list(map(_format_row, edges)) or [{"name": "name", "Z": "Z"}]
        names = [name for name in displayed[0] if any(row[name] for row in displayed)]
        cells = [[cut(row[name]) for name in names] for row in displayed[: len(edges)]]
        count = f"{len(rows):,} row(s)"
        if rows and not isinstance(rows[0], PolynomialRow):
            count += f" in {cut(rows[0].theory)}, {cut(rows[0].method, 80)}"
        if is_long:
            cells.insert(_EDGE_ROWS, ["…"] * len(names))
            count += "; all are in .rows"
        notes = [count, *(f"problem: {cut(problem, 160)}" for problem in problems[:_MAX_PROBLEMS])]
        if len(problems) > _MAX_PROBLEMS:
            notes.append(f"and {len(problems) - _MAX_PROBLEMS:,} more in .problems")
        if self._is_noisy:
            notes.append(NOISE_NOTE)
        return names, cells, notes


class SweepCollector:
    def __init__(self, table: InputTable, options: SweepOptions) -> None:
        self.records: list[InputRecord] = []
        self._table, self._stride = table, options.max_tasks_per_record
        self._sweep = Sweep([], [])
        self._indexes: list[int] = []
        self._failures: dict[int, dict[str, Any]] = {}

    def add_block(self, block: TaskBlock, row_type: Any) -> None:
        for task_id in sorted([*block.lines, *block.failures]):
            if failure := block.failures.get(task_id):
                cells = failure.template._asdict() | {"problem": failure.message}
                missing = {name: None for name in RESULT_COLUMNS if name in cells}
                self._failures[len(self._indexes)] = cells | missing
            else:
                self._sweep.rows.append(decode_row(row_type, block.lines[task_id]))
            self._indexes.append(task_id // self._stride)
        self._sweep.problems.extend(block.list_problems())

    def build_sweep(self, is_stopped: bool, is_noisy: bool) -> Sweep:
        source = self._table.frame
        if source is None:
            names = ["input" if name == UNNAMED else name for name in self._table.names]
            source = names, [record.cells for record in self.records]
        rows, problems = self._sweep.rows, self._sweep.problems
        return Sweep(rows, problems, is_stopped, source, self._indexes, self._failures, is_noisy)


def _format_row(row: Any) -> dict[str, str]:
    names = "name", "loops", "colours", "polynomial"
    cells = {name: str(getattr(row, name)) for name in names if name in row._fields}
    if isinstance(row, PolynomialRow):
        return cells
    quantity = "Z" if isinstance(row, Row) else "Jones value"
    quantity = "Turaev–Viro" if " turaev-viro" in row.method else quantity
    return cells | {
        "N": shown(row.N) if row.N else "",
        f"log {quantity}" if row.method.endswith(LOG) else quantity: written(row.value),
        "error": f"{row.error:.3g}" if row.error else "",
        "shots": str(row.shots or ""),
    }


def _make_portable(cell: Any) -> Any:
    """Replace an object of SnapPy's or Regina's by its text, so that a pickle needs neither."""
    package = type(cell).__module__.partition(".")[0].lower()
    return str(cell) if package.startswith(("snappy", "spherogram", "regina")) else cell


def _restore_row(cells: Any) -> Any:
    """Accept a row, or the tuple or mapping that stands for one in a pickle."""
    if isinstance(cells, Mapping):
        return PolynomialRow(**cells) if "polynomial" in cells else JonesRow(**cells)
    return cells if isinstance(cells, Row | JonesRow | PolynomialRow) else Row._make(cells)
