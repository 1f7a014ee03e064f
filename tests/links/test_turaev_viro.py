"""The Turaev–Viro invariant with cusps, and logarithms of values of any size."""

import cmath
import itertools
import json
import math
import random

import mpmath
import pytest
import snappy
from dense import DATA, close
from shadow import LINKS, random_braid, theory_of
from triangulations import turaev_viro_sum

import pl_torus as pt
from pl_torus.classical.links import floats, jones_balls, plan
from pl_torus.classical.numbers.accuracy import Scaled
from pl_torus.classical.numbers.logarithm import compute_logarithm
from pl_torus.cli import main

braid, TV = pt.Link.from_braid, pt.turaev_viro
THEORIES = [
    pt.SU2(4),
    pt.SU2(5, root=3),
    pt.SU2(6, root=5),
    pt.SO3(7, root=2),
    pt.SO3(9),
    pt.SU2(3),
]


def test_the_reference_values():
    for row in json.loads((DATA / "cusped.json").read_text()):
        assert TV(theory_of(row), row["manifold"]) == close(row["value"])


def test_against_the_sum_over_a_triangulation():
    rng, census = random.Random(0), snappy.OrientableCuspedCensus
    names = [census[rng.randrange(60)].name() for _ in range(10)]
    for name in [*names, "b+-RL(0,0)", "m125(3,1)", "m129(0,0)(2,1)", "6^2_2(0,0)(1,2)", "3_1"]:
        manifold = snappy.Manifold(
            name if name.count("(") != 1 or name[0] == "b" else f"{name}(0,0)"
        )
        for theory in rng.sample(THEORIES, 3):
            ideal = manifold.filled_triangulation()
            expected = turaev_viro_sum(ideal, theory.N, theory.root, theory._spin_step)
            assert TV(theory, name) == close(expected) == TV(theory, manifold), (name, theory)


def by_each_colouring(theory, link):
    def unknot(colour):
        angle = math.pi * theory.root / theory.N
        return math.sin((colour + 1) * angle) / math.sin(angle)

    colours = range(0, theory.N - 1, theory._spin_step)
    each = itertools.product(colours, repeat=link.num_components)
    squares = (abs(unknot(c[0]) * pt.jones(theory, link, c)) ** 2 for c in each)
    return abs(pt.wrt(theory, "S3")) ** 2 * sum(squares)


def test_links_split_ones_too():
    rng = random.Random(1)
    for _ in range(25):
        link, theory = braid(random_braid(rng, 3, rng.randint(0, 7))), rng.choice(THEORIES)
        assert TV(theory, link) == close(by_each_colouring(theory, link))
    assert TV(pt.SU2(9), pt.Link([])) == close(1) and TV(pt.SU2(9), "braid:1,1") == close(8)


@pytest.mark.parametrize("in_balls", [False, True])
@pytest.mark.parametrize("name", ["L6a4", "L6a4(0,0)(3,2)(0,0)", "m015"])
def test_slices_are_added_before_they_are_squared(name, in_balls, planned, monkeypatch):
    theory = pt.SO3(9, root=2)
    expected = TV(theory, name)
    monkeypatch.setattr(plan, "KEY_BITS", 4)
    if in_balls:
        monkeypatch.setattr(floats, "as_number", lambda _: floats.Scaled(0j, math.inf))
    assert TV(theory, name) == close(expected) and expected > 1


def test_the_figure_eight_where_floats_cancel():
    N = 61
    with mpmath.workdps(60):
        sine = [2 * mpmath.sin(2 * mpmath.pi * k / N) for k in range(2 * N)]
        total = 0
        for n in range(1, N, 2):  # by Habiro's formula
            steps = (-sine[n - k] * sine[n + k] for k in range(1, n))
            total += (sine[n] * sum(itertools.accumulate(steps, mpmath.fmul, initial=1))) ** 2
    assert TV(pt.SO3(N, root=2), "m004") == pytest.approx(float(total / N), rel=1e-9)


def test_closed_manifolds():
    cases = [
        (pt.SO3(7), "m003(-3,1)"),
        (pt.SU2(5), "T x I / [ 2,1 | 1,1 ]"),
        (pt.Weyl(5), "RL"),
        (pt.SU2(7), [[2, 1], [1, 1]]),
    ]
    for theory, given in [*cases, (pt.Anyons("Ising"), "L(8,3)")]:
        assert TV(theory, given) == close(abs(pt.wrt(theory, given)) ** 2)
    assert TV(pt.SU2(5), "b++RL(0,0)") == close(TV(pt.SU2(5), "m004"))


def test_refusals():
    for name in ("m000", "m018(1,0)", snappy.Manifold("m000")):
        with pytest.raises(ValueError, match=r"non-orientable.*turaevViro"):
            TV(pt.SU2(5), name)
    with pytest.raises(ValueError, match="at most 1"):
        TV(pt.SU2(5), "m004(0,0)(1,2)")
    with pytest.raises(TypeError):
        TV(pt.Weyl(5), "m004")
    with pytest.raises(pt.LimitError, match="would take about"):
        TV(pt.SO3(2001), LINKS["L6a4"])
    for given in ("m004", LINKS["4_1"]):
        with pytest.raises(ValueError, match="turaev_viro"):
            pt.wrt(pt.SU2(5), given)


def test_logarithms():
    theory, knot = pt.SU2(7), LINKS["5_2"]
    for function, given in (
        (pt.wrt, "RL"),
        (pt.wrt, knot.surgery(3)),
        (pt.jones, knot),
        (TV, knot),
    ):
        assert cmath.exp(function(theory, given, log=True)) == close(function(theory, given))
    assert pt.wrt(pt.SU2(4), "RL", log=True) == -math.inf == pt.jones(pt.SU2(4), "L2a1", log=True)
    assert pt.jones(pt.SU2(4), braid([2]), 3, log=True) == -math.inf
    assert pt.wrt(pt.SU2(5), "RL", log=True).imag == math.pi
    many = " # ".join(["S2 x S1"] * 900)
    with pytest.raises(OverflowError, match="log=True"):
        pt.wrt(theory, many)
    assert pt.wrt(theory, many, log=True) == close(-899 * cmath.log(pt.wrt(theory, "S3")))


def test_the_logarithm_of_a_small_value_is_right_too():
    link, theory = braid([1, -2] * 2 + [3, -4] * 2), pt.SU2(10**6, root=499_999)
    with mpmath.workdps(60):  # the Hopf link's value is near a zero of its polynomial
        expected = mpmath.log(abs(2 * mpmath.cos(2 * mpmath.pi * 249_999 / 10**6)))
    assert pt.jones(pt.SU2(10**6, root=249_999), braid([1, 1]), log=True).real == pytest.approx(
        float(expected), abs=1e-9
    )
    assert cmath.exp(pt.jones(theory, link, log=True)) == close(pt.jones(theory, link))


def output(capsys, line):
    assert main([*line.split(), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_the_commands(capsys):
    found = output(capsys, "turaev-viro m004 --theory so3 -N 11 --root 2 --log")
    assert 2 * math.pi * found["re"] / 9 == pytest.approx(2.40661, abs=1e-5) and found["cusps"] == 1
    assert output(capsys, "turaev-viro L2a1 -N 6")["re"] == close(5)
    assert output(capsys, "wrt RL -N 4 --log")["re"] is None
    assert output(capsys, "jones 4_1 -N 3 --colour N-1 --log")["re"] == close(math.log(13))
    assert main(["wrt", "RL", "-N", "5", "--log", "--exact"]) == 2


@pytest.mark.parametrize("colour", [2, 6])
def test_the_digits_of_a_jones_value(colour, capsys):
    found = output(capsys, f"jones --braid 1,1,1,2,-3,2,-3 -N 7 --colour {colour} --digits 40")
    terms = pt.jones_polynomial(braid([1, 1, 1, 2, -3, 2, -3]), colour).terms.items()
    with mpmath.workdps(60):
        expected = sum(c * mpmath.expjpi(mpmath.mpf(-2 * k) / 7) for k, c in terms)
        digits = mpmath.mpmathify(found["digits"].replace("i", "j"))
        assert abs(digits / expected - 1) < 1e-38


def test_sweeps(tmp_path):
    table, out = tmp_path / "cusped.csv", tmp_path / "out.csv"
    table.write_text('name,manifold\neight,m004\n,"m129(0,0)(5,2)"\nlens,"L(2,1)"\nbad,m000\n')
    line = f"sweep {table} --turaev-viro -N 5:6 --log -o {out}".split()
    assert main(line) == 1
    written = out.read_bytes()
    found = pt.sweep(table, [5, 6], out, turaev_viro=True, log=True)
    assert out.read_bytes() == written and len(found.problems) == 2
    for row in found.rows:
        assert row.re == TV(pt.SU2(row.N), row.monodromy, log=True)
        assert row.method == "classical turaev-viro log"
    assert found.rows[4].re == -math.inf and "log Turaev–Viro" in repr(found)
    with pytest.raises(ValueError, match="does not belong"):
        pt.sweep(table, [5, 6], out, turaev_viro=True)
    for given in ([LINKS["4_1"]], [snappy.Manifold("m004")], [{"link": "4_1"}]):
        assert pt.sweep(given, [5], turaev_viro=True).rows[0].re == close(TV(pt.SU2(5), "m004"))


def test_kashaevs_invariant_takes_one_row_for_each_n(tmp_path, capsys):
    (table := tmp_path / "knots.csv").write_text("link\n4_1\n")
    rows = output(capsys, f"sweep {table} -N 3:4 --colour N-1 --log")["rows"]
    assert [(x["colours"], round(math.exp(x["re"]))) for x in rows] == [("2", 13), ("3", 27)]
    assert len(pt.sweep(table, [4, 5], colours=["N-1", 3]).rows) == 3
    with pytest.raises(ValueError, match="needs an N"):
        pt.sweep(table, polynomial=True, colours="N-1")


def test_options_that_a_sweep_of_these_refuses():
    for options in ({"device": "lightning.qubit"}, {"polynomial": True}):
        with pytest.raises(ValueError, match="for classical values"):
            pt.sweep(["4_1"], None if "polynomial" in options else [5], log=True, **options)
    with pytest.raises(ValueError, match="no colours"):
        pt.sweep(["4_1"], [5], turaev_viro=True, colours=2)


def test_a_logarithm_looks_further_at_a_value_that_is_lost_in_its_error():
    found = compute_logarithm(lambda floor: Scaled(1e-12, 2.0**floor * 1e-10), lambda: False)
    assert found == close(math.log(1e-12))


def test_the_bound_on_a_jones_values_derivative():
    for link, colour in ((braid([1, 1, 1]), 1), (LINKS["5_2"], 6), (LINKS["L6a4"], 4)):
        terms = pt.jones_polynomial(link, colour).terms.items()
        slope = 4 * math.pi * sum(abs(exponent * coefficient) for exponent, coefficient in terms)
        assert slope < 2 ** jones_balls._steepness(link._diagram, colour)
