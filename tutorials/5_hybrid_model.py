# %% [markdown]
# # Can I train on a CPU, and then run on a QNode?
#
# Yes: the layer's weights do not depend on its back end. We start from the circuit for Z with three
# loops.

# %%
import matplotlib.pyplot as plt
import pennylane as qml
import torch

import pl_torus as pt

test = pt.trace_test(pt.SO3(7), "RL", [(1, 0), (0, 1), (1, 1)], compiled=False)
print(qml.draw(test.qnode("lightning.qubit"), max_length=120)())

# %% [markdown]
# The layer replaces each loop by a weighted sum of two curves, with weights that are affine in the
# feature x. Z is linear in each loop, so it is a cubic in x, and can fit a smooth function. This
# shows the workflow, and claims no advantage.

# %%
torch.manual_seed(0)
x = 4 * torch.rand(240, 1, dtype=torch.float64) - 2
y = torch.sin(1.5 * x) + 0.1 * torch.randn_like(x)
train, held_out = slice(200), slice(200, None)

curves = [[(1, 0), (0, 0)], [(0, 1), (0, 0)], [(1, 1), (0, 0)]]


def hybrid(qdevice=None, **options):
    layer = pt.nn.WRTLayer(1, pt.SO3(7), "RL", curves, qdevice=qdevice, **options)
    return torch.nn.Sequential(layer, torch.nn.Linear(2, 1)).double()


def loss(model, rows):
    return torch.nn.functional.mse_loss(model(x[rows]), y[rows])


def fit(model):
    optimiser = torch.optim.Adam(model.parameters(), lr=0.03)
    for _ in range(400):
        optimiser.zero_grad()
        loss(model, train).backward()
        optimiser.step()
    return model


# %% [markdown]
# The baselines are a straight line, and a plain network with about as many parameters.

# %%
network = torch.nn.Sequential(torch.nn.Linear(1, 5), torch.nn.Tanh(), torch.nn.Linear(5, 1))
models = {
    "line": fit(torch.nn.Linear(1, 1).double()),
    "plain network": fit(network.double()),
    "WRT layer, classical": fit(hybrid()),
}

# %% [markdown]
# With a `qdevice`, the batch goes through a QNode that runs the trace test.

# %%
quantum = hybrid("lightning.qubit")
quantum.load_state_dict(models["WRT layer, classical"].state_dict())

with torch.no_grad():
    on_circuit = quantum(x[held_out])
    torch.testing.assert_close(on_circuit, models["WRT layer, classical"](x[held_out]))
    losses = {name: loss(model, held_out) for name, model in models.items()}
    circuit_loss = torch.nn.functional.mse_loss(on_circuit, y[held_out])
print({name: round(float(value), 4) for name, value in losses.items()}, f"QNode {circuit_loss:.4f}")

# %% [markdown]
# So far the QNode gave exact expectations, which no real device does. A real one samples, and the
# shots for a given error go as the square of the circuit's *scale*, which grows with each loop and
# with the size of its weights. `epsilon` sets them for each sample. We call the simulator paid, so
# that it says what it sends, and we can afford only a few points.

# %%
epsilon, few = 0.5, x[held_out][x[held_out].abs() < 1][:4, None]
sampling = hybrid(pt.Backend("lightning.qubit", paid=True), epsilon=epsilon, seed=0)
sampling.load_state_dict(quantum.state_dict())
with torch.no_grad():
    sampled = sampling(few)
    bar = epsilon * float(sampling[1].weight.norm())  # after the last linear map
    assert (sampled - quantum(few)).abs().max() <= bar

# %%
grid = torch.linspace(-2, 2, 200, dtype=torch.float64)[:, None]
figure, axes = plt.subplots(figsize=(7.5, 4.2), layout="constrained")
axes.plot(x[held_out], y[held_out], ".", color="grey", label="held-out data")
for name, model in models.items():
    axes.plot(grid, model(grid).detach(), label=f"{name}: {losses[name]:.3f}")
axes.plot(x[held_out], on_circuit, "kx", label=f"WRT layer, QNode: {circuit_loss:.3f}")
axes.errorbar(few[:, 0], sampled[:, 0], bar, fmt="o", label="WRT layer, sampled")
axes.set(xlabel="x", ylabel="y")
axes.legend(title="held-out loss")
plt.show()
