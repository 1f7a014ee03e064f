"""Reading links and slopes."""

import pickle
import random
from fractions import Fraction

import numpy as np
import pytest
from dense import close
from shadow import LINKS, REFERENCE, random_braid

import pl_torus as pt

TREFOIL = [[3, 1, 4, 6], [1, 5, 2, 4], [5, 3, 6, 2]]


@pytest.mark.parametrize(
    "source",
    [
        TREFOIL,
        np.array(TREFOIL),
        [tuple(arc - 1 for arc in row) for row in TREFOIL],
        "[[3,1,4,6],[1,5,2,4],[5,3,6,2]]",
        "[[3;1;4;6];[1;5;2;4];[5;3;6;2]]",
        " [(3, 1, 4, 6), (1, 5, 2, 4),\n (5, 3, 6, 2)]",
        "{{3, 1, 4, 6}, {1, 5, 2, 4}, {5, 3, 6, 2}}",
        "PD[X[3, 1, 4, 6], X[1, 5, 2, 4], X[5, 3, 6, 2]]",
        "X3146 X1524 X5362",
        "X<sub>3146</sub> X<sub>1524</sub> X<sub>5,3,6,2</sub>",
        "X_{3146} X_{1524} X_{5362}",
    ],
)
def test_codes_as_people_have_them(source):
    assert pt.Link(source).pd_code == TREFOIL


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ([[3, 1, 4, 6], [1, 5, 2, 4], [5, 3, 6, 7]], "do not pair up.*2 appears once"),
        ([[1, 1, 1, 2]], "1 appears 3 times"),
        ([[1, 2, 3]], "four arcs"),
        ([[1, 3, 2, 4], [2, 4, 3, 1]], "not planar"),
        ([[1, 2, 1, 2]], "not planar"),
        ("[[3,1,4,6],[1,5,2,4],[5,3,6,2]", "unbalanced"),
        ("[[1,1,2,2.5]]", "whole number"),
        ([1, -2, 1, -2], "from_braid"),
        ("1,-2,1,-2", "from_braid"),
        ("trefoil", "a PD code, or a name"),
        (5, "PD code"),
    ],
)
def test_bad_codes_are_refused_with_the_cause(source, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        pt.Link(source)


def test_the_code_reads_back():
    assert {name: link.pd_code for name, link in LINKS.items()} == REFERENCE["links"]
    rng, theory = random.Random(0), pt.SU2(7)
    for _ in range(100):
        link = pt.Link.from_braid(random_braid(rng, 5, rng.randint(0, 7)))
        colours = [rng.randint(0, 3) for _ in range(link.num_components)]
        for copy in (pt.Link(link.pd_code), pt.Link(str(link)), pickle.loads(pickle.dumps(link))):
            assert copy == link and hash(copy) == hash(link)
            assert copy.linking_matrix == link.linking_matrix
        assert pt.jones(theory, copy, colours) == close(pt.jones(theory, link, colours))
        assert -(-link) == link  # noqa: B002


def test_a_braids_components_go_by_their_first_strands():
    link = pt.Link.from_braid([2, 2, -3, -3, -3, -3])
    assert link.linking_matrix == [[0, 0, 0, 0], [0, 0, 1, 0], [0, 1, 0, -2], [0, 0, -2, 0]]
    assert (-link).linking_matrix[2] == [0, -1, 0, 2]
    assert pt.Link.from_braid([]) == pt.Link([]) == pt.Link("[]")
    with pytest.raises(ValueError, match="start from 1"):
        pt.Link.from_braid([1, 0])
    with pytest.raises(pt.LimitError):
        pt.Link.from_braid([10**12])


def test_links_of_regina():
    regina = pytest.importorskip("regina")
    for link in LINKS.values():
        theirs = regina.Link.fromPD(link.pd_code)
        for source in (theirs, theirs.pd()):
            assert pt.jones(pt.SU2(7), source) == close(pt.jones(pt.SU2(7), link))
    assert pt.Link(regina.Link(2)).num_components == 2
    with pytest.raises(ValueError, match="virtual"):
        pt.Link(regina.ExampleLink.virtualTrefoil())
    with pytest.raises(ValueError, match="empty link"):
        pt.Link(regina.Link())


def test_slopes():
    link = pt.Link(TREFOIL)
    ways = [(-5, 2), (5, -2), [-5, 2], np.array([-5, 2]), Fraction(-5, 2), "-5/2", " 5 / −2"]
    assert {str(link.surgery(slope)) for slope in ways} == {f"Surgery({link}, [-5/2])"}
    assert link.surgery(3) == link.surgery(np.int64(3)) == link.surgery("3") == link.surgery(3.0)
    assert link.surgery("1/0") == link.surgery((-1, 0))
    for slopes, cause in [
        ((), "one slope for each component"),
        ((1, 2), "has 1; got 2"),
        (((4, 2),), "orbifold"),
        (((0, 0),), "unfilled"),
        ((2.5,), "Fraction"),
        (("five",), "written as"),
    ]:
        with pytest.raises(ValueError, match=cause):
            link.surgery(*slopes)


def test_a_surgery_is_a_manifold_like_any_other(tmp_path):
    weeks, theory = LINKS["L5a1"].surgery(-5, "-5/2"), pt.SU2(7)
    z, sphere = pt.wrt(theory, weeks), pt.wrt(theory, "S3")
    assert z == pytest.approx(0.771460 - 0.080696j, abs=1e-6) and weeks.homology == "2 Z_5"
    total = pt.Manifold(f"{weeks} # L(3,1) # {-weeks}")
    assert pt.wrt(theory, total) == close(abs(z / sphere) ** 2 * pt.wrt(theory, "L(3,1)"))
    for manifold in (weeks, -weeks, total):
        assert pt.Manifold(str(manifold)) == manifold == pickle.loads(pickle.dumps(manifold))
    assert pt.wrt(theory, str(-weeks)) == close(z.conjugate())

    (tmp_path / "in.csv").write_text(f'name,manifold\nWeeks,{weeks}\nmirror,"{-weeks}"\n')
    for _ in range(2):  # the second resumes
        found = pt.sweep(tmp_path / "in.csv", [7], tmp_path / "out.csv", workers=2)
        assert [row.value for row in found.rows] == close([z, z.conjugate()])
    with pytest.raises(ValueError, match="loops go in"):
        pt.wrt(theory, pt.Link([]).surgery(3), [(1, 0)])


@pytest.mark.parametrize("theory", [pt.Weyl(5), pt.Anyons("Ising")])
def test_theories_with_no_crossing(theory):
    with pytest.raises(TypeError, match="take SU2 or SO3"):
        pt.jones(theory, TREFOIL)
    with pytest.raises(ValueError, match="SU2 or SO3"):
        pt.wrt(theory, pt.Link(TREFOIL).surgery(1))


@pytest.mark.parametrize(
    ("theory", "colours", "cause"),
    [
        (pt.SU2(5), 5, "from 0 to 3"),
        (pt.SU2(5), -1, "from 0 to 3"),
        (pt.SO3(7), 1, "an even number from 0 to 4"),
        (pt.SU2(5), 0.5, "twice a spin"),
        (pt.SU2(5), [1, 1], "this link has 1"),
        (pt.SO3(3), None, "no colour above 0"),
    ],
)
def test_bad_colours(theory, colours, cause):
    with pytest.raises(ValueError, match=cause):
        pt.jones(theory, TREFOIL, colours)
