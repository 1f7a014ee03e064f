# %% [markdown]
# # What do other anyons see?
#
# Each anyon theory gives a manifold its own number τ, which is 1 for the sphere. No theory tells
# all manifolds apart, and each has its own blind spots.

# %%
import matplotlib.pyplot as plt

import pl_torus as pt

theories = {name: pt.Anyons(name) for name in ("Fibonacci", "Ising", "SU(3)_2")}
spaces = ["S3", "Sigma(2,3,5)", "-Sigma(2,3,5)", "Sigma(2,3,7)", "L(7,1)", "L(7,2)", "L(3,1)"]
tau = {
    (name, space): pt.wrt(theory, space) / pt.wrt(theory, "S3")
    for name, theory in theories.items()
    for space in spaces
}

print(f"{'':14}", *(f"{name:>16}" for name in theories))
for space in spaces:
    print(f"{space:14}", *(f"{tau[name, space]:z16.3f}" for name in theories))

# %% [markdown]
# Σ(2,3,5) and Σ(2,3,7) have the homology of the sphere. On such a space Ising can only give 1 or
# −1, so it takes the Poincaré sphere Σ(2,3,5) for its own mirror image. The other two theories do
# not.


# %%
def differ(name, first, second):
    return abs(tau[name, first] - tau[name, second]) > 1e-9


for pair in [("Sigma(2,3,5)", "-Sigma(2,3,5)"), ("L(7,1)", "L(7,2)"), ("S3", "L(3,1)")]:
    print(*pair, "are told apart by", [name for name in theories if differ(name, *pair)])
assert differ("Fibonacci", "Sigma(2,3,5)", "-Sigma(2,3,5)")
assert not differ("Ising", "Sigma(2,3,5)", "-Sigma(2,3,5)")

# %% [markdown]
# Fibonacci has two anyons, so the states of a torus fit in one qubit. Take the bundle `RL`, and
# carry the second anyon round the curve (1, 0). The test has four qubits: the control, the torus, a
# partner that makes the torus's state a random one, and an ancilla for the loop.

# %%
case = theories["Fibonacci"], "RL", [(1, 0, "tau")]
test = pt.trace_test(*case)
print(test.resources(device="ibm_fake"))
assert len(test.wires) == 4

# %% [markdown]
# `ibm_fake` is a noise model of an IBM processor, which runs on this machine. The circuit is so
# short that its noise is smaller than that of 20,000 shots.

# %%
estimates = {
    "no noise": test.estimate("lightning.qubit", shots=20_000, seed=1),
    "noise model, mitigated": test.estimate("ibm_fake", shots=20_000, seed=1),
}
for label, estimate in estimates.items():
    print(f"{label}: {estimate}")
    assert abs(estimate.value - pt.wrt(*case)) < estimate.error

pt.plot.estimates(estimates, pt.wrt(*case))
plt.show()
