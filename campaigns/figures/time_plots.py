"""Figures of long series. They are thinned to what a screen can show, and every extreme stays."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import cycle

import numpy as np
from django.utils.html import escape

from campaigns.figures.plots import Figure, axis, deviation_figure, mdev_of, mjd_axis
from campaigns.figures.thinning import BUCKETS, thinned
from processing.errors import InputError
from processing.formats.series.even_grid import on_a_grid
from processing.numerics.arrays import Floats, Integers
from processing.numerics.sky import SkyMap
from processing.physics.timescales import DAY_S
from processing.report.palette import BLUE, PALETTE, VERMILION
from processing.stability.deviations import deviation

View = tuple[float, float] | None  # the part of the x axis that someone has zoomed to


@dataclass(frozen=True, eq=False)
class Curve:
    """A named series to plot, as a line or as dots. Without a colour it takes the next one of the palette."""

    name: str
    x: Floats  # rising
    y: Floats
    dots: bool = False
    colour: str = ""


def curves_figure(curves: Sequence[Curve], y_title: str, view: View = None, x_title: str = "MJD (UTC)") -> Figure:
    """Returns a figure of thinned curves. The part within `view` is drawn in more detail."""
    traces = []
    is_thinned = False
    for curve, palette_colour in zip(curves, cycle(PALETTE)):
        known = np.isfinite(curve.y)
        x, y = curve.x[known], curve.y[known]
        rows = thinned(y, curve.dots)
        if len(rows) < len(y):
            is_thinned = True
        if view:
            first, last = np.searchsorted(x, view).tolist()
            rows = np.union1d(rows, first + thinned(y[first:last], curve.dots))
        shown_x: list[float | None] = x[rows].tolist()
        shown_y: list[float | None] = y[rows].tolist()
        if not curve.dots:
            for place in reversed(_places_after_gaps(x, rows)):  # a None breaks the line
                shown_x.insert(place, None)
                shown_y.insert(place, None)
        colour = curve.colour or palette_colour
        trace = {
            "name": escape(curve.name),
            "x": shown_x,
            "y": shown_y,
            "mode": "markers" if curve.dots else "lines",
            "line": {"color": colour, "width": 1.3},
            "marker": {"color": colour, "size": 3},
        }
        traces.append(trace)
    layout = {"xaxis": mjd_axis(x_title), "yaxis": axis(y_title, tickformat=".10~g"), "uirevision": "kept"}
    return {"data": traces, "layout": layout, "thinned": is_thinned}


def _places_after_gaps(x: Floats, rows: Integers) -> list[int]:
    """Returns the places in `rows` that follow a gap: a step of over five usual ones that is wide enough to see."""
    if len(x) <= 2:
        return []
    longest_step = max(5 * np.median(np.diff(x)), (x[-1] - x[0]) / BUCKETS)
    gaps_so_far = np.cumsum(np.diff(x, prepend=x[0]) > longest_step)
    places: list[int] = (np.flatnonzero(np.diff(gaps_so_far[rows])) + 1).tolist()
    return places


def sky_figure(sky: SkyMap, title: str) -> Figure:
    """Returns a polar figure of mean values by azimuth and elevation."""
    means = np.array(sky.mean)
    limit = float(np.percentile(np.abs(means), 98)) or 1.0
    marker = {
        "color": sky.mean,
        "cmin": -limit,
        "cmax": limit,
        "size": 7,
        "colorscale": [[0, BLUE], [0.5, "#c9ced3"], [1, VERMILION]],
        "colorbar": axis(title, thickness=10),
    }
    trace = {
        "type": "scatterpolar",
        "mode": "markers",
        "name": title,
        "marker": marker,
        "showlegend": False,
        "r": sky.elevation_deg,
        "theta": sky.azimuth_deg,
        "hovertemplate": "%{marker.color:.2f} at azimuth %{theta}, elevation %{r}°<extra></extra>",
    }
    compass = {"direction": "clockwise", "rotation": 90, "tickvals": [0, 90, 180, 270], "ticktext": list("NESW")}
    polar = {"angularaxis": compass, "radialaxis": {"range": [90, 0], "tickvals": [60, 30], "ticksuffix": "°"}}
    return {"data": [trace], "layout": {"polar": polar}}


def stability_of(curves: Sequence[Curve]) -> dict[str, Figure]:
    """Returns the TDEV and MDEV figures of curves in ns over MJDs. A curve that has no TDEV is left out."""
    tdev = {}
    for curve in curves:
        with suppress(InputError):
            known = np.isfinite(curve.y)
            samples, tau0_s = on_a_grid((curve.x[known] - curve.x[0]) * DAY_S, curve.y[known])
            tdev[curve.name] = deviation(samples, "tdev", tau0_s=tau0_s)
    if not tdev:
        return {}
    mdev = {name: [mdev_of(point) for point in points] for name, points in tdev.items()}
    return {"tdev": deviation_figure(tdev, "TDEV / ns"), "mdev": deviation_figure(mdev, "MDEV")}
