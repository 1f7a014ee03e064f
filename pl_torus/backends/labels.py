"""Job labels, ``pl-torus-<run>-<digest>-<attempt>``, by which a provider's jobs are found again.

Two requests share a label only if the provider has reported that it never received the first.
"""

import re
import secrets
from collections.abc import Iterable
from typing import NamedTuple

LIST_LAG = 60.0  # seconds after a request, by which a provider lists any job that it created
CLOCK_SKEW = 86_400.0  # seconds by which the provider's clock may differ from ours

_LABEL = re.compile(r"pl-torus-([0-9a-f]{12})-([0-9a-f]{8})-(\d+)")


class Label(NamedTuple):
    """``digest`` identifies the batch of circuits. A later attempt holds those that failed."""

    run: str
    digest: str
    attempt: int = 1

    def __str__(self) -> str:
        return f"{format_run_tag(self.run)}-{self.digest}-{self.attempt}"


class JobInfo(NamedTuple):
    """A provider's description of a job. ``shots`` is per circuit, if the provider reports it."""

    id: str
    label: Label | None
    shots: int | None = None


def generate_run_id() -> str:
    return secrets.token_hex(6)


def format_run_tag(run: str) -> str:
    return f"pl-torus-{run}"


def find_label(texts: Iterable[object]) -> Label | None:
    """Return the first label among a job's names and tags."""
    for text in texts:
        if match := _LABEL.fullmatch(str(text)):
            return Label(match[1], match[2], int(match[3]))
    return None
