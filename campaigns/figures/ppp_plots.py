"""The figures of a PPP solution, alone or with another laid over it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from campaigns.figures.plots import Figure
from campaigns.figures.time_plots import Curve, View, curves_figure, sky_figure, stability_of
from processing.numerics.arrays import Floats
from processing.numerics.sky import sky_map
from processing.physics.frames import local_axes
from processing.physics.signals import SYSTEM_OF_LETTER
from processing.ppp.comparison import compare
from processing.ppp.solution import PppSolution

_GPS_TIME = "MJD (GPS time)"
_AXES = ("east", "north", "up")


def solution_figures(solution: PppSolution, other: PppSolution | None, view: View) -> dict[str, Figure]:
    both = {"this solution": solution} | ({"the other": other} if other else {})
    series = {name: one.series for name, one in both.items() if one.series}
    own = series["this solution"]

    def figure(curves: Sequence[Curve], title: str) -> Figure:
        return curves_figure(curves, title, view, _GPS_TIME)

    clocks = [Curve(name, one.mjd_gpst, one.clock_ns) for name, one in series.items()]
    figures = {"clock": figure(clocks, "receiver − products' time / ns")}
    if own.mjd_gpst.size > 2:
        days = own.mjd_gpst - own.mjd_gpst[0]
        line = np.polyfit(days, own.clock_ns, 1)
        rest = [Curve(f"less {line[0]:+.3f} ns a day", own.mjd_gpst, own.clock_ns - np.polyval(line, days))]
        figures["detrended"] = figure(rest, "clock less a line / ns")
    if zenith := [
        Curve(n, s.mjd_gpst, s.zenith_delay_m) for n, s in series.items() if np.isfinite(s.zenith_delay_m).any()
    ]:
        figures["zenith"] = figure(zenith, "zenith delay / m")
    if own.positions_m is not None:
        local_m = (own.positions_m - solution.position_m) @ local_axes(solution.position_m).T
        figures["position"] = figure(_by_axis(own.mjd_gpst, local_m), "from the median position / m")
    if residuals := own.residuals:
        mjd, phase, code = residuals.mjd_gpst, residuals.phase_used, residuals.code_used
        systems = residuals.satellite.astype("U1")
        for name, title, values, used in (
            ("phase", "phase residual / mm", 1000 * residuals.phase_m, phase),
            ("code", "code residual / m", residuals.code_m, code),
        ):
            rows = {SYSTEM_OF_LETTER[letter]: used & (systems == letter) for letter in np.unique(systems)}
            figures[name] = figure(
                [Curve(system, mjd[its], values[its], dots=True) for system, its in rows.items()], title
            )
        figures["sky"] = sky_figure(
            sky_map(residuals.elevation_deg[phase], residuals.azimuth_deg[phase], 1000 * residuals.phase_m[phase]), "mm"
        )
    if other:
        apart = compare(solution, other)
        clocks.append(difference := Curve("this − the other", apart.mjd_gpst, apart.clock_ns))
        figures["clock-difference"] = figure([difference], "clock difference / ns")
        if np.isfinite(apart.zenith_delay_m).any():
            figures["zenith-difference"] = figure(
                [replace(difference, y=1000 * apart.zenith_delay_m)], "zenith delay difference / mm"
            )
        if apart.positions_m is not None:
            figures["position-difference"] = figure(
                _by_axis(apart.mjd_gpst, apart.positions_m), "position difference / m"
            )
    return figures if view else figures | stability_of(clocks)


def _by_axis(mjd: Floats, local_m: Floats) -> list[Curve]:
    return [Curve(name, mjd, metres) for name, metres in zip(_AXES, local_m.T, strict=True)]
