"""Links and manifolds as people paste them from KnotInfo, LinkInfo, KnotTheory and SnapPy."""

import random
import re

import pytest
from dense import close
from shadow import LINKS, random_braid

import pl_torus as pt
from pl_torus.algebra.notation import parse_loops
from pl_torus.cli import main
from pl_torus.topology.snappy import tables

THEORY = pt.SU2(7)


@pytest.fixture
def snappy():
    pytest.importorskip("spherogram")
    return tables.snappy()


def outcome(read, source):
    try:
        return read(source)
    except (ValueError, TypeError) as error:
        return type(error), re.sub(r"^cannot read .*? as a PD code: ", "", str(error))


def regrouped(rng, items):
    """The items as they are, or with brackets added, moved or dropped."""
    cut = rng.randrange(len(items) + 1)
    flat = [x for item in items for x in (item if isinstance(item, list) else [item])]
    return rng.choice(
        [items, items, [items], [items, items], [items[:cut], items[cut:]], [*items, []], flat]
    )


def test_text_is_read_as_the_list_that_it_spells():
    rng, kinds = random.Random(0), set()
    for _ in range(400):
        word = random_braid(rng, 4, rng.randint(1, 6))
        code = pt.Link.from_braid(word).pd_code
        read, items = rng.choice([(pt.Link.from_braid, word), (pt.Link, code), (pt.Link, word)])
        source = regrouped(rng, items)
        if read is pt.Link and source == source[:4] and len(set(map(str, source))) == 2:
            continue  # as text it may be one kink
        brackets = rng.choice(["[]", "{}", "()"])
        text = str(source).translate(str.maketrans("[]", brackets))
        text = text.replace(", ", rng.choice([",", ", ", ";", ",\n"]))
        assert outcome(read, text) == outcome(read, source), text
        kinds.add((read, type(outcome(read, source))))
    assert len(kinds) == 4


def test_no_reader_drops_brackets(capsys):
    with pytest.raises(ValueError, match="holds several"):
        pt.Link.from_braid("[[1,1,1],[1,1,1]]")
    with pytest.raises(ValueError, match="several PD codes"):
        pt.Link("PD[X[1,1,2,2]], PD[X[3,3,4,4]]")
    with pytest.raises(ValueError, match="several lists of lists"):
        parse_loops("[[[1,0],[0,1]], [[1,1]]]")
    assert main(["count", "[[1,2],[3]]"]) == 2
    assert main(["jones", "--braid", "1,1", "-N", "7", "--colour", "[[1],[2]]"]) == 2
    assert capsys.readouterr().err.count("one list of whole numbers") == 2


@pytest.mark.parametrize("text", ["0_1", "T(1,5)", "T(7,-1)", "PD[Loop[1]]", "Loop[1]", "PD[]"])
def test_the_unknot(text):
    assert pt.Link(text).num_components == 1 and pt.jones(THEORY, text, 3) == close(1)


def test_a_loop_beside_crossings():
    found = pt.jones(THEORY, "PD[Loop[1], X[4,2,5,7], X[2,6,3,5], X[6,4,7,3]]", [2, 1])
    assert found == close(pt.jones(THEORY, pt.Link.from_braid([2, 2, 2]), [2, 1]))


@pytest.mark.parametrize(
    ("source", "kind"),
    [
        *((x, "DT") for x in ([4, 6, 8, 2], "4 6 8 2", "[4, 8, -12, 2, -14, -16, -6, -10]")),
        ("{{6, 8}, {2, 10, 4}}", "DT"),
        *((x, "Gauss") for x in ([1, -2, 3, -1, 2, -3], "-1, 3, -2, 1, -3, 2", "O1U2O3U1O2U3")),
        *((x, "Gauss") for x in ("GaussCode[-1, 3, -2, 1, -3, 2]", "{{1, -2}, {2, -1}}")),
        ("L6a4{0,1}", "LinkInfo"),
    ],
)
def test_other_codes_are_named(source, kind):
    with pytest.raises(ValueError, match=f"{kind}.*(give the PD code|mark it)"):
        pt.Link(source)


def test_a_link_is_no_manifold(snappy):
    link = LINKS["4_1"]
    sources = [link, link.pd_code, str(link), "PD[X[1,1,2,2]]", snappy.Link("4_1")]
    sources.append(pytest.importorskip("regina").ExampleLink.figureEight())
    for source in sources:
        for work in (pt.wrt, pt.wrt_exact, pt.manifold_test):
            with pytest.raises(TypeError, match=r"is a link.*surgery\(5\)"):
                work(THEORY, source)


def test_other_spellings(snappy):
    for text, name in {"11n_34": "K11n34", "12a_0001": "K12a1", "6_2^2": "6^2_2"}.items():
        assert pt.Link(text) == pt.Link(name)
    same = {
        "4_1(5)": "4_1(5,1)",
        "4_1(-5/2)": "4_1(-5,2)",
        "4_1(0)": "4_1(0,1)",
        "L5a1(5)(5/2)": "L5a1(5,1)(5,2)",
        "m003(-3)": "m003(-3,1)",
        "11n_34(5,1)": "K11n34(5,1)",
    }
    for text, name in same.items():
        assert pt.Manifold(text) == pt.Manifold(name)
    assert pt.wrt(THEORY, "T(2,3)(1,1)") == close(pt.wrt(THEORY, "-Sigma(2,3,5)"))
    assert pt.wrt(THEORY, "0_1(7/2)") == close(pt.wrt(THEORY, "-L(7,2)"))


@pytest.mark.parametrize(
    "text",
    [
        "DT:[(4,6,8,2)](5,1)",
        "DT:dadbcda(5,1)",
        "DT:[(4,6,2)](5,2)",
        "otet02_00001(5,1)",
        "ooct01_00000(3,1)(5,2)",
        "dLQbcccdxwb(3,2)",
        "cPcbbbiht_BaCB(5,1)",
        "Braid:[1,-2](3,1)(1,4)",
        "Bundle(S_{1,1}, [a0, B1])(5,1)",
        "6a1(5,1)",
        "L20501(3,1)(5,2)",
    ],
)
def test_text_is_the_manifold_that_snappy_makes_of_it(text, snappy):
    expected, manifold = pt.wrt(THEORY, snappy.Manifold(text)), pt.Manifold(text)
    assert pt.wrt(THEORY, text) == close(expected) and abs(expected) > 0.01
    assert pt.wrt(THEORY, str(-manifold)) == close(expected.conjugate())


def test_a_name_opens_no_file(snappy, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("m999", "otet99_00001", "m006"):
        snappy.Manifold("m004").save(name)
    for name in ("m999", "otet99_00001"):
        with pytest.raises(ValueError, match="have no manifold"):
            pt.Manifold(f"{name}(5,1)")
    assert pt.Manifold("m006(7,1)").homology != "Z_7"


@pytest.mark.parametrize("name", ["m004(1,0)", "m004(1,1)", "3_1(-5,1)", "3_1(-1,1)", "m003(1,0)"])
def test_a_closed_triangulation_that_is_not_hyperbolic(name, snappy):
    snappy.set_rand_seed(0)
    closed = snappy.Triangulation(name).filled_triangulation()
    assert pt.wrt(THEORY, closed) == close(pt.wrt(THEORY, name))


@pytest.mark.parametrize(("p", "q"), [(2, 3), (2, 5), (3, 5), (3, 7)])
def test_double_branched_covers_of_torus_knots(p, q, snappy):
    snappy.set_rand_seed(0)
    orbifold = snappy.Link(f"T({p},{q})").exterior()
    orbifold.dehn_fill((2, 0))
    [cover] = orbifold.covers(2, cover_type="cyclic")
    assert pt.wrt(THEORY, cover) == close(pt.wrt(THEORY, f"Sigma(2,{p},{q})"))


def test_brackets_may_group_the_letters_of_a_braid(capsys):
    for text in ("(1,-2)(1,-2)", "[1,-2] [1,-2]", "1,(-2,1),-2"):
        assert pt.Link.from_braid(text) == pt.Link.from_braid([1, -2, 1, -2])
    with pytest.raises(ValueError, match="holds several"):
        pt.Link.from_braid("(1,-2),(1,-2)")
    assert main(["count", "(3,5)(7,9)"]) == 0 and capsys.readouterr().out.split() == ["c(0)", "2"]


def test_large_torus_links():
    assert pt.Link("T(2,1001)") == pt.Link.from_braid([1] * 1001) == -pt.Link("T(-1001,2)")
    assert pt.Link("T(2,1002)") == pt.Link.from_braid([1] * 1002)
    with pytest.raises(pt.LimitError):
        pt.Link(f"T(3,{10**30})")


def test_lists_that_nest_too_deep():
    deep, endless = [1, 1, 2, 2], []
    for _ in range(5000):
        deep = [deep]
    endless.append(endless)
    readers = pt.Link, pt.Link.from_braid, pt.Monodromy, pt.Manifold, pt.Skein, pt.Laurent
    for read in (*readers, lambda x: pt.wrt(THEORY, x), lambda x: pt.wrt(THEORY, "RL", x)):
        for source in (deep, endless):
            with pytest.raises((ValueError, TypeError)):
                read(source)


def test_the_search_for_a_link_keeps_the_limit(snappy):
    weber_seifert = pytest.importorskip("regina").Example3.weberSeifert()
    pt.limits.seconds = 0.5
    with pytest.raises(pt.LimitError, match="search for a link was stopped"):
        pt.wrt(THEORY, snappy.Triangulation(weber_seifert.snapPea()))


@pytest.mark.parametrize("column", [None, "PD Notation (KnotTheory)"])
def test_linkinfos_header(column, tmp_path):
    (table := tmp_path / "t.csv").write_text(
        "Name,PD Notation (vector),PD Notation (KnotTheory)\n"
        'L2a1{0},"{{4, 1, 3, 2}, {2, 3, 1, 4}}","PD[X[4, 2, 3, 1], X[2, 4, 1, 3]]"\n'
    )
    with pytest.warns(UserWarning, match="ignored"):
        [row] = pt.sweep(table, polynomial=True, column=column).rows
    hopf = pt.Link.from_braid([1, 1] if column else [-1, -1])
    assert row.polynomial == pt.jones_polynomial(hopf)


def test_repeated_flags(tmp_path, capsys):
    (table := tmp_path / "t.txt").write_text("[[3,1,4,6],[1,5,2,4],[5,3,6,2]]\n")
    assert (
        main(["sweep", str(table), *["--colour", "1", "--colour", "2:3", "-N", "5", "-N", "7"]])
        == 0
    )
    assert capsys.readouterr().out.count("classical") == 6


@pytest.mark.parametrize("unit", [" ", "1", "(", "-", "1,", "xS1U/m", "\r"])
def test_long_text_is_answered(unit, tmp_path):
    """At this length, a pattern whose work is quadratic would take many minutes."""
    filler = unit * (300_000 // len(unit))
    readers = {pt.Link: "X", pt.Laurent: "q", pt.Manifold: "D x S1", pt.Link.from_braid: "["}
    for read, start in readers.items():
        with pytest.raises(ValueError):
            read(f"{start}{filler}1?")
    assert pt.Laurent("q" + " " * 10**6 + "+1") == pt.Laurent("1 + q")
