# %% [markdown]
# # How do I put a braid in my own circuit?
#
# A braid is some strands that cross each other. The letter i crosses the strands i and i + 1, and
# −i crosses them the other way. Joining the tops to the bottoms closes it into a knot or a link.
#
# If the strands are the tracks of Fibonacci anyons, a braid is a unitary U, and that is the
# operation `Braiding`. Four strands take three qubits. Only five of their eight states can occur:
# those with no two 0s side by side. They are called *paths*, and each has a weight.

# %%
import matplotlib.pyplot as plt
import pennylane as qml
import torch

import pl_torus as pt

theory, word = pt.SO3(5), [1, -2, 3, 1, 1, -2, 3]
paths = pt.Braiding.paths(theory, strands=4)
for bits, weight in paths.items():
    print(bits, f"{weight:.3f}")

# %% [markdown]
# ## The Jones test by hand
#
# The Jones value of the closed braid is the sum of weight · ⟨path| U |path⟩. A Hadamard test reads
# each term: put a control in |+⟩, apply U where it is 1, and measure X and Y on it.

# %%
control, faces = 3, [0, 1, 2]
device = qml.device("lightning.qubit", wires=4)


@qml.qnode(device)
def hadamard_test(bits):
    for wire, bit in zip(faces, bits, strict=True):
        if bit:
            qml.X(wire)
    qml.Hadamard(control)
    qml.ctrl(pt.Braiding(theory, word, faces), control)
    return qml.expval(qml.X(control)), qml.expval(qml.Y(control))


print(qml.draw(hadamard_test)((1, 0, 1)))
by_hand = sum(weight * complex(*hadamard_test(bits)) for bits, weight in paths.items())
link = pt.Link.from_braid(word)
print(f"by hand {by_hand:.6f}, and classically {pt.jones(theory, link):.6f}")
assert abs(by_hand - pt.jones(theory, link)) < 1e-9

# %% [markdown]
# `jones_test` does the same with fewer gates. Its control prepares the path, and where the control
# is 0 the qubits stay in 000, which no crossing moves. So the crossings need no control at all.

# %%
test = pt.jones_test(theory, link, mixed_state="sampled")
print(
    f"{len(test.wires)} qubits, {test.resources().cnots} CNOTs:", test.estimate(epsilon=0.1, seed=1)
)

# %% [markdown]
# ## A braid between trainable gates
#
# A braid has no parameter, but gradients pass through it. Here it mixes the paths, and the
# rotations between the braids learn a curve. This shows the workflow, and claims no advantage.
#
# The state must stay on the paths. Off them `Braiding` does not obey the braid relations, so it is
# no braid there. We therefore start on the path 111, and turn the qubits by RZ, which keeps each
# path where it is. RX or RY would leave them.


# %%
@qml.qnode(qml.device("default.qubit", wires=3))
def circuit(inputs, angles):
    for wire in faces:
        qml.X(wire)
    pt.Braiding(theory, word, faces)
    for layer in angles:
        for wire in faces:
            qml.RZ(layer[wire, 0] * inputs[..., 0] + layer[wire, 1], wire)
        pt.Braiding(theory, word, faces)
    return qml.expval(qml.Z(1))


torch.manual_seed(0)
model = qml.qnn.TorchLayer(circuit, {"angles": (3, 3, 2)}, init_method=torch.nn.init.normal_)
x = torch.linspace(-2, 2, 40)[:, None]
y = 0.8 * torch.sin(2 * x[:, 0])
optimiser = torch.optim.Adam(model.parameters(), lr=0.1)
for _ in range(120):
    optimiser.zero_grad()
    loss = (model(x) - y).square().mean()
    loss.backward()
    optimiser.step()
print(f"mean square error {loss.item():.1e}")
assert loss.item() < 0.01

# %%
figure, axes = plt.subplots(figsize=(7, 3.6), layout="constrained")
axes.plot(x, y, color="grey", linewidth=0.8, label="wanted")
axes.plot(x, model(x).detach(), "o", markersize=4, label="⟨Z⟩ after four braids")
axes.set(xlabel="x")
axes.legend()
plt.show()
