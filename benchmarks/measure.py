"""Timing and reporting for the benchmarks."""

import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

from pl_torus.classical.numbers.tiered import disable_interpreter

TREE = Path(__file__).resolve().parent.parent


def seconds(*functions: Callable[[], object], repeats: int = 5) -> list[float]:
    """The best time of each function, after one warm-up. They take turns, to share any noise."""
    disable_interpreter()  # as a process does after its first quarter of a second
    best = [float("inf")] * len(functions)
    for turn in range(repeats + 1):
        for i, function in enumerate(functions):
            start = time.perf_counter()
            function()
            if turn or not repeats:
                best[i] = min(best[i], time.perf_counter() - start)
    return best


def peak_megabytes(setup: str, work: str) -> tuple[float, float]:
    """The peak resident memory of a fresh Linux process: after ``setup``, and after ``work``."""
    peak = "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    command = [sys.executable, "-c", "\n".join([setup, peak, work, peak])]
    out = subprocess.check_output(command, cwd=Path(__file__).parent, text=True)
    before, after = (int(kibibytes) * 1024 / 1e6 for kibibytes in out.split())
    return before, after


def random_loops(count: int, N: int) -> list[tuple[int, int]]:
    rng = random.Random(0)
    return [(rng.randrange(N), rng.randrange(N)) for _ in range(count)]


def duration(time: float) -> str:
    unit, size = ("s", 1.0) if time >= 1 else ("ms", 1e-3) if time >= 1e-3 else ("µs", 1e-6)
    return f"{time / size:.3g} {unit}"


def report(what: str, result: str, target: str = "", met: bool = True) -> None:
    verdict = f"  [target {target}: {'met' if met else 'MISSED'}]" if target else ""
    print(f"{what:<58} {result}{verdict}", flush=True)


def speedup(what: str, baseline: float, ours: float, target: float = 0) -> None:
    result = f"{duration(baseline)} / {duration(ours)} = {baseline / ours:.3g}x"
    report(what, result, f">= {target}x" if target else "", baseline / ours >= target)


class Finished(NamedTuple):
    """``megabytes`` is the peak of the resident memory of the process and its workers together."""

    output: str
    errors: str
    seconds: float
    megabytes: float


def command(*words: object) -> Finished:
    """Run ``pl-torus`` once."""
    line = [sys.executable, "-m", "pl_torus", *map(str, words)]
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as errors:
        start, peak = time.perf_counter(), 0
        process = psutil.Popen(line, cwd=TREE, stdout=out, stderr=errors)
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(each.memory_info().rss for each in family))
            time.sleep(0.1)
        taken = time.perf_counter() - start
        out.seek(0), errors.seek(0)
        return Finished(out.read(), errors.read(), taken, peak / 1e6)
