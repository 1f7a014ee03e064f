"""A test's expectation value, on a simulator."""

import numpy as np
import pennylane as qml

from ..backends.driver import Driver
from ..backends.qnodes import new_seed
from ..circuits.program import Program
from ..classical.numbers.estimates import Estimate, as_float, beyond_tolerance
from .jobs import readout
from .mitigation import sampled_estimate
from .mixing import require_all_states
from .runs.run import Run
from .sampling import Request, Sampler


def expectation(
    program: Program,
    parts: tuple[str, ...],
    driver: Driver,
    request: Request,
    seed: int | None,
    progress: bool | None,
) -> Estimate:
    mixture = program.mixture
    require_all_states(mixture)
    driver.require_exact("give epsilon or shots")
    sampler = Sampler(program, parts, driver, request)
    run = Run(program, driver, sampler.scoring, seed, progress)
    if request.mitigation != "none":
        with run.report_progress("shot"):
            sampler.spend(run)
        return sampled_estimate(run.record, driver.rounding(program))

    # With no calibration to keep in step, one circuit gives both parts.
    body, tapes = driver.lower(program.body), []
    for state in range(mixture.size):
        start, end = driver.lower(mixture.prepare(state)), mixture.finish(state)
        tapes.append(qml.tape.QuantumScript(start + body + driver.lower(end), readout()))
    results: list[tuple[float, float]] = []
    with run.report_progress("circuit"):
        run.announce(f"expectation values of {mixture.size} circuit(s)", mixture.size)
        for first in range(0, mixture.size, driver.circuits_in_a_job):
            job = tapes[first : first + driver.circuits_in_a_job]
            results += driver.execute(job, program, new_seed(run.rng))
            run.advance(len(job))
    means = np.average(results, axis=0, weights=mixture.weights)
    mean = complex(*means) if len(parts) == 2 else float(means[0])
    scale = as_float(program.scale)
    error = beyond_tolerance(scale * driver.rounding(program), scale * mean)
    return Estimate(scale * mean, error, mean, 0, 0, request.delta, noiseless=driver.is_noiseless)
