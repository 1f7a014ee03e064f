"""Read the theory and the manifold or link from the arguments, and report them."""

from argparse import Namespace
from functools import partial
from typing import Any

from .._support.limits import LimitError
from ..algebra.notation import parse_loops, parse_numbers, written_loops
from ..algebra.theory import RegisterTheory, Weyl
from ..sweeps.levels import Level, level_offset, levels_of
from ..topology.links.colours import is_kashaevs
from ..topology.links.link import Link
from ..topology.manifold import Manifold
from ..topology.mapping_class import MappingClass, parse_surface_loops
from ..topology.names import could_also_be_a_name
from ..topology.spaces import FRAMINGS, as_subject, is_canonical
from .report import Printout


def describe_problem(args: Namespace, report: Printout) -> tuple[Any, Any, Any]:
    """The theory, monodromy and loops, which also open the report."""
    level = get_level(args)
    theory = level.make()
    source = " ".join(args.monodromy)
    surface = getattr(args, "surface", None)
    given = source if surface is None else MappingClass(surface, source)
    subject = as_subject(given, theory, args.framing)
    try:
        if isinstance(subject, Manifold):
            homology = subject.homology
            report.add(
                "manifold",
                f"{subject}, first homology {homology}",
                name=str(subject),
                homology=homology,
            )
        else:
            g, matrix = subject, [list(row) for row in subject.matrix]
            text = f"matrix {matrix}, geometry {g.geometry}, first homology {g.homology}"
            report.add("manifold", text, matrix=matrix, geometry=g.geometry, homology=g.homology)
    except LimitError:
        report.add("manifold", f"{subject}, which is too large to write out", word=str(subject))
    report_theory(level, report)
    # A name stays a monodromy where both framings agree.
    is_name = args.framing is None and not isinstance(theory, Weyl) and could_also_be_a_name(source)
    framing = FRAMINGS[is_canonical(theory, subject, args.framing) or is_name]
    report.add("framing", framing, framing=framing)
    of_anyons = not isinstance(theory, RegisterTheory)
    is_surface = isinstance(subject, Manifold) and subject._gluing is not None
    parse = parse_surface_loops if is_surface else partial(parse_loops, of_anyons=of_anyons)
    loops = [loop for text in args.loop for loop in parse(text)]
    report.add("loops", written_loops(loops) or "none", loops=loops)
    return theory, subject, loops


def describe_link(
    args: Namespace, report: Printout, kashaevs: list[int] | None = None
) -> tuple[Link, int | list[int] | None]:
    """The link, which opens the report, and the colours that were given."""
    if bool(args.link) == (args.braid is not None):
        raise ValueError("give a link, as a PD code or a name, or else --braid")
    strands = getattr(args, "strands", None)
    if args.link and strands is not None:
        raise ValueError("--strands needs --braid")
    link = Link(" ".join(args.link)) if args.link else Link.from_braid(args.braid, strands)
    size = f"{len(link._diagram.signs)} crossings, {link.num_components} component(s)"
    report.add("link", size, pd_code=link.pd_code, components=link.num_components)
    given: list[int] = []
    for text in args.colour or ():
        given += kashaevs if kashaevs and is_kashaevs(text) else parse_numbers(text, "--colour")
    return link, given[0] if len(given) == 1 else given or None


def get_level(args: Namespace) -> Level:
    name, N = args.theory or "su2", args.N
    if args.level is not None:
        if args.level < 1:
            raise ValueError(f"the level must be at least 1; got {args.level}")
        N = args.level + level_offset(name)
    [level] = levels_of(name, None if N is None else [N], args.root)
    return level


def report_theory(level: Level, report: Printout) -> None:
    theory = level.make()
    if isinstance(theory, RegisterTheory):
        text = f"{theory}, level {theory.N - 2}"
    else:
        text = f"{theory}, with {theory.dimension} anyons"
    report.add("theory", text, theory=level.name, N=level.N, root=theory.root)
