# %% [markdown]
# # Do the invariants tell bundles apart?
#
# Usually one of the first few N does. But Funar found torus bundles that are different spaces, and
# have the same invariants at every N. Here is one such pair, and a third bundle whose matrix has
# the same trace. Each circuit spells its matrix in `WeilS` and `WeilT`.

# %%
from importlib.util import find_spec

import matplotlib.pyplot as plt
import pennylane as qml

import pl_torus as pt

bundles = {
    "Funar 1": pt.Monodromy([[1, 25], [4, 101]]),
    "Funar 2": pt.Monodromy([[1, 1], [100, 101]]),
    "third": pt.Monodromy([[1, 50], [2, 101]]),
}
for name, g in bundles.items():
    test = pt.trace_test(pt.SU2(8), g, compiled=False)
    circuit = test.qnode("lightning.qubit")
    print(f"{name}, {g.matrix}: Z = {test.scale * complex(*circuit()):z.6f}")
print(qml.draw(circuit)())

# %% [markdown]
# Exact values decide equality with no tolerance to choose. The closed form reaches any N.

# %%
first, second, third = bundles.values()
for label, other in [("Funar 2", second), ("the third", third)]:
    differ = [
        N for N in range(3, 61) if pt.wrt_exact(pt.SU2(N), first) != pt.wrt_exact(pt.SU2(N), other)
    ]
    print(f"Funar 1 and {label} differ at {len(differ)} of the values N = 3 … 60")

huge = pt.SU2(10**30)
print(pt.wrt(huge, first), pt.wrt(huge, second))

# %% [markdown]
# There is an independent check of the size of Z. The Turaev–Viro invariant is |Z|², and Regina
# computes it from a triangulation. This cell runs if you have `pip install regina`.

# %%
if find_spec("regina"):
    import regina

    triangulation = regina.Triangulation3("hvLPQkcedfgfggnnkqqeiw")  # the bundle RL
    theirs, ours = triangulation.turaevViroApprox(5, 1), abs(pt.wrt(pt.SU2(5), "RL")) ** 2
    print(f"Regina {theirs:.9f}, pl-torus {ours:.9f}")
    assert abs(theirs - ours) < 1e-9

# %% [markdown]
# What would a large N cost on a quantum computer? The circuit stays small. But it measures
# Z / (N − 1), and |Z| does not grow with N, so the shots grow as N² and the queries of amplitude
# estimation as N. The closed form takes microseconds.

# %%
for N in (8, 1021, 2**32 - 5):
    print(f"N = {N}\n{pt.trace_test(pt.SU2(N), first).resources(epsilon=0.1)}\n")

# %%
table = [{"name": name, "monodromy": g} for name, g in bundles.items()]
pt.plot.sweep(pt.sweep(table, range(3, 41)))
plt.show()
