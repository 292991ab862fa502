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
from processing.relativity.orbit_clock import OrbitClock, amplitude_rows, power_spectrum, terms_csv, without_trend

_TIME = "MJD (GPS time)"


def orbits(request: Request) -> HttpResponse:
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
    row = access.computation(request.user, pk, kind="relativity")

    def results() -> dict[str, object]:
        found = computations.outcome(row, OrbitClock, without="series")
        return {
            "found": found,
            "rate": f"{found.rate:+.4e}",
            "amplitudes": amplitude_rows(found),
            "effects": effects_table(),
        }

    return detail_page(request, row, "campaigns/relativity.html", results)


def figures(request: Request, pk: int) -> HttpResponse:
    found, view = computations.outcome(finished(request, pk, "relativity"), OrbitClock), zoomed_view(request)
    mjd, integrated_ns, conventional_ns = vars(found.series).values()
    terms = [Curve("integrated with J2", mjd, integrated_ns), Curve("−2 r·v/c²", mjd, conventional_ns)]
    apart = Curve("integrated less −2 r·v/c²", mjd, integrated_ns - conventional_ns)
    shown = {"terms": curves_figure([*terms, apart], "term / ns", view, _TIME)}
    if found.clock:
        mjd, *columns = vars(found.clock.series).values()
        names = ("as given", "less the integrated term", "less −2 r·v/c²")
        terms = [
            Curve(name, mjd, without_trend(mjd, column, found.period_s))
            for name, column in zip(names, columns, strict=True)
        ]
        shown["clock"] = curves_figure(terms, "clock less a parabola / ns", view, "MJD")
    return JsonResponse(shown | {"power": _power_figure(terms, found.period_s)})


def table(request: Request, pk: int) -> HttpResponse:
    found = computations.outcome(finished(request, pk, "relativity"), OrbitClock)
    return download(terms_csv(found), f"{found.satellite}-relativity.csv", CSV)


def _power_figure(curves: list[Curve], period_s: float) -> Figure:
    spectra = [Curve(curve.name, *power_spectrum(curve.x, curve.y, period_s)) for curve in curves]
    floor_ns2 = 1e-7 * max(float(curve.y.max()) for curve in spectra)
    figure = curves_figure([Curve(one.name, one.x, one.y.clip(floor_ns2)) for one in spectra], "")
    figure["layout"] |= {
        "xaxis": axis("cycles per revolution"),
        "yaxis": axis("power / ns²", type="log", exponentformat="power", dtick=1),
    }
    return figure
