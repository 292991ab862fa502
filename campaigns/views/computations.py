"""What the pages of all computations share."""

from collections.abc import Callable
from typing import Any

from django.http import Http404, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST
from django_htmx.http import HttpResponseClientRefresh

from campaigns import access
from campaigns.forms.computations import ComputationForm
from campaigns.models.computations import Computation
from campaigns.products import library
from campaigns.views.common import Request, act_and_return, attempt, form_data, removal_page, requested_page
from campaigns.workflow import computations
from processing.wording import day_ranges

_ROWS_A_PAGE = 25


def list_page(request: Request, form_class: type[ComputationForm], **context: Any) -> HttpResponse:
    """Lists the user's computations of one kind, with the form that asks for a new one."""
    form = form_class(*form_data(request), user=request.user)
    requested: list[Computation] = []

    def ask(form: ComputationForm) -> None:
        requested.append(computations.request(request.user, form.computation(), form.sent_files()))

    if attempt(form, ask):
        return redirect(requested[0])
    listed = access.computations(request.user).filter(kind=form.kind, key="").select_related("job", "laboratory")
    page = requested_page(request, listed.defer("files", "products"), _ROWS_A_PAGE)
    return render(request, "campaigns/computations.html", {"form": form, "page": page, **context})


def detail_page(
    request: Request, computation: Computation, template: str, results: Callable[[], dict[str, Any]]
) -> HttpResponse:
    """Shows one computation, with the context that `results` returns once it has finished.

    While the job is unfinished the page polls itself, and it is loaded anew when the job ends.
    """
    is_unfinished = computation.job.is_active or computation.job.is_waiting
    if request.headers.get("HX-Request") and not is_unfinished:
        return HttpResponseClientRefresh()
    context = {
        "row": computation,
        "job": computation.job,
        "owns": access.owns_computation(request.user, computation),
        "is_unfinished": is_unfinished,
    }
    if computation.sha256 and not is_unfinished:
        context |= results()
        is_own_ppp = context["owns"] and computation.kind == Computation.Kind.PPP
        if is_own_ppp and computations.offered(computation) != computation.products:
            context["news"] = _news_of_products(computation)
    return render(request, template, context)


def _news_of_products(computation: Computation) -> str:
    final_days = library.days_with_final(computation.rapid_days, computation.laboratory_id)
    if final_days:
        return f"Final products have come for {day_ranges(final_days)}."
    return "The library now has other products for these days."


def finished(request: Request, pk: int, kind: str) -> Computation:
    """Returns a computation that has an outcome, or raises Http404."""
    computation = access.computation(request.user, pk, kind=kind)
    if not computation.sha256:
        raise Http404
    return computation


@require_POST
def run_again(request: Request, pk: int) -> HttpResponse:
    """Queues a computation again."""
    computation = access.own_computation(request.user, pk)
    return act_and_return(
        request, lambda: computations.run_again(request.user, computation), computation.get_absolute_url()
    )


@require_POST
def cancel(request: Request, pk: int) -> HttpResponse:
    """Cancels a computation's job."""
    computation = access.own_computation(request.user, pk)
    return act_and_return(request, lambda: computations.cancel(computation), computation.get_absolute_url())


def remove(request: Request, pk: int) -> HttpResponse:
    """Removes a computation."""
    computation = access.own_computation(request.user, pk)
    return removal_page(
        request,
        f"the {computation}",
        lambda why: computations.remove(request.user, computation, why),
        computation.get_absolute_url(),
        reverse(f"{computation.kind}_list"),
    )
