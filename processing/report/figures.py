"""The PDF's plots, as SVG. No user's text goes in: typst sets the captions, with fonts for every script."""

import io
from collections.abc import Sequence
from itertools import cycle

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from processing.calibration.difference.ccd import Ccd, CcdSeries
from processing.errors import InputError
from processing.report.palette import BLUE, GREEN, GREY, ORANGE, PALETTE, VERMILION
from processing.stability.deviations import StabilityPoint
from processing.stability.workbench import Curves, Specification

_STYLE = {
    "font.size": 7,
    "axes.linewidth": 0.5,
    "axes.grid": True,
    "grid.linewidth": 0.3,
    "grid.color": "#dddddd",
    "svg.hashsalt": "linkcal",
}
_LEGEND = {
    "loc": "lower left",
    "bbox_to_anchor": (0, 1),
    "ncols": 4,
    "frameon": False,
    "borderpad": 0,
    "handletextpad": 0.3,
}
_EPOCHS = {
    "kept": ("epochs", {"marker": ".", "color": BLUE, "markersize": 1.5}),
    "outlier": ("outliers", {"marker": "x", "color": VERMILION, "markersize": 3}),
    "excluded": (
        "excluded",
        {"marker": "o", "color": GREY, "markersize": 2, "fillstyle": "none", "markeredgewidth": 0.4},
    ),
}


def difference_svg(ccd: Ccd) -> bytes:
    """Returns an SVG figure of a difference's series beside its TDEV."""
    assert ccd.series
    with rc_context(_STYLE):  # type: ignore[arg-type]
        figure = Figure(figsize=(6.7, 2.05), layout="constrained")
        series_axes, tdev_axes = figure.subplots(1, 2, width_ratios=[5, 3])
        _draw_series(series_axes, ccd.series)
        _draw_tdev(tdev_axes, ccd.series, ccd.averaging_s)
        svg = io.BytesIO()
        figure.savefig(svg, format="svg", metadata={"Date": None})
    return svg.getvalue()


def curves_svg(curves: Curves, title: str, specifications: Sequence[Specification]) -> bytes:
    """Returns the SVG figure of `linkcal stability`. Its texts stay text, so the viewer's fonts set the names."""
    if not any(point.value > 0 for points in curves.values() for point in points):
        raise InputError("Every deviation is 0, which a logarithmic plot cannot show.")
    with rc_context(_STYLE | {"font.size": 9, "svg.fonttype": "none", "text.parse_math": False}):  # type: ignore[arg-type]
        figure = Figure(figsize=(6.7, 4.5), layout="constrained")
        axes = figure.subplots()
        for (name, points), colour, marker in zip(curves.items(), cycle(PALETTE), cycle("osD^v")):
            _draw_points(axes, points, colour, marker, name)
        for line, dashes in zip(specifications, cycle(["--", ":", "-."])):
            axes.plot(line.tau_s, line.value, dashes, color=GREY, label=line.name)
        axes.set(xscale="log", yscale="log", xlabel="τ / s", ylabel=title)
        axes.tick_params(which="minor", labelleft=False, labelbottom=False)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axes.legend()
        svg = io.BytesIO()
        figure.savefig(svg, format="svg", metadata={"Date": None})
    return svg.getvalue()


def _draw_points(
    axes: Axes, points: Sequence[StabilityPoint], colour: str, marker: str, label: str | None = None
) -> None:
    rows = [
        (point.tau_s, point.value, point.value - point.bar[0], point.bar[1] - point.value)
        for point in points
        if point.value > 0
    ]
    tau_s, value, below, above = np.reshape(rows, (-1, 4)).T
    axes.errorbar(tau_s, value, [below, above], color=colour, marker=marker, ms=2.5, lw=0.7, capsize=1.5, label=label)


def _draw_series(axes: Axes, series: CcdSeries) -> None:
    mjd = np.array(series.mjd_utc)
    values_ns = np.array(series.difference_ns)
    states = np.array(series.state)
    for state, (label, style) in _EPOCHS.items():
        if state in series.state:
            axes.plot(mjd[states == state], values_ns[states == state], linestyle="none", label=label, **style)  # type: ignore[arg-type]
    axes.hlines(
        series.block_mean_ns,
        series.block_start_mjd,
        series.block_end_mjd,
        ORANGE,
        lw=1.5,
        zorder=3,
        label="block averages",
    )
    axes.set(xlabel="MJD (UTC)", ylabel="difference / ns")
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.legend(**_LEGEND)


def _draw_tdev(axes: Axes, series: CcdSeries, averaging_s: float) -> None:
    for stretch, colour, marker in zip(series.stretches, PALETTE, "os", strict=False):
        points = [point for point in stretch.tdev_ns if point.value > 0]
        if points:
            _draw_points(axes, points, colour, marker)
            axes.set_yscale("log")
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
            axes.yaxis.set_minor_formatter(NullFormatter())
    axes.axvline(averaging_s, color=GREEN, linestyle="--", lw=0.9, label="averaging time")
    axes.set(xscale="log", xlabel="τ / s", ylabel="TDEV / ns")
    axes.set_xlim(min(axes.get_xlim()[0], 0.8 * averaging_s, 800), max(axes.get_xlim()[1], 1.2e4))
    axes.legend(**_LEGEND)
