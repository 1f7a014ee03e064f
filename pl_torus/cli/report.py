"""What the commands print."""

import json
import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

from .._support.checks import MissingDependencyError
from .._support.limits import FloatRangeError, WorkStoppedError
from ..classical.numbers.accuracy import Scaled
from ..classical.numbers.estimates import Estimate, written

if TYPE_CHECKING:
    from flint import acb

BAD_INPUT = (ValueError, TypeError, MissingDependencyError)
WORK_STOPPED, INTERRUPTED = 3, 130  # exit statuses


class Printout:
    """Facts for people, as aligned lines, and for programs, as JSON."""

    def __init__(self) -> None:
        self._lines: list[str] = []
        self._fields: dict[str, Any] = {}

    def add(self, label: str, text: object, /, **fields: Any) -> None:
        self._lines.append(f"{label:<10} {text}" if label else str(text))
        self._fields |= fields

    def print(self, args: Namespace) -> None:
        print(json.dumps(self._fields) if args.json else "\n".join(self._lines))


def say(kind: str, message: object) -> None:
    print(f"pl-torus: {kind}: {' '.join(str(message).split())}", file=sys.stderr)


@contextmanager
def reporting_providers(name: str | None) -> Iterator[None]:
    """A provider's library may raise anything. It ends the command in one line."""
    try:
        yield
    except (*BAD_INPUT, WorkStoppedError, BrokenPipeError):
        raise
    except Exception as error:
        if name is None:
            raise
        raise WorkStoppedError(f"{name} failed with {type(error).__name__}: {error}") from error


def add_estimate(report: Printout, estimate: Estimate, **others: object) -> None:
    fields = {"re": estimate.value.real, "im": estimate.value.imag, **others}
    for key in ("error", "delta", "shots", "queries", "complete", "noiseless"):
        fields[key] = getattr(estimate, key)
    fields["error_covers"] = "all error" if estimate.noiseless else "shot noise alone"
    fields["replayed"] = estimate._is_replay
    report.add("estimate", estimate, estimate=fields)
    if estimate.raw is not None:
        fields["raw"] = {"re": estimate.raw.real, "im": estimate.raw.imag}
        report.add("raw", f"{written(estimate.raw)} before mitigation")


def add_exact(report: Printout, label: str, exact: Any, count: int, **others: Any) -> None:
    fields = exact_fields(exact, count)
    report.add(label, fields["digits"], **fields, **others)
    report.add("exact", fields["exact"])


def exact_fields(exact: Any, count: int) -> dict[str, Any]:
    fields = {"re": None, "im": None, "digits": exact.digits(count), "exact": str(exact)}
    with suppress(FloatRangeError):
        value = complex(exact)
        fields |= {"re": value.real, "im": value.imag}
    return fields


def ball_fields(ball: acb, count: int) -> dict[str, str | float | None]:
    """Those of :func:`exact_fields`, for a value that is known to so many digits and no more."""
    from ..classical.digits import written_in_digits
    from ..classical.numbers.balls import as_scaled

    _, parts = scaled_fields(as_scaled(ball))
    return {**parts, "digits": written_in_digits(ball, count), "exact": None}


def in_short(fields: dict[str, Any]) -> str:
    return (
        fields["digits"] if fields["re"] is None else written(complex(fields["re"], fields["im"]))
    )


def scaled_fields(number: Scaled, small: bool = False) -> tuple[str, dict[str, float | None]]:
    """The text and the fields of a value that may be too large or too small for six decimals."""
    fits = not number.value or abs(number.bits) < 1000
    value = complex(number) if fits else None
    fields = {
        "re": None if value is None else value.real,
        "im": None if value is None else value.imag,
    }
    if value is not None and not (small and 0 < abs(value) < 1e-3):
        return written(value), fields
    return str(number), fields
