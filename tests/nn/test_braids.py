"""Batches of braids, against the planner's sum over each closed braid's diagram."""

import itertools
import random

import pytest
import torch
from dense import close

import pl_torus as pt

THEORIES = [pt.SU2(3), pt.SU2(6), pt.SU2(7, root=3), pt.SU2(7, root=15), pt.SU2(10**30)]
THEORIES += [pt.SO3(5), pt.SO3(9, root=2), pt.SO3(11, root=-1)]


def compute_expected(theory, word, strands, colour=None):
    """A letter and its inverse make the last strand count. A PD code keeps the kernel out."""
    letters = [letter for letter in word if letter] + [strands - 1, 1 - strands] * (strands > 1)
    link = pt.Link.from_braid(letters)
    link._braid = None
    return pt.jones(theory, link, colour)


@pytest.mark.parametrize("theory", THEORIES, ids=repr)
def test_integer_words_match_jones(theory):
    rng = random.Random(0)
    colours = range(0, min(theory.N - 1, 5), theory._spin_step)
    for strands, colour in itertools.product((1, 2, 4), colours):
        words = [[rng.randint(1 - strands, strands - 1) for _ in range(9)] for _ in range(3)]
        values = pt.nn.jones(theory, torch.tensor(words), strands, colour)
        assert values.dtype == torch.cdouble
        assert values.tolist() == close(
            [compute_expected(theory, x, strands, colour) for x in words]
        )


def test_gradient_at_a_one_hot_word_lists_its_neighbours():
    theory, word = pt.SU2(7, root=3), [1, -2, 0, 3, 2]
    weights = torch.nn.functional.one_hot(torch.tensor(word) + 3, 7).to(torch.cdouble)
    jacobian = torch.func.jacrev(lambda x: pt.nn.jones(theory, x.to(torch.cdouble), 4).real)
    value = pt.nn.jones(theory, weights.requires_grad_(), 4)
    [gradient] = torch.autograd.grad(value.real, weights)
    expected = [
        [compute_expected(theory, [*word[:i], x, *word[i + 1 :]], 4) for x in range(-3, 4)]
        for i in range(5)
    ]
    expected = torch.tensor(expected, dtype=torch.cdouble)
    torch.testing.assert_close(gradient.conj(), expected)
    torch.testing.assert_close(jacobian(weights.detach().real), expected.real)


@pytest.mark.parametrize("dtype", [torch.float64, torch.cdouble])
def test_derivatives_match_finite_differences(dtype):
    weights = torch.randn(2, 3, 5, dtype=dtype, generator=torch.Generator().manual_seed(0))
    case = (lambda x: pt.nn.jones(pt.SO3(7), x, 3)), weights.requires_grad_()
    assert torch.autograd.gradcheck(*case, check_forward_ad=True, check_batched_grad=True)
    assert torch.autograd.gradgradcheck(*case, check_fwd_over_rev=True, fast_mode=True)


def test_cancellation_at_another_root_is_redone():
    word = [1, -2] * 40 + [2, -1] * 40 + [1, 1, 1, 2]  # a trefoil
    theory = pt.SU2(7, root=3)
    value = pt.nn.jones(theory, torch.tensor(word), 3).item()
    assert value == close(compute_expected(theory, [1, 1, 1], 2), 1e-12)


def test_shapes_and_dtypes():
    def evaluate(words):
        return pt.nn.jones(pt.SO3(5), words, 3)

    words = torch.randint(-2, 3, (2, 3, 6), generator=torch.Generator().manual_seed(0))
    assert evaluate(words).shape == (2, 3) and evaluate(words[:0]).shape == (0, 3)
    assert evaluate(words[0, 0, :0]).item() == close(((1 + 5**0.5) / 2) ** 2)
    for same in (evaluate(words.to(torch.int8)), torch.vmap(evaluate)(words)):
        assert torch.equal(same, evaluate(words))
    assert torch.equal(evaluate(words.transpose(0, 1)), evaluate(words).T)
    assert (
        evaluate(torch.ones(4, 5)).dtype == evaluate(torch.ones(4, 5).half()).dtype == torch.cfloat
    )
    assert evaluate(words.to("meta")).is_meta
    values = evaluate(torch.tensor([[[1.0] * 5], [[torch.nan] * 5]]))
    assert values.isnan().tolist() == [False, True]


@pytest.mark.parametrize(
    ("words", "options", "message"),
    [
        (torch.tensor([1, 3]), {}, "letters must lie in -2 … 2; got 3"),
        (torch.tensor([-(2**63)]), {}, "letters must lie in"),
        (torch.tensor([1, -3]), {"qdevice": "torus.qubit"}, "got -3"),
        (torch.tensor([1.0, 2.0]), {}, "Letters need an integer type"),
        (torch.tensor(1), {}, "got a scalar"),
        (torch.tensor([True]), {}, "got torch.bool"),
        ([1, 2], {}, "must be a torch tensor"),
        (torch.tensor([1]), {"colour": 1}, "even number from 0 to 2"),
        (torch.tensor([1]), {"shots": 10}, "shots needs a qdevice"),
        (torch.ones(1, 5), {"qdevice": "torus.qubit"}, "needs integer words"),
        (torch.tensor([1]), {"strands": 0}, "strands must be at least 1"),
        (torch.tensor([1]), {"strands": 40}, "and the limit is"),
        (torch.tensor([1]), {"strands": 10**30}, "and the limit is"),
        (torch.tensor([1]), {"theory": pt.Weyl(5)}, "take SU2 or SO3"),
    ],
)
def test_jones_rejects_bad_input(words, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        pt.nn.jones(**{"theory": pt.SO3(5), "words": words, "strands": 3, **options})


@pytest.mark.parametrize("theory", [pt.SU2(5), pt.SU2(5, root=9), pt.SO3(5)], ids=repr)
def test_circuits_match_the_kernel(theory):
    words = torch.tensor([[1, 1, 0, 1], [1, -2, 1, -2], [0, 0, 0, 0], [1, 0, 1, 1]])
    expected = pt.nn.jones(theory, words, 4)
    torch.testing.assert_close(pt.nn.jones(theory, words, 4, qdevice="torus.qubit"), expected)
    sampled = pt.nn.jones(theory, words, 4, qdevice="torus.qubit", epsilon=0.3, seed=0)
    assert 0 < (sampled - expected).abs().max() <= 0.3


def test_paid_shots_are_announced_and_limited(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    case = pt.SO3(5), torch.tensor([[1, 1, 1], [1, -2, 1], [1, 1, 1]]), 3
    options = {"qdevice": pt.Backend("torus.qubit", paid=True), "shots": 1000, "seed": 0}
    with monkeypatch.context() as patch:
        patch.setattr(pt.limits, "shots", 1500)
        with pytest.raises(pt.LimitError, match="measuring 2 braid"):
            pt.nn.jones(*case, **options)
    assert not capsys.readouterr().err
    pt.nn.jones(*case, **options)
    assert "sends 2000 shots, for 2 distinct" in capsys.readouterr().err.splitlines()[0]


def test_an_incomplete_run_stops_the_batch(monkeypatch):
    calls, estimate = [], pt.HadamardTest.estimate

    def interrupt(*arguments, **options):
        calls.append(result := estimate(*arguments, **options))
        return type(result)(**{**vars(result), "complete": False})

    monkeypatch.setattr(pt.HadamardTest, "estimate", interrupt)
    with pytest.raises(RuntimeError, match="braid 1 of 2 stopped early"):
        pt.nn.jones(pt.SO3(5), torch.tensor([[1, 1], [1, 2]]), 3, qdevice="torus.qubit", shots=100)
    assert len(calls) == 1


def test_jones_layer_is_the_mean_over_independent_letters():
    torch.manual_seed(0)
    layer, features = pt.nn.JonesLayer(2, pt.SU2(5), 2, 3).double(), torch.randn(2).double()
    probabilities = layer.linear(features).reshape(3, 3).softmax(1)
    words = torch.cartesian_prod(*[torch.arange(-1, 2)] * 3)
    mean = probabilities[range(3), words + 1].prod(1).cdouble() @ pt.nn.jones(pt.SU2(5), words, 2)
    torch.testing.assert_close(layer(features), torch.view_as_real(mean))
    assert list(layer.state_dict()) == ["linear.weight", "linear.bias"]
