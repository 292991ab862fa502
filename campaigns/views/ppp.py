"""PPP as a service: one receiver's solution, its plots and its downloads."""

import json
import math
from typing import Any

import numpy as np
from django.http import Http404, HttpResponse, JsonResponse

from campaigns import access
from campaigns.figures.ppp_plots import solution_figures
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
    lead = "A receiver's clock, position and zenith delay from its RINEX files."
    return list_page(request, PppForm, title="PPP", lead=lead, submit="Solve")


def solution(request: Request, pk: int) -> HttpResponse:
    row = access.computation(request.user, pk, kind="ppp")

    def results() -> dict[str, Any]:
        own, other = computations.outcome(row, PppSolution, without="residuals"), _other(request)
        rivals = access.computations(request.user).filter(kind="ppp").exclude(sha256="").exclude(pk=pk)
        context: dict[str, Any] = {"solution": own, "other": other, "rivals": rivals.only("title", "kind")[:100]}
        if own.position_m:
            latitude, longitude, height_m = geodetic_of(own.position_m)
            context["geodetic"] = (math.degrees(latitude), math.degrees(longitude), height_m)
        try:
            context["apart"] = other and _summary(
                compare(own, computations.outcome(other, PppSolution, without="residuals"))
            )
        except InputError as error:
            context |= {"other": None, "mismatch": str(error)}
        return context

    return detail_page(request, row, "campaigns/ppp.html", results)


def figures(request: Request, pk: int) -> HttpResponse:
    own, other = computations.outcome(finished(request, pk, "ppp"), PppSolution), _other(request)
    laid_over = computations.outcome(other, PppSolution, without="residuals") if other else None
    return JsonResponse(solution_figures(own, laid_over, zoomed_view(request)))


def output(request: Request, pk: int, name: str) -> HttpResponse:
    row = finished(request, pk, "ppp")
    own = computations.outcome(row, PppSolution, without="" if name == "residuals.csv" else "residuals")
    assert own.series
    if name in _TABLES and (own.series.residuals or name != "residuals.csv"):
        return download(_TABLES[name](own.series), f"{own.station}-{name}", CSV)
    if name == "clock.clk" and not own.is_imported:
        return download(tables.rinex_clock(own, own.series), f"{own.station}.clk", "text/plain")
    if name == "summary.json":
        return download(json.dumps(as_document(own), indent=2), f"{own.station}.json", "application/json")
    raise Http404


def vary(request: Request, pk: int) -> HttpResponse:
    """The same files under other settings, then laid over the first solution."""
    row = access.computation(request.user, pk, kind="ppp")
    chosen = row.settings | {
        "mode": "kinematic" if row.settings["kinematic"] else "static",
        "systems": list(row.settings["systems"]),
    }
    form = PppForm(
        posted(request),
        user=request.user,
        initial=chosen | {"receiver": row.receiver_id, "title": f"{row.title}, varied"},
    )
    del form.fields["sent"]
    made: list[Computation] = []

    def ask(form: PppForm) -> None:
        new = form.row()
        new.files, new.days = row.files + row.products * bool(row.key), row.days
        new.settings["window_mjd"] = row.settings.get("window_mjd")
        made.append(computations.request(request.user, new))

    return form_page(
        request,
        form,
        ask,
        title=f"Solve {row.title} with other settings",
        back=row.get_absolute_url(),
        submit="Solve",
        then=lambda: f"{made[0].get_absolute_url()}?other={pk}",
    )


def adopt(request: Request, pk: int) -> HttpResponse:
    row = finished(request, pk, "ppp")
    own = computations.outcome(row, PppSolution, without="series")
    form = AdoptForm(posted(request), initial={"receiver": row.receiver_id})
    form.fields["receiver"].queryset = access.kept_receivers(request.user)  # type: ignore[attr-defined]
    intro = (
        "Its marker and its phase centre are both replaced, each by its own value. A CGGTTS header takes the phase "
        "centre."
    )
    return form_page(
        request,
        form,
        lambda form: register.adopt_position(
            request.user, form.cleaned_data["receiver"], own, str(row), form.cleaned_data["has_moved"]
        ),
        title="Adopt this position",
        intro=intro,
        back=row.get_absolute_url(),
        submit="Adopt",
        then=lambda: form.cleaned_data["receiver"].get_absolute_url(),
    )


def _other(request: Request) -> Computation | None:
    pk = request.GET.get("other", "")
    return finished(request, int(pk), "ppp") if pk.isascii() and pk.isdigit() and len(pk) < 12 else None


def _summary(apart: Comparison) -> dict[str, Any]:
    zenith_mm = 1000 * apart.zenith_delay_m[np.isfinite(apart.zenith_delay_m)]
    return {
        "epochs": len(apart.clock_ns),
        "clock_ns": (float(apart.clock_ns.mean()), float(apart.clock_ns.std())),
        "position_mm": [1000 * metres for metres in apart.position_m],
        "zenith_mm": (float(zenith_mm.mean()), float(zenith_mm.std())) if len(zenith_mm) else None,
    }
