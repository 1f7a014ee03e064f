"""What results look like in a real kernel, and where warnings point."""

import html
import re
from pathlib import Path

import nbclient
import nbformat
import pennylane as qml
import pytest
import torch

import pl_torus as pt
from pl_torus.backends.driver import Driver

NAME = "<script>alert(1)</script> $x_1$ & co"
CELLS = {
    "start": "%matplotlib inline\nimport pl_torus as pt\ntest = pt.trace_test(pt.SU2(4), 'RL')",
    "long sweep": "pt.sweep(['RL', 'RRL', 'RLL'], range(3, 2001), workers=1, progress=False)",
    "sweep": f"s = pt.sweep([dict(name={NAME!r}, monodromy='RL'), '1 1; 1 1'], [5, 7]); s",
    "estimate": "e = test.estimate(shots=1000, seed=1); e",
    "plan": "test.plan(shots=1000)",
    "resources": "test.resources(epsilon=0.1)",
    "report": "r = pt.benchmark('lightning.qubit', rungs=2); r",
    "plot of a sweep": "pt.plot.sweep(s)",
    "plot of estimates": "pt.plot.estimates({'one': e})",
    "plot of a report": "pt.plot.benchmark(r)",
    "plot of a table": "pt.plot.table(pt.coefficient_table(pt.SO3(7), [(1, 0)]))",
    "plot that is kept": "figure = pt.plot.sweep(s)",
    "plot that is shown again": "figure",
}


def executed():
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, CELLS.values())))
    return nbclient.execute(notebook, kernel_name="python3", timeout=300)


def test_results_show_themselves():
    cells = dict(zip(CELLS, executed().cells, strict=True))
    shown = {name: [x.data for x in cell.outputs if "data" in x] for name, cell in cells.items()}
    for name, outputs in shown.items():
        if name.startswith("plot"):
            assert ["image/png" in output for output in outputs] == [True], name
        elif name != "start":
            [output] = outputs
            assert all(len(text) < 4000 for text in output.values()), name
            assert ("text/html" in output) == (name not in ("estimate", "plan"))
    assert "5,994 row(s)" in shown["long sweep"][0]["text/html"]
    assert shown["plan"][0]["text/plain"] == "1000 shots of 2 circuits, in 1 job(s)"
    assert "95% confidence" in shown["estimate"][0]["text/plain"]
    assert "largest rung passed: 2" in shown["report"][0]["text/html"]
    table = shown["sweep"][0]["text/html"]
    assert "<script" not in table and "$x" not in table and "determinant 0" in table
    assert NAME in html.unescape(re.sub("<[^>]*>", "", table))


def test_a_sweep_is_short_anywhere():
    found = pt.sweep(["RL"] * 300 + ["1 1; 1 1"] * 300, [5], progress=False)
    assert len(repr(found)) < 2000 and "297 more in .problems" in str(found)
    assert "0 row(s)" in repr(pt.Sweep([], []))
    with pytest.raises(TypeError, match="benchmark returned"):
        pt.plot.benchmark(found)


def test_warnings_point_at_the_users_line(monkeypatch):
    layer = pt.nn.WRTLayer(1, pt.Weyl(5), [[2, 1], [1, 1]], [[(1, 0)]])
    with pytest.warns(UserWarning, match="Euclidean word") as in_a_model:
        torch.nn.Sequential(layer)(torch.ones(1, 1))

    execute, jobs = Driver.execute, []

    def interrupted(*arguments):
        jobs.append(arguments)
        if len(jobs) > 2:
            raise KeyboardInterrupt
        return execute(*arguments)

    monkeypatch.setattr(Driver, "execute", interrupted)
    backend = pt.Backend(qml.device("default.qubit"), max_shots=200)
    with pytest.warns(RuntimeWarning, match="Interrupt") as after_an_interrupt:
        pt.trace_test(pt.SU2(4), "RL").estimate(backend, shots=2000)
    assert {Path(x.filename) for x in (*in_a_model, *after_an_interrupt)} == {Path(__file__)}
