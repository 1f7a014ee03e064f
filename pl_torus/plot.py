"""Pictures of results. Each function returns a Matplotlib figure. Needs the ``plot`` extra."""

from __future__ import annotations  # inspect.signature must not evaluate TYPE_CHECKING names

from collections import defaultdict
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ._support.checks import optional, shown
from .classical.numbers.estimates import Estimate
from .sweeps.collected import Sweep
from .sweeps.results import JonesRow, PolynomialRow

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from numpy.typing import ArrayLike

    from .estimation.benchmark.report import Report

__all__ = ["benchmark", "estimates", "sweep", "table"]

_pyplot = optional("matplotlib.pyplot", "plot", "plotting")
_MARKERS = "ox+s^v"
_LEGEND_ENTRIES = 12


class _Figure(_pyplot.Figure):  # type: ignore[name-defined]
    def _repr_mimebundle_(self, **_: object) -> None:
        """A notebook shows a cell's last value, and then each figure that pyplot still holds."""
        if "inline" in _pyplot.get_backend():
            _pyplot.close(self)


_subplots = partial(_pyplot.subplots, FigureClass=_Figure, layout="constrained")


def estimates(results: Mapping[str, Estimate], truth: complex | None = None) -> Figure:
    """Labelled estimates in the complex plane, each in the disc of its error.

    Args:
        results: maps each label to an :class:`pl_torus.Estimate`.
        truth: if given, it is marked by a cross.

    Returns:
        A Matplotlib figure, to show or to save.

    Raises:
        TypeError: if ``results`` is no mapping of estimates.

    >>> est = pt.trace_test(pt.SU2(4), "RL").estimate(shots=1000, seed=1)
    >>> figure = pt.plot.estimates({"lightning": est}, pt.wrt(pt.SU2(4), "RL"))
    """
    if not isinstance(results, Mapping) or not all(
        isinstance(x, Estimate) for x in results.values()
    ):
        raise TypeError(f"results must map labels to estimates; got {shown(results)}")
    figure, axes = _subplots(figsize=(7, 4.2))
    for label, est in results.items():
        centre = est.value.real, est.value.imag
        [point] = axes.plot(*centre, "o", label=_literal(label))
        axes.add_patch(_pyplot.Circle(centre, est.error, color=point.get_color(), alpha=0.15))
    if truth is not None:
        axes.plot(truth.real, truth.imag, "k+", markersize=14, label="exact")
    axes.set(xlabel="real part", ylabel="imaginary part")
    axes.set_aspect("equal", adjustable="datalim")
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right upper", frameon=False)
    return figure


def sweep(result: Sweep) -> Figure:
    """Re Z and Im Z against N for each bundle of :func:`pl_torus.sweep`, with any error bars.

    Args:
        result: what :func:`pl_torus.sweep` returned.

    Returns:
        A Matplotlib figure, to show or to save.

    Raises:
        TypeError: if it is anything else.
        ValueError: if an N is beyond the range of a float, or the rows hold polynomials.

    >>> figure = pt.plot.sweep(pt.sweep(["RL", "RRL"], range(3, 12)))
    """
    if not isinstance(result, Sweep):
        raise TypeError(f"result must be what pl_torus.sweep returned; got {shown(result)}")
    rows = [row for row in result.rows if not isinstance(row, PolynomialRow)]
    if len(rows) < len(result.rows):
        raise ValueError("a sweep of polynomials has no values to draw")
    if any(row.N > 1e300 for row in rows):
        raise ValueError("an N beyond the range of a float cannot be drawn")
    figure, panels = _subplots(2, sharex=True, figsize=(8, 4.8))
    series = defaultdict(list)
    symbol = "Z"
    for row in rows:
        name, level, _, subject, on_it, _ = row.key
        if isinstance(row, JonesRow):
            name, symbol = f"{name}, colour {row.colours}", "J"
        series[name, subject, on_it].append((level, row.re, row.im, row.error))
    for i, ((name, *_), points) in enumerate(series.items()):
        N, *parts, error = np.array(sorted(points), float).T
        style = {"marker": _MARKERS[i % len(_MARKERS)], "markersize": 5, "linewidth": 0.7}
        for axes, part in zip(panels, parts, strict=True):
            bars = error if error.any() else None
            axes.errorbar(N, part, bars, label=_literal(name), fillstyle="none", **style)
    for axes, label in zip(panels, (f"Re {symbol}", f"Im {symbol}"), strict=True):
        axes.set_ylabel(label)
        axes.grid(alpha=0.3)
    panels[1].set_xlabel("N")
    panels[1].xaxis.get_major_locator().set_params(integer=True)
    # One scale for both, or a part that is zero would show its rounding errors.
    limits = [limit for axes in panels for limit in axes.get_ylim()]
    _pyplot.setp(panels, ylim=(min(limits), max(limits)))
    if 0 < len(series) <= _LEGEND_ENTRIES:
        figure.legend(
            *panels[0].get_legend_handles_labels(), loc="outside right upper", frameon=False
        )
    return figure


def table(coefficients: ArrayLike) -> Figure:
    """The size and the phase of each entry of a :func:`pl_torus.coefficient_table`.

    Args:
        coefficients: an array by (p, s).

    Returns:
        A Matplotlib figure, to show or to save.

    Raises:
        ValueError: if the array has not two axes.

    >>> figure = pt.plot.table(pt.coefficient_table(pt.SO3(7), [(1, 0), (1, 2)]))
    """
    values = np.asarray(coefficients).T
    if values.ndim != 2 or not values.size:
        raise ValueError(f"a coefficient table has two axes; got the shape {values.T.shape}")
    figure, panels = _subplots(1, 2, figsize=(8.4, 3.6))
    sizes = np.abs(values)
    phases = np.ma.masked_where(sizes <= 1e-12 * sizes.max(), np.angle(values))
    images = [
        ("|C(p, s)|", sizes, {"cmap": "Blues", "vmin": 0}),
        ("arg C(p, s)", phases, {"cmap": "hsv", "vmin": -np.pi, "vmax": np.pi}),
    ]
    for axes, (title, image, style) in zip(panels, images, strict=True):
        figure.colorbar(axes.imshow(image, origin="lower", **style))
        axes.set(title=title, xlabel="p", ylabel="s")
        axes.locator_params(integer=True)
    return figure


def benchmark(report: Report) -> Figure:
    """The raw and the mitigated signal of each rung against its gates, with the fitted decay.

    Args:
        report: what :func:`pl_torus.benchmark` returned, or :func:`pl_torus.score` for its folder.

    Returns:
        A Matplotlib figure, to show or to save.

    Raises:
        TypeError: if it is anything else.

    >>> figure = pt.plot.benchmark(pt.benchmark("lightning.qubit", rungs=2))
    """
    from .estimation.benchmark.report import Report

    if not isinstance(report, Report):
        raise TypeError(f"report must be what pl_torus.benchmark returned; got {shown(report)}")
    return _benchmark(report, title="")


def _benchmark(report: Report, title: str) -> Figure:
    figure, axes = _subplots(figsize=(7, 4.2))
    gates = [row.two_qubit_gates for row in report.rows]
    for name, marker in (("raw", "o"), ("mitigated", "s")):
        values, bars = (
            [getattr(row, key) for row in report.rows] for key in (name, f"{name}_error")
        )
        axes.errorbar(gates, values, bars, fmt=marker, markersize=5, capsize=3, label=name)
    if report._fit is not None and report.error_per_gate is not None:
        (slope, intercept, _), x = report._fit, np.linspace(0, max(gates))
        label = f"{report.error_per_gate[0]:z.2%} error per two-qubit gate"
        axes.plot(x, np.exp(intercept + slope * x), color="C0", linewidth=0.8, label=label)
    for row in report.rows:
        axes.annotate(
            f"{row.qubits}q\n{row.verdict}", (row.two_qubit_gates, 0.03), ha="center", fontsize=8
        )
    axes.axhline(1, color="grey", linewidth=0.8)
    axes.set(
        xlabel="two-qubit gates", ylabel="measured / exact", ylim=(0, 1.5), title=_literal(title)
    )
    axes.legend(loc="upper left", frameon=False, ncols=3, fontsize=9)
    return figure


def _literal(label: str) -> str:
    """Keep Matplotlib from reading a name as a formula, or hiding one that starts with _."""
    if label.startswith("_"):
        label = "\N{ZERO WIDTH SPACE}" + label
    return label.replace("$", r"\$")


def _check_writable(path: Path) -> None:
    formats = _pyplot.FigureCanvasBase.get_supported_filetypes()
    if path.suffix[1:].lower() not in formats:
        raise ValueError(f"cannot draw {path}: its name must end in .png, .svg, .pdf or the like")
    if not path.parent.is_dir():
        raise ValueError(f"cannot draw {path}: there is no folder {path.parent}")
