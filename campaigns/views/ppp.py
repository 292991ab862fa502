"""PPP as a service: one receiver's solution, its plots and its downloads."""

import json
import math
from typing import Any

import numpy as np
from django.http import Http404, HttpResponse, JsonResponse

from campaigns import access
from campaigns.figures.ppp_plots import solution_figures
from campaigns.forms.base import set_queryset
from campaigns.forms.computations import AdoptForm, PppForm
from campaigns.models.computations import Computation
from campaigns.views.common import CSV, Request, download, form_page, posted, zoomed_view
from campaigns.views.computations import detail_page, finished, list_page
from campaigns.workflow import computations, register
from processing.documents import as_document
from processing.errors import InputError
from processing.physics.frames import geodetic_of
from processing.ppp import tables
from processing.ppp.comparison import Comparison, compare
from processing.ppp.solution import PppSolution

_TABLES = {"clock.csv": tables.clock_csv, "zenith.csv": tables.zenith_csv, "residuals.csv": tables.residuals_csv}


def solutions(request: Request) -> HttpResponse:
    """Lists the user's PPP solutions, and takes a request for a new one."""
    lead = "A receiver's clock, position and zenith delay from its RINEX files."
    return list_page(request, PppForm, title="PPP", lead=lead, submit="Solve")


def solution(request: Request, pk: int) -> HttpResponse:
    """Shows a PPP solution, compared with another if the `other` parameter names one."""
    computation = access.computation(request.user, pk, kind="ppp")
    return detail_page(request, computation, "campaigns/ppp.html", lambda: _solution_context(request, computation))


def _solution_context(request: Request, computation: Computation) -> dict[str, Any]:
    solved = computations.outcome(computation, PppSolution, without="residuals")
    other = _other_computation(request)
    rivals = access.computations(request.user).filter(kind="ppp").exclude(sha256="").exclude(pk=computation.pk)
    context: dict[str, Any] = {
        "solution": solved,
        "other": other,
        "rivals": rivals.only("title", "kind")[:100],
        "apart": None,
    }
    if solved.position_m:
        latitude_rad, longitude_rad, height_m = geodetic_of(solved.position_m)
        context["geodetic"] = (math.degrees(latitude_rad), math.degrees(longitude_rad), height_m)
    if other:
        try:
            other_solved = computations.outcome(other, PppSolution, without="residuals")
            context["apart"] = _summary(compare(solved, other_solved))
        except InputError as error:
            context |= {"other": None, "mismatch": str(error)}
    return context


def figures(request: Request, pk: int) -> HttpResponse:
    """Returns the figures of a solution as JSON, with another laid over it if the `other` parameter names one."""
    solved = computations.outcome(finished(request, pk, "ppp"), PppSolution)
    other = _other_computation(request)
    laid_over = computations.outcome(other, PppSolution, without="residuals") if other else None
    return JsonResponse(solution_figures(solved, laid_over, zoomed_view(request)))


def output(request: Request, pk: int, name: str) -> HttpResponse:
    """Downloads a part of a solution: a CSV table, the RINEX clock file or the JSON summary."""
    computation = finished(request, pk, "ppp")
    wants_residuals = name == "residuals.csv"
    solved = computations.outcome(computation, PppSolution, without="" if wants_residuals else "residuals")
    assert solved.series
    if wants_residuals and not solved.series.residuals:
        raise Http404
    if name in _TABLES:
        return download(_TABLES[name](solved.series), f"{solved.station}-{name}", CSV)
    if name == "clock.clk" and not solved.is_imported:
        return download(tables.rinex_clock(solved, solved.series), f"{solved.station}.clk", "text/plain")
    if name == "summary.json":
        return download(json.dumps(as_document(solved), indent=2), f"{solved.station}.json", "application/json")
    raise Http404


def vary(request: Request, pk: int) -> HttpResponse:
    """Solves the same files with other settings, and then shows the new solution beside the original."""
    original = access.computation(request.user, pk, kind="ppp")
    initial = original.settings | {
        "mode": "kinematic" if original.settings["kinematic"] else "static",
        "systems": list(original.settings["systems"]),
        "receiver": original.receiver_id,
        "title": f"{original.title}, varied",
    }
    form = PppForm(posted(request), user=request.user, initial=initial)
    del form.fields["sent"]
    requested: list[Computation] = []

    def ask(form: PppForm) -> None:
        varied = form.computation()
        varied.files = list(original.files)
        if original.key:  # a trip's solution may have used products that are not in the library
            varied.files += original.products
        varied.days = original.days
        varied.settings["window_mjd"] = original.settings.get("window_mjd")
        requested.append(computations.request(request.user, varied))

    return form_page(
        request,
        form,
        ask,
        title=f"Solve {original.title} with other settings",
        back=original.get_absolute_url(),
        submit="Solve",
        then=lambda: f"{requested[0].get_absolute_url()}?other={pk}",
    )


def adopt(request: Request, pk: int) -> HttpResponse:
    """Writes a solution's position into a receiver's entry in the register."""
    computation = finished(request, pk, "ppp")
    solved = computations.outcome(computation, PppSolution, without="series")
    form = AdoptForm(posted(request), initial={"receiver": computation.receiver_id})
    set_queryset(form, "receiver", access.kept_receivers(request.user))

    def save(form: AdoptForm) -> None:
        data = form.cleaned_data
        register.adopt_position(request.user, data["receiver"], solved, str(computation), data["has_moved"])

    intro = (
        "Its marker and its phase centre are both replaced, each by its own value. "
        "A CGGTTS header takes the phase centre."
    )
    return form_page(
        request,
        form,
        save,
        title="Adopt this position",
        intro=intro,
        back=computation.get_absolute_url(),
        submit="Adopt",
        then=lambda: form.cleaned_data["receiver"].get_absolute_url(),
    )


def _other_computation(request: Request) -> Computation | None:
    pk = request.GET.get("other", "")
    if pk.isascii() and pk.isdigit() and len(pk) < 12:
        return finished(request, int(pk), "ppp")
    return None


def _summary(comparison: Comparison) -> dict[str, Any]:
    """Returns how two solutions differ. The clock and the zenith delay each come as a mean and an SD."""
    zenith_mm = 1000 * comparison.zenith_delay_m[np.isfinite(comparison.zenith_delay_m)]
    return {
        "epochs": len(comparison.clock_ns),
        "clock_ns": (float(comparison.clock_ns.mean()), float(comparison.clock_ns.std())),
        "position_mm": [1000 * metres for metres in comparison.position_m],
        "zenith_mm": (float(zenith_mm.mean()), float(zenith_mm.std())) if len(zenith_mm) else None,
    }
