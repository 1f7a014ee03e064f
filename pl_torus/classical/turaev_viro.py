"""The Turaev–Viro invariant of a manifold, closed or with cusps."""

from functools import partial

from .._support.limits import FloatRangeError
from ..algebra.base import Theory
from ..algebra.monodromy import Monodromy
from ..algebra.theory import as_theory
from ..topology.cusped import Cusped, PuncturedBundle, closed_or_cusped
from ..topology.links.colours import for_links
from ..topology.links.link import LinkLike
from ..topology.manifold import Manifold, ManifoldLike
from ..topology.mapping_class import require_spin_theory
from ..topology.spaces import read_space
from .invariant import is_value_zero, scaled_value
from .numbers.accuracy import Scaled, divide_tolerance
from .numbers.logarithm import compute_logarithm

type Subject = Monodromy | Manifold | Cusped | PuncturedBundle


def turaev_viro(theory: Theory, M: ManifoldLike | LinkLike, *, log: bool = False) -> float:
    """The Turaev–Viro invariant of an orientable manifold, with or without cusps.

    For a closed manifold it is |Z|². Chen and Yang conjecture that in ``SO3(N, root=2)`` it grows
    like exp(N · volume / 2π).

    Args:
        theory: for a closed manifold, any that :func:`wrt` takes. With cusps, ``SU2`` or ``SO3``.
        M: anything that :func:`wrt` takes; a manifold of SnapPy's, by name or as an object, where
            (0,0) or no filling leaves a cusp open; a :class:`Link`, for its exterior; or a
            :class:`MappingClass` with a puncture, for its cusped mapping torus.
            ``"b++RL(0,0)"`` is the punctured torus bundle and ``"RL"`` the closed one; ``"b++RL"``
            is ambiguous, and raises.
        log: whether to give the natural logarithm, to within 1e-9 and at any size. It is −∞
            only if the value is proven to be 0.

    Returns:
        The value to within 1e-9 · max(1, its size).

    Raises:
        TypeError: if it has cusps, and the theory is ``Weyl`` or an ``Anyons``.
        ValueError: if it cannot be read or is not orientable, or if we find no link for it.
        LimitError: if the work would pass :data:`limits`.
        AccuracyError: if the terms cancel too far for ``Anyons``, which has floats alone.
        OverflowError: if the value is beyond the range of a float; ``log=True`` has no such limit.

    >>> figure_eight = pt.Link.from_braid([1, -2, 1, -2])
    >>> print(f"{pt.turaev_viro(pt.SO3(11, root=2), figure_eight):.6f}")
    31.412624
    """
    theory, manifold = as_theory(theory), closed_or_cusped(M)
    if log:
        value_at = partial(scaled_turaev_viro, theory, manifold)
        return compute_logarithm(value_at, partial(_is_zero, theory, manifold)).real
    value = scaled_turaev_viro(theory, manifold, 0)
    try:
        return complex(value).real
    except FloatRangeError:
        raise FloatRangeError(
            f"this Turaev–Viro invariant is {value}, beyond the range of a float; ask for its "
            "logarithm with log=True (--log)"
        ) from None


def scaled_turaev_viro(theory: Theory, M: Subject, floor: float) -> Scaled:
    if isinstance(M, PuncturedBundle):
        from .surfaces.values import compute_punctured_value

        return compute_punctured_value(require_spin_theory(theory), M.mapping_class, floor)
    if isinstance(M, Cusped):
        from .links.cusped import cusped_value

        return cusped_value(for_links(theory), M, floor)
    with divide_tolerance(3):  # squaring doubles the relative error
        return scaled_value(theory, read_space(theory, M, None), [], "auto", floor / 2).squared()


def _is_zero(theory: Theory, M: Subject) -> bool:
    if isinstance(M, PuncturedBundle):
        from .surfaces.values import is_punctured_value_zero

        return is_punctured_value_zero(require_spin_theory(theory), M.mapping_class)
    if isinstance(M, Cusped):
        from .links.cusped import is_cusped_value_zero

        return is_cusped_value_zero(for_links(theory), M)
    return is_value_zero(theory, read_space(theory, M, None), [])
