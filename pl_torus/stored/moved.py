"""Keep the pickles of earlier releases loading after the code that they name has moved.

A pickle names each class and function by (module, name). To move or rename one, add its released
location to ``_MOVED``. That module then resolves the name, whether or not its file still exists.
"""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

_ANY = "*"  # every other name in the module; as a target, the same name
_DISCARD = "stored.moved", "_Discarded"
_REPORT = "estimation.benchmark.report"

_MOVED: dict[tuple[str, str], tuple[str, str]] = {
    ("_support.estimates", _ANY): ("classical.numbers.estimates", _ANY),
    ("algebra.limits", _ANY): ("_support.limits", _ANY),
    ("algebra.weights", "LongFloat"): ("algebra.weights", "ExactComplex"),
    ("circuits.hadamard", _ANY): ("estimation.hadamard", _ANY),
    ("circuits.runs", _ANY): ("estimation.jobs", _ANY),
    ("circuits.selection", _ANY): ("circuits.lcu", _ANY),
    ("classical.counting", "count_costs"): ("classical.counting.signed_sums", "count_costs"),
    ("classical.cyclotomic", _ANY): ("classical.numbers.cyclotomic", _ANY),
    ("classical.estimates", _ANY): ("classical.numbers.estimates", _ANY),
    ("classical.invariant", "AccuracyWarning"): ("_support.notices", "AccuracyWarning"),
    ("estimation.benchmark", "Report"): (_REPORT, "Report"),
    ("estimation.benchmark", "Row"): (_REPORT, "RungRow"),
    ("estimation.benchmark.report", "Row"): (_REPORT, "RungRow"),
    ("estimation.report", "Report"): (_REPORT, "Report"),
    ("estimation.report", "Row"): (_REPORT, "RungRow"),
    ("sweeps.runner", "Sweep"): ("sweeps.collected", "Sweep"),
    # A Hadamard test of release 466b211 also stored its compiled gates, which we compile again.
    ("circuits.states", _ANY): _DISCARD,
    ("ops.adder", _ANY): _DISCARD,
    ("ops.amplified", _ANY): _DISCARD,
    ("ops.dense", _ANY): _DISCARD,
    ("ops.momentum", _ANY): _DISCARD,
    ("ops.phase", _ANY): _DISCARD,
    ("ops.polynomial", _ANY): _DISCARD,
    ("ops.primitives", _ANY): _DISCARD,
    ("ops.routine", _ANY): _DISCARD,
}


class _Discarded:
    """Accepts whatever a pickle held, and keeps none of it."""

    def __new__(cls, *_: Any) -> _Discarded:
        return super().__new__(cls)

    def __setstate__(self, _: Any) -> None:
        pass


class _AliasLoader(SourceFileLoader):
    """Loads a module that also resolves its moved names. With no path, it has those alone."""

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        old_module = spec.name.removeprefix("pl_torus.")

        def resolve_name(name: str) -> Any:
            target = _MOVED.get((old_module, name)) or _MOVED.get((old_module, _ANY))
            if target is None or name.startswith("__"):
                raise AttributeError(f"module {spec.name!r} has no attribute {name!r}")
            return getattr(import_module(f"pl_torus.{target[0]}"), target[1].replace(_ANY, name))

        module = ModuleType(spec.name)
        vars(module)["__getattr__"] = resolve_name
        return module

    def exec_module(self, module: ModuleType) -> None:
        if self.path:
            super().exec_module(module)


class _AliasFinder:
    @staticmethod
    def find_spec(name: str, path: Sequence[str] | None, target: Any = None) -> ModuleSpec | None:
        """Claim each module that ``_MOVED`` names, and the packages that contain one."""
        if not name.startswith("pl_torus.") or not any(
            f"pl_torus.{module}.".startswith(f"{name}.") for module, _ in _MOVED
        ):
            return None
        spec = PathFinder.find_spec(name, path) or ModuleSpec(name, None, is_package=True)
        spec.loader = _AliasLoader(name, spec.origin or "")
        return spec


def install() -> None:
    sys.meta_path.insert(0, _AliasFinder)
