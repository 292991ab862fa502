"""The figures of a PPP solution, alone or with another laid over it."""

from collections.abc import Sequence

import numpy as np

from campaigns.figures.plots import Figure
from campaigns.figures.time_plots import Curve, View, curves_figure, sky_figure, stability_of
from processing.numerics.arrays import Floats
from processing.numerics.sky import sky_map
from processing.physics.frames import local_axes
from processing.physics.signals import SYSTEM_OF_LETTER
from processing.ppp.comparison import Comparison, compare
from processing.ppp.solution import PppSeries, PppSolution, Residuals

_GPS_TIME = "MJD (GPS time)"
_DIFFERENCE = "this − the other"
_AXES = ("east", "north", "up")


def solution_figures(solution: PppSolution, other: PppSolution | None, view: View) -> dict[str, Figure]:
    """Returns the figures of a solution by their names. A zoomed view leaves out the stability."""
    series = solution.series
    assert series
    series_by_name = {"this solution": series}
    if other and other.series:
        series_by_name["the other"] = other.series

    clocks = [Curve(name, shown.mjd_gpst, shown.clock_ns) for name, shown in series_by_name.items()]
    figures = {"clock": _figure(clocks, "receiver − products' time / ns", view)}
    if series.mjd_gpst.size > 2:
        figures["detrended"] = _figure([_detrended_clock(series)], "clock less a line / ns", view)
    zenith_delays = [
        Curve(name, shown.mjd_gpst, shown.zenith_delay_m)
        for name, shown in series_by_name.items()
        if np.isfinite(shown.zenith_delay_m).any()
    ]
    if zenith_delays:
        figures["zenith"] = _figure(zenith_delays, "zenith delay / m", view)
    if series.positions_m is not None:
        local_m = (series.positions_m - solution.position_m) @ local_axes(solution.position_m).T
        figures["position"] = _figure(_by_axis(series.mjd_gpst, local_m), "from the median position / m", view)
    if series.residuals:
        figures |= _residual_figures(series.residuals, view)
    if other:
        comparison = compare(solution, other)
        figures |= _difference_figures(comparison, view)
        clocks.append(Curve(_DIFFERENCE, comparison.mjd_gpst, comparison.clock_ns))
    if not view:
        figures |= stability_of(clocks)
    return figures


def _figure(curves: Sequence[Curve], title: str, view: View) -> Figure:
    return curves_figure(curves, title, view, _GPS_TIME)


def _detrended_clock(series: PppSeries) -> Curve:
    days = series.mjd_gpst - series.mjd_gpst[0]
    line = np.polyfit(days, series.clock_ns, 1)
    return Curve(f"less {line[0]:+.3f} ns a day", series.mjd_gpst, series.clock_ns - np.polyval(line, days))


def _residual_figures(residuals: Residuals, view: View) -> dict[str, Figure]:
    phase_mm = 1000 * residuals.phase_m
    letters = residuals.satellite.astype("U1")
    phase_curves = []
    code_curves = []
    for letter in np.unique(letters):
        system = SYSTEM_OF_LETTER[letter]
        phase_rows = residuals.phase_used & (letters == letter)
        code_rows = residuals.code_used & (letters == letter)
        phase_curves.append(Curve(system, residuals.mjd_gpst[phase_rows], phase_mm[phase_rows], dots=True))
        code_curves.append(Curve(system, residuals.mjd_gpst[code_rows], residuals.code_m[code_rows], dots=True))
    used = residuals.phase_used
    sky = sky_map(residuals.elevation_deg[used], residuals.azimuth_deg[used], phase_mm[used])
    return {
        "phase": _figure(phase_curves, "phase residual / mm", view),
        "code": _figure(code_curves, "code residual / m", view),
        "sky": sky_figure(sky, "mm"),
    }


def _difference_figures(comparison: Comparison, view: View) -> dict[str, Figure]:
    mjd_gpst = comparison.mjd_gpst
    clock = Curve(_DIFFERENCE, mjd_gpst, comparison.clock_ns)
    figures = {"clock-difference": _figure([clock], "clock difference / ns", view)}
    if np.isfinite(comparison.zenith_delay_m).any():
        zenith_delay = Curve(_DIFFERENCE, mjd_gpst, 1000 * comparison.zenith_delay_m)
        figures["zenith-difference"] = _figure([zenith_delay], "zenith delay difference / mm", view)
    if comparison.positions_m is not None:
        positions = _by_axis(mjd_gpst, comparison.positions_m)
        figures["position-difference"] = _figure(positions, "position difference / m", view)
    return figures


def _by_axis(mjd: Floats, local_m: Floats) -> list[Curve]:
    return [Curve(name, mjd, metres) for name, metres in zip(_AXES, local_m.T, strict=True)]
