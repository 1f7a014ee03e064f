"""The run directories and benchmark files that each release stored still score and resume."""

import re
import shutil

import pytest
from dense import close
from released import FIFTH, FOURTH, RELEASES, SIXTH, THIRD

import pl_torus as pt


@pytest.mark.parametrize(
    ("release", "expected"),
    [
        (FOURTH, "2.019859 - 0.018702i ± 0.398"),
        (FIFTH, "2.019859 - 0.018702i ± 0.398"),
        (SIXTH, "2.102565 - 0.017999i ± 0.499"),
    ],
)
def test_the_recorded_knot_is_scored_and_replayed(release, expected, tmp_path):
    folder = shutil.copytree(release / "run_knot", tmp_path / "run")
    stored = pt.score(folder)
    assert str(stored).startswith(f"{expected} (95% confidence, 6000 shots)")
    test = pt.jones_test(pt.SU2(7), pt.Link.from_braid([1, -2, 1, -2]), 2)
    assert test.estimate("noisy", shots=6000, seed=1, record=folder) == stored


@pytest.mark.parametrize(
    ("directory", "mitigation", "expected"),
    [
        (FIFTH / "run_sampled", None, "-1.202218 + 0.060307i ± 0.32"),
        (SIXTH / "run_sampled", None, "-1.225930 + 0.002102i ± 0.397"),
        (SIXTH / "run_verified", "verified", "-1.213280 - 0.032569i ± 0.372"),
    ],
)
def test_the_sampled_run_is_scored_and_replayed(directory, mitigation, expected, tmp_path):
    folder = shutil.copytree(directory, tmp_path / "run")
    stored = pt.score(folder)
    assert str(stored).startswith(f"{expected} (95% confidence, 6000 shots)")
    test = pt.jones_test(pt.SO3(5), pt.Link.from_braid([1, -2, 1, -2]), mixed_state="sampled")
    assert (
        test.estimate("noisy", shots=6000, seed=1, mitigation=mitigation, record=folder) == stored
    )


@pytest.mark.parametrize("release", RELEASES[1:])
def test_a_benchmark_file_resumes(release, tmp_path):
    out = shutil.copyfile(release / "benchmark.csv", tmp_path / "out.csv")
    stored = out.read_text()
    for _ in range(2):
        report = pt.benchmark(rungs=3, output=out, progress=False)
        assert report.rows[0].raw == 0.9929728078215705 and report.largest_passed.rung == 3
        assert out.read_text().startswith(stored) and out.read_text().count("\n") == 4


@pytest.mark.parametrize("release", RELEASES[1:])
def test_the_benchmark_exports_the_same_files(release, tmp_path):
    pt.benchmark(None, rungs=1, export=tmp_path)
    for path in (release / "export").iterdir():
        if path.name == "run.json":  # it has gained keys, and the next test reads the old one
            continue
        words, numbers = words_and_numbers(path)
        assert words_and_numbers(tmp_path / path.name) == (words, close(numbers))


@pytest.mark.parametrize(
    ("release", "expected"),
    [
        (THIRD, "1.195150 - 0.304885i ± 0.808"),
        (FOURTH, "1.195150 - 0.317081i ± 0.808"),
        (FIFTH, "1.195150 - 0.317081i ± 0.808"),
        (SIXTH, "1.219265 - 0.436976i ± 0.977"),
    ],
)
def test_run_folders_are_scored_and_resumed(release, expected, tmp_path):
    test = pt.trace_test(pt.SU2(5), "RL", [(1, 0)])
    finished, exported, ladder = (
        shutil.copytree(release / name, tmp_path / name)
        for name in ("run_finished", "run_exported", "export")
    )
    stored = pt.score(finished)
    assert str(stored).startswith(f"{expected} (95% confidence, 6000 shots)")
    assert test.estimate("noisy", shots=6000, seed=1, record=finished) == stored
    options = {"shots": 6000, "mitigation": "readout", "seed": 1}
    test.export(exported, **options)
    estimate = test.estimate(record=exported, **options)
    assert estimate == pt.score(exported) and abs(estimate.value - test.estimate().value) < 0.5
    report = pt.benchmark(rungs=1, record=ladder, progress=False)
    assert report == pt.score(ladder) and report.largest_passed.rung == 1


def words_and_numbers(path):
    parts = re.split(r"(-?\d+\.\d+(?:e[-+]\d+)?)", path.read_text())
    return parts[::2], [float(x) for x in parts[1::2]]
