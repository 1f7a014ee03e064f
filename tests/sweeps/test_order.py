"""Results stay aligned with their input rows, on every interface."""

import csv
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from dense import close

import pl_torus as pt
from pl_torus.cli import main

BRAIDS = [[1, 1, 1], [1, -2, 1, -2], [1, 1, 1], [1, 1, 1, 1, 1]]
POLYNOMIALS = [  # from Regina 7.4.1
    "q + q^3 - q^4",
    "q^-2 - q^-1 + 1 - q + q^2",
    "q + q^3 - q^4",
    "q^2 + q^4 - q^5 + q^6 - q^7",
]


@pytest.mark.parametrize("worker_count", [1, 2])
def test_repeated_rows_keep_their_positions(worker_count, tmp_path, capsys):
    words, out = ["RL", "RRL", "RL"], tmp_path / "out.csv"
    expected = [(word, N) for word in words for N in (7, 5)]
    for output in (None, out, out):
        rows = pt.sweep(words, [7, 5], output, workers=worker_count).rows
        assert [row[:2] for row in rows] == expected
        assert [row.value for row in rows] == close([pt.wrt(pt.SU2(N), x) for x, N in expected])
    assert [(x[0], int(x[1])) for x in list(csv.reader(out.open()))[1:]] == expected
    (table := tmp_path / "t.txt").write_text("\n".join(words))
    assert main(["sweep", str(table), "-N", "7,5"]) == 0
    assert capsys.readouterr().out == out.read_text()
    assert main(["sweep", str(table), "-N", "7,5", "--json"]) == 0
    assert [(x["name"], x["N"]) for x in json.loads(capsys.readouterr().out)["rows"]] == expected


@pytest.mark.parametrize(
    "source",
    [
        [f"braid:{word}" for word in BRAIDS],
        [{"braid": word} for word in BRAIDS],
        np.array([word + [0] * (5 - len(word)) for word in BRAIDS], np.int8),
        pd.DataFrame({"braid": list(map(np.array, BRAIDS))}),
        pd.Series(BRAIDS, name="braid"),
    ],
    ids=lambda source: type(source).__name__,
)
def test_each_container_of_braids_gives_the_polynomials_in_order(source):
    result = pt.sweep(source, polynomial=True)
    assert [str(row.polynomial) for row in result.rows] == POLYNOMIALS
    array = result.coefficient_array()[1]
    assert len(array) == 4 and list(array[0]) == list(array[2]) != list(array[1])


def test_array_of_four_columns_holds_monodromies_unless_links_are_requested():
    array = np.array([[2, 1, 1, 1]])
    assert pt.sweep(array, [5]).rows[0].value == close(pt.wrt(pt.SU2(5), "RL"))
    assert str(pt.sweep(array, polynomial=True).rows[0].polynomial) == POLYNOMIALS[0]


def test_coefficient_array_names_a_failed_row():
    result = pt.sweep(["braid:1,1,1", "braid:1,x?", "[]"], polynomial=True)
    with pytest.raises(ValueError, match=r"1 row\(s\) failed.*bundles\[1\]"):
        result.coefficient_array()


@pytest.mark.filterwarnings("ignore:these columns are ignored")
def test_to_dataframe_keeps_columns_index_and_failed_rows():
    columns = {
        "name": ["#1", "# b", None, "d", "name"],
        "monodromy": ["RL", "RRL", None, "RX", "RL"],
        "re": [0.5, 1.5, None, 3.5, 4.5],
    }
    source = pd.DataFrame(columns, index=[9, 9, 4, 2, 0])
    result = pt.sweep(source, [5, 7])
    for frame in (result.to_dataframe(), pickle.loads(pickle.dumps(result)).to_dataframe()):
        pd.testing.assert_frame_equal(frame[list(columns)], source.iloc[np.repeat(range(5), 2)])
        assert list(frame.N) == [5, 7] * 5
        is_failed = [False] * 4 + [True] * 4 + [False] * 2
        assert list(frame.problem.notna()) == list(frame.re_result.isna()) == is_failed
        assert list(frame.re_result.dropna()) == [row.re for row in result.rows]
    assert [problem[:6] for problem in result.problems] == ["row 2:", "row 3:"]


@pytest.mark.filterwarnings("ignore:these columns are ignored")
def test_to_dataframe_of_a_file_and_of_a_list(tmp_path):
    (table := tmp_path / "t.csv").write_text('id,braid\n007,"[1,1,1]"\n008,?\n009\n')
    frame = pt.sweep(table, polynomial=True, colours=[1, 2]).to_dataframe()
    assert list(frame.id) == ["007", "007", "008", "008", "009", "009"]
    assert list(frame.colours) == ["1", "2"] * 3 and str(frame.polynomial.iloc[0]) == POLYNOMIALS[0]
    assert list(frame.polynomial.isna()) == [False] * 2 + [True] * 4
    frame = pt.sweep(iter(["RL", None]), [5]).to_dataframe()
    assert frame.input[0] == "RL" and frame.problem[1].startswith("bundles[1]")
    assert list(pt.Sweep(pt.sweep(["RL"], [5]).rows, []).to_dataframe().N) == [5]


def test_snappy_objects_keep_their_names():
    snappy = pytest.importorskip("snappy")
    result = pt.sweep(snappy.HTLinkExteriors(knots_vs_links="knots")[:3], polynomial=True)
    assert [row.name for row in result.rows] == ["K3a1", "K4a1", "K5a1"]
    assert b"snappy" not in pickle.dumps(result).lower()
    manifolds = [snappy.Manifold("m004"), snappy.Manifold("m003(-3,1)")]
    rows = pt.sweep(manifolds, [5], turaev_viro=True).rows
    assert [row.name for row in rows] == ["m004", "m003(-3,1)"]


def test_regina_objects_resume_and_pickle(tmp_path):
    links = [pytest.importorskip("regina").ExampleLink.trefoilRight()]
    result = pt.sweep(links, output=tmp_path / "out.csv", polynomial=True)
    assert pt.sweep(links, output=tmp_path / "out.csv", polynomial=True) == result
    assert str(pickle.loads(pickle.dumps(result)).rows[0].polynomial) == POLYNOMIALS[0]


def test_rows_named_with_a_hash_are_not_comments(tmp_path):
    text = 'name,monodromy\n#1,RL\n# a remark, RL\n#remark\n# 2,RRL\n#c,L\n"# d",R\n'
    (table := tmp_path / "t.csv").write_text(text)
    for _ in range(2):
        result = pt.sweep(table, [5], tmp_path / "out.csv")
        assert [row.name for row in result.rows] == ["#1", "# 2", "#c", "# d"]
        assert not result.problems
