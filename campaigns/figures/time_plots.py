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
from processing.numerics.arrays import Floats
from processing.numerics.sky import SkyMap
from processing.physics.timescales import DAY_S
from processing.report.palette import BLUE, PALETTE, VERMILION
from processing.stability.deviations import deviation

View = tuple[float, float] | None  # the part of the x axis that someone has zoomed to


@dataclass(frozen=True, eq=False)
class Curve:
    name: str
    x: Floats  # rising
    y: Floats
    dots: bool = False
    colour: str = ""


def curves_figure(curves: Sequence[Curve], y_title: str, view: View = None, x_title: str = "MJD (UTC)") -> Figure:
    traces, is_thinned = [], False
    for curve, colour in zip(curves, cycle(PALETTE)):
        known = np.isfinite(curve.y)
        x, y = curve.x[known], curve.y[known]
        rows = thinned(y, curve.dots)
        is_thinned |= len(rows) < len(y)
        if view:
            first, last = np.searchsorted(x, view).tolist()
            rows = np.union1d(rows, first + thinned(y[first:last], curve.dots))
        shown_x: list[float | None] = x[rows].tolist()
        shown_y: list[float | None] = y[rows].tolist()
        if not curve.dots and len(x) > 2:  # a line must not bridge a gap
            gaps = np.cumsum(np.diff(x, prepend=x[0]) > max(5 * np.median(np.diff(x)), (x[-1] - x[0]) / BUCKETS))
            for at in (np.flatnonzero(np.diff(gaps[rows]))[::-1] + 1).tolist():
                shown_x.insert(at, None)
                shown_y.insert(at, None)
        style = {"color": curve.colour or colour}
        traces.append(
            {"name": escape(curve.name), "x": shown_x, "y": shown_y, "mode": "markers" if curve.dots else "lines"}
            | {"line": style | {"width": 1.3}, "marker": style | {"size": 3}}
        )
    layout = {"xaxis": mjd_axis(x_title), "yaxis": axis(y_title, tickformat=".10~g"), "uirevision": "kept"}
    return {"data": traces, "layout": layout, "thinned": is_thinned}


def sky_figure(sky: SkyMap, title: str) -> Figure:
    means = np.array(sky.mean)
    limit = float(np.percentile(np.abs(means), 98)) or 1.0
    marker = {"color": sky.mean, "cmin": -limit, "cmax": limit, "size": 7}
    marker |= {"colorscale": [[0, BLUE], [0.5, "#c9ced3"], [1, VERMILION]], "colorbar": axis(title, thickness=10)}
    trace = {
        "type": "scatterpolar", "mode": "markers", "name": title, "marker": marker, "showlegend": False,
        "r": sky.elevation_deg,
        "theta": sky.azimuth_deg,
        "hovertemplate": "%{marker.color:.2f} at azimuth %{theta}, elevation %{r}°<extra></extra>",
    }  # fmt: skip
    compass = {"direction": "clockwise", "rotation": 90, "tickvals": [0, 90, 180, 270], "ticktext": list("NESW")}
    polar = {"angularaxis": compass, "radialaxis": {"range": [90, 0], "tickvals": [60, 30], "ticksuffix": "°"}}
    return {"data": [trace], "layout": {"polar": polar}}


def stability_of(curves: Sequence[Curve]) -> dict[str, Figure]:
    """TDEV and MDEV of curves in ns over MJDs."""
    tdev = {}
    for curve in curves:
        with suppress(InputError):
            known = np.isfinite(curve.y)
            samples, tau0_s = on_a_grid((curve.x[known] - curve.x[0]) * DAY_S, curve.y[known])
            tdev[curve.name] = deviation(samples, "tdev", tau0_s=tau0_s)
    mdev = {name: [mdev_of(point) for point in points] for name, points in tdev.items()}
    return {"tdev": deviation_figure(tdev, "TDEV / ns"), "mdev": deviation_figure(mdev, "MDEV")} if tdev else {}
