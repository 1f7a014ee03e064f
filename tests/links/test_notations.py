"""Knots as tables hold them: DT codes, signatures, braids and exteriors."""

import random

import pandas as pd
import pytest
import snappy
from dense import close

import pl_torus as pt

braid, V = pt.Link.from_braid, pt.jones_polynomial
TREFOIL, EIGHT = V(braid([1, 1, 1])), V(braid([1, -2, 1, -2]))


def some_knots(count):
    table = snappy.HTLinkExteriors(crossings=9)
    return [table[i] for i in random.Random(0).sample(range(len(table)), count)]


def test_a_dt_code_has_snappys_handedness():
    for known in some_knots(15):
        forms = known.DT_code(), known.DT_code(alpha=True), known.DT_code(alpha=True, flips=True)
        for code in forms:
            assert V(f"DT:{code}") == V(snappy.Link(f"DT:{code}"))
    for text in ("DT:[(4,6,2)]", "DT:bca", "dt: 4 6 2", "DTCode[4,6,2]", "DT[cacbca]"):
        assert V(text) == TREFOIL
    filled = pt.Link("DT:[4,6,2]").surgery(1)
    assert pt.wrt(pt.SO3(7), filled) == close(pt.wrt(pt.SO3(7), "DT:[(4,6,2)](1,1)"))


def test_bad_dt_codes():
    for text, cause in (("DT:4 6 6", "even number"), ("DT:4 6 8 10 2", "plane"), ("4 6 2", "DT:")):
        with pytest.raises(ValueError, match=cause):
            pt.Link(text)


def test_signatures():
    regina = pytest.importorskip("regina")
    for known in some_knots(10):
        link = pt.Link(known.name())
        signature = regina.Link.fromPD(link.pd_code).sig(False, False)
        assert V(signature) == V(f"sig:{signature}") == V(link)
    with pytest.raises(ValueError, match="as Regina's link signature"):
        pt.Link("sig:zzz")


def test_the_first_number_counts_the_strands():
    assert braid("{2; {1; 1}}") == pt.Link("{2; {1; 1}}") == braid([1, 1])
    assert braid("{3, {1, -2}}") == pt.Link("BR[3, {1, -2}]") == braid([1, -2])
    assert pt.Link("{4, {1, 1, 1}}").num_components == 3
    assert V("{3, {1, 1, 1}}") == TREFOIL * pt.Laurent("-q^(1/2) - q^(-1/2)")
    with pytest.raises(ValueError, match="needs 3"):
        braid("{2, {1, -2}}")


@pytest.mark.parametrize("name", ["m015", "K4_3"])
def test_an_outside_keeps_its_orientation(name):
    outside = snappy.Manifold(name)
    found = pt.Link(name)
    matches = snappy.Link(found.pd_code).exterior().is_isometric_to(outside, True)
    assert all(each.cusp_maps()[0].det() == 1 for each in matches) and matches
    outside.reverse_orientation()
    assert V(outside) == V(found).mirror() != V(found)


def test_an_outside_that_fixes_no_link():
    assert V("m004") == EIGHT and V(snappy.Link("K3a1").exterior()) == TREFOIL
    whitehead = snappy.Link("L5a1").exterior()
    assert V(whitehead) == V("L5a1")
    whitehead.set_peripheral_curves([[(1, 2), (0, 1)], [(1, 0), (0, 1)]])  # another link's
    cases = {"different links": [whitehead, "m129"], "no knot": ["m003"]}
    for cause, each in (cases | {"is filled": [snappy.Manifold("m004(1,2)")]}).items():
        for given in each:
            with pytest.raises(ValueError, match=cause):
                pt.Link(given)


def test_the_package_of_a_missing_table(monkeypatch):
    monkeypatch.setattr("pl_torus.topology.snappy.tables.find_spec", lambda _: None)
    with pytest.raises(ValueError, match="snappy_15_knots"):
        pt.Link("K15n999999")


def polynomials(source, **options):
    found = pt.sweep(source, polynomial=True, **options)
    assert not found.problems
    return [row.polynomial for row in found.rows]


@pytest.mark.parametrize(
    "text",
    [
        "name,DT code\nmine,bca\nyours,4 6 8 2",
        'Braid notation\n"{2, {1, 1, 1}}"\n1,-2,1,-2',
        "knot;braid\nfirst;[1,1,1]\nsecond;{3; {1; -2; 1; -2}}",
    ],
)
def test_the_only_column_of_links(text, tmp_path):
    (table := tmp_path / "knots.csv").write_text(text)
    assert polynomials(table) == [TREFOIL, EIGHT]
    assert pt.sweep(table, [5]).rows[1].value == close(1 - 5**0.5)


def test_reginas_table(tmp_path):
    pytest.importorskip("regina")
    (table := tmp_path / "knots.csv").write_text("name,knot_sig,dt_code\n3at_1,dabcabcv-,bcda\n")
    with pytest.warns(UserWarning, match="--column dt_code"):
        assert polynomials(table) == [TREFOIL]
    with pytest.warns(UserWarning, match="--column knot_sig"):
        assert polynomials(table, column="dt_code") == [EIGHT]
        [row] = pt.sweep(table, [5], column="dt_code").rows
    assert row.value == close(pt.jones(pt.SU2(5), "4_1"))


def test_a_data_frame_is_read_as_its_file_is(tmp_path):
    frames = [
        {"Name": ["a, b", "c"], "braid": [[1, 1, 1], [1, 1]], "colours": [None, 2]},
        {"name": ["x", "y"], "Monodromy": ["RL", [[2, 1], [1, 1]]], "loops": ["(1,0)", None]},
        {"a": [2.0], "b": [1], "c": [1], "d": [1]},
    ]
    for frame in map(pd.DataFrame, frames):
        frame.to_csv(tmp_path / "table.csv", index=False)
        found = pt.sweep(frame, [5])
        assert found == pt.sweep(tmp_path / "table.csv", [5]) and len(found.rows) == len(frame)
    outside = snappy.Link("K3a1").exterior()
    outside.reverse_orientation()
    frame = pd.DataFrame(
        {"link": [outside, braid([1, 1, 1]), "?"]}, pd.Index([*"xyz"], name="name")
    )
    found = pt.sweep(frame, polynomial=True)
    assert [row[::4] for row in found.rows] == [("x", TREFOIL.mirror()), ("y", TREFOIL)]
    assert found.problems[0].startswith("row 2: ")
