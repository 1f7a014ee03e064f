# %% [markdown]
# # What do the invariants know about knots and hyperbolic manifolds?
#
# Most closed 3-manifolds are hyperbolic: they have a geometry of constant negative curvature, and
# so a volume. The smallest is the Weeks manifold, which SnapPy calls `m003(-3,1)`. It is made by
# *surgery*: take a tube around each circle of a link out of space, and glue it back with a twist.
#
# A volume is the same for a manifold and its mirror image, and so is the Turaev–Viro invariant
# |Z|². The mirror conjugates Z itself. So if Z is not real, the two are different.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pennylane as qml
import snappy

import pl_torus as pt

weeks = pt.Manifold("m003(-3,1)")
for manifold in (weeks, -weeks):
    print(f"{manifold}: homology {manifold.homology}, Z = {pt.wrt(pt.SU2(7), manifold):.6f}")
assert pt.wrt_exact(pt.SU2(7), weeks) != pt.wrt_exact(pt.SU2(7), -weeks)

# %% [markdown]
# The two slopes −5 and −5/2 on the Whitehead link are a well-known way to make it. Z says which of
# the two orientations that gives.

# %%
surgery = pt.Link("L5a1").surgery(-5, "-5/2")
assert pt.wrt_exact(pt.SU2(7), surgery) == pt.wrt_exact(pt.SU2(7), -weeks)

# %% [markdown]
# ## The same number from a circuit
#
# In the Fibonacci theory `SO3(5)`, each of the link's two circles has one of two colours, and so
# takes one qubit. A third holds the colour of the region between the middle strands, and wire 0 is
# the control. `Colours` prepares the first two from the slopes. Each `Cross` is a row of crossings.

# %%
theory = pt.SO3(5)
test = pt.manifold_test(theory, surgery)
print(qml.draw(test.qnode("torus.qubit"), level="top", max_length=120)())
print(f"{test.resources().cnots} CNOTs")
print(f"classical {pt.wrt(theory, surgery):.6f}")
print("circuit  ", test.estimate(epsilon=0.05, seed=1))

# %% [markdown]
# The imaginary part is far outside its error, so the circuit too tells the manifold from its mirror
# image.
#
# ## Two knots that the Jones polynomial cannot tell apart
#
# Behind each surgery stands the link's own invariant, the coloured Jones polynomial. With the
# colour 1 it is the usual Jones polynomial, and that is the same for the figure-eight knot and for
# a knot with eleven crossings. The colour 2 tells them apart.

# %%
for colour in (1, 2):
    first, second = (pt.jones_polynomial(name, colour) for name in ("4_1", "K11n19"))
    print(f"colour {colour}:\n  4_1     {first}\n  K11n19  {second}")
    assert (first == second) == (colour == 1)

# %% [markdown]
# ## The volume conjectures
#
# At the usual root of unity, Z grows like a power of N. At the next root, `root=2`, Chen and Yang
# (arXiv:1503.02547) found that it grows like exp(N · volume / 4π). We try the slope 6 on the
# figure-eight knot. The terms of these sums cancel in more digits than a float has, and `wrt` then
# redoes them in more bits. What we want of such values is their logarithm.

# %%
z = {N: pt.wrt(pt.SO3(N, root=2), "4_1(6,1)", log=True).real for N in range(11, 132, 20)}

# %% [markdown]
# Kashaev's conjecture is older, and is about the knot itself. Its Jones value with the colour N − 1
# should grow like exp(N · volume / 2π), with the volume of the space around the knot.

# %%
kashaev = {
    N: pt.jones(pt.SU2(N), "4_1", N - 1, log=True).real for N in (5, 10, 20, 40, 70, 100, 150)
}

# %% [markdown]
# The main case of Chen and Yang's conjecture is a manifold with *cusps*, such as the space around a
# knot. It has no Z, but it has a Turaev–Viro invariant, which should grow like exp(N · volume / 2π)
# times a power of N. We take `m015`, the outside of the knot `5_2`, and fit that form.

# %%
levels = np.arange(21, 82, 10)
cusped = {N: pt.turaev_viro(pt.SO3(N, root=2), "m015", log=True) for N in levels}
terms = np.column_stack([levels / (2 * np.pi), np.log(levels), levels**0, 1 / levels])
fitted = np.linalg.lstsq(terms, list(cusped.values()), rcond=None)[0][0]
known = float(snappy.Manifold("m015").volume())
print(f"the volume from the growth is {fitted:.4f}, and SnapPy's is {known:.4f}")
assert abs(fitted - known) < 0.01

# %%
figure, panels = plt.subplots(1, 3, figsize=(12, 3.8), layout="constrained")
cases = [
    ("Z of the slope 6", z, 4, 1.28449),
    ("Kashaev's invariant", kashaev, 2, 2.02988),
    ("Turaev–Viro of m015", cusped, 2, round(known, 5)),
]
for axes, (title, values, factor, volume) in zip(panels, cases, strict=True):
    levels, logarithms = np.array(list(values.items())).T
    rates = factor * np.pi * np.diff(logarithms) / np.diff(levels)
    assert abs(rates[-1] - volume) < 0.1
    axes.axhline(volume, color="grey", linewidth=0.8, label=f"the volume, {volume}")
    axes.plot(levels[1:], rates, "o-", markersize=4, linewidth=0.7, label="since the last point")
    axes.set(xlabel="N", ylabel=f"{factor}π times the rate of growth", title=title)
    axes.legend()
plt.show()
