"""The effects of relativity per constellation, and on a clock in an uploaded orbit."""

from typing import Any

from django.http import HttpResponse, JsonResponse

from campaigns import access
from campaigns.figures.plots import Figure, axis
from campaigns.figures.time_plots import Curve, curves_figure
from campaigns.forms.tools import GroundClockForm, RelativityForm
from campaigns.views.common import CSV, Request, download, zoomed_view
from campaigns.views.computations import detail_page, finished, list_page
from campaigns.workflow import computations
from processing.relativity.effects import effects_table, ground_shift
from processing.relativity.orbit_clock import (
    ClockSeries,
    OrbitClock,
    Terms,
    amplitude_rows,
    power_spectrum,
    terms_csv,
    without_trend,
)

_TIME = "MJD (GPS time)"


def orbits(request: Request) -> HttpResponse:
    """Shows the table of relativistic effects and a ground clock's shift, and takes an orbit to compute."""
    ground = GroundClockForm(request.GET if "height_m" in request.GET else None)
    shift = f"{ground_shift(**ground.cleaned_data):+.4e}" if ground.is_valid() else ""
    lead = "What relativity does to a clock in any orbit: its proper time by integration with J2, beside −2 r·v/c²."
    context: dict[str, Any] = {
        "effects": effects_table(),
        "ground": ground,
        "shift": shift,
        "extra": "campaigns/parts/effects.html",
    }
    return list_page(request, RelativityForm, title="Relativity", lead=lead, submit="Compute", **context)


def orbit(request: Request, pk: int) -> HttpResponse:
    """Shows the relativistic terms of a clock in one orbit."""
    computation = access.computation(request.user, pk, kind="relativity")

    def results() -> dict[str, object]:
        orbit_clock = computations.outcome(computation, OrbitClock, without="series")
        return {
            "found": orbit_clock,
            "rate": f"{orbit_clock.rate:+.4e}",
            "amplitudes": amplitude_rows(orbit_clock),
            "effects": effects_table(),
        }

    return detail_page(request, computation, "campaigns/relativity.html", results)


def figures(request: Request, pk: int) -> HttpResponse:
    """Returns the figures as JSON. The spectrum is that of the clock if one was given, and else that of the terms."""
    orbit_clock = computations.outcome(finished(request, pk, "relativity"), OrbitClock)
    view = zoomed_view(request)
    assert orbit_clock.series
    integrated, conventional, difference = _term_curves(orbit_clock.series)
    shown = {"terms": curves_figure([integrated, conventional, difference], "term / ns", view, _TIME)}
    analysed = [integrated, conventional]
    if orbit_clock.clock:
        assert orbit_clock.clock.series
        analysed = _clock_curves(orbit_clock.clock.series, orbit_clock.period_s)
        shown["clock"] = curves_figure(analysed, "clock less a parabola / ns", view, "MJD")
    shown["power"] = _power_figure(analysed, orbit_clock.period_s)
    return JsonResponse(shown)


def _term_curves(terms: Terms) -> tuple[Curve, Curve, Curve]:
    return (
        Curve("integrated with J2", terms.mjd_gpst, terms.integrated_ns),
        Curve("−2 r·v/c²", terms.mjd_gpst, terms.conventional_ns),
        Curve("integrated less −2 r·v/c²", terms.mjd_gpst, terms.integrated_ns - terms.conventional_ns),
    )


def _clock_curves(clock: ClockSeries, period_s: float) -> list[Curve]:
    columns_ns = {
        "as given": clock.before_ns,
        "less the integrated term": clock.integrated_ns,
        "less −2 r·v/c²": clock.conventional_ns,
    }
    return [
        Curve(name, clock.mjd, without_trend(clock.mjd, values_ns, period_s)) for name, values_ns in columns_ns.items()
    ]


def table(request: Request, pk: int) -> HttpResponse:
    """Downloads the relativistic terms as CSV."""
    orbit_clock = computations.outcome(finished(request, pk, "relativity"), OrbitClock)
    return download(terms_csv(orbit_clock), f"{orbit_clock.satellite}-relativity.csv", CSV)


def _power_figure(curves: list[Curve], period_s: float) -> Figure:
    spectra = [Curve(curve.name, *power_spectrum(curve.x, curve.y, period_s)) for curve in curves]
    floor_ns2 = 1e-7 * max(float(curve.y.max()) for curve in spectra)
    figure = curves_figure([Curve(spectrum.name, spectrum.x, spectrum.y.clip(floor_ns2)) for spectrum in spectra], "")
    figure["layout"] |= {
        "xaxis": axis("cycles per revolution"),
        "yaxis": axis("power / ns²", type="log", exponentformat="power", dtick=1),
    }
    return figure
