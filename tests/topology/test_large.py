"""Manifolds that are large, or whose values are."""

import json
import random

import flint
import numpy as np
import pytest
from anyons import plumbing_sum, random_graph
from dense import DATA, close

import pl_torus as pt
from pl_torus.classical.graphs import order
from pl_torus.cli import main
from pl_torus.topology.homology import cokernel, invariant_factors

M = pt.Manifold


def test_the_poincare_sphere_against_lins():
    """The table is from chapter 3 of Lauro Lins's thesis on blinks."""
    table = json.loads((DATA / "poincare_lins.json").read_text())
    found = [pt.wrt(pt.SU2(row["N"]), "-Sigma(2,3,5)") for row in table]
    assert len(table) == 28 and found == close([complex(row["re"], row["im"]) for row in table])


def test_homology_against_a_dense_smith_form():
    rng = random.Random(0)
    for _ in range(300):
        size = rng.randint(1, 14)
        matrix = np.diag([rng.choice([0, 1, -2, -2, 3, 4, 6]) for _ in range(size)])
        edges = [(rng.choice([0, rng.randrange(v)]), v) for v in range(1, size)]
        for u, v in edges + [(rng.randrange(size), rng.randrange(size))] * rng.randint(0, 2):
            matrix[u, v] = matrix[v, u] = matrix[u, v] + rng.choice([1, -1, 2])
        form = {u: {v: int(x) for v, x in enumerate(row) if x} for u, row in enumerate(matrix)}
        smith, orders = flint.fmpz_mat(matrix.tolist()).snf(), cokernel(form)
        found = invariant_factors(filter(None, orders)) + [0] * orders.count(0)
        assert found == [smith[i, i] for i in range(size) if smith[i, i] != 1]


def test_large_homology():
    assert M(" # ".join(["L(3,1)"] * 2000)).homology == "2000 Z_3"
    star = M.plumbing([-2] * 1000, [(0, v) for v in range(1, 1000)])
    assert star.homology == "997 Z_2 + Z_1990"
    assert M("Sigma(12,12,12,5)").homology.endswith("Z_60")
    binary = M.plumbing([-2] * 1000, [((v - 1) // 2, v) for v in range(1, 1000)])
    assert binary.homology == "65 Z + 162 Z_2 + 87 Z_4 + 8 Z_8 + 6 Z_16 + Z_32 + Z_192"


@pytest.mark.parametrize("way", ["_cutting", "_eliminating"])
def test_both_ways_through_cycles(way, monkeypatch):
    if way == "_eliminating":
        monkeypatch.setattr(order, "_cutting", lambda *_: None)
    else:
        plain = order._eliminating
        monkeypatch.setattr(
            order, "_eliminating", lambda x, y, *z: order._cutting(x, y) if y else plain(x, y, *z)
        )
    rng = random.Random(way)
    for i in range(60):
        theory, (weights, edges, genera) = rng.choice([pt.SU2(6), pt.SO3(7)]), random_graph(rng, 5)
        manifold = M(f"Plumbing({weights}, {edges}, {genera})")
        expected = plumbing_sum(theory, weights, edges, genera)
        assert pt.wrt(theory, manifold) == close(expected)
        assert i % 4 or complex(pt.wrt_exact(theory, manifold)) == close(expected)


def doubled_chain(count):
    """Every other edge is doubled."""
    edges = [(v, v + 1) for v in range(count - 1)] + [(v, v + 1) for v in range(0, count, 2)]
    return [v % 3 - 2 for v in range(count)], edges


def test_many_cycles():
    weights, edges = doubled_chain(32)
    expected = plumbing_sum(pt.SO3(5), weights, [(*edge, 1) for edge in edges], [0] * 32)
    assert pt.wrt(pt.SO3(5), M.plumbing(weights, edges)) == close(expected) and abs(expected) > 1
    assert abs(pt.wrt(pt.SO3(3), M.plumbing(*doubled_chain(2400)))) == close(1)


def test_values_beyond_the_range_of_a_float(capsys):
    with pytest.raises(OverflowError, match=r"\|Z\| is about 1e-350, below.*τ is .* e\+699"):
        pt.wrt(pt.SU2(10**700), "L(7,2)")
    for genus in (3 * 10**6, 10**9, 10**400):
        with pytest.raises(OverflowError, match="range of a float|past a genus"):  # noqa: RUF043
            pt.wrt(pt.SU2(5), M.seifert([], genus))
    # Verlinde's formula at N = 4 gives 2^(g − 1) (2^g + 1), and log₁₀ of that is 602059991.0269324
    assert main(["wrt", "Or, g=1000000000 x S1", "-N", "4"]) == 0
    assert "(1.063977 + 0.000000i) e+602059991" in capsys.readouterr().out
