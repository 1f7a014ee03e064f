"""The Jones values of a batch of braids, from one Hadamard test for each distinct word."""

import math
from collections.abc import Sequence

import numpy as np
import torch

from .._support.limits import FloatRangeError, RunStoppedError, require
from .._support.tolerance import TOLERANCE, AccuracyError
from ..algebra.gauss import bracket
from ..algebra.theory import SpinTheory
from ..backends.backend import DeviceLike, driver_for
from ..classical.numbers.confidence import shots_for
from ..classical.numbers.estimates import checked_request
from ..estimation.links import jones_test
from ..topology.links.link import Link
from .quantum import DELTA


@torch.compiler.disable
def estimate_braids(
    theory: SpinTheory,
    words: Sequence[Sequence[int]],
    strand_count: int,
    colour: int,
    qdevice: DeviceLike,
    shots: int | None,
    seed: int | None,
    epsilon: float | None,
) -> list[complex]:
    """Every circuit is built and checked before the first is sent."""
    epsilon, _, shots, seed = checked_request(epsilon, DELTA, shots, seed)
    driver = driver_for(qdevice)
    braids = [tuple(letter for letter in word if letter) for word in words]
    tests = {x: jones_test(theory, Link.from_braid(x), colour) for x in dict.fromkeys(braids)}
    # Each strand past the largest letter is an unknot, which needs no qubit.
    unknot, factors, total = math.ldexp(*bracket(colour + 1, theory.root, theory.N)), {}, 0
    for braid, test in tests.items():
        driver.check(test._program)
        try:
            factors[braid] = unknot ** (strand_count - 1 - max(map(abs, braid), default=0))
        except OverflowError:
            raise FloatRangeError("a Jones value is beyond the range of a float") from None
        if epsilon is not None:
            total += 2 * shots_for(epsilon / abs(factors[braid]), DELTA, test.scale, 2)
        total += shots or 0
    require("shots", total, f"measuring {len(tests)} braid(s)", "try a smaller batch")
    if driver.paid and total:
        amount = f"{total} shots" if epsilon is None else f"about {total} shots before mitigation"
        driver.announce(f"this call sends {amount}, for {len(tests)} distinct braid(s)", aloud=True)

    values: dict[tuple[int, ...], complex] = {}
    seeds = np.random.default_rng(seed).integers(2**63, size=len(tests)).tolist()
    for (braid, test), own_seed in zip(tests.items(), seeds, strict=True):
        factor = factors[braid]
        estimate = test.estimate(
            qdevice,
            epsilon=epsilon and epsilon / abs(factor),
            shots=shots,
            seed=None if seed is None else own_seed,
        )
        values[braid], error = factor * estimate.value, abs(factor) * estimate.error
        if not estimate.complete:
            raise RunStoppedError(
                f"the run of braid {len(values)} of {len(tests)} stopped early, so no more were "
                "sent; on a paid device, the same call resumes from the records"
            )
        if not total and error > TOLERANCE * max(abs(values[braid]), 1):
            raise AccuracyError(
                f"rounding on {driver.name} may move the value of the braid {list(braid)} by "
                f"{error:.1e}; use a simulator in double precision, or no qdevice"
            )
    return [values[braid] for braid in braids]
