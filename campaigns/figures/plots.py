"""Figures for plotly.js, as plain data. plots.js adds the colours of the page."""

import math
from collections.abc import Callable, Sequence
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

SYMBOLS = ("circle", "square", "diamond", "triangle-up", "cross")
_EPOCH_STYLES = {
    "kept": ("epochs", {"color": BLUE, "size": 4}),
    "outlier": ("outliers", {"color": VERMILION, "size": 8, "symbol": "x"}),
    "excluded": ("excluded", {"color": GREY, "size": 5, "symbol": "circle-open"}),
}


def axis(title: str, **options: Any) -> dict[str, Any]:
    """plotly reads tags in its texts, so users' words are escaped."""
    return {"title": {"text": escape(title).replace("&#x27;", "'").replace("&quot;", '"')}, **options}


def mjd_axis(title: str = "MJD (UTC)") -> dict[str, Any]:
    return axis(title, tickformat=".8~f", hoverformat=".4f")


def series_figure(series: CcdSeries, ccd: Ccd, name: str, exclusions_mjd: IntervalsMjd) -> Figure:
    traces: list[dict[str, Any]] = []
    for state, (title, marker) in _EPOCH_STYLES.items():
        own = np.flatnonzero(np.array(series.state) == state)
        rows = own[thinned(np.array(series.difference_ns)[own], as_cloud=True)].tolist()
        if rows:
            traces.append(
                {
                    "name": title,
                    "mode": "markers",
                    "marker": marker,
                    "x": [series.mjd_utc[row] for row in rows],
                    "y": [series.difference_ns[row] for row in rows],
                    "text": [
                        f"{calendar_of(series.mjd_utc[row]):%Y-%m-%d %H:%M}"
                        + f", {series.tracks[row]} tracks" * bool(ccd.dropped)
                        for row in rows
                    ],
                    "hovertemplate": "%{y:.3f} ns<br>MJD %{x}<br>%{text}<extra></extra>",
                }
            )
    blocks = list(zip(series.block_start_mjd, series.block_end_mjd, series.block_mean_ns, strict=True))
    if len(blocks) < min(series.state.count("kept"), BUCKETS):
        traces.append(
            {
                "name": f"block averages, {duration(ccd.averaging_s)}",
                "mode": "lines",
                "line": {"color": ORANGE, "width": 3},
                "x": [mjd for start, end, _ in blocks for mjd in (start, end, None)],
                "y": [value for _, _, mean_ns in blocks for value in (mean_ns, mean_ns, None)],
                "hovertemplate": "block average %{y:.3f} ns<extra></extra>",
            }
        )
    first_mjd, last_mjd = series.mjd_utc[0], series.mjd_utc[-1]
    traces.append(_guide("mean", [first_mjd, last_mjd], [ccd.mean_ns] * 2))
    shade = {
        "type": "rect",
        "yref": "paper",
        "y0": 0,
        "y1": 1,
        "fillcolor": GREY,
        "opacity": 0.18,
        "line": {"width": 0},
    }
    shapes = [
        shade | {"x0": max(start, first_mjd), "x1": min(end, last_mjd)}
        for start, end in exclusions_mjd
        if start <= last_mjd and end > first_mjd
    ]
    layout = {"xaxis": mjd_axis(), "yaxis": axis(f"{name} / ns", tickformat=".12~f"), "shapes": shapes}
    return {"data": traces, "layout": layout}


def mdev_of(tdev_ns: StabilityPoint) -> StabilityPoint:
    """TDEV = tau MDEV / sqrt(3) (NIST SP 1065, eq. 15)."""
    return scaled(tdev_ns, 1e-9 * math.sqrt(3) / tdev_ns.tau_s)


def scaled(point: StabilityPoint, factor: float) -> StabilityPoint:
    return replace(
        point, value=factor * point.value, low=point.low and factor * point.low, high=point.high and factor * point.high
    )


def stability_figures(series: CcdSeries, averaging_s: float) -> dict[str, Figure]:
    names = ["all epochs"] if len(series.stretches) == 1 else ["before the largest gap", "after it"]
    tdev = {name: stretch.tdev_ns for name, stretch in zip(names, series.stretches, strict=False)}
    mdev = {name: [mdev_of(point) for point in points] for name, points in tdev.items()}
    return {
        "tdev": deviation_figure(tdev, "TDEV / ns", averaging_s),
        "mdev": deviation_figure(mdev, "MDEV", averaging_s),
    }


def deviation_figure(
    curves: Any, title: str, chosen_s: float | None = None, specifications: Sequence[Specification] = ()
) -> Figure:
    """`curves` has the points of each curve by its name."""
    traces, limits = [], []
    for (name, all_points), colour, symbol in zip(curves.items(), cycle(PALETTE), cycle(SYMBOLS)):
        points = [point for point in all_points if point.value > 0]
        limits += [limit for point in points for limit in point.bar]
        traces.append(
            {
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
                "text": [
                    (f"{p.low:.3g} to {p.high:.3g}<br>{noise_name(p)}, " if p.low is not None else "") + f"{p.n} terms"
                    for p in points
                ],
                "hovertemplate": "%{y:.3g} at %{x:.0f} s<br>%{text}<extra></extra>",
            }
        )
    for line, dash in zip(specifications, cycle(["dash", "dot", "dashdot"])):
        traces.append(
            _guide(escape(line.name), list(line.tau_s), list(line.value)) | {"line": {"color": GREY, "dash": dash}}
        )
        limits += line.value
    if chosen_s and limits:
        traces.append(_guide(f"chosen: {duration(chosen_s)}", [chosen_s] * 2, [min(limits), max(limits)]))
    log = {"type": "log", "exponentformat": "power", "minorloglabels": "complete"}
    x_axis = axis("averaging time τ / s", dtick=1, minor={"showgrid": True, "dtick": "D1"}, **log)
    decades = math.log10(max(limits) / min(limits)) if limits else 1
    return {"data": traces, "layout": {"xaxis": x_axis, "yaxis": axis(title, dtick=1 if decades > 2 else "D2", **log)}}


def report_figures(report: Report, name_of: Callable[[Difference], str]) -> dict[str, Figure]:
    found = {}
    for block in report.blocks:
        if isinstance(block, Plots) and (ccd := block.difference.ccd) and ccd.series:
            found[block.name] = series_figure(ccd.series, ccd, name_of(block.difference), [])
            found[f"{block.name}-tdev"] = stability_figures(ccd.series, ccd.averaging_s)["tdev"]
    return found


def stability_csv(stretches: Sequence[EvenStretch]) -> str:
    titles = ["start_mjd", "end_mjd", "tau_s", "terms", "noise", "tdev_ns", "tdev_low_ns", "tdev_high_ns"]
    rows = [
        [stretch.start_mjd, stretch.end_mjd, tdev.tau_s, tdev.n, noise_name(tdev)]
        + [value for point in (tdev, mdev_of(tdev)) for value in (point.value, point.low, point.high)]
        for stretch in stretches
        for tdev in stretch.tdev_ns
    ]
    return write_csv([*titles, "mdev", "mdev_low", "mdev_high"], rows)


def _guide(name: str, x: list[float], y: list[float]) -> dict[str, Any]:
    line = {"color": GREEN, "width": 1.5, "dash": "dash"}
    return {"name": name, "mode": "lines", "line": line, "x": x, "y": y, "hoverinfo": "skip"}


def delay_history_figure(records: Sequence[DelayRecord]) -> Figure:
    traces = []
    curves = dict.fromkeys((record.kind, signal) for record in records for signal in record.int_ns)
    for (kind, signal), colour, symbol in zip(curves, cycle(PALETTE), cycle(SYMBOLS)):
        own = [record for record in records if record.kind == kind and signal in record.int_ns]
        traces.append(
            {
                "name": f"{kind} {label_of(signal)}",
                "mode": "lines+markers",
                "line": {"color": colour, "shape": "hv", "width": 1.5},
                "marker": {"symbol": symbol, "size": 8},
                "x": [record.from_mjd for record in own],
                "y": [record.int_ns[signal] for record in own],
                "error_y": {"array": [record.u_ns.get(signal) for record in own], "thickness": 1},
                "text": [escape(f"{calendar_of(record.from_mjd):%Y-%m-%d} {record.cal_id}") for record in own],
                "hovertemplate": "%{y} ns from %{text}",
            }
        )
    return {"data": traces, "layout": {"xaxis": mjd_axis("valid from, MJD"), "yaxis": axis("delay / ns")}}
