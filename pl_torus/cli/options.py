"""The options that several commands share, and the readers of their values."""

import argparse
import re
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Sequence
from typing import Any, cast

from .._support.checks import ordered
from ..algebra.notation import parse_integer
from ..topology.links.colours import KASHAEV, is_kashaevs
from ..topology.spaces import FRAMINGS

MINUS = "−"
MITIGATIONS = ("none", "readout", "mirror", "verified")
_THEORIES = "su2 (the default), so3, weyl, or anyons such as 'SU(3)', G2_1, Fibonacci or Ising"


class SingleValue(argparse.Action):
    """An option that has one value. Two different values are an error."""

    def __call__(
        self,
        parser: ArgumentParser,
        namespace: Namespace,
        value: object,
        flag: str | None = None,
    ) -> None:
        given = vars(namespace).setdefault("_given", {})
        if given.get(self.dest, value) != value:
            first, second = (f"{flag} {x}" for x in (given[self.dest], value))
            hint = f"; `pl-torus sweep TABLE {flag} {given[self.dest]},{value}` computes both"
            raise ValueError(
                f"{flag} takes one value; give either {first} or {second}"
                + (hint if self.dest in ("N", "level") else "")
            )
        given[self.dest] = value
        setattr(namespace, self.dest, value)


class JoinedLists(argparse.Action):
    """An option whose lists are joined if it is repeated. One long range is not written out."""

    def __call__(
        self,
        parser: ArgumentParser,
        namespace: Namespace,
        value: Any,
        flag: str | None = None,
    ) -> None:
        earlier = getattr(namespace, self.dest)
        if earlier is not None:
            value = [x for each in (earlier, value) for x in ordered(each, str(flag), "a list")]
        setattr(namespace, self.dest, value)


def add_log_option(add: Callable[..., object]) -> None:
    add("--log", action="store_true", help="give the natural logarithm, which fits at any size")


def add_surface_option(add: Callable[..., object]) -> None:
    add(
        "--surface",
        help="such as S_2 or S_2_1, to read words in its Dehn twists",
    )


def add_problem_options(command: ArgumentParser) -> None:
    about = "a monodromy such as RL or '2 1; 1 1', or a name such as 'L(8,3)' or 'm003(-3,1)'"
    command.add_argument("monodromy", nargs="+", metavar="MANIFOLD", help=about)
    add_theory_options(command, read_integer, "the level plus 2; 2^64-59 and the like are read")
    add_surface_option(command.add_argument)
    add_framing_option(command.add_argument)
    command.add_argument(
        "--loop",
        action="append",
        default=[],
        metavar="P,S",
        help="insert a loop; for anyons P,S,ANYON, and for a mapping class CURVE,COLOUR. "
        "Repeat for more. The first acts first",
    )


def add_theory_options(
    command: ArgumentParser,
    reader: Callable[[str], Any],
    about: str,
    required: bool = True,
    kinds: str = _THEORIES,
) -> None:
    add = command.add_argument
    add("--theory", default="su2" if required else None, help=kinds)
    level = command.add_mutually_exclusive_group()
    action = JoinedLists if reader is read_levels else SingleValue
    level.add_argument("-N", type=reader, action=action, help=about)
    offset = "the level k, which is N - 2, or for a Lie group N less its dual Coxeter number"
    level.add_argument("--level", type=reader, action=action, metavar="K", help=offset)
    add("--root", type=read_integer, default=1, metavar="K", help="replace t by t^K (default 1)")


def add_framing_option(add: Any) -> None:
    add("--framing", choices=FRAMINGS, help="the phase of a bundle's Z; a manifold's is canonical")


def add_record_option(add: Any) -> None:
    add("--record", metavar="FOLDER", help="keep jobs and counts there; the same command resumes")


def add_output_options(add: Any) -> None:
    add("--output", "-o", help="the CSV file to write or resume")
    add("--plot", nargs="?", const="", metavar="FILE", help="draw it (default: beside the output)")


def add_accuracy_options(add: Any) -> None:
    add("--epsilon", type=read_real, help="the bound wanted on the error")
    add("--delta", type=read_real, default=0.05, help="how often it may fail (default 0.05)")


def add_device_options(command: ArgumentParser) -> Any:
    add = command.add_argument_group("quantum estimate").add_argument
    add("--device", help="a PennyLane device's name, or a profile's name or path")
    add_accuracy_options(add)
    add("--shots", type=read_integer, help="in all, in place of --epsilon")
    add("--seed", type=read_integer, help="makes a run on a simulator repeatable")
    return add


def add_estimator_options(command: ArgumentParser) -> Any:
    add = add_device_options(command)
    add("--qae", action="store_true", help="use quantum amplitude estimation")
    add("--mitigation", choices=MITIGATIONS, help="of noise; by default, the profile's")
    add("--export", metavar="FOLDER", help="write the circuits as OpenQASM, and run nothing")
    add(
        "--qasm-version",
        type=read_integer,
        default=2,
        metavar="N",
        help="of --export: 2 (the default) or 3",
    )
    add_record_option(add)
    return add


def add_circuit_options(add: Any, *, mixed: bool) -> None:
    add("--literal", action="store_true", help="the paper's circuit, from the five operations")
    add("--ancillas", choices=("each", "counter"), default="each", help="one a loop, or shared")
    if mixed:
        add_mixed_state_option(add)
        add_basis_option(add)
        add(
            "--max-work-wires",
            type=read_integer,
            metavar="COUNT",
            help="spare qubits that save gates",
        )


def add_mixed_state_option(add: Any) -> None:
    choices, about = ("purified", "sampled"), "hold the mixture in qubits, or in many circuits"
    add("--mixed-state", choices=choices, default="purified", help=about)


def add_basis_option(add: Any) -> None:
    add("--basis", choices=("auto", "register", "anyon"), default="auto", help="of the circuit")


def add_limit_options(add: Any) -> None:
    add("--max-memory", type=_read_size, metavar="SIZE", help="such as 16G")
    add("--max-seconds", type=read_real, metavar="X", help="of classical work")
    add("--max-shots", type=read_real, metavar="X", help="of one estimate")


def _typed(reader: Callable[[str], Any]) -> Callable[[str], Any]:
    """A reader whose own message argparse passes on."""

    def read(text: str) -> Any:
        try:
            return reader(text.replace(MINUS, "-"))
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return read


read_integer = _typed(parse_integer)
read_real = _typed(float)


@_typed
def read_levels(text: str) -> Sequence[int]:
    if ":" not in text:
        return [read_integer(part) for part in text.split(",")]
    first, last, step, *extra = [*map(read_integer, text.split(":")), 1]
    if len(extra) > 1 or step < 1 or last < first:
        raise ValueError(f"expected FIRST:LAST or FIRST:LAST:STEP, increasing; got {text!r}")
    return range(first, last + 1, step)


@_typed
def read_colours(text: str) -> Sequence[int | str]:
    if ":" in text:
        return cast(range, read_levels(text))
    return [KASHAEV if is_kashaevs(part) else read_integer(part) for part in text.split(",")]


@_typed
def _read_size(text: str) -> float:
    if not (match := re.fullmatch(r"([\d.e+]+|inf)\s*([KMGT]?)(?:i?B)?", text, re.IGNORECASE)):
        raise ValueError(f"expected a size such as 500M or 16G; got {text!r}")
    return float(match[1]) * 1024 ** " KMGT".index(match[2].upper() or " ")
