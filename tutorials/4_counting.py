# %% [markdown]
# # Does a quantum computer help to count signed sums?
#
# c(z) is the number of ways to choose signs with ±a₁ ± … ± aₘ = z. It is a coefficient in a product
# of parallel loops. So its circuit has a `SkeinLCU` for each number, which adds or subtracts it.

# %%
import matplotlib.pyplot as plt
import pennylane as qml

import pl_torus as pt

small = pt.coefficient_test([1, 2], 1, compiled=False)
print(qml.draw(small.qnode("lightning.qubit"))())

# %% [markdown]
# Counting exactly is #P-complete, but small entries are easy all the same. The circuit's mean is
# c(z) / 2^m. With `ancillas="counter"`, the entries share one ancilla.

# %%
a, z = [1, 2, 2, 3, 4, 5, 6, 7], 0
exact = pt.coefficient(a, z)
print(f"c({z}) = {exact}, for example with the signs {pt.coefficient_witness(a, z)}")

test = pt.coefficient_test(a, z, ancillas="counter")
x, _ = test.qnode("lightning.qubit")()
print(f"the circuit gives {test.scale * x:.6f}, on {len(test.wires)} qubits")

# %% [markdown]
# Sampling the circuit takes 1/ε² shots, and so does drawing random signs on a laptop. Only
# amplitude estimation does better, with 1/ε queries in deeper circuits.

# %%
methods = {
    "classical sampling": lambda **options: pt.sample_coefficient(a, z, **options),
    "quantum sampling": lambda **options: test.estimate(**options),
    "amplitude estimation": lambda **options: test.estimate(method="qae", **options),
}
epsilons = [8, 4, 2, 1, 0.45]
runs = {name: [run(epsilon=e, seed=1) for e in epsilons] for name, run in methods.items()}
for name, estimates in runs.items():
    print(f"{name}: {estimates[-1]}, {estimates[-1].queries} queries")
    assert round(estimates[-1].value) == exact

# %%
figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
counts = pt.coefficient_distribution(a)
left.bar(list(counts), list(counts.values()), width=1.6)
left.set(xlabel="z", ylabel="c(z)")
for name, estimates in runs.items():
    right.loglog([e.queries for e in estimates], [e.error for e in estimates], "o-", label=name)
right.set(xlabel="queries", ylabel="error bound")
right.legend()
plt.show()
