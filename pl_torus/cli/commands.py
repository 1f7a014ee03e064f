"""The commands that compute one value: wrt, jones, turaev-viro and count.

Each computes everything first, so that an error is all that is printed. Heavy modules are imported
where they are needed, so a classical answer starts at once.
"""

import math
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from .._support.checks import pair
from .._support.limits import LimitError
from ..algebra.base import Theory
from ..algebra.notation import parse_integer, parse_loops, parse_numbers
from ..algebra.theory import THEORIES, on_a_register
from ..classical import invariant
from ..classical.numbers.estimates import written
from ..topology.links.colours import as_colours, for_links, one_each
from ..topology.manifold import Manifold
from ..topology.mapping_class import MappingClass
from ..topology.surface_gluing import SurfaceGluing
from .estimates import make_test, run_estimate, wants_estimate
from .options import (
    add_circuit_options,
    add_estimator_options,
    add_log_option,
    add_mixed_state_option,
    add_problem_options,
    add_surface_option,
    add_theory_options,
    read_integer,
)
from .problems import describe_link, describe_problem, get_level, report_theory
from .report import Printout, add_exact, ball_fields, exact_fields, in_short, scaled_fields

if TYPE_CHECKING:
    from ..estimation.hadamard import HadamardTest


def add_wrt_options(command: ArgumentParser) -> None:
    add_problem_options(command)
    add = command.add_argument
    add("--method", choices=("auto", "dp", "gauss"), default="auto", help="the classical method")
    add("--exact", action="store_true", help="give Z as a cyclotomic number")
    add("--digits", type=read_integer, help="how many significant digits to give")
    add_log_option(add)
    add_circuit_options(add_estimator_options(command), mixed=True)


def run_wrt(args: Namespace) -> int:
    report = Printout()
    problem = theory, subject, loops = describe_problem(args, report)
    # The test comes first, so that a manifold with no circuit is refused before any work.
    test = make_test(args, problem) if wants_estimate(args) else None
    if _wants_a_logarithm(args):
        options = {"method": args.method, "framing": args.framing}
        _add_logarithm(report, invariant.wrt(*problem, **options, log=True))
    elif _needs_balls(args, theory, subject, loops):
        _add_digits(report, theory, subject, args.digits)
    elif args.exact or args.digits is not None:
        from ..classical.exact import exact_tau, wrt_exact

        exact = wrt_exact(*problem, framing=args.framing)
        count = 15 if args.digits is None else args.digits
        add_exact(report, "classical", exact, count)
        if isinstance(subject, Manifold):
            fields = exact_fields(exact_tau(theory, exact), count)
            report.add("tau", f"{in_short(fields)} = {fields['exact']}", tau=fields)
    elif isinstance(subject, Manifold):
        with _unless_too_hard(test if subject._has_links or subject._gluing else None, report):
            z, tau = invariant.manifold_value(theory, subject, loops, args.method)
            text, fields = scaled_fields(z, small=tau.bits - z.bits > 10)
            tau_text, tau_fields = scaled_fields(tau)
            report.add("classical", text, **fields)
            report.add("tau", tau_text, tau=tau_fields)
    else:
        value = invariant.wrt(*problem, method=args.method, framing=args.framing)
        report.add("classical", written(value), re=value.real, im=value.imag)
    status = 0 if test is None else run_estimate(test, args, report)
    report.print(args)
    return status


def _wants_a_logarithm(args: Namespace) -> bool:
    is_exact = getattr(args, "exact", False) or args.digits is not None
    if args.log and (is_exact or wants_estimate(args)):
        raise ValueError(
            "--log is for a classical value as a float; leave out --exact, --digits and the "
            "options of a device"
        )
    return bool(args.log)


def _add_logarithm(report: Printout, value: complex | float) -> None:
    """JSON has no −∞, so there the logarithm of 0 is null."""
    if math.isinf(value.real):
        report.add("log", "-inf, since the value is 0", log=True, re=None, im=None)
    else:
        text = written(value) if isinstance(value, complex) else f"{value:.9f}"
        report.add("log", text, log=True, re=value.real, im=value.imag)


def add_turaev_viro_options(command: ArgumentParser) -> None:
    about = "a name such as m004, 'm129(0,0)(5,2)' or 'L(8,3)', or a link for its outside"
    command.add_argument("manifold", nargs="+", metavar="MANIFOLD", help=about)
    add_theory_options(command, read_integer, "the level plus 2")
    add_surface_option(command.add_argument)
    add_log_option(command.add_argument)


def run_turaev_viro(args: Namespace) -> None:
    from ..classical.turaev_viro import scaled_turaev_viro, turaev_viro
    from ..topology.cusped import Cusped, PuncturedBundle, closed_or_cusped

    report, level, name = Printout(), get_level(args), " ".join(args.manifold).replace("−", "-")
    if args.surface is not None:
        name = str(SurfaceGluing(MappingClass(args.surface, name)))
    manifold = closed_or_cusped(name)
    cusps = manifold.open_count if isinstance(manifold, Cusped | PuncturedBundle) else 0
    text = f"{name}, with {cusps} cusp(s)" if cusps else f"{name}, closed"
    report.add("manifold", text, name=name, cusps=cusps)
    report_theory(level, report)
    theory = level.make()
    if args.log:
        _add_logarithm(report, turaev_viro(theory, name, log=True))
    else:
        value = scaled_turaev_viro(theory, manifold, 0)
        fields = scaled_fields(value)[1] | {"im": 0.0}
        size, tens = value.in_tens() if fields["re"] is None else (fields["re"], 0)
        report.add("classical", f"{abs(size):.10g}" + (f"e{tens:+}" if tens else ""), **fields)
    report.print(args)


def _needs_balls(args: Namespace, theory: Theory, subject: object, loops: list[object]) -> bool:
    """Whether digits are wanted of a surgery whose exact value would be slow."""
    if args.exact or args.digits is None or loops:
        return False
    if not (isinstance(subject, Manifold) and subject._has_links):
        return False
    from ..classical.digits import is_exact_value_quick

    return not is_exact_value_quick(for_links(theory), subject)


def _add_digits(report: Printout, theory: Theory, manifold: Manifold, count: int) -> None:
    from ..classical.digits import in_digits

    z, tau = (ball_fields(x, count) for x in in_digits(for_links(theory), manifold, count))
    report.add("classical", z["digits"], **z)
    report.add("tau", tau["digits"], tau=tau)


def add_jones_options(command: ArgumentParser) -> None:
    add = command.add_argument
    add("link", nargs="*", metavar="LINK", help="a PD code, or one of SnapPy's names such as 4_1")
    add("--braid", metavar="WORD", help="in place of LINK, a braid to close, such as 1,-2,1,-2")
    add("--strands", type=read_integer, help="of that braid; by default, the fewest that it needs")
    about = "twice the spin, for all components or one each, or N-1 (default: the least above 0)"
    add("--colour", "--color", action="append", metavar="C", help=about)
    add("--polynomial", action="store_true", help="give the whole polynomial, which needs no N")
    add("--digits", type=read_integer, help="how many significant digits to give")
    add_log_option(add)
    add_theory_options(command, read_integer, "the level plus 2", kinds="su2 (the default) or so3")
    add_mixed_state_option(add_estimator_options(command))


def run_jones(args: Namespace) -> int:
    from ..classical.digits import bits_for
    from ..classical.jones import jones
    from ..classical.links.jones_balls import jones_ball
    from ..classical.links.jones_value import jones_value

    if args.polynomial:
        return _polynomial(args)
    report, level = Printout(), get_level(args)
    theory = for_links(level.make())
    link, given = describe_link(args, report, kashaevs=[theory.N - 1])
    colours = as_colours(theory, given, link._diagram, takes_kashaevs=True)
    report_theory(level, report)
    report.add("colours", ", ".join(map(str, colours)), colours=colours)
    test = None
    if wants_estimate(args):
        from ..estimation.links import jones_test

        test = jones_test(theory, link, colours, mixed_state=args.mixed_state)
    problem = theory, link._diagram, colours
    with _unless_too_hard(test, report):
        if _wants_a_logarithm(args):
            _add_logarithm(report, jones(theory, link, colours, log=True))
        elif args.digits is not None:
            digits = ball_fields(jones_ball(*problem, bits_for(args.digits)), args.digits)
            report.add("classical", digits["digits"], **digits)
        else:
            text, fields = scaled_fields(jones_value(*problem, braid=link._braid))
            report.add("classical", text, **fields)
    status = 0 if test is None else run_estimate(test, args, report)
    report.print(args)
    return status


def _polynomial(args: Namespace) -> int:
    from ..classical.jones import jones_polynomial

    has_theory = (args.N, args.level, args.theory.lower(), args.root) != (None, None, "su2", 1)
    if has_theory or wants_estimate(args) or args.log or args.digits is not None:
        raise ValueError(
            "a polynomial is exact, and holds for every N; leave out -N, --theory, --root, --log, "
            "--digits and the options of a device"
        )
    report = Printout()
    link, given = describe_link(args, report)
    colours = one_each(1 if given is None else given, link._diagram)
    found = jones_polynomial(link, colours)
    report.add("colours", ", ".join(map(str, colours)), colours=colours)
    terms = {str(exponent): coefficient for exponent, coefficient in found.terms.items()}
    report.add("polynomial", found, polynomial=str(found), terms=terms)
    report.print(args)
    return 0


@contextmanager
def _unless_too_hard(test: HadamardTest | None, report: Printout) -> Iterator[None]:
    """A link's circuit may be within reach where its classical sum is not."""
    try:
        yield
    except LimitError as error:
        if test is None:
            raise
        report.add("classical", f"not computed: {error}", re=None, im=None)


def add_count_options(command: ArgumentParser) -> None:
    add = command.add_argument
    add("entries", nargs="+", help="whole numbers; with -N or --level, pairs P,S")
    add("--target", "-z", help="the sum z, or with -N a pair (default 0)")
    add("--modulus", type=read_integer, help="count sums modulo this")
    add("--witness", action="store_true", help="show one choice of signs")
    add_theory_options(
        command, read_integer, "count curves, with powers of this theory's t", required=False
    )
    add_circuit_options(add_estimator_options(command), mixed=False)


def run_count(args: Namespace) -> int:
    report = Printout()
    if args.theory is not None and args.theory.lower() not in THEORIES:
        on_a_register(get_level(args).make(), "counting")
    of_curves = args.N is not None or args.level is not None
    count = _count_curves if of_curves else _count_sums
    a, z, theory = count(args, report)
    status = 0
    if wants_estimate(args):
        from ..estimation.constructors import coefficient_test

        options = {"ancillas": args.ancillas, "compiled": not args.literal}
        status = run_estimate(coefficient_test(a, z, theory=theory, **options), args, report)
    report.print(args)
    return status


def _count_sums(args: Namespace, report: Printout) -> tuple[Any, Any, None]:
    from ..classical.counting.signed_sums import coefficient, coefficient_witness

    if args.theory is not None or args.root != 1 or "," in (args.target or ""):
        raise ValueError("counting curves needs -N or --level, which fixes t")
    if wants_estimate(args) and args.modulus is not None:
        raise ValueError("the circuit counts sums in the integers; leave out --modulus")
    a = [x for text in args.entries for x in parse_numbers(text, "the entries")]
    z = parse_integer(args.target or "0")
    value = coefficient(a, z, modulus=args.modulus)
    report.add(
        f"c({z})", value, entries=a, target=z, modulus=args.modulus, count=value, re=value, im=0
    )
    if args.witness:
        signs = coefficient_witness(a, z, modulus=args.modulus)
        terms = (f"{sign * x:+}" for sign, x in zip(signs or (), a, strict=False))
        report.add("witness", " ".join(terms) or "none", witness=signs)
    return a, z, None


def _count_curves(args: Namespace, report: Printout) -> tuple[Any, Any, Theory]:
    from ..classical.counting.signed_sums import coefficient

    if args.witness or args.modulus is not None:
        raise ValueError("--witness and --modulus are for whole numbers; leave them out with -N")
    curves = [pair(curve, "a curve") for text in args.entries for curve in parse_loops(text)]
    targets = [pair(target, "the target") for target in parse_loops(args.target or "0,0")]
    if len(targets) != 1:
        raise ValueError(f"the target is one pair, such as 1,0; got {args.target!r}")
    level = get_level(args)
    theory = level.make()
    report_theory(level, report)
    value = coefficient(curves, targets[0], theory=theory)
    add_exact(report, "c({},{})".format(*targets[0]), value, 15, entries=curves, target=targets[0])
    return curves, targets[0], theory
