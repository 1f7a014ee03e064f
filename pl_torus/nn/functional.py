"""The differentiable table of coefficients, and the distribution of a signed sum."""

import math
from collections.abc import Iterable
from functools import partial

import numpy as np
import torch
from numpy.typing import NDArray

from .._support.checks import Curve, Pair, Whole, shown, whole, whole_numbers
from .._support.limits import FloatRangeError, require
from .._support.tolerance import AccuracyError
from ..algebra.base import Theory
from ..algebra.skein import Skein
from ..algebra.theory import RegisterTheory, on_a_register
from ..classical.dp import table as classical_table
from .bundles import check_weights, read_curves
from .guard import get_complex_dtype, get_tolerance, on_values, require_tensor, times_power_of_two


def coefficient_table(
    theory: Theory, curves: Iterable[Iterable[Curve]], weights: torch.Tensor
) -> torch.Tensor:
    """:func:`pl_torus.coefficient_table` of the weighted loops of :func:`wrt`, with a gradient.

    Args:
        theory: ``SU2(N)``, ``SO3(N)`` or ``Weyl(N)``.
        curves: for each of m loops, its K curves (p, s).
        weights: a real or complex tensor of shape (..., m, K).

    Returns:
        A complex tensor of shape (..., modulus, modulus), for the theory's modulus. Each entry is
        right to 1e-9 · max(1, the largest entry), or 1e-3 in single precision.

    Raises:
        TypeError: if the theory is an ``Anyons``, or ``weights`` is no tensor.
        ValueError: if the shapes disagree.
        AccuracyError: if terms cancel beyond that tolerance.
        OverflowError: if an entry is beyond the range of its dtype.
        LimitError: if the work would pass :data:`pl_torus.limits`.

    >>> import torch
    >>> pt.nn.coefficient_table(pt.SO3(3), [[(1, 0)]], torch.tensor([[0.5]]))[:, 0].real
    tensor([0.0000, 0.5000, 0.5000])
    """
    theory = on_a_register(theory, "coefficient_table")
    pairs = read_curves(theory, curves)
    weights = check_weights(weights, len(pairs), len(pairs[0]) if pairs else 0)
    flat = weights.reshape(math.prod(weights.shape[:-2]), *weights.shape[-2:])
    flat = flat.to(get_complex_dtype(flat.dtype))
    modulus = theory.modulus
    tables = (2 * math.prod(flat.shape[1:]) + 4) * (len(flat) + 1)
    task = f"the differentiable table of {theory}"
    require("memory", tables * modulus**2 * flat.element_size(), task, "try a smaller batch or N")
    table = flat.new_zeros(len(flat), modulus, modulus)
    table[:, 0, 0] = 1
    exponent = torch.zeros(len(flat), 1, 1, device=flat.device)  # carried beside the table
    for insertion, column in zip(pairs, flat.unbind(1), strict=True):
        before, table = table, torch.zeros_like(table)
        for (p, s), weight in zip(insertion, column.unbind(1), strict=True):
            for sign in (1, -1):
                shift, phases = classical_table.table_update(theory, sign * p, sign * s)
                moved = before.roll(shift, (1, 2)) * flat.new_tensor(phases)
                table = table + weight[:, None, None] * moved
        size = table.detach().abs().amax((1, 2), keepdim=True)
        growth = torch.where(size > 0, size.log2().ceil(), 0).nan_to_num(0, 0, 0).float()
        table = times_power_of_two(table, -growth.to(size.dtype))
        exponent = exponent + growth
    table = times_power_of_two(table, exponent.to(table.real.dtype))
    if not table.is_meta:
        on_values(partial(_check_tables, theory, pairs, get_tolerance(flat.dtype)), flat, table)
    return table.reshape(*weights.shape[:-2], modulus, modulus)


def _check_tables(
    theory: RegisterTheory,
    curves: list[list[Pair]],
    tolerance: float,
    weights: NDArray,
    tables: NDArray,
) -> NDArray:
    """Where a bound on rounding is too large, compare with the table that checks itself."""
    is_finite, sizes = np.isfinite(weights).all((1, 2)), np.abs(tables).max((1, 2))
    if not np.isfinite(sizes[is_finite]).all():
        raise FloatRangeError(
            f"the table is beyond the range of {tables.dtype}; use a wider dtype or smaller weights"
        )
    allowed = tolerance * np.maximum(sizes, 1)
    unit = (len(curves) + 1) * (2 * weights.shape[2] + 4) * float(np.finfo(tables.dtype).eps)
    bound_bits = np.log2(2 * np.abs(weights.astype(complex)).sum(2)).sum(1) + math.log2(unit)
    for sample in np.flatnonzero(is_finite & (bound_bits > np.log2(allowed))):
        loops = [
            sum((Skein({curve: weight}) for curve, weight in zip(*step, strict=True)), Skein({}))
            for step in zip(curves, weights[sample].tolist(), strict=True)
        ]
        error = np.abs(tables[sample] - classical_table.coefficient_table(theory, loops)).max()
        if error > allowed[sample]:
            raise AccuracyError(
                f"terms cancel in the table of sample {sample}, leaving an error of {error:.1e}; "
                "use float64 weights or fewer loops"
            )
    return sizes


def signed_sum_distribution(
    a: Iterable[Whole], probabilities: torch.Tensor, *, modulus: int | None = None
) -> torch.Tensor:
    """The distribution of Σ εᵢ aᵢ, for independent random signs εᵢ.

    Args:
        a: m whole numbers.
        probabilities: of shape (..., m), the chance that each sign εᵢ is +1.
        modulus: if given, the sum is taken modulo this.

    Returns:
        The chance of each sum. The last axis runs over z = −A … A for A = Σ |aᵢ|, or over
        0 … modulus − 1. With every probability ½, it holds c(z) / 2^m.

    Raises:
        TypeError: if ``probabilities`` is no tensor of real floats.
        ValueError: if its shape is wrong, or a value is outside 0 … 1.
        LimitError: if the work would pass :data:`pl_torus.limits`.

    >>> import torch
    >>> pt.nn.signed_sum_distribution([1, 1], torch.tensor([0.5, 1.0]))
    tensor([0.0000, 0.0000, 0.5000, 0.0000, 0.5000])
    """
    a = whole_numbers(a, "a")
    if not require_tensor(probabilities, "probabilities").is_floating_point():
        raise TypeError(f"probabilities must be real floats; got {probabilities.dtype}")
    if probabilities.shape[-1:] != (len(a),):
        shape = tuple(probabilities.shape)
        raise ValueError(f"probabilities must have the shape (..., {len(a)}); got {shape}")
    on_values(_require_probabilities, probabilities[None].double())
    reach = sum(map(abs, a)) if modulus is None else 0
    size = 2 * reach + 1 if modulus is None else whole(modulus, "modulus", least=1)
    entries = size * math.prod(probabilities.shape[:-1]) * (2 * len(a) + 4)
    task = f"a distribution over {shown(size)} sums"
    require("memory", entries * probabilities.element_size(), task, "try a modulus")
    law = probabilities.new_zeros(*probabilities.shape[:-1], size)
    law[..., reach] = 1
    for entry, p in zip(a, probabilities[..., None].unbind(-2), strict=True):
        law = p * law.roll(entry % size, -1) + (1 - p) * law.roll(-entry % size, -1)
    return law


def _require_probabilities(values: NDArray) -> NDArray:
    if not ((values >= 0) & (values <= 1)).all():
        raise ValueError("probabilities must lie between 0 and 1")
    return values
