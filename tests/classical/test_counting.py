import itertools
import math
import random
from collections import Counter

import numpy as np
import pytest
from dense import close

import pl_torus as pt
from pl_torus.classical.counting.subset_polynomial import _by_limbs, by_dp


def by_enumeration(a, modulus=None):
    sums = (sum(signed) for signed in itertools.product(*[(x, -x) for x in a]))
    return Counter(total % modulus if modulus else total for total in sums)


@pytest.mark.parametrize("modulus", [None, 1, 2, 7, 12, 1000, 2**64 + 2])
@pytest.mark.parametrize("large", [0, 2**62 - 57, 10**40])
def test_against_enumeration(modulus, large):
    rng = random.Random(f"{modulus} {large}")
    small = not large and (modulus or 0) < 10**4
    for _ in range(25):
        a = [rng.randint(-6, 6) + large * rng.randint(-1, 1) for _ in range(rng.randrange(9))]
        counts = by_enumeration(a, modulus)
        assert pt.coefficient_distribution(a, modulus=modulus) == counts
        for z in [rng.choice(list(counts)), rng.randint(-9, 9), 10**50]:
            expected = counts[z % modulus if modulus else z]
            for method in ["auto", "meet", "polynomial", *["dp"] * small]:
                assert pt.coefficient(a, z, modulus=modulus, method=method) == expected
            signs = pt.coefficient_witness(a, z, modulus=modulus)
            assert (signs is None) == (expected == 0)
            if signs is not None:
                gap = sum(sign * x for sign, x in zip(signs, a, strict=True)) - z
                assert set(signs) <= {1, -1} and (gap % modulus if modulus else gap) == 0


def test_counts_beyond_64_bits():
    for method in ("polynomial", "meet", "dp"):
        assert pt.coefficient([7] * 300 + [0], 14, method=method) == 2 * math.comb(300, 151)
    a = [random.Random(i).randint(-50, 50) for i in range(200)]
    z = sum(a) % 2
    assert pt.coefficient(a, z) == pt.coefficient(a, z, method="dp") > 2**64
    assert pt.coefficient([*a, 10**30], z + 10**30) == pt.coefficient(a, z)


def test_limbs_against_the_plain_product():
    rng = random.Random(1)
    for count in (0, 1, 2, 31, 61, 130, 300):
        items = sorted(rng.randint(1, rng.choice([3, 40])) for _ in range(count))
        for target in {
            0,
            sum(items),
            sum(items) // 2,
            *(rng.randint(0, sum(items)) for _ in "abc"),
        }:
            assert _by_limbs(items, target) == by_dp(items, target, None)


def test_sums_beyond_64_bits():
    rng = random.Random(0)
    a = [rng.getrandbits(63) for _ in range(32)]
    signs = tuple(rng.choice([1, -1]) for _ in a)
    z = sum(sign * x for sign, x in zip(signs, a, strict=True))
    assert (pt.coefficient(np.array(a), z), pt.coefficient_witness(a, z)) == (1, signs)
    assert pt.coefficient(a, z + 2**65) == pt.coefficient(a, z + 2 * (2**62 - 57)) == 0


def test_reduction_from_subset_sum():
    items = [3, -1, 4, 1, 5, 9, 0]
    sums = Counter(map(sum, itertools.product(*[(0, x) for x in items])))
    for target in range(-3, 25):
        assert pt.coefficient(*pt.from_subset_sum(items, target)) == sums[target]


def test_refusals():
    a = [random.Random(i).getrandbits(60) for i in range(100)]
    for call in (pt.coefficient, pt.coefficient_witness):
        with pytest.raises(pt.LimitError, match="100 entries of up to 60 bits"):
            call(a, sum(a[::2]) - sum(a[1::2]))
    with pytest.raises(pt.LimitError, match="listing every coefficient"):
        pt.coefficient_distribution(a[:40])
    with pytest.raises(ValueError, match="whole number"):
        pt.coefficient([1, 2.5], 0)
    with pytest.raises(ValueError, match="modulus must be at least 1"):
        pt.coefficient([1], 0, modulus=0)


@pytest.mark.parametrize("theory", [pt.SU2(6), pt.SO3(10**20 + 1), pt.Weyl(7)], ids=repr)
def test_sampled_z_is_within_its_error(theory):
    loops = [(1, 2), pt.Skein({(1, 0): 1j, (1, 2): -0.5}) * pt.Skein((0, 1)), (0, 1)]
    truth = pt.wrt(theory, "T^3 S T^2 S", loops)
    runs = [pt.sample_wrt(theory, "T^3 S T^2 S", loops, shots=4000, seed=i) for i in range(20)]
    assert all(abs(run.value - truth) <= run.error for run in runs)
    assert abs(np.mean([run.value for run in runs]) - truth) <= runs[0].error / 20**0.5
    assert runs[0] == pt.sample_wrt(theory, "T^3 S T^2 S", loops, shots=4000, seed=0)


@pytest.mark.parametrize("unit", [1, 10**30])
def test_sampled_coefficient_is_within_its_error(unit):
    est = pt.sample_coefficient([unit * x for x in (1, 2, 3, 4, 0)], 0, epsilon=0.2, seed=0)
    assert abs(est.value - 4) <= est.error <= 0.2
    assert est.normalized == close(est.value / 32)
