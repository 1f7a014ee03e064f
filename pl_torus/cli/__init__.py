"""The ``pl-torus`` command: parsing and printing only."""

import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Callable, Sequence
from dataclasses import asdict, replace

from .._support.limits import WorkStoppedError, limited_by, limits
from . import commands, devices, estimates, sweep
from .arguments import parse, parser
from .report import BAD_INPUT, INTERRUPTED, WORK_STOPPED, say

_COMMANDS: dict[str, Callable[[Namespace], int | None]] = {
    "wrt": commands.run_wrt,
    "jones": commands.run_jones,
    "turaev-viro": commands.run_turaev_viro,
    "count": commands.run_count,
    "resources": estimates.run_resources,
    "sweep": sweep.run_sweep,
    "benchmark": devices.run_benchmark,
    "score": devices.run_score,
    "devices": devices.run_devices,
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return the exit status of docs/command-line.md."""
    sys.set_int_max_str_digits(0)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(encoding="utf-8")  # as in the files, so that a pipe loses no name
    argv = sys.argv[1:] if argv is None else argv
    try:
        if not argv:
            parser().print_help()
            return 0
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: say("warning", message)
            args = parse(argv)
            given = {name: getattr(args, f"max_{name}", None) for name in asdict(limits)}
            own = replace(limits, **{name: x for name, x in given.items() if x is not None})
            with limited_by(own):
                status = _COMMANDS[args.command](args)
        sys.stdout.flush()
        return int(status or 0)
    except BrokenPipeError:  # the reader has what it wanted
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except WorkStoppedError as error:
        say("error", error)
        return WORK_STOPPED
    except (*BAD_INPUT, OSError) as error:
        say("error", error)
        return 2
    except KeyboardInterrupt:
        say("error", "interrupted")
        return INTERRUPTED
