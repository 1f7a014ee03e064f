# %% [markdown]
# # How do I run the same test somewhere else?
#
# Change one argument. It can be a device's name, a device, or a profile: a short file that
# describes a device. Everything here runs offline. First the circuit, as the five operations:

# %%
import csv
import shutil
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import pennylane as qml
import qiskit.qasm2
from qiskit_aer import AerSimulator

import pl_torus as pt

case = pt.SU2(4), "RL", [(1, 0)]
literal = pt.trace_test(*case, compiled=False)
print(qml.draw(literal.qnode("lightning.qubit"))())

# %% [markdown]
# Compiled, it has the same result in fewer gates, so that is the one to run.

# %%
test, truth = pt.trace_test(*case), pt.wrt(*case)
print(literal.resources().cnots, "CNOTs become", test.resources().cnots)

for device in ("default.qubit", qml.device("lightning.qubit", wires=6), "torus"):
    x, y = test.qnode(device)()
    print(f"{test.scale * complex(x, y):.6f}")

# %% [markdown]
# Hardware only samples, and shots cost money, so look at the plan first. The profile `ibm_fake` is
# a noise model of an IBM processor, with its coupling map.

# %%
print(test.plan("ibm_fake", shots=200_000))

# %% [markdown]
# Noise shrinks the signal. The profile asks for mirror mitigation: the run also applies the circuit
# followed by its inverse, which ought to give exactly 1, and divides by the shrinkage that it sees.

# %%
options = {"shots": 200_000, "seed": 1, "progress": False}
results = {
    "Aer, no noise": test.estimate("aer", **options),
    "IBM model, raw": test.estimate("ibm_fake", mitigation="none", **options),
    "IBM model, mitigated": test.estimate("ibm_fake", **options),
}
for label, estimate in results.items():
    print(f"{label}: {estimate}, off by {abs(estimate.value - truth) / abs(truth):.1%}")

# %% [markdown]
# ## On a machine that has no plugin
#
# `export` writes the circuits as OpenQASM, with a table of how many shots each needs. Here is the
# README's example, on its way to a machine that we can only send files to.

# %%
folder = Path(tempfile.mkdtemp())
readme_case = pt.SU2(5), "RL", [(1, 0)]
pt.trace_test(*readme_case).export(folder, epsilon=0.1)
print((folder / "counts.csv").read_text())

# %% [markdown]
# Plain Qiskit plays that machine. It knows nothing of this package. Each file measures one qubit,
# so all that comes back is a number of zeros and a number of ones.

# %%
counts = {}
for i, row in enumerate(csv.DictReader((folder / "counts.csv").read_text().splitlines())):
    circuit = qiskit.qasm2.load(folder / row["file"])
    job = AerSimulator().run(circuit, shots=int(row["shots"]), seed_simulator=10**6 * i)
    counts[row["file"]] = job.result().get_counts()
print(counts)

# %% [markdown]
# `score` turns them into an estimate. We could also have typed them into `counts.csv`, and run
# `pl-torus score` on the folder.

# %%
print(pt.score(folder, counts))
print(f"{pt.wrt(*readme_case):.6f} is the exact value")
shutil.rmtree(folder)

# %% [markdown]
# ## The estimates side by side
#
# Back to the three runs above. The raw disc misses the truth: `error` bounds the statistics, and
# knows nothing of noise.

# %%
pt.plot.estimates(results, truth)
plt.show()
