"""Compressed files, JSON lines, Parquet and .xlsx."""

import gzip
import sys

import openpyxl
import pandas as pd
import pytest
from dense import DATA, close

import pl_torus as pt

INPUTS = DATA / "inputs"
EXPECTED = ["q + q^3 - q^4", "q^-2 - q^-1 + 1 - q + q^2"]  # KnotInfo's 3_1 and 4_1


def list_polynomials(path):
    return [str(row.polynomial) for row in pt.sweep(path, polynomial=True).rows]


@pytest.mark.parametrize("suffix", ["csv.gz", "csv.bz2", "csv.xz", "jsonl", "parquet"])
def test_format_is_read_and_its_truncation_is_rejected(suffix, tmp_path):
    path = INPUTS / f"knots.{suffix}"
    assert list_polynomials(path) == EXPECTED
    (truncated := tmp_path / path.name).write_bytes(path.read_bytes()[:30])
    with pytest.raises(ValueError, match=r"cannot read the table|invalid JSON"):
        list_polynomials(truncated)


def test_compressed_json_lines_report_each_invalid_line(tmp_path):
    text = (INPUTS / "knots.jsonl").read_text().rstrip() + '\n\n{"name": \n{}\n'
    (path := tmp_path / "knots.JSONL.gz").write_bytes(gzip.compress(text.encode("utf-16")))
    result = pt.sweep(path, polynomial=True)
    assert [str(row.polynomial) for row in result.rows] == EXPECTED
    assert [x[:15] for x in result.problems] == ["line 4: invalid", "line 5: the row"]


def test_frame_from_parquet_matches_the_file():
    assert list_polynomials(pd.read_parquet(INPUTS / "knots.parquet")) == EXPECTED


def test_worksheet_with_a_title_and_a_rounded_number(tmp_path):
    workbook = openpyxl.Workbook()
    rows = [
        ["Bundles"],
        [],
        ["Name", *"abcd"],
        ["#1", 2, 1, 1.0, 1],
        [],
        ["big", 1, 2 * 10**15, 0, 1],
    ]
    for row in rows:
        workbook.active.append(row)
    workbook.save(path := tmp_path / "bundles.xlsx")
    result = pt.sweep(path, [5])
    assert [(row.name, row.value) for row in result.rows] == [
        ("#1", close(pt.wrt(pt.SU2(5), "RL")))
    ]
    assert result.problems[0].startswith("row 6: column b must hold an integer")
    with pytest.raises(ValueError, match="workbook or an archive"):
        pt.sweep(path.rename(tmp_path / "bundles.csv"), [5])


def test_worksheet_without_a_header_rejects_further_cells(tmp_path):
    pd.DataFrame([["RL", "(1,0)"]]).to_excel(tmp_path / "t.xlsx", header=False, index=False)
    with pytest.raises(ValueError, match="more cells than columns"):
        pt.sweep(tmp_path / "t.xlsx", [5])


def test_output_with_the_suffix_of_another_format_is_rejected(tmp_path):
    with pytest.raises(ValueError, match="always plain CSV"):
        pt.sweep(["RL"], [5], tmp_path / "out.parquet")


def test_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(ImportError, match=r"pl-torus\[pandas\]"):
        list_polynomials(INPUTS / "knots.parquet")
