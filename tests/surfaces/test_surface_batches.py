"""Batches of words in torch."""

import pytest

import pl_torus as pt

torch = pytest.importorskip("torch")


def spell(word):
    return "".join(chr((64 if x > 0 else 96) + abs(x)) for x in word if x)


@pytest.mark.parametrize(
    ("theory", "surface", "letter_count", "colour"),
    [(pt.SO3(7), "S_2", 5, 0), (pt.SU2(4), "S_3", 7, 0), (pt.SO3(7, root=2), "S_2_1", 6, 2)],
    ids=str,
)
def test_batch_matches_representation(theory, surface, letter_count, colour):
    generator = torch.Generator().manual_seed(0)
    words = torch.randint(-letter_count, letter_count + 1, (2, 3, 25), generator=generator)
    values = pt.nn.trace_mapping_classes(theory, words, surface, puncture_colour=colour)
    assert values.shape == (2, 3)
    for word, value in zip(words.reshape(6, -1).tolist(), values.ravel().tolist(), strict=True):
        f = pt.MappingClass(surface, spell(word))
        expected = pt.compute_representation(theory, f, puncture_colour=colour).trace()
        assert value == pytest.approx(expected, rel=1e-9, abs=1e-9)


def test_gradient_is_the_trace_with_one_letter_replaced():
    theory, word = pt.SO3(7), torch.tensor([-1, 2, -3, 4, 5, 2])
    weights = torch.nn.functional.one_hot(word + 5, 11).double().requires_grad_()
    pt.nn.trace_mapping_classes(theory, weights, "S_2").imag.backward()
    replaced = word.repeat(11, 1)
    replaced[:, 2] = torch.arange(-5, 6)
    assert torch.allclose(weights.grad[2], pt.nn.trace_mapping_classes(theory, replaced, 2).imag)


def test_cancelling_word_keeps_the_tolerance():
    theory, conjugator, word = pt.SO3(5, root=2), [-1, 2, -3, 4, -5, 7] * 25, [-1, 2, 2, -3]
    conjugate = torch.tensor(conjugator + word + [-x for x in reversed(conjugator)])
    expected = pt.nn.trace_mapping_classes(theory, torch.tensor(word), "S_3").item()
    assert pt.nn.trace_mapping_classes(theory, conjugate, "S_3").item() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("theory", "surface", "message"),
    [
        (pt.SO3(5), "S_4", "no letters"),
        (pt.Weyl(5), "S_2", "take SU2 or SO3"),
        (pt.SO3(501), "S_2", "would take about"),
        (pt.SO3(5), "S_1", "letter"),
    ],
    ids=str,
)
def test_invalid_batch_is_rejected(theory, surface, message):
    with pytest.raises(ValueError, match=message):
        pt.nn.trace_mapping_classes(theory, torch.tensor([1, 3]), surface)
