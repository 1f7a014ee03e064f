import csv
import subprocess
import sys
import time

import pytest
from dense import close

import pl_torus as pt
from pl_torus.cli import main
from pl_torus.stored.files import LockedFile
from pl_torus.sweeps.workers import import_distributed

TABLE = 'name,monodromy,loops\ncat,RL,"1,0"\nMöbius,"[[3,2],[1,1]]","(1,0) (0,1)"\nplain,T^2,\n'
EXPECTED = [("cat", "RL", [(1, 0)]), ("Möbius", "RRL", [(1, 0), (0, 1)]), ("plain", "T^2", [])]
SEMICOLONS = "name;a;b;c;d;loops\ncat;2;1;1;1;1,0\nMöbius;3,0;2;1;1;(1,0) (0,1)\nplain;1;2;0;1;\n"


@pytest.fixture
def table(tmp_path):
    (path := tmp_path / "bundles.csv").write_text(TABLE, encoding="utf-8")
    return path


def written(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(
    "data",
    [
        *(TABLE.encode(encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be")),
        TABLE.replace("\n", "\r\n").encode(),
        TABLE.replace("\n", "\r").encode(),
        TABLE.replace("name,monodromy,loops", " Name , MONODROMY,Loops,").encode(),
        ("Monodromy\nMy bundles, 2026,\n\n" + TABLE.replace("\nplain", "\n,,\n\nplain")).encode(),
        TABLE.replace('"[[3,2],[1,1]]"', "[[3,2],[1,1]]").encode(),
        TABLE.replace('"[[3,2],[1,1]]"', '"3 2\n1 1"').encode(),
        ("sep=;\n" + SEMICOLONS).encode(),
        SEMICOLONS.replace(";", "\t").encode("utf-16"),
    ],
    ids=range(12),
)
def test_files_as_people_save_them(data, table):
    table.write_bytes(data)
    result = pt.sweep(table, [5])
    assert result.problems == []
    assert [row.name for row in result.rows] == [name for name, *_ in EXPECTED]
    assert [row.value for row in result.rows] == close(
        [pt.wrt(pt.SU2(5), *e[1:]) for e in EXPECTED]
    )


@pytest.mark.parametrize("header", ["", "monodromy\n", "# my list\n\n"])
def test_one_monodromy_a_line(header, table):
    table.write_text(f'{header}RL\n2,1,1,1\n\n2 1; 1 1\n"[[2,1],[1,1]]"\nT x I / [ 2,1 | 1,1 ]\nRL')
    result = pt.sweep(table, [5])
    assert [row.value for row in result.rows] == close([(1 - 5**0.5) / 2] * 6)


def test_a_legacy_code_page_is_not_guessed(table):
    table.write_bytes(TABLE.encode("cp1252"))
    with pytest.raises(ValueError, match="not utf-8 at line 3"):
        pt.sweep(table, [5])
    assert pt.sweep(table, [5], encoding="cp1252").rows[1].name == "Möbius"


def test_bad_rows_are_reported_and_the_rest_run(table, tmp_path, capsys):
    rows = ["x,RX", "=1+1,RL", 'y,"2 1; 1 2"', "z,RL,1,0", 'w,"R(L', "ok,L"]
    table.write_text("title\nname,monodromy,loops\n" + "\n".join(rows))
    arguments = ["sweep", str(table), "-N", "3:4", "-o", str(out := tmp_path / "out.csv")]
    assert main(arguments) == 1
    errors = capsys.readouterr().err.splitlines()
    causes = [
        "line 3: malformed",
        "line 5: monodromy",
        "line 6: there are more",
        "line 7: malformed",
    ]
    assert all(cause in error for cause, error in zip(causes, errors, strict=True))
    assert main(arguments) == 1
    assert [row["name"] for row in written(out)] == ["'=1+1", "'=1+1", "ok", "ok"]


def test_a_rounded_cell_is_refused(table):
    table.write_text("a;b;c;d\n1;1E+15;0;1\n1;1.000;0;1\n1;;0;1\n1;(2);0;1\n1;7;0;1\n")
    result = pt.sweep(table, [3])
    assert len(result.rows) == 1 and len(result.problems) == 4


def test_levels():
    assert [row.N for row in pt.sweep(["RL"], range(3, 8), theory=pt.SO3).rows] == [3, 5, 7]
    for levels, message in [([4], "odd N"), ([], "empty"), (range(3, 10**30), "would take")]:
        with pytest.raises(ValueError, match=message):
            pt.sweep(["RL"], levels, theory="so3")


def test_a_level_past_a_limit_fails_alone():
    bundle = {"monodromy": "RL", "loops": [(3**i, 5**i) for i in range(60)]}
    result = pt.sweep([bundle], [5, 10**9], workers=1)
    assert [row.N for row in result.rows] == [5]
    assert "bundles[0], N = 1000000000" in result.problems[0]


def test_resuming_from_every_cut(table, tmp_path):
    out = tmp_path / "out.csv"
    result, whole = pt.sweep(table, [3, 4], out), out.read_bytes()
    for length in range(len(whole) + 1):
        out.write_bytes(whole[:length])
        assert pt.sweep(table, [3, 4], out) == result and out.read_bytes() == whole
    assert pt.sweep(table, [3, 4, 5], out) == pt.sweep(table, [3, 4, 5])


def test_format_1_still_opens(tmp_path):
    (out := tmp_path / "out.csv").write_text(
        "name,N,re,im,error,shots,theory,monodromy,loops,method\n"
        'RL,5,7.0,8.0,0.0,0,su2,R L,"(1,0) (0,-1)",classical\n'
    )
    [row] = pt.sweep([{"monodromy": "RL", "loops": "1,0; 0,-1"}], [5], out).rows
    assert row.value == 7 + 8j  # read, and not computed again


def test_resuming_after_a_kill(table, tmp_path):
    loops = " ".join(f"({i},{i * i})" for i in range(12))
    table.write_text(f"monodromy;loops\nRL;{loops}\nRRL;{loops}\n")
    out = tmp_path / "out.csv"
    arguments = ["sweep", str(table), "-N", "3:200", "-o", str(out), "--workers", "2"]
    with subprocess.Popen([sys.executable, "-m", "pl_torus", *arguments]) as process:
        while process.poll() is None and not (out.exists() and out.read_text().count("\n") > 5):
            time.sleep(0.01)
        process.kill()
    assert 5 <= len(written(out)) < 396
    assert main(arguments) == 0
    assert [int(row["N"]) for row in written(out)] == [*range(3, 201)] * 2


def test_another_sweeps_file_is_never_touched(table, tmp_path):
    out = tmp_path / "out.csv"
    pt.sweep(table, [3, 5], out)
    before = out.read_bytes()
    for bundles, levels, options in [
        (["RL"], [3, 5], {}),
        (table, [3], {}),
        (table, [3, 5], {"theory": "so3"}),
        (table, [3, 5], {"device": "torus.qubit"}),
    ]:
        with pytest.raises(ValueError, match="does not belong to this sweep"):
            pt.sweep(bundles, levels, out, **options)
    with pytest.raises(ValueError, match="does not belong to this sweep"):
        pt.sweep(table, [3], table)
    with LockedFile(out), pytest.raises(ValueError, match="another run is writing"):
        pt.sweep(table, [3, 5], out)
    assert out.read_bytes() == before and table.read_text(encoding="utf-8") == TABLE


def test_seeded_results_do_not_depend_on_the_workers(monkeypatch, tmp_path, table):
    def run(**options):
        return pt.sweep(table, [3, 4], device="lightning.qubit", shots=2000, **options)

    alone = run(seed=1, workers=1)
    for row, exact in zip(alone.rows, pt.sweep(table, [3, 4]).rows, strict=True):
        assert abs(row.value - exact.value) <= row.error and row.shots == 2000
    assert alone == run(seed=1, workers=2)
    assert [row.value for row in alone.rows] != [row.value for row in run(seed=2, workers=1).rows]
    (tmp_path / "snappy.py").write_text("raise ImportError")  # Dask's workers cannot load SnapPy
    monkeypatch.syspath_prepend(tmp_path)
    with import_distributed().LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        assert alone == run(seed=1, scheduler=cluster.scheduler_address)


def test_plot(table, tmp_path):
    assert (
        main(["sweep", str(table), "--level", "1:9", "-o", str(tmp_path / "z.csv"), "--plot"]) == 0
    )
    assert (tmp_path / "z.png").read_bytes().startswith(b"\x89PNG")
    result = pt.sweep(table, range(3, 12))
    assert len(written(tmp_path / "z.csv")) == len(result.rows)
    imaginary = pt.plot.sweep(result).axes[1].lines[0].get_ydata()
    assert list(imaginary) == [row.im for row in result.rows[:9]]


@pytest.mark.parametrize(("device", "is_noisy"), [("noisy", True), ("torus", False)])
def test_noisy_sweep_says_that_its_error_is_shot_noise(device, is_noisy, tmp_path, capsys):
    assert ("shot noise alone" in str(pt.sweep(["RL"], [3], device=device))) == is_noisy
    (table := tmp_path / "table.txt").write_text("RL")
    assert main(["sweep", str(table), "-N", "3", "--device", device, "--json"]) == 0
    out, errors = capsys.readouterr()
    assert ('"error_covers": "shot noise alone"' in out) == ("shot noise" in errors) == is_noisy
