"""When pt.jones gives a closed braid to the trace kernel, and what it then returns."""

import cmath
import random
import subprocess
import sys

import pytest
from dense import close

import pl_torus as pt
from pl_torus.classical.links import jones_value
from pl_torus.classical.links.closed_braids import BraidTrace


@pytest.fixture
def kernel_only(monkeypatch):
    def refuse(*arguments):
        raise pt.LimitError("the planner is disabled")

    return lambda: monkeypatch.setattr(jones_value, "_plan_sums", refuse)


@pytest.mark.parametrize("theory", [pt.SU2(6), pt.SU2(7, root=3), pt.SO3(9, root=2)], ids=repr)
def test_kernel_matches_the_planner(theory, kernel_only):
    rng = random.Random(0)
    words = [[rng.choice([-3, -2, -1, 1, 2, 3]) for _ in range(n)] for n in (1, 2, 5, 12, 20)]
    links = [pt.Link.from_braid(word, strands=rng.randint(4, 6)) for word in words]
    cases = [(theory, link, colour) for link in (*links, -links[-1]) for colour in (None, 4)]
    expected = [pt.jones(*case) for case in cases]
    kernel_only()
    assert [pt.jones(*case) for case in cases] == close(expected)


def test_cancellation_is_redone_by_either_method(kernel_only, monkeypatch):
    theory, link = pt.SU2(7, root=3), pt.Link.from_braid([1, -2] * 40 + [2, -1] * 40 + [1, 1, 1, 2])
    expected = pt.jones(theory, pt.Link.from_braid([1, 1, 1]))
    assert not BraidTrace(theory, link._braid, 1, 1, "").compute_in_floats(0).is_accurate()
    monkeypatch.setattr(jones_value, "_ONE_PASS_TIME", 10**9)
    assert pt.jones(theory, link) == close(expected)
    kernel_only()
    assert pt.jones(theory, link) == close(expected)
    assert pt.jones(theory, link, log=True) == close(cmath.log(expected))


def test_a_wide_torus_knot_needs_little_memory(monkeypatch):
    monkeypatch.setattr(pt.limits, "memory", 2**25)
    t, link = cmath.exp(-2j * cmath.pi / 31), pt.Link.from_braid(list(range(1, 14)) * 15)
    assert pt.jones(pt.SU2(31), link) == close(t**91 * (1 - t**15 - t**16 + t**29) / (1 - t**2))


def test_mixed_colours_and_sparse_braids_keep_the_planner(monkeypatch):
    monkeypatch.setattr(BraidTrace, "compute_in_floats", None)
    assert pt.jones(pt.SU2(31), pt.Link.from_braid(range(1, 20))) == close(1)
    link = pt.Link.from_braid([1, -1] * 200 + list(range(2, 9)))  # two unlinked unknots
    assert pt.jones(pt.SU2(6), link, [1, 2]) == close(2)


def test_repeated_small_braids_share_a_table(monkeypatch):
    theory, rng = pt.SU2(17, root=3), random.Random(0)
    links = [pt.Link.from_braid(rng.choices([-2, -1, 1, 2], k=30), strands=4) for _ in range(5)]
    expected = [pt.jones(theory, link) for link in links]
    monkeypatch.setattr("pl_torus.classical.links.closed_braids._MIN_REPEAT_COUNT", len(links))
    monkeypatch.setattr(jones_value, "_plan_sums", None)
    assert [pt.jones(theory, link) for link in links] == close(expected)


def test_small_calls_do_not_load_the_kernel():
    code = (
        "import sys, pl_torus as pt\n"
        "pt.wrt(pt.SU2(9), 'RL', [(1, 0), (2, 1)] * 5, method='dp')\n"
        "assert 'numba' not in sys.modules\n"
        "for word in [1, -2, 3] * 7, [1, -2] * 200, list(range(1, 8)) * 9:\n"
        "    pt.jones(pt.SU2(7), pt.Link.from_braid(word))\n"
        "assert 'pl_torus.classical.kernel.tiles' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
