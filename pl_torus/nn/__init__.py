"""Differentiable invariants for torch models. Needs the ``torch`` extra."""

from .._support.checks import optional as _optional

_optional("torch", "torch", "pl_torus.nn")

from .braids import jones  # noqa: E402
from .bundles import wrt  # noqa: E402
from .functional import coefficient_table, signed_sum_distribution  # noqa: E402
from .layer import JonesLayer, WRTLayer  # noqa: E402
from .mapping_classes import trace_mapping_classes  # noqa: E402

__all__ = [
    "JonesLayer",
    "WRTLayer",
    "coefficient_table",
    "jones",
    "signed_sum_distribution",
    "trace_mapping_classes",
    "wrt",
]
