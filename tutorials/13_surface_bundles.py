# %% [markdown]
# # Can we tell two bundles of genus 2 apart?
#
# These two words in Twister's letters are from Mark Bell's census of hyperbolic surface bundles.
# Their mapping tori have the same volume, 5.33349, and the same homology.

# %%
import matplotlib.pyplot as plt

import pl_torus as pt

first, second = pt.MappingClass("S_2", "abCDe"), pt.MappingClass("S_2", "aBCDe")
for f in (first, second):
    print(pt.Manifold(f), "has the homology", pt.Manifold(f).homology)

# %% [markdown]
# Reversing the orientation conjugates Z, so we compare |Z|², the Turaev–Viro invariant. Exact
# values need no tolerance. The Fibonacci theory `SO3(5)` sees no difference, and `SO3(7)` does.

# %%
for N in (5, 7):
    values = [pt.wrt_exact(pt.SO3(N), f) for f in (first, second)]
    squares = [z * z.conjugate() for z in values]
    print(f"N = {N}:", [f"{complex(x).real:.6f}" for x in squares], squares[0] == squares[1])

# %% [markdown]
# Up to a framing phase, Z is the trace of a unitary matrix on the states of the surface.

# %%
theory = pt.SO3(7)
matrix = pt.compute_representation(theory, second)
print(f"{len(matrix)} states, |trace|² = {abs(matrix.trace()) ** 2:.6f}")

# %% [markdown]
# A Hadamard test on a random state measures that trace. Each of the three edges takes two qubits,
# and one more is the control. Here it runs on a simulator, and the error bars do not overlap.

# %%
for f in (first, second):
    test = pt.trace_test(theory, f, mixed_state="sampled")
    estimate = test.estimate(epsilon=0.3, seed=1)
    print(f"{f}: |Z| = {abs(estimate.value):.2f} ± {estimate.error:.2f}")
    assert abs(estimate.value - pt.wrt(theory, f)) <= estimate.error
print(test.resources(epsilon=0.3))

# %% [markdown]
# Estimating such traces is complete for DQC1 as the genus grows, but only to an error that is
# proportional to the number of states. That promises no gain on any one manifold. For these two,
# the classical value takes milliseconds.

# %%
levels = range(5, 33, 2)
for f in (first, second):
    plt.plot(levels, [pt.turaev_viro(pt.SO3(N), f) for N in levels], "o-", label=f.word)
plt.xlabel("N")
plt.ylabel("|Z|² in SO3(N)")
plt.legend()
plt.show()
