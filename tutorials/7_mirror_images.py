# %% [markdown]
# # Can we tell a manifold from its mirror image?
#
# The Poincaré sphere is not the same as its mirror image. Regina's Turaev–Viro invariant is |Z|²,
# which is equal on the two. Z itself is a complex number, and the mirror conjugates it.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pennylane as qml

import pl_torus as pt

poincare, theory = pt.Manifold("Sigma(2,3,5)"), pt.SU2(5)


def tau(theory, manifold):
    """Z, scaled so that the sphere has the value 1."""
    return pt.wrt_exact(theory, manifold) / pt.wrt_exact(theory, "S3")


for manifold in (poincare, -poincare):
    value = tau(theory, manifold)
    print(f"{manifold}: tau = {complex(value):.6f}, |tau|^2 = {abs(complex(value)) ** 2:.6f}")
assert tau(theory, poincare) != tau(theory, -poincare)

# %% [markdown]
# Knots have mirror images too. The sphere is two solid tori glued together, and the loop (2,3) on
# the torus between them is a trefoil. Its circuit is one `SkeinLCU` and one `WeilS`.

# %%
test = pt.manifold_test(theory, "S3", [(2, 3)], compiled=False)
print(qml.draw(test.qnode("lightning.qubit"))())

# %% [markdown]
# The result is the Jones polynomial V at q = exp(−2πi/N), times three known factors: Z of the
# sphere, the value of a plain circle, and a phase because the torus twists the knot 2 · 3 times.


# %%
def jones(N, loop):
    theory = pt.SU2(N)
    test = pt.manifold_test(theory, "S3", [loop])
    x, y = test.qnode("lightning.qubit")()
    twist = np.exp(2j * np.pi * 3 * loop[0] * loop[1] / (4 * N))
    return test.scale * complex(x, y) / (pt.wrt(theory, "S3") * 2 * np.cos(np.pi / N) * twist)


values_of_N = np.arange(4, 17)
right, left = (np.array([jones(N, loop) for N in values_of_N]) for loop in [(2, 3), (2, -3)])
q = np.exp(-2j * np.pi / values_of_N)
assert np.allclose(right, q + q**3 - q**4) and np.allclose(left, right.conj())

# %%
q = np.exp(-2j * np.pi / np.linspace(4, 16, 300))
figure, axes = plt.subplots(figsize=(6.4, 4.2), layout="constrained")
curve = q + q**3 - q**4
for name, values, line in [("right-handed", right, curve), ("left-handed", left, curve.conj())]:
    [drawn] = axes.plot(line.real, line.imag, linewidth=0.8)
    axes.plot(values.real, values.imag, "o", color=drawn.get_color(), label=f"{name} trefoil")
axes.set(xlabel="Re V", ylabel="Im V", title="From a QNode at N = 4 … 16, on the known polynomial")
axes.legend()
plt.show()
