"""The sweep files that each release stored still resume."""

import contextlib
import shutil

import pytest
from dense import close
from released import RELEASES, SIXTH

import pl_torus as pt


@pytest.mark.parametrize("release", RELEASES[3:])
def test_a_sweep_of_surgeries_resumes(release, tmp_path):
    out = shutil.copyfile(release / "sweep_surgeries.csv", tmp_path / "out.csv")
    stored = out.read_text().splitlines()
    assert len(pt.sweep(release / "surgeries.csv", range(4, 8), out).rows) == 12
    assert set(stored) < set(out.read_text().splitlines())


@pytest.mark.parametrize(
    ("name", "options", "count"),
    [
        ("sweep_jones.csv", {"levels": range(5, 9)}, 12),
        ("sweep_polynomials.csv", {"polynomial": True, "colours": [1, 2, 3]}, 7),
    ],
)
@pytest.mark.parametrize("release", RELEASES[4:])
def test_sweeps_of_links_resume(release, name, options, count, tmp_path):
    out = shutil.copyfile(release / name, tmp_path / "out.csv")
    stored = out.read_text().splitlines()
    assert len(pt.sweep(release / "knots.csv", output=out, **options).rows) == count
    assert set(stored) < set(out.read_text().splitlines())


@pytest.mark.parametrize(
    ("table", "name", "levels", "options"),
    [
        ("cusped", "cusped", [5, 7], {"turaev_viro": True, "theory": "so3", "root": 2}),
        ("codes", "kashaev", [5, 6], {"colours": "N-1"}),
    ],
)
def test_sweeps_of_logarithms_resume(table, name, levels, options, tmp_path):
    table, stored = SIXTH / f"{table}.csv", (SIXTH / f"sweep_{name}.csv").read_text()
    (out := tmp_path / "out.csv").write_text(stored)
    resumed = pt.sweep(table, levels, out, log=True, **options)
    assert out.read_text() == stored
    expected = pt.sweep(table, levels, log=True, **options)
    assert [row.key for row in resumed.rows] == [row.key for row in expected.rows]
    assert [row.value for row in resumed.rows] == close([row.value for row in expected.rows])
    assert len(pt.sweep(table, [*levels, 9], out, log=True, **options).rows) == 6
    assert set(stored.splitlines()) < set(out.read_text().splitlines())


@pytest.mark.parametrize("release", RELEASES)
@pytest.mark.parametrize(
    ("name", "levels", "options"),
    [
        ("sweep_classical.csv", [3, 4, 5, 6], {}),
        ("sweep_device.csv", [3, 4], {"device": "lightning.qubit", "epsilon": 0.5, "seed": 1}),
    ],
)
def test_both_sweep_files_resume(name, levels, options, release, tmp_path):
    table, out = release / "bundles.csv", tmp_path / name
    shutil.copyfile(release / name, out)
    stored = out.read_text().splitlines()
    assert len(pt.sweep(table, levels, out, **options).rows) == len(stored) - 1
    assert out.read_text().splitlines() == stored
    is_doubtful = options and release not in RELEASES[3:]
    with pytest.warns(match="which basis") if is_doubtful else contextlib.nullcontext():
        result = pt.sweep(table, [*levels, 7], out, **options)
    assert result.problems == [] and len(result.rows) == len(stored) + 1
    assert set(stored) < set(out.read_text().splitlines())


@pytest.mark.parametrize("release", RELEASES[1:])
def test_a_sweep_of_manifolds_resumes(release, tmp_path):
    out = shutil.copyfile(release / "sweep_manifolds.csv", tmp_path / "out.csv")
    stored = out.read_text().splitlines()
    assert len(pt.sweep(release / "manifolds.csv", range(3, 8), out).rows) == 15
    guarded = {line.replace('"-Sigma', "\"'-Sigma") for line in stored}  # against a spreadsheet
    assert guarded < set(out.read_text().splitlines())


@pytest.mark.parametrize("release", RELEASES[2:])
def test_a_sweep_of_anyons_resumes(release, tmp_path):
    out = shutil.copyfile(release / "sweep_anyons.csv", tmp_path / "out.csv")
    stored = out.read_text().splitlines()
    assert len(pt.sweep(release / "manifolds.csv", [4, 5, 6], out, theory="SU(3)").rows) == 9
    assert set(stored) < set(out.read_text().splitlines())


def format_value_row(name, subject, method="classical", theory="su2"):
    header = "name,N,re,im,error,shots,theory,monodromy,loops,method"
    return f'{header}\n"{name}",5,7.0,8.0,0.0,0,{theory},"{subject}",,{method}\n'


def format_jones_row(name, link, colours="1"):
    header = "name,N,re,im,error,shots,theory,link,colours,method"
    return f'{header}\n"{name}",5,7.0,8.0,0.0,0,su2,"{link}","{colours}",classical\n'


CANONICAL = "classical framing=canonical"
SHEAR = "T x I / [ 1,1 | 0,1 ]"


@pytest.mark.filterwarnings("ignore:.*columns are ignored")
@pytest.mark.parametrize(
    ("text", "stored", "options"),
    [
        ("name,monodromy\n# old,RRL\n,RL", format_value_row("# old", "R R L"), {}),
        ("notes,monodromy\n# old,RRL\n,RL", format_value_row("RRL", "R R L"), {}),
        ("manifold\nT^3", format_value_row("T^3", "T^3", CANONICAL), {}),
        (SHEAR, format_value_row(SHEAR, "[[1, 1], [0, 1]]"), {}),
        ("RL\nS^3", format_value_row("S^3", "S^3"), {}),
        ("manifold,monodromy\nRP3,\n,RRL", format_value_row("RRL", "R R L", CANONICAL), {}),
        ("monodromy,theory\nRRL,so3", format_value_row("RRL", "R R L"), {}),
        ('name,braid\n3_1,"[1,1,1]"', format_jones_row("3_1", "3_1"), {"colours": 1}),
        ('link\n"T(2,4)"', format_jones_row("T(2,4)", "T(2,4)"), {}),
        ('link,colours\n8^2_14,"1,2"', format_jones_row("8^2_14", "8^2_14", "[1,2]"), {}),
        ("name,link\na,4_1\nb,10_83", format_jones_row("b", "10_83"), {}),
        (
            "manifold\nT^3",
            format_value_row("T^3", "T^3", "classical turaev-viro"),
            {"turaev_viro": True},
        ),
        (
            "m004\n10_83",
            format_value_row("10_83", "10_83", "classical turaev-viro"),
            {"turaev_viro": True},
        ),
    ],
)
def test_row_with_an_outdated_meaning_moves_to_a_copy(text, stored, options, tmp_path):
    (table := tmp_path / "t.csv").write_text(text)
    (out := tmp_path / "out.csv").write_text(stored)
    with pytest.warns(UserWarning, match="1 rows whose input an earlier release read differently"):
        result = pt.sweep(table, [5], out, **options)
    assert result == pt.sweep(table, [5], fresh := tmp_path / "fresh.csv", **options)
    assert out.read_text() == fresh.read_text()
    assert (tmp_path / "out.saved1.csv").read_text() == stored
    with pytest.raises(ValueError, match="does not belong"):
        pt.sweep(table, [7], out, **options)


def test_row_of_a_snappy_object_keeps_its_value_and_gains_its_name(tmp_path):
    exterior = pytest.importorskip("snappy").Manifold("K4a1")
    code = str(pt.Link(exterior))
    (out := tmp_path / "out.csv").write_text(format_jones_row(code, code))
    [row] = pt.sweep([exterior], [5], out, colours=1).rows
    assert (row.name, row.value) == ("K4a1", 7 + 8j)
