# %% [markdown]
# # Can a gradient find a braid with a given Jones value?
#
# We hide a braid of four strands, and keep only the Jones value of its closure in `SU2(7)`. There
# are 7¹² words of 12 letters, which is about 1.4 · 10¹⁰.

# %%
import matplotlib.pyplot as plt
import torch

import pl_torus as pt

theory, strands, length = pt.SU2(7), 4, 12
hidden = [1, -2, 3, 3, -2, 1, 1, 3, -2]
target = pt.jones(theory, pt.Link.from_braid(hidden))
print(f"{target:.6f}")

# %% [markdown]
# `pt.nn.jones` also takes a weight for each letter at each position, and is linear in each
# position's weights. So at a one-hot word, one backward pass gives the value of every word that
# differs from it in one letter. Torch's complex gradient is the conjugate of those values.

# %%
letter_count = 2 * strands - 1


def evaluate_neighbours(words):
    """The values of the words, and of their neighbours as (word, position, letter)."""
    one_hot = torch.nn.functional.one_hot(words + strands - 1, letter_count)
    weights = one_hot.to(torch.complex128).requires_grad_()
    values = pt.nn.jones(theory, weights, strands)
    [gradient] = torch.autograd.grad(values.real.sum(), weights)
    return values.detach(), gradient.conj()


# %% [markdown]
# We run 128 searches as one batch. Each moves to a neighbour, and prefers those whose value is near
# the target. Many words close to the same few simple links, so a move must change the value.

# %%
torch.manual_seed(0)
search_count, step_count, temperature = 128, 100, 0.3
words, match_counts = torch.randint(1 - strands, strands, (search_count, length)), []

for _ in range(step_count):
    values, neighbours = evaluate_neighbours(words)
    distances = (neighbours - target).abs()
    logits = -distances / temperature
    logits[(neighbours - values[:, None, None]).abs() < 1e-9] = -100
    logits[distances < 1e-9] = 100  # a search that has a match keeps one
    moves = torch.distributions.Categorical(logits=logits.flatten(1)).sample()
    words[range(search_count), moves // letter_count] = moves % letter_count - (strands - 1)
    match_counts.append(int((distances < 1e-9).any((1, 2)).sum()))

values = pt.nn.jones(theory, words, strands)  # integer words, with 0 for the identity
best = words[(values - target).abs().argmin()]
print(f"{match_counts[-1]} of {search_count} searches match, such as {best[best != 0].tolist()}")
assert match_counts[-1] > 0

# %% [markdown]
# The baseline draws as many random words as the searches saw neighbours.

# %%
random_words = torch.randint(1 - strands, strands, (step_count * neighbours.numel(), length))
random_distances = (pt.nn.jones(theory, random_words, strands) - target).abs()
print(f"{(random_distances < 1e-9).sum()} of {len(random_words)} random words match")

# %% [markdown]
# An equal value at one root does not make two links equal, so the word may close to another link.
#
# Now we measure it. With a `qdevice`, each integer word goes through `pt.jones_test`. `epsilon`
# sets the shots for an error of at most 0.1, with 95% confidence.

# %%
measured = pt.nn.jones(theory, best, strands, qdevice="torus.qubit", epsilon=0.1, seed=0).item()
print(f"measured {measured:.3f}, target {target:.3f}")
assert abs(measured - target) <= 0.1

# %%
figure, (left, right) = plt.subplots(1, 2, figsize=(9, 4), layout="constrained")
left.plot(match_counts)
left.set(xlabel="step", ylabel="searches that have a match")
right.plot(values.real, values.imag, ".", color="grey", label="final words")
right.plot(target.real, target.imag, "*", markersize=14, label="target")
right.errorbar(measured.real, measured.imag, 0.1, 0.1, fmt="o", label="measured")
right.set(xlabel="Re J", ylabel="Im J", aspect="equal")
right.legend()
plt.show()
