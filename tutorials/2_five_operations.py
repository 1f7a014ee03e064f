# %% [markdown]
# # How do the paper's algorithms work, and why is `SU2` the default?
#
# We build its classical and its quantum algorithm by hand in `Weyl`, the paper's model as printed.
# It has two registers |r, u⟩, each modulo N. `WeylShift` and then `SymplecticPhase`
# make the operator e(p, s).

# %%
import matplotlib.pyplot as plt
import numpy as np
import pennylane as qml

import pl_torus as pt

theory = pt.Weyl(3)
data = list(range(theory.num_wires))
device = qml.device("default.qubit")


@qml.qnode(device)
def displaced():
    qml.BasisState(np.array([0, 1, 0, 0]), data)  # |1, 0⟩
    pt.WeylShift(theory, (1, 2), data)
    pt.SymplecticPhase(theory, (1, 2), data)
    return qml.state()


print("e(1,2)|1,0⟩ has at |2,2⟩ the amplitude", displaced().reshape(4, 4)[2, 2].round(3))

# %% [markdown]
# A loop is B(v) = e(v) + e(−v), and Algorithm 1 keeps the product of the loops as a table of
# coefficients. `SkeinLCU` applies B(v)/2 where its ancilla ends in |0⟩. So from |0, 0⟩ it writes
# that same table into the amplitudes.

# %%
loops, ancillas = [(1, 1), (0, 1)], ["a", "b"]


def insert_loops():
    for ancilla, loop in zip(ancillas, loops, strict=True):
        pt.SkeinLCU(theory, loop, [ancilla, *data])


@qml.qnode(qml.device("default.qubit", wires=ancillas + data))
def amplitudes():
    insert_loops()
    return qml.state()


table = 2 ** len(loops) * amplitudes()[:16].reshape(4, 4)[:3, :3]
assert np.allclose(table, pt.coefficient_table(theory, loops))
pt.plot.table(table)
plt.show()

# %% [markdown]
# Algorithm 2 puts the loops and the monodromy, here T² S T, under one control, and averages over
# the basis states. Each loop halves the signal, so the mean is Z / (2^m N²).


# %%
def block():
    insert_loops()
    pt.WeilT(theory, data)
    pt.WeilS(theory, data)
    pt.WeilT(theory, data, power=2)


@qml.qnode(device)
def hadamard_test(r, u):
    qml.BasisState(4 * r + u, data)
    qml.Hadamard("c")
    qml.ctrl(block, "c")()
    return qml.expval(qml.X("c")), qml.expval(qml.Y("c"))


print(qml.draw(hadamard_test)(0, 0))
by_hand = 2 ** len(loops) * sum(complex(*hadamard_test(r, u)) for r in range(3) for u in range(3))
print(f"by hand {by_hand:.6f}; compiled {pt.trace_test(theory, 'T^2 S T', loops).estimate()}")
assert np.isclose(by_hand, pt.wrt(theory, "T^2 S T", loops))

# %% [markdown]
# Now the catch. These two words are the same matrix, and so the same manifold. `Weyl` gives them
# different values, because its S and T do not satisfy the relations of SL₂(ℤ). `SU2` runs the same
# algorithms on one register and gives a true invariant.

# %%
words = ["T S T^-1 S^-1", "T^2 S T"]
assert pt.Monodromy(words[0]) == pt.Monodromy(words[1])
values_of_N = range(3, 22, 2)

figure, panels = plt.subplots(1, 2, figsize=(9, 3.4), layout="constrained")
for axes, kind in zip(panels, (pt.Weyl, pt.SU2), strict=True):
    for word, style in zip(words, ("o-", "x--"), strict=True):
        sizes = [abs(pt.wrt(kind(N), word)) for N in values_of_N]
        axes.plot(values_of_N, sizes, style, fillstyle="none", label=word)
    axes.set(title=kind.__name__, xlabel="N", ylabel="|Z|", xticks=values_of_N)
panels[0].legend()
plt.show()
