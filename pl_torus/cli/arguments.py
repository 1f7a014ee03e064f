"""The command line's grammar."""

import re
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from typing import Any, NoReturn

from .. import __version__
from . import commands, devices, estimates, sweep
from .options import MINUS, SingleValue, add_limit_options


class _Parser(ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.register("action", None, SingleValue)

    def error(self, message: str) -> NoReturn:
        raise ValueError(message.replace(MINUS, "-"))


def parse(argv: Sequence[str]) -> Namespace:
    # argparse takes -1,2 and -S3 for options. With a true minus sign they are values.
    value = r"^-(?=[\d.LSRTKΣP\\$]|[msvt]\d{3}|o\d+_\d+\(|b[-+on][-+]"
    value += r"|DT[:\[]|B(?:raid|undle)|[on](?:tet|oct|cube|dode|ico)[a-z]*\d+_\d+(?:\(|$))"
    return parser().parse_args([re.sub(value, MINUS, word) for word in argv])


def parser() -> ArgumentParser:
    about = "Witten-Reshetikhin-Turaev invariants of 3-manifolds, on a CPU and on quantum devices."
    root = _Parser(
        prog="pl-torus",
        description=about,
        epilog="pl-torus COMMAND --help lists a command's options",
    )
    root.add_argument("--version", action="version", version=f"pl-torus {__version__}")
    subparsers = root.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, add_options, summary, example in [
        ("wrt", commands.add_wrt_options, "the invariant Z of one manifold", "RL -N 5 --loop 1,0"),
        (
            "jones",
            commands.add_jones_options,
            "a link's coloured Jones value or polynomial",
            "--braid 1,-2,1,-2 -N 5",
        ),
        (
            "turaev-viro",
            commands.add_turaev_viro_options,
            "that invariant, with cusps or without",
            "m004 -N 7",
        ),
        (
            "count",
            commands.add_count_options,
            "the choices of sign with a given sum",
            "3 5 7 9 --target 0",
        ),
        (
            "resources",
            estimates.add_resources_options,
            "the size of the circuit for Z, or for a link's Jones value",
            "RL -N 2^64-59 --loop 1,0",
        ),
        (
            "sweep",
            sweep.add_sweep_options,
            "a table of manifolds or links, at many N",
            "table.csv -N 3:200 -o out.csv",
        ),
        (
            "benchmark",
            devices.add_benchmark_options,
            "test a device on known answers",
            "--device noisy --rungs 3",
        ),
        (
            "score",
            devices.add_score_options,
            "the result of a run's folder, from its counts",
            "my-run",
        ),
        ("devices", None, "the shipped profiles, and what is installed", ""),
    ]:
        epilog = f"example: pl-torus {name} {example}"
        command = subparsers.add_parser(name, help=summary, description=summary, epilog=epilog)
        command.add_argument("--json", action="store_true", help="print one JSON object")
        if add_options is not None:
            add_options(command)
            add_limit_options(command.add_argument_group("limits").add_argument)
    return root
