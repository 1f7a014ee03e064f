"""Which column is read, and that no column that changes a value is ignored."""

import pytest
from dense import close

import pl_torus as pt

pytestmark = pytest.mark.filterwarnings("ignore:these columns are ignored")

TREFOIL = pt.Link.from_braid([1, 1, 1])
THEORY = pt.SU2(5)


@pytest.fixture
def sweep_text(tmp_path):
    def sweep_text(text, levels=(5,), **options):
        (path := tmp_path / "table.csv").write_text(text)
        return pt.sweep(path, levels, **options)

    return sweep_text


@pytest.mark.parametrize(
    "text",
    [
        'name,braid,signature\n3_1,"[1,1,1]",-2',
        'link,braid\n3_1,"[1,1,1]"',
        f'knot,PD code\n3_1,"{TREFOIL}"',
        f'link,pd\n3_1,"{TREFOIL}"',
        f'Name,Monodromy,PD Notation\n3_1,ab,"{TREFOIL}"',
    ],
)
def test_code_wins_over_name_with_any_options(text, sweep_text):
    for options in ({}, {"colours": 1}):
        [row] = sweep_text(text, **options).rows
        assert row.name == "3_1" and row.value == close(pt.jones(THEORY, TREFOIL))
    [row] = sweep_text(text, None, polynomial=True).rows
    assert row.polynomial == pt.jones_polynomial(TREFOIL)


@pytest.mark.parametrize(
    "text",
    [
        "name,braid,sig\n-3_1,2,-2",
        "name,link\n(a),-3_1",
        "braid,type,alternating\n1 1 1,knot,a",
    ],
)
def test_cells_that_resemble_a_code_or_a_header_do_not_mislead(text, sweep_text):
    assert [row.value for row in sweep_text(text).rows] == close([pt.jones(THEORY, TREFOIL)])


def test_column_option_selects_a_name(sweep_text):
    with pytest.warns(UserWarning, match="--column braid"):
        [row] = sweep_text('name,braid\n3_1,"[1,1,1]"', column="name", colours=1).rows
    assert row.value == close(pt.jones(THEORY, -TREFOIL))


def test_options_for_links_do_not_switch_away_from_a_manifold_column(sweep_text):
    with pytest.raises(ValueError, match="name the column of links with --column"):
        sweep_text("manifold,link\nRP3,3_1", colours=1)


def test_error_suggests_a_column_of_manifolds(sweep_text):
    text = 'id,regina_name,volume\n1,"L(8,3)",0\n2,RP3,0\n'
    with pytest.raises(ValueError, match="--column regina_name"):
        sweep_text(text)
    with pytest.raises(ValueError, match=r"no column 'regina'.*--column regina_name"):
        sweep_text(text, column="regina")
    with pytest.warns(UserWarning, match="ignored: 'id', 'volume'"):
        rows = sweep_text(text, column="regina_name").rows
    assert rows == pt.sweep([{"manifold": "L(8,3)"}, {"manifold": "RP3"}], [5]).rows
    assert rows[:1] == pt.sweep([{"id": 1, "x": "L(8,3)"}], [5], column="x").rows


@pytest.mark.parametrize(
    ("text", "levels", "expected"),
    [
        ("monodromy,theory\nRRL,so3", [5], lambda: pt.wrt(pt.SO3(5), "RRL")),
        ("monodromy,theory\nRRL,Ising", None, lambda: pt.wrt(pt.Anyons("Ising"), "RRL")),
        ("monodromy,root\nRRL,3", [5], lambda: pt.wrt(pt.SU2(5, root=3), "RRL")),
        ("monodromy,N\nRRL,7", None, lambda: pt.wrt(pt.SU2(7), "RRL")),
        ("monodromy,level\nRRL,5", [7], lambda: pt.wrt(pt.SU2(7), "RRL")),
        (
            "monodromy,Framing\nRRL,Canonical",
            [5],
            lambda: pt.wrt(THEORY, pt.Manifold.bundle("RRL")),
        ),
        ('braid,surgery\n"[1,1,1]",5', [5], lambda: pt.wrt(THEORY, TREFOIL.surgery(5))),
        ('braid,theory,N\n"[1,1,1]",so3,7', None, lambda: pt.jones(pt.SO3(7), TREFOIL)),
        (
            'braid,strands\n"[1,1,1]",3',
            [5],
            lambda: pt.jones(THEORY, pt.Link.from_braid([1, 1, 1], strands=3)),
        ),
        ("manifold\nT^3", [5], lambda: 4),
        ("manifold\nS^{3}", [5], lambda: pt.wrt(THEORY, "S3")),
        ("monodromy\nS^3", [5], lambda: pt.wrt(THEORY, "(S)^3")),
    ],
)
def test_column_is_used(text, levels, expected, sweep_text):
    assert [row.value for row in sweep_text(text, levels).rows] == close([expected()])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("monodromy,N\nRL,7", {}, "'N' holds '7', which contradicts"),
        ("monodromy,theory\nRL,su2", {"theory": "so3"}, "'theory' holds 'su2'"),
        ("monodromy,root\nRL,1", {"root": 3}, "'root' holds '1'"),
        ("monodromy,framing\nRL,representation", {"framing": "canonical"}, "'framing' holds"),
        ("monodromy,framing\nRL,2", {}, "framing must be one of"),
        ("manifold,slopes\nRP3,5", {}, "takes no slopes"),
        ("monodromy,colours\nRL,2", {}, "takes no colours"),
        ("link,framing\n[],2", {}, "takes no framing"),
        ('link,loops\n[],"(1,0)"', {}, "takes no loops"),
        ("link,surgery\n[],5", {"colours": 1}, "takes no slopes"),
        ("link,strands\n[],3", {}, "applies to braids alone"),
        ("link,theory\n[],SU(3)", {"polynomial": True, "levels": None}, "contradicts"),
        ('manifold,monodromy\n"L(8,3)",RL', {}, "is not the oriented mapping torus"),
        ("manifold,monodromy\nb++RLL,RRL", {}, "is not the oriented mapping torus"),
        ("S^3", {}, "ambiguous"),
    ],
)
def test_column_is_refused(text, options, message, sweep_text):
    with pytest.raises(ValueError, match=message):
        sweep_text(text, **options)


def test_key_that_first_appears_after_the_sample_is_used():
    records = [{"monodromy": "RL"}] * 2100 + [{"monodromy": "RL", "theory": "so3"}]
    assert [row.theory for row in pt.sweep(records, [5]).rows[-2:]] == ["su2", "so3"]


def test_framing_depends_on_the_row_alone(sweep_text):
    graph = "SFS [D: (2,1) (3,1)] U/m SFS [D: (2,1) (2,1)], m = [ 0,1 | 1,1 ]"
    lines = ["L(8,3),,(1,0)", f"{graph},,", ",RRL,", "b++RLR,RRL,", "my label,RRL,", "b++RRL,,"]
    header = "manifold,monodromy,loops\n"
    with pytest.warns(UserWarning, match="only a label"):
        rows = sweep_text(header + "\n".join(lines)).rows
        assert rows == [sweep_text(header + line).rows[0] for line in lines]
    expected = [pt.wrt(THEORY, "L(8,3)", [(1, 0)]), pt.wrt(THEORY, graph)]
    expected += [pt.wrt(THEORY, "RRL")] * 3 + [pt.wrt(THEORY, pt.Manifold.bundle("RRL"))]
    assert [row.value for row in rows] == close(expected)


@pytest.mark.parametrize(("column", "space"), [("manifold", "T3"), ("monodromy", "(T)^3")])
def test_column_decides_for_turaev_viro(column, space, sweep_text):
    [row] = sweep_text(f"{column}\nT^3", turaev_viro=True).rows
    assert row.re == close(pt.turaev_viro(THEORY, space))
