"""On a Python for which lightning has no build, its compiled module is missing."""

import subprocess
import sys

PROGRAM = """
import sys

sys.modules["pennylane_lightning.lightning_qubit_ops"] = None
import pennylane as qml
import pl_torus as pt
from pl_torus.cli import main


@qml.qnode(qml.device("torus.qubit", wires=12))
def circuit():
    for wire in [*range(12)] * 3:
        qml.Hadamard(wire)
    return qml.expval(qml.X(0))


assert abs(circuit() - 1) < 1e-9
assert abs(pt.coefficient_test([1, 1], 0).estimate().value - 2) < 1e-9
assert main(["wrt", "RL", "-N", "5", "--shots", "100"]) == 0
assert main(["wrt", "RL", "-N", "5", "--device", "lightning.qubit"]) == 2
"""


def test_default_simulator_is_torus_qubit():
    run = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert "on torus.qubit" in run.stdout and "Python 3.14" in run.stderr
