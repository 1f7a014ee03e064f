"""Convert a Regina triangulation to a SnapPy one, through its isomorphism signature."""

from typing import Any

from .tables import SnapPyManifold, manifold_named


def is_regina_triangulation(value: object) -> bool:
    return hasattr(value, "isoSigDetail") and hasattr(value, "countTetrahedra") and _is_3d(value)


def _is_3d(triangulation: Any) -> bool:
    return bool(triangulation.dimension == 3)


def convert_regina_triangulation(triangulation: Any) -> SnapPyManifold:
    """Keep its orientation if it is oriented. Otherwise it gets that of its signature."""
    if hasattr(triangulation, "countFilledCusps") and triangulation.countFilledCusps():
        raise ValueError(
            "a signature omits the Dehn fillings of a SnapPeaTriangulation; pass "
            "snappy.Manifold(triangulation.snapPea())"
        )
    if triangulation.isEmpty() or not triangulation.isConnected():
        raise ValueError("Regina's triangulation must be connected and not empty")
    signature, relabelling = triangulation.isoSigDetail()
    manifold = manifold_named(signature)
    # SnapPy orients a signature by its tetrahedron 0.
    if triangulation.isOriented() and relabelling.inverse().facetPerm(0).sign() < 0:
        manifold.reverse_orientation()  # type: ignore[attr-defined]
    return manifold
