"""What the pages of all computations share."""

from collections.abc import Callable
from typing import Any

from django.core.paginator import Paginator
from django.http import Http404, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST
from django_htmx.http import HttpResponseClientRefresh

from campaigns import access
from campaigns.forms.computations import ComputationForm
from campaigns.models.computations import Computation
from campaigns.products import library
from campaigns.views.common import Request, act_and_return, attempt, form_data, removal_page
from campaigns.workflow import computations
from processing.wording import day_ranges

_ROWS_A_PAGE = 25


def list_page(request: Request, form_class: type[ComputationForm], **context: Any) -> HttpResponse:
    form = form_class(*form_data(request), user=request.user)
    made: list[Computation] = []
    if attempt(form, lambda form: made.append(computations.request(request.user, form.row(), form.sent_files()))):
        return redirect(made[0])
    rows = access.computations(request.user).filter(kind=form.kind, key="").select_related("job", "laboratory")
    page = Paginator(rows.defer("files", "products"), _ROWS_A_PAGE).get_page(request.GET.get("page"))
    return render(request, "campaigns/computations.html", {"form": form, "page": page, **context})


def detail_page(
    request: Request, row: Computation, template: str, results: Callable[[], dict[str, Any]]
) -> HttpResponse:
    """While the job is unfinished the page polls itself, and is loaded anew when it ends."""
    is_unfinished = row.job.is_active or row.job.is_waiting
    if request.headers.get("HX-Request") and not is_unfinished:
        return HttpResponseClientRefresh()
    context = {
        "row": row,
        "job": row.job,
        "owns": access.owns_computation(request.user, row),
        "is_unfinished": is_unfinished,
    }
    if row.sha256 and not is_unfinished:
        context |= results()
        if context["owns"] and row.kind == Computation.Kind.PPP and computations.offered(row) != row.products:
            final = library.days_with_final(row.rapid_days, row.laboratory_id)
            context["news"] = (
                f"Final products have come for {day_ranges(final)}."
                if final
                else "The library now has other products for these days."
            )
    return render(request, template, context)


def finished(request: Request, pk: int, kind: str) -> Computation:
    row = access.computation(request.user, pk, kind=kind)
    if not row.sha256:
        raise Http404
    return row


@require_POST
def run_again(request: Request, pk: int) -> HttpResponse:
    row = access.own_computation(request.user, pk)
    return act_and_return(request, lambda: computations.run_again(request.user, row), row.get_absolute_url())


@require_POST
def cancel(request: Request, pk: int) -> HttpResponse:
    row = access.own_computation(request.user, pk)
    return act_and_return(request, lambda: computations.cancel(row), row.get_absolute_url())


def remove(request: Request, pk: int) -> HttpResponse:
    row = access.own_computation(request.user, pk)
    return removal_page(
        request,
        f"the {row}",
        lambda why: computations.remove(request.user, row, why),
        row.get_absolute_url(),
        reverse(f"{row.kind}_list"),
    )
