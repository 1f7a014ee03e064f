"""The Jones values of batches of closed braids."""

from __future__ import annotations  # inspect.signature must not evaluate TYPE_CHECKING names

import math
from typing import TYPE_CHECKING

import torch

from .._support.checks import Whole, shown, whole
from ..algebra.base import Theory
from ..algebra.theory import SpinTheory
from ..classical.links.closed_braids import ADVICE, BraidPaths
from ..topology.links.colours import for_links, least_colour, require_colour
from .bundles import refuse_sampling
from .guard import refuse_export
from .problems import TraceProblem, fold_constants, make_key, register_problem
from .trace_operator import check_letters, check_words, trace_letters

if TYPE_CHECKING:  # the classical method loads no PennyLane
    from ..backends.backend import DeviceLike


def jones(
    theory: Theory,
    words: torch.Tensor,
    strands: Whole,
    colour: Whole | None = None,
    *,
    qdevice: DeviceLike | None = None,
    shots: int | None = None,
    seed: int | None = None,
    epsilon: float | None = None,
) -> torch.Tensor:
    """The Jones value of each closed braid, as :func:`pl_torus.jones` defines it.

    The value is linear in each position's weights. So at a one-hot word, the derivative by a weight
    is the value of the word that has that letter in that position.

    Args:
        theory: ``SU2(N)`` or ``SO3(N)``, at any root.
        words: an integer tensor (..., length), where ±i crosses the strands i and i + 1, and 0 is
            the identity. Or real or complex weights (..., length, 2 · strands − 1), for the letters
            1 − strands … strands − 1.
        strands: the number of strands. One that no letter touches closes to an unknot.
        colour: twice the spin on every strand, from 0 to N − 2 and even in ``SO3``. The default is
            the least above 0.
        qdevice: None for the classical method; or, for integer words, a device, a name or a profile
            on which to run :func:`pl_torus.jones_test`, once for each distinct word.
        shots: the total for each distinct word on ``qdevice``.
        seed: makes sampling on a simulator repeatable.
        epsilon: in place of ``shots``, the bound on the error of each value, with 95% confidence.

    Returns:
        A complex tensor of the batch shape, on the torch device of ``words``. It is complex128 for
        integer words, and otherwise has the precision of the weights. Each value and each first
        derivative is right to 1e-9 · max(1, its size), or 1e-3 in single precision.

    Raises:
        TypeError: if the theory is ``Weyl`` or an ``Anyons``, or ``words`` is no tensor.
        ValueError: if a letter, the colour or the shape is out of range; if there are ``shots`` and
            no ``qdevice``; or if there are weights and a ``qdevice``.
        LimitError: if the work would pass :data:`pl_torus.limits`.
        OverflowError: if a value or a derivative is beyond the range of its dtype.

    >>> import torch
    >>> words = torch.tensor([[1, -2, 1, -2], [1, 2, 0, 0]])  # the figure-eight knot and the unknot
    >>> pt.nn.jones(pt.SU2(5), words, strands=3).real
    tensor([-1.2361,  1.0000], dtype=torch.float64)
    """
    key, strand_count, colour = describe_braids(theory, strands, colour)
    if qdevice is None:
        refuse_sampling(shots, epsilon)
        return trace_letters(key, words, 2 * strand_count - 1)

    refuse_export()
    from .braid_circuits import estimate_braids

    if check_words(words, 2 * strand_count - 1):
        raise ValueError("qdevice needs integer words, since a circuit runs one braid; got weights")
    flat = words.reshape(math.prod(words.shape[:-1]), words.shape[-1]).to(torch.int64)
    check_letters(flat, strand_count - 1)
    sampling = qdevice, shots, seed, epsilon
    values = estimate_braids(for_links(theory), flat.tolist(), strand_count, colour, *sampling)
    return torch.tensor(values, dtype=torch.cdouble, device=words.device).reshape(words.shape[:-1])


@fold_constants
def describe_braids(theory: Theory, strands: Whole, colour: Whole | None) -> tuple[str, int, int]:
    """The problem's key, the number of strands and the colour."""
    spins, strand_count = for_links(theory), whole(strands, "strands", least=1)
    colour = least_colour(spins) if colour is None else whole(colour, "colour")
    require_colour(spins, colour)
    return make_key(_build_problem, spins, strand_count, colour), strand_count, colour


@register_problem("closed braid")
def _build_problem(theory: SpinTheory, strand_count: int, colour: int) -> TraceProblem:
    task = f"the Jones value of a braid of {shown(strand_count)} strands in {theory}"
    paths = BraidPaths(theory, strand_count, colour)
    (paths.estimate_table_cost(2 * strand_count - 1) + paths.estimate_trace_cost(1)).require(
        task, ADVICE
    )
    return TraceProblem(*paths.all_operators, task)
