"""The traces of batches of words in Dehn twists."""

import torch

from .._support.checks import Whole
from ..algebra.base import Theory
from ..algebra.theory import SpinTheory
from ..classical.kernel.operators import Boundary
from ..classical.surfaces.representation import build_twist_table, make_state_space
from ..classical.surfaces.states import StateSpace, estimate_state_count
from ..topology.mapping_class import parse_surface
from .problems import TraceProblem, fold_constants, make_key, register_problem
from .trace_operator import trace_letters


def trace_mapping_classes(
    theory: Theory, words: torch.Tensor, surface: Whole | str, *, puncture_colour: Whole = 0
) -> torch.Tensor:
    """The trace of :func:`pl_torus.compute_representation` for each word in Twister's letters.

    It is the plain trace, which is linear in each position's weights. On a closed surface it is Z
    of the mapping torus up to the framing's phase, so its squared modulus is the Turaev–Viro
    invariant.

    Args:
        theory: ``SU2(N)`` or ``SO3(N)``, at any root.
        words: an integer tensor (..., length), where 1, 2, … are the letters A, B, …, their
            negatives are a, b, …, and 0 is the identity. Or, on a surface with n letters, real or
            complex weights (..., length, 2n + 1) for the letters −n … n.
        surface: one of Twister's, such as ``"S_2"``, ``"S_3"`` or ``"S_2_1"``.
        puncture_colour: twice the spin at the puncture, if the surface has one.

    Returns:
        A complex tensor of the batch shape, with the device, dtype and accuracy of :func:`jones`.

    Raises:
        TypeError: if the theory is ``Weyl`` or an ``Anyons``, or ``words`` is no tensor.
        ValueError: if Twister has no such surface, or a letter or the shape is out of range.
        LimitError: if the work would pass :data:`pl_torus.limits`.
        OverflowError: if a value or a derivative is beyond the range of its dtype.

    >>> import torch
    >>> words = torch.tensor([[-1, 2, -3], [0, 0, 0]])  # aBc, and the identity
    >>> pt.nn.trace_mapping_classes(pt.SO3(5), words, surface="S_2").abs()
    tensor([0.8208, 5.0000], dtype=torch.float64)
    """
    key, operator_count = _describe_surface(theory, surface, puncture_colour)
    return trace_letters(key, words, operator_count)


@fold_constants
def _describe_surface(theory: Theory, surface: Whole | str, colour: Whole) -> tuple[str, int]:
    parsed = parse_surface(surface)
    space, curves = make_state_space(theory, str(parsed), colour), list(parsed.letters.values())
    if not curves:
        raise ValueError(
            f"Twister has no letters for {parsed}; surface must be S_1 to S_3, or S_1_1 to S_5_1"
        )
    if not estimate_state_count(space):
        raise ValueError(f"{parsed} has no state with puncture_colour={colour} in {theory}")
    return make_key(_build_problem, *space, curves), 2 * len(curves) + 1


@register_problem("mapping class")
def _build_problem(theory: SpinTheory, genus: int, colour: int, curves: list[str]) -> TraceProblem:
    task = f"the trace of a mapping class of genus {genus} in {theory}"
    twists = [(curve, -1) for curve in reversed(curves)] + [("m1", 0)]
    twists += [(curve, 1) for curve in curves]
    table = build_twist_table(StateSpace(theory, genus, colour), twists, task)
    return TraceProblem(table, Boundary.from_identity(table), task)
