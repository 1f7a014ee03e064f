"""Kernels give the same bits interpreted and compiled, and small work never loads the compiler."""

import math
import os
import random
import subprocess
import sys

import numpy as np
import pytest

import pl_torus as pt
from pl_torus.classical.links import remembered, small_polynomial
from pl_torus.classical.links.kernels import rings
from pl_torus.classical.numbers import tiered


def compute_values(link):
    remembered.forget()
    small_polynomial._TABLES.clear()
    surgery = link.surgery(*[3] * link.num_components)
    return [
        pt.jones_polynomial(link),
        pt.jones_polynomial(link.pd_code),
        pt.jones(pt.SU2(6), link, 2),
        pt.jones(pt.SU2(4), link, 3),
        pt.wrt(pt.SU2(5), surgery),
        pt.wrt(pt.SO3(5, root=2), surgery),
        pt.wrt(pt.SO3(5, root=2), surgery, log=True),
        pt.wrt_exact(pt.SO3(5), surgery),
        pt.turaev_viro(pt.SU2(4), link),
    ]


def enable_interpreter(monkeypatch, budget):
    monkeypatch.setattr(tiered._Interpreter, "is_enabled", True)
    monkeypatch.setattr(tiered._Interpreter, "spent_seconds", 0)
    monkeypatch.setattr(tiered, "_get_budget", lambda _: budget)


@pytest.mark.parametrize("uses_planner", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_tiers_agree(seed, uses_planner, monkeypatch, request):
    if uses_planner:
        request.getfixturevalue("planned")
    link = pt.Link.from_braid([1, -2, 1, -2, *random.Random(seed).choices([1, -2], k=seed)])
    expected = compute_values(link)
    enable_interpreter(monkeypatch, math.inf)
    monkeypatch.setattr(
        tiered.TieredKernel, "dispatcher", property(lambda _: pytest.fail("compiled"))
    )
    assert repr(compute_values(link)) == repr(expected)


def increment(values):
    for i in range(len(values)):
        values[i] += 1
        for _ in range(1):
            pass
    return values[0]


def test_interrupted_kernel_starts_again_from_its_arguments(monkeypatch):
    enable_interpreter(monkeypatch, 0.002)
    kernel, values = tiered.compiled(increment), np.zeros(100_000)
    assert kernel(values) == 1 and (values == 1).all() and kernel._is_compiled


def test_small_commands_load_no_compiler(tmp_path):
    program = (
        "import sys, pl_torus as pt; knot = pt.Link.from_braid([1, -2, 1, -2])\n"
        "from pl_torus.classical.numbers import tiered; tiered._COLD_BUDGET = 100\n"
        "pt.jones_polynomial(knot), pt.jones(pt.SU2(7), knot), pt.wrt(pt.SU2(7), knot.surgery(5))\n"
        "print('numba' in sys.modules)"
    )
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    assert subprocess.check_output([sys.executable, "-c", program], env=environment) == b"False\n"


def test_ring_without_a_product_fails():
    with pytest.raises(AttributeError, match="times"):
        rings.scale_rows(np.ones((1, 2)), np.ones((1, 2)), rings.Ring())
