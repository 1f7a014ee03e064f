"""SnapPy's names and objects."""

import json
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from dense import close
from shadow import LINKS, REFERENCE, theory_of

import pl_torus as pt
from pl_torus.cli import main
from pl_torus.topology import names
from pl_torus.topology.snappy import drilling, tables

pytest.importorskip("spherogram")
THEORY = pt.SU2(7)
WEEKS = complex(*REFERENCE["snappy_names"][0]["Z"])


@pytest.fixture
def snappy():
    return tables.snappy()


@pytest.fixture
def forgetful():
    def forget():
        drilling.forget()
        names._parsed.cache_clear()

    forget()
    yield forget
    forget()


def test_the_reference_values(snappy):
    for row in REFERENCE["snappy_names"]:
        theory, z, theirs = theory_of(row), complex(*row["Z"]), snappy.Manifold(row["name"])
        assert pt.wrt(theory, row["name"]) == close(z)
        assert pt.wrt(theory, f"-{row['name']}") == close(z.conjugate())
        assert pt.Manifold(theirs) == pt.Manifold(row["name"])
        assert str(pt.Manifold(theirs)) == row["name"]


def test_against_regina(snappy):
    regina = pytest.importorskip("regina")
    for theirs in [snappy.OrientableClosedCensus[i] for i in range(5, 11031, 1500)]:
        closed = regina.Triangulation3(theirs.filled_triangulation()._to_string())
        ours = pt.Manifold(theirs)
        assert ours.homology == str(closed.homology())
        assert abs(pt.wrt(pt.SU2(5), ours)) ** 2 == close(closed.turaevViroApprox(5))


def test_an_object_is_read_as_it_is_and_not_by_its_name(snappy):
    mirrored = snappy.Manifold("m003(-3,1)")
    mirrored.reverse_orientation()
    rebased = snappy.Manifold("m003(-3,1)")
    rebased.set_peripheral_curves("fillings")
    renamed = snappy.Manifold("m003(-3,1)")
    renamed.set_name("m004")
    closed = snappy.Triangulation("m003(-3,1)").filled_triangulation()
    assert pt.wrt(THEORY, mirrored) == close(WEEKS.conjugate())
    for other in (rebased, renamed, closed, snappy.ManifoldHP("m003(-3,1)")):
        assert pt.wrt(THEORY, other) == close(WEEKS)
        assert pt.wrt(THEORY, str(pt.Manifold(other))) == close(WEEKS)
    assert str(rebased) == "m003(1,0)"  # and it is untouched


@pytest.mark.parametrize("name", ["v3266(4,1)", "s755(3,1)", "v1937(5,1)"])
def test_a_closed_triangulation_alone(name, snappy):
    snappy.set_rand_seed(0)
    closed = snappy.Manifold(name).filled_triangulation()
    assert pt.wrt(pt.SO3(9), closed) == close(pt.wrt(pt.SO3(9), name))


def test_another_thread_is_told_why_it_cannot_read_a_name(snappy, forgetful):
    with ThreadPoolExecutor(1) as pool, pytest.raises(RuntimeError, match="first imported it"):
        pool.submit(pt.Manifold, "m004(1,2)").result()


def test_torus_knots_have_no_hyperbolic_structure(snappy):
    assert pt.wrt(THEORY, "T(2,3)(1,1)") == close(pt.wrt(THEORY, "-Sigma(2,3,5)"))
    assert pt.wrt(THEORY, snappy.Manifold("3_1(-1,1)")) == close(pt.wrt(THEORY, "Sigma(2,3,5)"))
    # SnapPy's manifold K3a1 is left-handed, and its link of that name is right-handed.
    assert pt.wrt(THEORY, snappy.Manifold("K3a1(-5,1)")) == close(pt.wrt(THEORY, "-L(5,1)"))
    link = snappy.Link("T(2,5)")
    exterior = link.exterior()
    exterior.dehn_fill((3, 2))
    expected = pt.wrt(THEORY, pt.Link(link).surgery("3/2"))
    assert pt.wrt(THEORY, exterior) == close(expected) and abs(expected.imag) > 0.01
    exterior.reverse_orientation()
    assert pt.wrt(THEORY, exterior) == close(expected.conjugate())


@pytest.mark.parametrize("name", ["5_2(7,2)", "K8n1(3,1)", "L5a1(1,2)(3,1)", "8^2_14(7,2)(0,1)"])
def test_two_descriptions_of_one_manifold(name, snappy):
    """A link's own diagram, and whatever drilling finds for its exterior.

    SnapPy's manifold 8^2_14 has its cusps in the other order from its link's components.
    """
    nameless = snappy.Manifold(name)
    nameless.set_name("nameless")
    assert pt.wrt(THEORY, nameless) == close(pt.wrt(THEORY, name))
    assert abs(pt.wrt(THEORY, name).imag) > 0.01


def test_the_description_is_cheap_and_always_the_same(snappy, forgetful):
    found = []
    for first in ("m003(-3,1)", "v2734(1,4)"):
        forgetful()
        snappy.Manifold("v2734").randomize()
        pt.Manifold(first)
        found.append([pt.Manifold(name)._pieces for name in ("s932(-3,2)", "m003(-3,1)")])
    assert found[0] == found[1] and len(found[0][1][0].diagram.signs) <= 6


def test_links_by_name(snappy):
    right = pt.jones(THEORY, LINKS["K3a1"])
    assert pt.jones(THEORY, "K3a1") == pt.jones(THEORY, snappy.Link("K3a1")) == close(right)
    assert pt.jones(THEORY, "3_1") == close(right.conjugate())
    assert pt.jones(THEORY, "-3_1") == close(right)
    kinked = snappy.Link(braid_closure=[1, 1, 1, 2, -2])
    kinked.simplify()
    assert pt.Link(kinked).num_components == 2
    with pytest.raises(ValueError, match="no link '10_999'"):
        pt.Link("10_999")


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("m003", "cusp that is not filled"),
        ("4_1", "cusp that is not filled"),
        ("m003(0,0)", "cusp that is not filled"),
        ("m129(1,2)", "cusp that is not filled"),
        ("L5a1(1,2)(0,0)", "cusp that is not filled"),
        ("m003(1,2)(3,4)", "2 fillings, and m003 takes 1"),
        ("m003(4,2)", "orbifold"),
        ("m003(1.5,2)", "whole number"),
        ("m000(1,0)", "non-orientable"),
        ("b-+RL(1,0)", "non-orientable"),
        ("m999(1,2)", "no manifold m999"),
    ],
)
def test_what_is_no_closed_oriented_manifold(name, cause):
    with pytest.raises(ValueError, match=cause):
        pt.wrt(THEORY, name)


def test_objects_that_are_no_closed_oriented_manifold(snappy):
    causes = {"m003": "not filled", "m003(3,0)": "orbifold", "m003(1.5,2)": "not whole"}
    for name, cause in (causes | {"m000": "non-orientable"}).items():
        with pytest.raises(ValueError, match=cause):
            pt.Manifold(snappy.Manifold(name))


def test_no_link_is_guessed(monkeypatch, forgetful):
    monkeypatch.setattr(drilling, "_MOST_CUSPS", 1)
    with pytest.raises(ValueError, match="found no link"):  # m003 has the volume of 4_1
        pt.Manifold("m003(-3,1)")


def test_released_names_keep_their_meaning():
    for name in ("b++RL", "b++RL(0,0)"):
        assert pt.Manifold(name) == pt.Manifold.bundle("RL")
    assert pt.Manifold("b++RL(5,1)").homology == "0"  # its basis is not that of the knot 4_1


def test_without_snappy(tmp_path):
    (tmp_path / "stored").write_bytes(pickle.dumps(pt.Manifold("-m003(-3,1) # L(3,1)")))
    script = """if True:
        import pickle, sys
        sys.modules["snappy"] = sys.modules["spherogram"] = None
        import pl_torus as pt
        stored = pickle.loads(pickle.dumps(pickle.load(open("stored", "rb"))))
        print(stored, stored.homology, f"{pt.wrt(pt.SU2(7), stored):.6f}", sep="\\n")
        for make, name in ((pt.Manifold, "m003(-3,1)"), (pt.Link, "4_1")):
            try:
                make(name)
            except ImportError as error:
                print(error)
        print(*pt.sweep(["m003(-3,1)", "RP3"], [5]).problems)
    """
    lines = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    name, homology, z, *errors = lines.splitlines()
    assert (name, homology) == ("-m003(-3,1) # L(3,1)", "Z_5 + Z_15")
    assert z == f"{pt.wrt(THEORY, name):.6f}"
    assert len(errors) == 3 and all("pl-torus[snappy]" in error for error in errors)


def test_the_command_line(capsys, tmp_path):
    def run(*words):
        assert main([*map(str, words), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    found = run("wrt", "-m003(-3,1)", "-N", 7)
    assert complex(found["re"], -found["im"]) == close(WEEKS) and found["homology"] == "2 Z_5"
    assert run("jones", "--braid", "-1,2,-1,2", "-N", 5)["re"] == close(1 - 5**0.5)
    assert run("jones", "4_1", "-N", 5)["re"] == close(1 - 5**0.5)
    found = run("jones", LINKS["L5a1"], "--colour", "2,3", "-N", 7)
    assert complex(found["re"], found["im"]) == close(pt.jones(THEORY, "L5a1", [2, 3]))
    assert main(["jones", "-N", "5"]) == main(["jones", "4_1", "--braid", "1", "-N", "5"]) == 2

    listed = ["m003(-3,1)", "5_2(7,2)", "b++RL(5,1)", "L5a1(-5,1)(-5,2)", "-m004(1,2)"]
    plain, table = "\n".join(listed), "name,manifold\n" + "".join(f"x,{x}\n" for x in listed)
    for text in (plain, table):
        (tmp_path / "in.csv").write_text(text)
        rows = run("sweep", tmp_path / "in.csv", "-N", 7, "--workers", 2)["rows"]
        assert [complex(x["re"], x["im"]) for x in rows] == close(
            [pt.wrt(THEORY, x) for x in listed]
        )
