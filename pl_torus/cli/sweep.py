"""The ``sweep`` command."""

import json
import math
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING, Any

from ..sweeps.levels import level_offset
from ..sweeps.results import encode_header, encode_row
from .estimates import get_device, wants_estimate
from .options import (
    MITIGATIONS,
    JoinedLists,
    add_basis_option,
    add_device_options,
    add_framing_option,
    add_log_option,
    add_output_options,
    add_surface_option,
    add_theory_options,
    read_colours,
    read_integer,
    read_levels,
)
from .pictures import get_picture_path, save_picture
from .report import WORK_STOPPED, say

if TYPE_CHECKING:
    from ..backends.backend import DeviceLike
    from ..sweeps.tasks import TaskBlock


def add_sweep_options(command: ArgumentParser) -> None:
    add = command.add_argument
    add("table", help="a CSV, JSON lines, Parquet or .xlsx file, or one manifold or link a line")
    add_theory_options(
        command, read_levels, "N, FIRST:LAST, FIRST:LAST:STEP or a list; both ends are included"
    )
    add_framing_option(add)
    add_output_options(add)
    add("--column", metavar="NAME", help="the column that holds the manifolds or the links")
    add_surface_option(add)
    add("--polynomial", action="store_true", help="give each link's coloured Jones polynomial")
    about = "for links, the colours to go through: C, FIRST:LAST, N-1 or a list"
    add("--colour", "--color", type=read_colours, action=JoinedLists, metavar="C", help=about)
    add("--turaev-viro", action="store_true", help="give that invariant, of rows with cusps too")
    add_log_option(add)
    add("--workers", type=read_integer, help="local processes")
    add("--scheduler", help="the address of a Dask scheduler")
    add("--encoding", help="of the table, if it is in a legacy code page")
    add = add_device_options(command)
    add("--mitigation", choices=MITIGATIONS, help="of noise; by default, the profile's")
    add_basis_option(add)


def run_sweep(args: Namespace) -> int:
    from ..sweeps.collected import NOISE_NOTE
    from ..sweeps.runner import BLOCK_CONSUMER, sweep

    if args.polynomial and args.plot is not None:
        raise ValueError("a sweep of polynomials has no values to draw; leave out --plot")
    picture = get_picture_path(args, args.table)
    levels, offset = args.N, level_offset(args.theory)
    if isinstance(args.level, range):
        levels = range(args.level.start + offset, args.level.stop + offset, args.level.step)
    elif args.level is not None:
        levels = [level + offset for level in args.level]
    passed = "theory root framing epsilon delta shots seed workers scheduler encoding column basis"
    options = {key: getattr(args, key) for key in passed.split()}
    options |= {"polynomial": args.polynomial, "colours": args.colour}
    options |= {"turaev_viro": args.turaev_viro, "log": args.log, "surface": args.surface}
    device: DeviceLike | None = get_device(args) if wants_estimate(args) else None
    if args.mitigation is not None:
        from ..backends.backend import Backend

        device = Backend(get_device(args), mitigation=args.mitigation)
    printer = _BlockPrinter(args)
    with BLOCK_CONSUMER.set(None if args.json or picture is not None else printer.print_block):
        result = sweep(args.table, levels, args.output, device=device, **options)
    printer.print_problems(result.problems)
    if result._is_noisy:
        say("note", NOISE_NOTE)
    if result.rows:
        save_picture(picture, lambda plot: plot.sweep(result))
    if args.json:
        rows = [row._asdict() for row in result.rows]
        for row in rows:
            if row.get("re") == -math.inf:  # the logarithm of 0, which JSON cannot hold
                row["re"] = None
        fields: dict[str, object] = {"rows": rows, "problems": result.problems}
        if device is not None:
            fields["error_covers"] = "shot noise alone" if result._is_noisy else "all error"
        print(json.dumps(fields, default=str))
    elif result.rows:
        printer.print_rows(type(result.rows[0]), list(map(encode_row, result.rows)))
    if args.output is not None and not args.json:
        print(f"{printer.row_count} rows in {args.output}")
    if result._is_stopped:
        return WORK_STOPPED
    return 1 if printer.has_problems else 0


class _BlockPrinter:
    """Reports problems as they come, and prints the rows unless they go to an output file."""

    def __init__(self, args: Namespace) -> None:
        self.row_count, self.has_problems = 0, False
        self._args, self._needs_header = args, True

    def print_block(self, block: TaskBlock, row_type: Any) -> None:
        self.print_problems(block.list_problems())
        self.print_rows(row_type, [block.lines[task_id] for task_id in sorted(block.lines)])

    def print_problems(self, problems: list[str]) -> None:
        for problem in problems:
            self.has_problems = True
            say("error", f"{self._args.table}, {problem}")

    def print_rows(self, row_type: Any, lines: list[bytes]) -> None:
        self.row_count += len(lines)
        if self._args.output is None:
            header = [encode_header(row_type)] if self._needs_header else []
            self._needs_header = False
            print(b"".join(header + lines).decode(), end="", flush=True)
