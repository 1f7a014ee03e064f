"""Z of torus bundles with weighted loops."""

from __future__ import annotations  # inspect.signature must not evaluate TYPE_CHECKING names

import json
import math
from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import torch
from numpy.typing import NDArray

from .._support.caches import Cache
from .._support.checks import Curve, is_pair, ordered, pair
from ..algebra.anyons.theory import AnyonLoop, Anyons
from ..algebra.base import Theory
from ..algebra.gauss import Turn
from ..algebra.monodromy import Monodromy
from ..algebra.theory import RegisterTheory, Weyl, as_theory, on_a_register
from ..classical.dp.loop_operators import (
    build_anyon_table,
    build_curve_table,
    build_monodromy_boundary,
)
from ..classical.kernel.operators import Boundary, OperatorTable
from ..topology.manifold import Framed, ManifoldLike
from ..topology.spaces import GivenSpace, is_canonical, read_space
from .guard import get_complex_dtype, refuse_export, require_tensor
from .problems import TraceProblem, fold_constants, make_key, register_problem
from .trace_operator import trace_batch

if TYPE_CHECKING:  # the classical method loads no PennyLane
    from ..backends.backend import DeviceLike

_TABLES: Cache[tuple[Theory, str], OperatorTable] = Cache()  # shared by all monodromies


def wrt(
    theory: Theory,
    g: ManifoldLike | torch.Tensor,
    curves: Iterable[Iterable[Curve]],
    weights: torch.Tensor,
    *,
    qdevice: DeviceLike | None = None,
    shots: int | None = None,
    seed: int | None = None,
    framing: str | None = None,
    epsilon: float | None = None,
) -> torch.Tensor:
    """Z with the loops xᵢ = Σₖ weights[..., i, k] · B(curves[i][k]).

    Args:
        theory: ``SU2(N)``, ``SO3(N)``, ``Weyl(N)``, or without ``qdevice`` any ``Anyons``.
        g: a torus bundle, as anything that :class:`pl_torus.Monodromy` accepts; or an integer
            tensor of monodromies (..., 2, 2), which broadcasts against the batch of weights.
        curves: for each of m loops, its K curves (p, s). In ``Anyons`` each is (p, s, anyon).
        weights: a real or complex tensor of shape (..., m, K).
        qdevice: None for the classical method; or a device, a name or a profile on which to run the
            trace test.
        shots: for each circuit on ``qdevice``. A gradient then takes two for each weight.
        seed: makes sampling on a simulator repeatable.
        framing: ``"canonical"`` for the literature's phase, or ``"representation"`` for the plain
            trace, which is the default for a monodromy.
        epsilon: in place of ``shots``, the bound on the error of each Z and of each derivative,
            with 95% confidence. It sets the shots from each sample's scale.

    Returns:
        A complex tensor of the batch shape, with the precision and torch device of ``weights``.
        Each Z and each first derivative is right to 1e-9 · max(1, its size), or 1e-3 in single
        precision. Shot noise comes on top.

    Raises:
        TypeError: if ``weights`` is no tensor, or an ``Anyons`` has a ``qdevice``.
        ValueError: if the shapes disagree, or there are ``shots`` and no ``qdevice``.
        AccuracyError: if terms cancel beyond the tolerance in ``Anyons`` or on a simulator.
        LimitError: if the work would pass :data:`pl_torus.limits`.
        OverflowError: if Z or a derivative is beyond the range of its dtype.

    >>> import torch
    >>> weights = torch.tensor([[1.0, 0.0]], requires_grad=True)
    >>> z = pt.nn.wrt(pt.SU2(5), "RL", [[(1, 0), (0, 1)]], weights)
    >>> z.real.backward()
    >>> weights.grad
    tensor([[0.9511, 0.9511]])
    """
    return compute_wrt(theory, g, curves, weights, framing, qdevice, shots, seed, epsilon, math.inf)


def compute_wrt(
    theory: Theory,
    g: ManifoldLike | torch.Tensor,
    curves: Iterable[Iterable[Curve]],
    weights: torch.Tensor,
    framing: str | None,
    qdevice: DeviceLike | None,
    shots: int | None,
    seed: int | None,
    epsilon: float | None,
    max_value: float,
) -> torch.Tensor:
    """:func:`wrt`, which also refuses a |Z| above ``max_value``."""
    matrices = g if isinstance(g, torch.Tensor) and _is_batch(g) else None
    if qdevice is not None:  # they are read again below, and may be iterators
        curves = read_curves(on_a_register(theory, "pl_torus.nn with a qdevice"), curves)
    subject = g if matrices is None else None
    key, loop_count, curve_count = _describe(theory, subject, curves, framing, matrices is not None)
    weights = check_weights(weights, loop_count, curve_count)
    batch_shape = weights.shape[:-2]
    if matrices is not None:
        try:
            batch_shape = torch.broadcast_shapes(batch_shape, matrices.shape[:-2])
        except RuntimeError:
            raise ValueError(
                f"the batch shapes of g, {tuple(matrices.shape[:-2])}, and of weights, "
                f"{tuple(batch_shape)}, do not broadcast"
            ) from None
        weights = weights.expand(*batch_shape, *weights.shape[-2:])
        matrices = matrices.expand(*batch_shape, 2, 2).reshape(-1, 2, 2)
    flat = weights.reshape(math.prod(batch_shape), *weights.shape[-2:])
    if qdevice is None:
        refuse_sampling(shots, epsilon)
        return trace_batch(key, flat, matrices, max_value).reshape(batch_shape)

    refuse_export()
    from .quantum import estimate_bundles

    groups: dict[Any, list[int]] = {}
    if matrices is None:
        groups[None] = list(range(len(flat)))
    for sample, entries in enumerate([] if matrices is None else matrices.flatten(1).tolist()):
        groups.setdefault(tuple(entries), []).append(sample)
    bundles = [
        (read_space(theory, entries or g, framing).as_bundle(theory, loop_count > 0), samples)
        for entries, samples in groups.items()
    ]
    sampling = qdevice, shots, seed, epsilon
    values = estimate_bundles(theory, bundles, curves, flat, *sampling, max_value)  # type: ignore[arg-type]
    return values.to(weights.device, get_complex_dtype(weights.dtype)).reshape(batch_shape)


def refuse_sampling(shots: int | None, epsilon: float | None) -> None:
    if shots is not None or epsilon is not None:
        name = "shots" if epsilon is None else "epsilon"
        raise ValueError(f"{name} needs a qdevice; a classical value is not sampled")


def read_curves(theory: Theory, curves: Iterable[Iterable[Curve]]) -> list[list[Any]]:
    """Pairs, or in ``Anyons`` triples that end in an anyon's position."""

    def read_row(row: Iterable[Curve], i: int) -> list[Any]:
        entries = ordered(row, "curves", expected)
        if isinstance(theory, Anyons):
            return [tuple(theory._loop(x, f"curves[{i}][{k}]")) for k, x in enumerate(entries)]
        if all(map(is_pair, entries)):  # a training loop reads them at every step
            return entries
        return [pair(x, f"curves[{i}][{k}]") for k, x in enumerate(entries)]

    expected = "m lists of K pairs, such as [[(1, 0), (0, 1)]]"
    rows = [read_row(row, i) for i, row in enumerate(ordered(curves, "curves", expected))]
    if len(lengths := {len(row) for row in rows}) > 1 or 0 in lengths:
        raise ValueError(f"every loop needs the same number of curves; got {sorted(lengths)}")
    return rows


def check_weights(weights: torch.Tensor, loop_count: int, curve_count: int) -> torch.Tensor:
    """The weights, with integers converted to the default dtype."""
    shape = tuple(require_tensor(weights, "weights").shape)
    if not loop_count and shape:  # any width will do
        curve_count = shape[-1]
    if shape[-2:] != (loop_count, curve_count):
        raise ValueError(
            f"weights must have the shape (..., {loop_count}, {curve_count}); got {shape}"
        )
    is_integer = not (weights.is_floating_point() or weights.is_complex())
    return weights.to(torch.get_default_dtype()) if is_integer else weights


def _is_batch(g: torch.Tensor) -> bool:
    is_integer = not (g.is_floating_point() or g.is_complex() or g.dtype == torch.bool)
    is_batch = is_integer and g.shape[-2:] == (2, 2)
    if g.ndim > 2 and not is_batch:
        raise ValueError(
            f"a batch of monodromies must be an integer tensor of shape (..., 2, 2); got {g.dtype} "
            f"of shape {tuple(g.shape)}"
        )
    return is_batch


@fold_constants
def _describe(
    theory: Theory, g: Any, curves: Any, framing: str | None, is_batch: bool
) -> tuple[str, int, int]:
    """The problem's key, and the numbers of loops and of curves in each."""
    rows = read_curves(theory := as_theory(theory), curves)
    if is_batch:
        key = _make_problem_key(theory, rows, None, is_canonical(theory, Monodromy("I"), framing))
    else:
        bundle = read_space(theory, g, framing).as_bundle(theory, bool(rows))
        key = make_bundle_key(theory, bundle, rows)
    return key, len(rows), len(rows[0]) if rows else 0


def make_bundle_key(theory: Theory, bundle: Framed, curves: list[list[Any]]) -> str:
    text = str(bundle.g)
    if isinstance(theory, Weyl):
        theory._rho(bundle.g)  # which warns if we chose the word; the key then has that word
        text = bundle.g.word
    return _make_problem_key(theory, curves, [text, bundle.phase], False)


def _make_problem_key(theory: Theory, curves: list[list[Any]], *arguments: object) -> str:
    if isinstance(theory, RegisterTheory):  # JSON refuses integers of thousands of digits
        order = theory.order
        curves = [[(p % order, s % order) for p, s in row] for row in curves]
    return make_key(_build_problem, theory, curves, *arguments)


@register_problem("torus bundle")
def _build_problem(
    theory: RegisterTheory | Anyons, curves: list[list[Any]], bundle: Any, has_framing: bool
) -> TraceProblem:
    """``bundle`` is a monodromy's text and a phase, or None if monodromies come as a tensor."""
    flat = [curve for row in curves for curve in row]
    if isinstance(theory, Anyons):
        build = partial(build_anyon_table, theory, [AnyonLoop(*loop) for loop in flat])
    else:
        build = partial(build_curve_table, theory, flat)
    table = _TABLES.get((theory, json.dumps(flat)), build, lambda table: table.byte_count)

    def build_boundary(matrices: NDArray) -> Boundary:
        spaces = (GivenSpace(Monodromy(matrix), has_framing) for matrix in matrices.tolist())
        return build_monodromy_boundary(theory, table, [x.as_bundle(theory, True) for x in spaces])

    boundary: Any = build_boundary
    if bundle is not None:
        framed = Framed(Monodromy(bundle[0]), Turn(*bundle[1]))
        boundary = build_monodromy_boundary(theory, table, [framed])
    indices = np.arange(len(flat)).reshape(len(curves), len(curves[0]) if curves else 0)
    task = f"Z for {theory} with {len(curves)} loops"
    return TraceProblem(table, boundary, task, indices, theory._is_rough)
