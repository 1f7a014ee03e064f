"""Tables that could be misread, and results that could be lost or falsely kept."""

import csv
import io
import itertools
import os
import random
import warnings

import pytest
from dense import close

import pl_torus as pt
from pl_torus._support.limits import WorkStoppedError
from pl_torus.cli import main
from pl_torus.sweeps import workers
from pl_torus.sweeps.workers import import_distributed

TWO_LOOPS = pt.wrt(pt.SU2(5), "RL", [(1, 0), (0, 1)])
BUNDLES = [{"name": "Möbius", "monodromy": "RL", "loops": "1,0"}, "T^4"]


@pytest.fixture
def swept(tmp_path):
    def swept(text, encoding="utf-8"):
        (path := tmp_path / "table.csv").write_bytes(text.encode(encoding))
        return pt.sweep(path, [5])

    return swept


@pytest.mark.parametrize(
    "text",
    [
        'name,monodromy,"loops (p,s)"\nx,RL,"(1,0) (0,1)"',
        "name,monodromy,loops (p,s)\nx,RL,(1,0) (0,1)",
        'monodromy,loop 1,loop 2\nRL,"1,0",(0,1)',
        "Loop_10;Monodromy (word);loop2;loop 3\n0,1;RL;1,0;",
        'name,monodromy,loops\n# old,RRL,\n# made on 3 May, by "hand\nx,RL,"1,0; 0,1"',
        "monodromy,a,b,c,d,loops\nRL,2,1,1,1,(1,0) (0,1)",
        "# monodromy, name, loops, and more\nmonodromy,loops\nb++RL(0,0),(1,0) (0,1)",
    ],
)
def test_what_is_plainly_meant_is_read(text, swept):
    result = swept(text)
    assert result.problems == [] and [row.value for row in result.rows] == close([TWO_LOOPS])


@pytest.mark.filterwarnings("ignore:.*columns are ignored")
@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,monodromy,loops,notes\nx,RL,(1,0),(0,1)", "looks like a loop, but is under 'notes'"),
        ("monodromy;loops;notes\nRL;1,0;0,1", "looks like a loop"),
        ("monodromy,a,b,c,d\nRL,1,1,0,1", "is not the a, b, c, d"),
        *(
            (f"monodromy,{title}\nRL,1", "may hold loops")
            for title in ("curves", "lops", "p,s", "loop count")
        ),
        ("monodromy,loop 1,Loop 1\nRL,,", "appears twice"),
    ],
)
def test_the_doubtful_is_refused(text, message, swept):
    with pytest.raises(ValueError, match=message):
        swept(text)


def test_ignored_columns_are_named_and_may_be_in_any_code_page(swept):
    with pytest.warns(UserWarning, match="ignored: 'notes'"):
        result = swept("Fibrés\nmonodromy,loops,notes\nRL,(1,0) (0,1),déjà vu", "cp1252")
    assert result.rows[0].value == close(TWO_LOOPS)


def test_a_random_table_is_read_rightly_or_refused(swept):
    rng, read = random.Random(0), 0
    for _ in range(300):
        loops = [(rng.randint(-3, 3), rng.randint(-3, 3)) for _ in range(rng.randint(1, 3))]
        cells = [rng.choice(["({},{})", "[{}, {}]", "({} {})"]).format(*loop) for loop in loops]
        title = rng.choice(
            ["loops", "Loops (p,s)", "loop(s)", "LOOP", "curves", "knots", "Schleifen"]
        )
        columns = rng.choice(
            [[(title, " ".join(cells))], [(f"loop {i}", x) for i, x in enumerate(cells)]]
        )
        columns += [
            ("monodromy", rng.choice(["RL", "[[2,1],[1,1]]"])),
            ("name", "x"),
            ("notes", rng.choice(["", "é"])),
        ]
        rng.shuffle(columns)
        separator, quote = rng.choice(",;\t|"), rng.choice(['"', ""])
        header, row = (
            separator.join(f"{quote}{x}{quote}" for x in line)
            for line in zip(*columns, strict=True)
        )
        noise = ["", f"# old{separator}RRL", '# 5" disc', separator * 2]
        lines = [
            rng.choice(["Übersicht", *noise]),
            header,
            rng.choice(noise),
            row,
            rng.choice(noise),
        ]
        with warnings.catch_warnings(action="ignore"):
            try:
                result = swept(
                    rng.choice(["\n", "\r\n"]).join(lines),
                    rng.choice(["utf-8", "utf-16", "cp1252"]),
                )
            except ValueError:
                assert not any("loop" in x.lower() for x, _ in columns), lines
                continue
        assert result.problems == []
        assert [row.value for row in result.rows] == close([pt.wrt(pt.SU2(5), "RL", loops)])
        read += 1
    assert read > 200


def saved_again(text, number=str, **dialect):
    header, *rows = csv.reader(io.StringIO(text))
    out = io.StringIO()
    csv.writer(out, **dialect).writerows(
        [header, *([*x[:2], *map(number, x[2:5]), *x[5:]] for x in rows)]
    )
    return out.getvalue()


@pytest.mark.parametrize(
    "save",
    [
        lambda text: saved_again(text, lambda x: x.replace(".", ","), delimiter=";").encode(
            "utf-8-sig"
        ),
        lambda text: saved_again(text, delimiter="\t").encode("utf-16"),
        lambda text: (text + "\n,,,\n").encode(),
        lambda text: text.rstrip().encode(),
    ],
)
def test_output_that_was_saved_again_resumes(save, tmp_path, monkeypatch):
    result, ours = pt.sweep(BUNDLES, [4, 5], out := tmp_path / "out.csv"), out.read_text("utf-8")
    out.write_bytes(save(ours))
    monkeypatch.setattr("pl_torus.sweeps.subjects.wrt", None)  # nothing is computed again
    assert pt.sweep(BUNDLES, [4, 5], out) == result and out.read_text("utf-8") == ours


@pytest.mark.parametrize(
    "number", [lambda x: f"{float(x):.2f}", lambda x: repr(round(float(x), 2))]
)
@pytest.mark.parametrize("options", [{}, {"device": "torus.qubit", "shots": 999, "seed": 0}])
def test_rounded_output_is_not_taken_as_exact(number, options, tmp_path):
    before = pt.sweep(BUNDLES, [4, 5], out := tmp_path / "out.csv", **options)
    out.write_text(saved_again(out.read_text("utf-8"), number), "utf-8")
    with pytest.warns(UserWarning, match="fewer digits"):
        after = pt.sweep(BUNDLES, [4, 5], out, **options)
    for old, new in zip(before.rows, after.rows, strict=True):
        assert (
            abs(old.value - new.value) + old.error <= new.error < old.error + 0.13
        )  # 1.5 may be 1.45
    assert pt.sweep(BUNDLES, [4, 5], out, **options) == after


def test_a_last_line_that_is_not_ours_is_kept(tmp_path):
    pt.sweep(BUNDLES, [5], out := tmp_path / "out.csv")
    out.write_bytes(data := out.read_bytes() + b"my own remark")
    with pytest.raises(ValueError, match="line 4 is not a row"):
        pt.sweep(BUNDLES, [5], out)
    assert out.read_bytes() == data


def test_outputs_that_would_lose_rows_are_refused(tmp_path, capsys):
    (table := tmp_path / "t.csv").write_text("RL")
    for output, cause in [
        (tmp_path / "o.png", "overwrite the output"),
        (os.devnull, "not a regular file"),
    ]:
        assert (
            main(
                [
                    "sweep",
                    str(table),
                    "-N",
                    "5",
                    "-o",
                    str(output),
                    "--plot",
                    str(tmp_path / "o.png"),
                ]
            )
            == 2
        )
        assert cause in capsys.readouterr().err


def test_a_failed_write_names_its_file(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    pt.sweep(BUNDLES, [5], out := tmp_path / "out.csv")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"cannot write .*out\.csv: No space"):
        pt.sweep(BUNDLES, [4, 5], out)
    assert len(out.read_text("utf-8").splitlines()) == 5 and list(tmp_path.iterdir()) == [out]


def test_a_killed_worker_says_how_to_go_on(monkeypatch):
    monkeypatch.setattr(workers.BatchWorker, "__reduce__", lambda _: (os._exit, (1,)), False)
    with pytest.raises(WorkStoppedError, match="the same command resumes"):
        pt.sweep(["RL"], [5], workers=2)


def test_sweep_rejects_more_rows_than_it_can_return(tmp_path):
    (table := tmp_path / "t.csv").write_bytes(b"RL\n" * 10**6)
    with pytest.raises(pt.LimitError, match="run `pl-torus sweep`"):
        pt.sweep(table, range(3, 103))
    with pytest.raises(pt.LimitError):
        pt.sweep(itertools.repeat("RL"), range(3, 103))


def test_threads_of_one_dask_worker():
    bundles = [{"monodromy": "RL", "loops": [(1, 0)] * m} for m in range(800, 1000, 20)]
    with import_distributed().LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        processes=False,
        host="127.0.0.1",
        protocol="tcp",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        result = pt.sweep(bundles, [8, 12, 16, 20], scheduler=cluster.scheduler_address)
    assert result == pt.sweep(bundles, [8, 12, 16, 20], workers=1)
