# %% [markdown]
# # What is the invariant of my bundle?
#
# We want one complex number Z for a three-dimensional space with a loop in it. The space is a slab
# of tori whose two ends are glued together, here by the matrix T² S T. We build the circuit for Z
# from the five operations, and then let the package do it.
#
# A theory fixes the register: here four qubits that hold a number j modulo 10. The first two
# operations move j and give it a phase. Together they are called e(p, s).

# %%
import matplotlib.pyplot as plt
import numpy as np
import pennylane as qml

import pl_torus as pt

theory, loop = pt.SU2(5), (1, 2)
data = [1, 2, 3, 4]


@qml.qnode(qml.device("lightning.qubit", wires=data))
def moved():
    pt.WeylShift(theory, loop, data)
    pt.SymplecticPhase(theory, loop, data)
    return qml.state()


print(qml.draw(moved)())
print("|0⟩ goes to |2⟩, with the phase", moved()[2].round(3))

# %% [markdown]
# A loop is the sum e(p, s) + e(−p, −s). `SkeinLCU` applies half of it, with an ancilla that chooses
# the sign. `WeilS` and `WeilT` make the gluing, and the rightmost letter acts first.
#
# Z is the trace of all that over the theory's four states, which are (|j⟩ − |−j⟩)/√2. Put the block
# under a control qubit, and ⟨X⟩ + i⟨Y⟩ of the control is one diagonal entry.


# %%
def block():
    pt.SkeinLCU(theory, loop, [5, *data])
    pt.WeilT(theory, data)
    pt.WeilS(theory, data)
    pt.WeilT(theory, data, power=2)


@qml.qnode(qml.device("lightning.qubit", wires=6))
def entry(j):
    basis = np.eye(16)
    qml.StatePrep((basis[j] - basis[10 - j]) / np.sqrt(2), data)
    qml.Hadamard(0)
    qml.ctrl(block, 0)()
    return qml.expval(qml.X(0)), qml.expval(qml.Y(0))


print(qml.draw(entry)(1))
by_hand = 2 * sum(complex(*entry(j)) for j in range(1, 5))
print(f"Z = {by_hand:.6f}")

# %% [markdown]
# `trace_test` builds one shorter circuit that averages over the states itself. `wrt` computes Z
# with no circuit, and `wrt_exact` gives it in roots of unity.

# %%
problem = theory, "T^2 S T", [loop]
test = pt.trace_test(*problem)
x, y = test.qnode("lightning.qubit")()
print(f"circuit {test.scale * complex(x, y):.6f}, classical {pt.wrt(*problem):.6f}")
print("exact", pt.wrt_exact(*problem))
assert np.allclose([by_hand, test.scale * complex(x, y)], pt.wrt(*problem))

# %% [markdown]
# A real device gives only samples. Each estimate then comes with a disc that holds the truth 95
# times in 100.

# %%
estimates = {f"ε = {e}": test.estimate(epsilon=e, seed=1) for e in (0.6, 0.3, 0.1)}
for estimate in estimates.values():
    print(estimate)

pt.plot.estimates(estimates, pt.wrt(*problem))
plt.show()
