"""Validate the arguments of a sweep, and connect the stages of its pipeline."""

from __future__ import annotations  # inspect.signature must not evaluate TYPE_CHECKING names

import itertools
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack, closing
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tqdm import tqdm

from .._support.checks import Whole, ordered, plain, shown, whole, whole_numbers
from .._support.limits import require
from .._support.progress import hushed, is_watched
from ..algebra.base import Theory
from ..classical.numbers.estimates import checked_request
from ..topology.links.colours import KASHAEV, Colours, is_kashaevs
from ..topology.links.link import LinkLike
from ..topology.manifold import ManifoldLike
from ..topology.mapping_class import parse_surface
from .collected import Sweep, SweepCollector
from .migrations import migrate_block
from .output import OutputFile
from .sources import open_table
from .subjects import RowColours, parse_colours
from .tasks import SweepOptions, TaskBlock, TaskPlanner
from .workers import BatchResult, BatchWorker, BlockScheduler

if TYPE_CHECKING:
    from pandas import DataFrame

    from ..backends.backend import DeviceLike


# If it is set, `sweep` passes each finished block and its row type to it, and keeps no rows.
BLOCK_CONSUMER: ContextVar[Callable[[TaskBlock, Any], None] | None] = ContextVar(
    "consumer", default=None
)

_ROW_BYTES = 1500  # of one row and its input, where they are kept in memory


def sweep(
    bundles: str | Path | DataFrame | Iterable[ManifoldLike | LinkLike | Mapping[str, object]],
    levels: Iterable[Whole] | None = None,
    output: str | Path | None = None,
    *,
    theory: str | type[Theory] | Theory = "su2",
    device: DeviceLike | None = None,
    epsilon: float | None = None,
    delta: float = 0.05,
    shots: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    encoding: str | None = None,
    progress: bool = True,
    framing: str | None = None,
    root: int = 1,
    column: str | None = None,
    basis: str = "auto",
    polynomial: bool = False,
    colours: Whole | str | Iterable[Colours | str] | None = None,
    turaev_viro: bool = False,
    log: bool = False,
    surface: Whole | str | None = None,
) -> Sweep:
    """Z of manifolds or Jones values of links at each N; or the links' polynomials.

    docs/sweeps.md describes the table and the output file.

    Args:
        bundles: the path of a table; a DataFrame, or an iterable of mappings, with the same
            columns; an iterable of monodromies, manifolds or links; or a 2-D array of braids.
        levels: the values of N, which is the level plus 2, or for a Lie group plus its dual Coxeter
            number. Values that the theory does not have are skipped. Leave it out for one fixed
            theory, such as ``"Ising"``, or to use a column ``N``.
        output: a CSV file that rows are added to as they come, and that a later call resumes.
        theory: ``"su2"``, ``"so3"`` or ``"weyl"``, or that class; a Lie group, such as ``"SU(3)"``;
            or one :class:`Anyons`, or its name.
        device: a device's name or a profile, to estimate each value by a circuit. By default the
            values are classical.
        epsilon: on a device, the bound on the error of each row.
        delta: the probability with which that bound may fail.
        shots: on a device, the total for each row, in place of ``epsilon``.
        seed: makes a sweep on a simulator repeatable, whatever the workers.
        workers: local processes. By default one a core, unless the work takes under a second. A
            paid device gets its rows one by one, from this process.
        scheduler: the address of a Dask scheduler, to use in their place.
        encoding: that of the table, if it is in a legacy code page.
        progress: whether a long sweep shows a bar, in a terminal or a notebook.
        framing: ``"representation"``, the default for a monodromy, or ``"canonical"``.
        root: that of each theory. Values of N that do not have it are skipped.
        column: the name of the column that holds the manifolds or the links.
        basis: on a device, that of the circuits, as in :func:`trace_test`.
        polynomial: whether to give each link's :func:`jones_polynomial`. That takes no levels, no
            theory and no device.
        colours: for links, a colour or a list of them. Each gives a row to every link that has no
            colours of its own. Levels that lack a colour are skipped. ``"N-1"`` is that colour at
            each N, for Kashaev's invariant.
        turaev_viro: whether to give each row's :func:`turaev_viro`. Then a manifold may have cusps,
            and a link stands for its exterior.
        log: whether to give the natural logarithm of each value. Its ``method`` then says so.
        surface: a genus or a name such as ``"S_2"``, to read each row as the word of a
            :class:`MappingClass`. In a file with no header, the words are in the first column.

    Returns:
        The rows in input order, and a message for each that failed. A failed row does not stop the
        others. On a paid device, a job that is cancelled or in doubt does.

    Raises:
        ValueError: if the table has no row that can be read, or the output belongs to another
            sweep.
        LimitError: if the rows, or one of the anyon theories, would pass :data:`limits`.
        RuntimeError: if a worker is lost. The same call then resumes.

    >>> [round(row.re, 6) for row in pt.sweep(["RL"], range(3, 8)).rows]
    [1.0, 0.0, -0.618034, 0.0, 1.0]
    >>> pt.sweep([pt.Link.from_braid([1, 1, 1])], polynomial=True).rows[0].polynomial
    Laurent('q + q^3 - q^4')
    """
    epsilon, delta, shots, seed = checked_request(epsilon, delta, shots, seed)
    path = None if output is None else Path(output)
    device_rows = None
    if device is not None:
        from .on_device import DeviceRows

        device_rows = DeviceRows.create(device, (epsilon, delta, shots), seed, basis, path)
    elif epsilon is not None or shots is not None:
        raise ValueError("epsilon and shots need a device; classical values are not sampled")
    elif basis != "auto":
        raise ValueError("basis needs a device; classical values have no circuit")
    for values, name in ((levels, "level"), (colours, "colour")):
        if isinstance(values, range):
            _require_rows((values.stop - values.start) // values.step, f"split it by {name}")
    options = SweepOptions(
        theory,
        None if levels is None else tuple(dict.fromkeys(whole_numbers(levels, "levels"))),
        whole(root, "root"),
        framing,
        column,
        None if colours is None else _parse_swept_colours(colours),
        bool(polynomial),
        bool(turaev_viro),
        bool(log),
        ("classical", "") if device_rows is None else device_rows.method,
        None if surface is None else str(parse_surface(surface)),
    )
    _check_options(options, has_device=device is not None)
    _require_rows(options.max_tasks_per_record, "split it by level or by colour")
    workers = None if workers is None else whole(workers, "workers", least=1)

    table = open_table(bundles, encoding, column, options.needs_links, surface is not None)
    collector, consume = SweepCollector(table, options), BLOCK_CONSUMER.get()
    if consume is None:  # the result holds every record, so an endless input must fail first
        for records in itertools.batched(table.records, 1000, strict=False):
            collector.records += records
            row_count = len(collector.records) * options.max_tasks_per_record
            _require_rows(row_count, "run `pl-torus sweep`, which streams its rows")
        table.records, consume = iter(collector.records), collector.add_block
    planner = TaskPlanner(table, options)

    with ExitStack() as stack:
        file = None if path is None else stack.enter_context(OutputFile(path, planner))
        blocks: Iterable[TaskBlock] = map(planner.parse_block, planner.read_blocks())
        if file is not None:
            blocks = file.resume(
                lambda block, rows: migrate_block(block, rows, planner, device_rows)
            )
        stack.enter_context(hushed(not progress))
        total = planner.estimate_row_count(len(collector.records))
        bar = stack.enter_context(tqdm(total=total, unit="row", delay=1, disable=not is_watched()))

        def record_batch(block: TaskBlock, result: BatchResult) -> None:
            if file is not None:
                file.append_lines(block, result.lines)
            planner.forward_warnings(result.warnings)
            bar.update(len(result.lines) + len(result.failures))

        def finish_block(block: TaskBlock) -> TaskBlock:
            bar.update(block.row_count - len(block.tasks))
            consume(block, planner.row_type)
            return block

        computer = BlockScheduler(BatchWorker(device_rows, log), workers, scheduler, record_batch)
        blocks = map(finish_block, stack.enter_context(closing(computer.compute_blocks(blocks))))
        if file is None:
            deque(blocks, maxlen=0)
        else:
            file.write_in_order(blocks)
    return collector.build_sweep(
        computer.is_stopped, device_rows is not None and device_rows.is_noisy
    )


def _require_rows(row_count: int, hint: str) -> None:
    require("memory", _ROW_BYTES * row_count, "a sweep of this many rows", hint)


def _parse_swept_colours(colours: Any) -> tuple[RowColours, ...]:
    is_list = isinstance(plain(colours), Iterable) and not is_kashaevs(colours)
    items = ordered(colours, "colours", "a number or a list") if is_list else [colours]
    if not items:
        raise ValueError("colours is empty")
    return tuple(dict.fromkeys(map(parse_colours, items)))


def _check_options(options: SweepOptions, has_device: bool) -> None:
    if not isinstance(options.column, str | None):
        raise TypeError(f"column must be the name of a column; got {shown(options.column)}")
    if (options.turaev_viro or options.log) and (options.polynomial or has_device):
        raise ValueError(
            "turaev_viro and log are for classical values, with no device or polynomial"
        )
    if options.polynomial and (options[:4] != ("su2", None, 1, None) or has_device):
        raise ValueError(
            "a polynomial is exact, and holds for every N; leave out the levels, the theory, "
            "the root, the framing and the device"
        )
    if options.surface is not None and options.needs_links:
        raise ValueError(
            "surface reads words in Dehn twists, and polynomial and colours need links"
        )
    if options.polynomial and KASHAEV in (options.colours or ()):
        raise ValueError("the colour N-1 needs an N, and a polynomial has none")
    if options.turaev_viro and (options.colours is not None or options.framing is not None):
        raise ValueError("the Turaev–Viro invariant has no colours and no framing; leave them out")
