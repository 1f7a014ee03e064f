"""Build a Hadamard test from the arguments; run it, export it or count its resources."""

from argparse import ArgumentParser, Namespace
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._support.checks import MissingDependencyError
from ..classical.numbers.estimates import checked_request
from ..topology.links.colours import as_colours, for_links
from ..topology.links.link import Link
from ..topology.spaces import as_subject, is_canonical
from .options import (
    add_accuracy_options,
    add_circuit_options,
    add_framing_option,
    add_surface_option,
    add_theory_options,
    read_integer,
    read_real,
)
from .problems import describe_link, describe_problem, get_level, report_theory
from .report import INTERRUPTED, WORK_STOPPED, Printout, add_estimate, reporting_providers

if TYPE_CHECKING:
    from ..estimation.hadamard import HadamardTest


def add_resources_options(command: ArgumentParser) -> None:
    add = command.add_argument
    about = "a monodromy or a manifold, as for wrt; or a link, as for jones"
    add("monodromy", nargs="*", metavar="MANIFOLD_OR_LINK", help=about)
    add("--braid", metavar="WORD", help="in its place, a braid to close, such as 1,-2,1,-2")
    add("--strands", type=read_integer, help="of that braid; by default, the fewest that it needs")
    add("--colour", "--color", action="append", metavar="C", help="for a link, twice the spin")
    add_theory_options(command, read_integer, "the level plus 2")
    add_surface_option(add)
    add_framing_option(add)
    add("--loop", action="append", default=[], metavar="P,S", help="insert a loop; repeat for more")
    add("--device", help="count the two-qubit gates on this device or profile")
    add("--precision", type=read_real, help="count T gates, with this error in each rotation")
    add("--synthesis-error", type=read_real, help="or with this error in the whole circuit")
    add("--qae", action="store_true", help="count the deepest circuit of amplitude estimation")
    add_accuracy_options(add)
    add_circuit_options(add, mixed=True)


def run_resources(args: Namespace) -> None:
    report = Printout()
    if _is_link(args):
        test = _make_link_test(args, report)
    else:
        test = make_test(args, describe_problem(args, report))
    keys = "epsilon", "delta", "device", "precision", "synthesis_error"
    options = {key: getattr(args, key) for key in keys}
    options["method"] = "qae" if args.qae else "sampling"
    with reporting_providers(args.device):
        counted = test.resources(**options)
    report.add("", counted, scale=test.scale, **asdict(counted))
    report.print(args)


def _is_link(args: Namespace) -> bool:
    """Text that reads as a closed manifold is one. Otherwise it is tried as a link."""
    if args.surface is not None:
        return False
    if args.braid is not None or args.colour or not args.monodromy:
        return True
    text, theory = " ".join(args.monodromy), get_level(args).make()
    try:
        as_subject(text, theory, args.framing)
    except ValueError:
        with suppress(ValueError, MissingDependencyError):
            Link(text)
            return True
    return False


def _make_link_test(args: Namespace, report: Printout) -> HadamardTest:
    from ..estimation.links import jones_test

    circuit_options = args.literal, args.ancillas, args.basis, args.max_work_wires
    if args.loop or args.framing or circuit_options != (False, "each", "auto", None):
        raise ValueError(
            "--loop, --framing, --literal, --ancillas, --basis and --max-work-wires apply to "
            "manifolds; leave them out for a link"
        )
    args.link, level = args.monodromy, get_level(args)
    theory, (link, given) = for_links(level.make()), describe_link(args, report)
    colours = as_colours(theory, given, link._diagram)
    report_theory(level, report)
    report.add("colours", ", ".join(map(str, colours)), colours=colours)
    return jones_test(theory, link, colours, mixed_state=args.mixed_state)


def make_test(args: Namespace, problem: tuple[Any, Any, Any]) -> Any:
    from ..estimation.constructors import manifold_test, trace_test

    make: Any = manifold_test if is_canonical(problem[0], problem[1], args.framing) else trace_test
    options = {
        key: getattr(args, key) for key in ("mixed_state", "ancillas", "max_work_wires", "basis")
    }
    return make(*problem, **options, compiled=not args.literal)


def wants_estimate(args: Namespace) -> bool:
    asked = ("device", "epsilon", "shots", "mitigation", "record", "export")
    return any(getattr(args, key, None) is not None for key in asked) or any(
        getattr(args, flag, False) for flag in ("qae", "literal")
    )


def get_device(args: Namespace) -> str:
    from ..simulator.lightning import DEFAULT_SIMULATOR

    return DEFAULT_SIMULATOR if args.device is None else str(args.device)


def run_estimate(test: HadamardTest, args: Namespace, report: Printout) -> int:
    """Run or export the test, and return the exit status."""
    from ..backends.backend import driver_for
    from ..estimation.sampling import Request

    if args.export is not None:
        _export(test, args, report)
        return 0
    driver = driver_for(get_device(args))
    epsilon, delta, shots, seed = checked_request(args.epsilon, args.delta, args.shots, args.seed)
    request = Request(epsilon, delta, shots, args.mitigation or driver.profile.mitigation)
    method = "qae" if args.qae else "sampling"
    with reporting_providers(driver.name):
        estimate, failure = test._estimate(driver, request, method, seed, None, args.record)
    add_estimate(report, estimate, device=driver.name, qubits=len(test.wires))
    usage = f"{len(test.wires)} qubits, {estimate.shots} shots, {estimate.queries} queries"
    report.add("circuit", f"{usage} on {driver.name}")
    if failure is None:
        return 0
    return INTERRUPTED if isinstance(failure, KeyboardInterrupt) else WORK_STOPPED


def _export(test: HadamardTest, args: Namespace, report: Printout) -> None:
    if args.qae:
        raise ValueError(
            "amplitude estimation chooses its circuits as it goes, so it cannot be exported; "
            "run it with --record"
        )
    if args.device is not None or args.record is not None:
        raise ValueError(
            "--export runs nothing; to keep the files of a run on a device, use --record"
        )
    keys = ("epsilon", "shots", "delta", "mitigation", "seed")
    options = {key: getattr(args, key) for key in keys}
    plan = test.export(args.export, **options, version=getattr(args, "qasm_version", 2))
    text = f"{plan.shots} shots of {plan.circuits} circuits on {len(test.wires)} qubits"
    fields = {"folder": args.export, "circuits": plan.circuits, "shots": plan.shots}
    report.add("exported", f"{text}, listed in {Path(args.export, 'counts.csv')}", export=fields)
