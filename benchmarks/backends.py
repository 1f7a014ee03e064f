"""torus.qubit against lightning, and training on a device: python benchmarks/backends.py"""

from functools import partial

import numpy as np
import scipy.fft
import torch
from measure import duration, peak_megabytes, report, seconds, speedup

import pl_torus as pt

LOOPS = [(1, 1), (1, 2), (2, 1), (3, 1)]
NAMES = ("lightning.qubit", "torus.qubit")


def simulators() -> None:
    """By ``estimate``, which is lightning's fastest route, and by a QNode."""
    cases = [(pt.SU2(N), "RL") for N in (16, 17, 32, 64, 256)]
    for theory, g in [*cases, (pt.SO3(31), "RL"), (pt.SO3(127), "RL"), (pt.Weyl(15), "T S T")]:
        test = pt.trace_test(theory, g, LOOPS, max_work_wires=0, basis="register")
        z = pt.wrt(theory, g, LOOPS)
        assert abs(z) > 0.01 and np.allclose([test.estimate(name).value for name in NAMES], z), (
            theory
        )
        calls = {
            "estimate": [partial(test.estimate, name) for name in NAMES],
            "QNode": [test.qnode(name) for name in NAMES],
        }
        for route, pair in calls.items():
            times = seconds(*pair, repeats=30 if len(test.wires) < 18 else 3)
            label = f"{theory}, {len(test.wires)} qubits, {route}: lightning / torus"
            speedup(label, *times, 10 if theory.N == 256 else 1)


def a_large_register() -> None:
    call = f"pt.trace_test(pt.SU2(1000), 'RL', {LOOPS}).estimate('torus.qubit', progress=False)"
    array = np.ones((16_000, 2_000), complex)
    ours, fft = seconds(partial(eval, call, globals()), partial(scipy.fft.fft, array, workers=-1))
    result = f"{duration(ours)} / {duration(fft)} = {ours / fft:.1f}x"
    report("SU2(1000) over one FFT of 16,000 x 2,000", result, "<= 10x", ours <= 10 * fft)
    _, memory = peak_megabytes("import pl_torus as pt", call)
    report("SU2(1000), peak memory", f"{memory:.0f} MB", "< 1000 MB", memory < 1000)


def training_step(qdevice: str) -> partial:
    """Forward and backward for 32 samples of the tutorial's layer.

    Lightning gets a tape for each sample, and torus.qubit the whole batch in one.
    """
    curves = [[(1, 0), (0, 0)], [(0, 1), (0, 0)], [(1, 1), (0, 0)]]
    layer = pt.nn.WRTLayer(1, pt.SO3(7), "RL", curves, qdevice=qdevice).double()
    return partial(lambda x: layer(x).sum().backward(), torch.linspace(-2, 2, 32).double()[:, None])


if __name__ == "__main__":
    simulators()
    a_large_register()
    speedup("training, 32 samples: lightning / torus", *seconds(*map(training_step, NAMES)), 1)
