"""Workers start whichever cloudpickle is installed. The Braket run has its pinned 2.2.1."""

import loky.backend.reduction
from dense import close

import pl_torus as pt


def test_sweep_starts_workers_without_cloudpickle(monkeypatch):
    def dump(*_):
        raise RecursionError("as cloudpickle 2.2.1 does on Python 3.14")

    monkeypatch.setattr(loky.backend.reduction.get_loky_pickler(), "dump", dump)
    rows = pt.sweep(["RL", "L(8,3)"], [5, 7], workers=2).rows
    assert [row.value for row in rows] == close([pt.wrt(pt.SU2(x.N), x.name) for x in rows])
    assert len(rows) == 4 and loky.backend.reduction.get_loky_pickler_name() == "cloudpickle"
