"""Figures for plotly.js, as plain data. plots.js adds the colours of the page."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import cycle
from typing import Any

import numpy as np
from django.utils.html import escape

from campaigns.figures.thinning import BUCKETS, thinned
from campaigns.models import DelayRecord
from processing.calibration.difference.averaging import EvenStretch
from processing.calibration.difference.ccd import Ccd, CcdSeries, IntervalsMjd
from processing.calibration.results import Difference
from processing.formats.cggtts.delay_lines import label_of
from processing.formats.csv_tables import write_csv
from processing.physics.timescales import calendar_of
from processing.report.blocks import Plots, Report
from processing.report.palette import BLUE, GREEN, GREY, ORANGE, PALETTE, VERMILION
from processing.stability.deviations import StabilityPoint
from processing.stability.workbench import Specification, noise_name
from processing.wording import duration

Figure = dict[str, Any]
Trace = dict[str, Any]  # one curve of a figure

SYMBOLS = ("circle", "square", "diamond", "triangle-up", "cross")
_EPOCH_STYLES = {
    "kept": ("epochs", {"color": BLUE, "size": 4}),
    "outlier": ("outliers", {"color": VERMILION, "size": 8, "symbol": "x"}),
    "excluded": ("excluded", {"color": GREY, "size": 5, "symbol": "circle-open"}),
}
_SHADE = {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "fillcolor": GREY, "opacity": 0.18, "line": {"width": 0}}


def axis(title: str, **options: Any) -> dict[str, Any]:
    """Returns the layout of an axis. The title is escaped, because plotly reads tags in its texts."""
    return {"title": {"text": escape(title).replace("&#x27;", "'").replace("&quot;", '"')}, **options}


def mjd_axis(title: str = "MJD (UTC)") -> dict[str, Any]:
    """Returns the layout of an axis that shows MJDs in full."""
    return axis(title, tickformat=".8~f", hoverformat=".4f")


def series_figure(series: CcdSeries, ccd: Ccd, name: str, exclusions_mjd: IntervalsMjd) -> Figure:
    """Returns the figure of a common-clock difference: its epochs, block averages, mean and excluded intervals."""
    traces = _epoch_traces(series, with_track_counts=bool(ccd.dropped))
    if len(series.block_mean_ns) < min(series.state.count("kept"), BUCKETS):
        traces.append(_block_trace(series, ccd.averaging_s))
    first_mjd, last_mjd = series.mjd_utc[0], series.mjd_utc[-1]
    traces.append(_guide("mean", [first_mjd, last_mjd], [ccd.mean_ns, ccd.mean_ns]))
    shapes = [
        _SHADE | {"x0": max(start_mjd, first_mjd), "x1": min(end_mjd, last_mjd)}
        for start_mjd, end_mjd in exclusions_mjd
        if start_mjd <= last_mjd and end_mjd > first_mjd
    ]
    layout = {"xaxis": mjd_axis(), "yaxis": axis(f"{name} / ns", tickformat=".12~f"), "shapes": shapes}
    return {"data": traces, "layout": layout}


def _epoch_traces(series: CcdSeries, with_track_counts: bool) -> list[Trace]:
    """Returns one trace each for the kept, the outlying and the excluded epochs, where there are any."""
    traces = []
    for state, (title, marker) in _EPOCH_STYLES.items():
        in_state = np.flatnonzero(np.array(series.state) == state)
        rows = in_state[thinned(np.array(series.difference_ns)[in_state], as_cloud=True)].tolist()
        if not rows:
            continue
        trace = {
            "name": title,
            "mode": "markers",
            "marker": marker,
            "x": [series.mjd_utc[row] for row in rows],
            "y": [series.difference_ns[row] for row in rows],
            "text": [_epoch_text(series, row, with_track_counts) for row in rows],
            "hovertemplate": "%{y:.3f} ns<br>MJD %{x}<br>%{text}<extra></extra>",
        }
        traces.append(trace)
    return traces


def _epoch_text(series: CcdSeries, row: int, with_track_count: bool) -> str:
    text = f"{calendar_of(series.mjd_utc[row]):%Y-%m-%d %H:%M}"
    if with_track_count:
        text += f", {series.tracks[row]} tracks"
    return text


def _block_trace(series: CcdSeries, averaging_s: float) -> Trace:
    """Returns a level line for each block average. A None lifts the pen between two blocks."""
    x: list[float | None] = []
    y: list[float | None] = []
    blocks = zip(series.block_start_mjd, series.block_end_mjd, series.block_mean_ns, strict=True)
    for start_mjd, end_mjd, mean_ns in blocks:
        x += [start_mjd, end_mjd, None]
        y += [mean_ns, mean_ns, None]
    return {
        "name": f"block averages, {duration(averaging_s)}",
        "mode": "lines",
        "line": {"color": ORANGE, "width": 3},
        "x": x,
        "y": y,
        "hovertemplate": "block average %{y:.3f} ns<extra></extra>",
    }


def mdev_of(tdev_ns: StabilityPoint) -> StabilityPoint:
    """Returns the MDEV for a TDEV in ns, by TDEV = tau MDEV / sqrt(3) (NIST SP 1065, eq. 15)."""
    return scaled(tdev_ns, 1e-9 * math.sqrt(3) / tdev_ns.tau_s)


def scaled(point: StabilityPoint, factor: float) -> StabilityPoint:
    """Returns the point with its value and its confidence limits multiplied by a factor."""
    low = None if point.low is None else factor * point.low
    high = None if point.high is None else factor * point.high
    return replace(point, value=factor * point.value, low=low, high=high)


def stability_figures(series: CcdSeries, averaging_s: float) -> dict[str, Figure]:
    """Returns the TDEV and MDEV figures of a common-clock difference, with its averaging time marked."""
    names = ["all epochs"] if len(series.stretches) == 1 else ["before the largest gap", "after it"]
    tdev = {name: stretch.tdev_ns for name, stretch in zip(names, series.stretches, strict=False)}
    mdev = {name: [mdev_of(point) for point in points] for name, points in tdev.items()}
    return {
        "tdev": deviation_figure(tdev, "TDEV / ns", averaging_s),
        "mdev": deviation_figure(mdev, "MDEV", averaging_s),
    }


def deviation_figure(
    curves: Mapping[str, Sequence[StabilityPoint]],
    title: str,
    chosen_s: float | None = None,
    specifications: Sequence[Specification] = (),
) -> Figure:
    """Returns a log-log figure of deviations, with a curve for each name and a vertical line at `chosen_s`."""
    traces = []
    y_values: list[float] = []
    for (name, all_points), colour, symbol in zip(curves.items(), cycle(PALETTE), cycle(SYMBOLS)):
        points = [point for point in all_points if point.value > 0]
        traces.append(_deviation_trace(name, points, colour, symbol))
        y_values += [limit for point in points for limit in point.bar]
    for specification, dash in zip(specifications, cycle(["dash", "dot", "dashdot"])):
        trace = _guide(escape(specification.name), list(specification.tau_s), list(specification.value))
        trace["line"] = {"color": GREY, "dash": dash}
        traces.append(trace)
        y_values += specification.value
    if chosen_s and y_values:
        traces.append(_guide(f"chosen: {duration(chosen_s)}", [chosen_s, chosen_s], [min(y_values), max(y_values)]))

    logarithmic = {"type": "log", "exponentformat": "power", "minorloglabels": "complete"}
    decades = math.log10(max(y_values) / min(y_values)) if y_values else 1
    x_axis = axis("averaging time τ / s", dtick=1, minor={"showgrid": True, "dtick": "D1"}, **logarithmic)
    y_axis = axis(title, dtick=1 if decades > 2 else "D2", **logarithmic)  # "D2" also puts ticks at 2 and 5
    return {"data": traces, "layout": {"xaxis": x_axis, "yaxis": y_axis}}


def _deviation_trace(name: str, points: list[StabilityPoint], colour: str, symbol: str) -> Trace:
    return {
        "name": escape(name),
        "mode": "lines+markers",
        "line": {"color": colour, "width": 1.5},
        "marker": {"symbol": symbol, "size": 7},
        "x": [point.tau_s for point in points],
        "y": [point.value for point in points],
        "error_y": {
            "array": [point.bar[1] - point.value for point in points],
            "arrayminus": [point.value - point.bar[0] for point in points],
            "thickness": 1,
        },
        "text": [_point_text(point) for point in points],
        "hovertemplate": "%{y:.3g} at %{x:.0f} s<br>%{text}<extra></extra>",
    }


def _point_text(point: StabilityPoint) -> str:
    if point.low is None:
        return f"{point.n} terms"
    return f"{point.low:.3g} to {point.high:.3g}<br>{noise_name(point)}, {point.n} terms"


def report_figures(report: Report, name_of: Callable[[Difference], str]) -> dict[str, Figure]:
    """Returns the series and the TDEV of each difference that a report plots, by the figures' names."""
    figures = {}
    for block in report.blocks:
        if not isinstance(block, Plots):
            continue
        ccd = block.difference.ccd
        if ccd and ccd.series:
            figures[block.name] = series_figure(ccd.series, ccd, name_of(block.difference), [])
            figures[f"{block.name}-tdev"] = stability_figures(ccd.series, ccd.averaging_s)["tdev"]
    return figures


def stability_csv(stretches: Sequence[EvenStretch]) -> str:
    """Returns the TDEV and MDEV of each stretch, with their confidence limits, as CSV."""
    titles = ["start_mjd", "end_mjd", "tau_s", "terms", "noise"]
    titles += ["tdev_ns", "tdev_low_ns", "tdev_high_ns", "mdev", "mdev_low", "mdev_high"]
    rows = []
    for stretch in stretches:
        for tdev in stretch.tdev_ns:
            mdev = mdev_of(tdev)
            row = [stretch.start_mjd, stretch.end_mjd, tdev.tau_s, tdev.n, noise_name(tdev)]
            row += [tdev.value, tdev.low, tdev.high, mdev.value, mdev.low, mdev.high]
            rows.append(row)
    return write_csv(titles, rows)


def _guide(name: str, x: list[float], y: list[float]) -> Trace:
    line = {"color": GREEN, "width": 1.5, "dash": "dash"}
    return {"name": name, "mode": "lines", "line": line, "x": x, "y": y, "hoverinfo": "skip"}


def delay_history_figure(records: Sequence[DelayRecord]) -> Figure:
    """Returns the figure of a receiver's delays over time, with a curve for each kind and signal."""
    traces = []
    curves = dict.fromkeys((record.kind, signal) for record in records for signal in record.int_ns)
    for (kind, signal), colour, symbol in zip(curves, cycle(PALETTE), cycle(SYMBOLS)):
        entries = [record for record in records if record.kind == kind and signal in record.int_ns]
        traces.append(
            {
                "name": f"{kind} {label_of(signal)}",
                "mode": "lines+markers",
                "line": {"color": colour, "shape": "hv", "width": 1.5},
                "marker": {"symbol": symbol, "size": 8},
                "x": [record.from_mjd for record in entries],
                "y": [record.int_ns[signal] for record in entries],
                "error_y": {"array": [record.u_ns.get(signal) for record in entries], "thickness": 1},
                "text": [escape(f"{calendar_of(record.from_mjd):%Y-%m-%d} {record.cal_id}") for record in entries],
                "hovertemplate": "%{y} ns from %{text}",
            }
        )
    return {"data": traces, "layout": {"xaxis": mjd_axis("valid from, MJD"), "yaxis": axis("delay / ns")}}
