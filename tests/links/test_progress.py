"""What a long sum writes to standard error."""

import os
import subprocess
import sys

import numba
import pytest
from shadow import LINKS
from tqdm import tqdm

import pl_torus as pt
from pl_torus._support import progress
from pl_torus.classical.links import summation
from pl_torus.classical.numbers import compiling, kernel_cache


@pytest.mark.parametrize(
    ("is_terminal", "is_wanted", "shows"),
    [(True, True, True), (True, False, False), (False, True, False)],
)
def test_a_links_bar_shows_only_where_it_is_watched(is_terminal, is_wanted, shows, monkeypatch):
    bars = []
    monkeypatch.setattr(progress, "_WORTH_A_BAR", 0)
    monkeypatch.setattr(summation, "WORTH_SHARING", 0)
    monkeypatch.setattr(progress, "tqdm", lambda **x: bars.append(x) or tqdm(**x))
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    assert pt.sweep([LINKS["5_2"]], [9], progress=is_wanted).rows
    assert bool(bars) == shows


def test_loops_that_are_redone_in_more_bits_fill_a_bar(monkeypatch):
    bars = []
    monkeypatch.setattr(progress, "_WORTH_A_BAR", 0)
    monkeypatch.setattr(progress, "tqdm", lambda **x: bars.append(tqdm(**x)) or bars[-1])
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    loops = [(1, 0), (0, 1), (1, 0), *[(1, 1)] * 300]  # the first three multiply to 0
    assert abs(pt.wrt(pt.SU2(4), "RL", loops)) < 1e-9
    assert bars[-1].desc == "303 loops in more bits" and 0.4 < bars[-1].n <= 1


def test_compiling_is_announced_once(monkeypatch, capsys):
    monkeypatch.setattr(compiling.NOTICE, "has_spoken", False)
    for module, count in (("theirs", 0), ("pl_torus.ours", 1), ("pl_torus.others", 0)):

        def kernel(x):
            return x + 1

        kernel.__module__ = module
        assert numba.njit(kernel)(1) == 2
        assert capsys.readouterr().err.count("compiling kernels") == count


@pytest.mark.skipif(sys.platform != "linux", reason="each system has its own folder for caches")
@pytest.mark.parametrize("variable", ["XDG_CACHE_HOME", "NUMBA_CACHE_DIR"])
def test_kernels_are_kept_outside_the_package(variable, tmp_path):
    program = (
        "import numba, numpy; from pl_torus.classical.links.kernels.sparse import repacked\n"
        "repacked.dispatcher(numpy.ones(1, int), numpy.ones((1, 3), int))\n"
        "print(numba.config.CACHE_DIR, sum(repacked.dispatcher.stats.cache_hits.values()))"
    )
    environment = {key: x for key, x in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    environment[variable] = str(tmp_path)
    for hits in ("0", "1"):
        out = subprocess.check_output([sys.executable, "-c", program], env=environment, text=True)
        setting = [str(tmp_path)] if variable == "NUMBA_CACHE_DIR" else []
        assert out.split() == [*setting, hits]
    assert list(tmp_path.rglob("*repacked*.nbi"))


KERNEL_PROGRAM = """
import numpy
from pl_torus.classical.links.kernels.sparse import repacked
{setup}
repacked.dispatcher(numpy.ones(1, int), numpy.ones((1, 3), int))
print(sum(repacked.dispatcher.stats.cache_hits.values()))
"""


def count_cache_hits(directory, setup=""):
    command = [sys.executable, "-c", KERNEL_PROGRAM.format(setup=setup)]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(directory)}
    return int(subprocess.run(command, env=environment, capture_output=True, check=True).stdout)


@pytest.mark.parametrize(("pattern", "size"), [("*.nbi", 0), ("*.nbc", 100)])
def test_truncated_kernel_cache_is_rebuilt(pattern, size, tmp_path):
    assert count_cache_hits(tmp_path) == 0
    [path] = tmp_path.rglob(pattern)
    os.truncate(path, size)
    assert [count_cache_hits(tmp_path) for _ in range(2)] == [0, 1]


@pytest.mark.skipif(os.name != "posix", reason="it needs setrlimit")
def test_kernel_runs_uncached_if_writes_fail(tmp_path):
    setup = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (10, 10))"
    assert count_cache_hits(tmp_path, f"import sys; sys.dont_write_bytecode = True; {setup}") == 0
    assert not list(tmp_path.rglob("*.nbc"))


def test_digest_covers_constants_that_kernels_import(monkeypatch, tmp_path):
    (path := tmp_path / "classical/links/problem.py").parent.mkdir(parents=True)
    monkeypatch.setattr(kernel_cache, "_PACKAGE", tmp_path)
    digests = set()
    for exponent in (40, 41):
        path.write_text(f"NO_LEVEL = 2**{exponent}")
        digests.add(kernel_cache.compute_source_digest.__wrapped__())
    assert len(digests) == 2
