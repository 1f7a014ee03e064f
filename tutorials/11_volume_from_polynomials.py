# %% [markdown]
# # Can a network learn a knot's volume from its polynomial?
#
# The space around most knots has a hyperbolic geometry, and so a *volume*. The volume conjecture
# says that the coloured Jones polynomials know it, as the colour grows. Jejjala, Kar and Parrikar
# (arXiv:1902.05547) found that a small network can read it off the very first one. We try that with
# the colour 2.
#
# SnapPy has the prime knots up to 12 crossings, each with a Dowker–Thistlethwaite (DT) code. A few
# are not hyperbolic, and we leave those out.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import snappy
import torch

import pl_torus as pt

knots = [knot for n in range(4, 13) for knot in snappy.HTLinkExteriors(cusps=1, crossings=n)]
table = pd.DataFrame(
    {"dt_code": knot.DT_code(alpha=True), "volume": float(knot.volume())} for knot in knots
)
table = table[table.volume > 2].reset_index(drop=True)
print(table.tail(3))

# %% [markdown]
# One sweep gives every polynomial. The column's title says which notation it holds. The rows come
# in the table's order, each with the colours 1 and 2.

# %%
found = pt.sweep(table[["dt_code"]], polynomial=True, colours=[1, 2], workers=1)
assert not found.problems
exponents, coefficients = found.coefficient_array()
print(found.rows[1].polynomial)
print(f"{len(table):,} knots, with the exponents {exponents[0]} to {exponents[-1]}")

# %% [markdown]
# The *determinant* of a knot is the size of its Jones polynomial at −1. Dunfield saw that its
# logarithm is nearly linear in the volume, so a straight line is the model to beat.
#
# The network gets the coefficients of the colour 2, from each polynomial's lowest degree on. They
# range over several powers of ten, so we take the logarithm of their sizes.

# %%
determinants = np.array([abs(row.polynomial(-1)) for row in found.rows[::2]])
second = coefficients[1::2]
aligned = np.array([np.roll(row, -np.flatnonzero(row)[0]) for row in second])
features = torch.tensor(np.log1p(np.abs(aligned[:, aligned.any(axis=0)])), dtype=torch.float32)
volumes = table.volume.to_numpy()

shuffled = np.random.default_rng(0).permutation(len(table))
held_out, known = np.split(shuffled, [len(table) // 5])
line = np.polyfit(np.log(determinants[known]), volumes[known], 1)

# %%
torch.manual_seed(0)
features = (features - features[known].mean(0)) / (features[known].std(0) + 0.5)
targets = torch.tensor(volumes, dtype=torch.float32)
network = torch.nn.Sequential(
    torch.nn.Linear(features.shape[1], 64),
    torch.nn.SiLU(),
    torch.nn.Linear(64, 64),
    torch.nn.SiLU(),
    torch.nn.Linear(64, 1),
    torch.nn.Flatten(0),
)
mean = targets[known].mean()
optimiser = torch.optim.AdamW(network.parameters(), lr=0.01, weight_decay=0.1)
schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, 1000)
for _ in range(1000):
    optimiser.zero_grad()
    torch.nn.functional.mse_loss(mean + network(features[known]), targets[known]).backward()
    optimiser.step()
    schedule.step()

# %% [markdown]
# Neither model has seen the knots below.

# %%
predictions = {
    "a line in log(determinant)": np.polyval(line, np.log(determinants[held_out])),
    "the network, on the colour 2": (mean + network(features[held_out])).detach().numpy(),
}
errors = [np.abs(each - volumes[held_out]).mean() for each in predictions.values()]
print("mean errors: {:.2f} and {:.2f}".format(*errors))
assert errors[1] < errors[0] / 2

figure, panels = plt.subplots(1, 2, figsize=(9, 4.2), sharey=True, layout="constrained")
for axes, (title, predicted), error in zip(panels, predictions.items(), errors, strict=True):
    axes.axline((10, 10), slope=1, color="grey", linewidth=0.8)
    axes.plot(volumes[held_out], predicted, ".", markersize=3)
    axes.set(xlabel="true volume", title=f"{title}: mean error {error:.2f}")
panels[0].set(ylabel="predicted volume")
plt.show()
