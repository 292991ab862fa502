"""What views share."""

from collections.abc import Callable
from typing import Any, TypeVar

from django import forms
from django.contrib import messages
from django.core.paginator import Page, Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.http import content_disposition_header, url_has_allowed_host_and_scheme

from campaigns import access
from campaigns.forms.base import ReasonForm
from campaigns.models import Campaign, Recomputation, Revision, User
from campaigns.pages.status import activity_of
from processing.errors import InputError
from processing.version import __version__
from processing.wording import safe_name

AnyForm = TypeVar("AnyForm", bound=forms.BaseForm)
CSV = "text/csv; charset=utf-8"


class Request(HttpRequest):
    """A request with a user, which the middleware has signed in unless the view needs no sign-in."""

    user: User


def posted(request: Request) -> Any:
    """Returns the data to bind a form to, or None if nothing was posted."""
    return request.POST if request.method == "POST" else None


def attempt(form: AnyForm, act: Callable[[AnyForm], object]) -> bool:
    """Calls `act` on a valid form, and returns whether it succeeded.

    A refusal by the workflow becomes the form's error, so what the user typed stays on the page.
    """
    if not form.is_valid():
        return False
    try:
        act(form)
    except InputError as error:
        form.add_error(None, str(error))
        return False
    return True


def form_page(
    request: Request,
    form: AnyForm,
    act: Callable[[AnyForm], object],
    *,
    title: str,
    back: str,
    then: Callable[[], str] | None = None,
    submit: str = "Save",
    **context: Any,
) -> HttpResponse:
    """Shows a page with one form, and calls `act` when it is posted.

    After success the user goes to the address that `then` returns, or else to `back`.
    """
    if attempt(form, act):
        return redirect(then() if then else back)
    return render(request, "form_page.html", {"form": form, "title": title, "back": back, "submit": submit, **context})


def removal_page(
    request: Request, what: object, remove: Callable[[str], object], back: str, then: str = ""
) -> HttpResponse:
    """Asks for a reason and calls `remove` with it. The user then goes to `then`, or else to `back`."""
    return form_page(
        request,
        ReasonForm(posted(request)),
        lambda form: remove(form.cleaned_data["reason"]),
        title=f"Remove {what}",
        intro="The history keeps what it held, with your reason.",
        back=back,
        then=lambda: then or back,
        submit="Remove",
    )


def act_and_return(request: Request, act: Callable[[], object], fallback: str) -> HttpResponse:
    """Calls `act` for a button that has no form, and returns to its page. A refusal becomes a message."""
    try:
        act()
    except InputError as error:
        messages.error(request, str(error))
    return redirect(origin(request, fallback))


def origin(request: Request, fallback: str) -> str:
    """Returns the address in the request's `next` parameter if it lies on this site, and else the fallback."""
    asked = request.POST.get("next") or request.GET.get("next") or ""
    if asked.startswith("/") and url_has_allowed_host_and_scheme(asked, allowed_hosts=None):
        return asked
    return fallback


def trip_context(request: Request, campaign: Campaign, tab: str = "") -> dict[str, Any]:
    """For the head that all pages of a trip share."""
    coordinates = access.coordinates(request.user, campaign)
    return {
        "trip": campaign,
        "tab": tab,
        "activity": activity_of(campaign),
        "coordinates": coordinates,
        "steers": coordinates and campaign.is_draft,
        "sees_all_inputs": access.sees_all_inputs(request.user, campaign),
        "here": request.path,
        "later_version": _recomputation_in_force(campaign),
    }


def _recomputation_in_force(campaign: Campaign) -> Recomputation | None:
    """Returns what this version makes of the approved revision, if an earlier version computed that."""
    if campaign.state != Campaign.State.APPROVED or not campaign.result:
        return None
    if campaign.result.software_version == __version__:
        return None
    revision = campaign.revisions.filter(state=Revision.State.APPROVED).first()
    return revision.recomputation() if revision else None


def form_data(request: Request) -> tuple[Any, Any]:
    """Returns the data and the files to bind a form to, or two Nones if nothing was posted."""
    return (request.POST, request.FILES) if request.method == "POST" else (None, None)


def zoomed_view(request: Request) -> tuple[float, float] | None:
    """Returns the range of the x axis that the user has zoomed to, or None for the whole plot."""
    try:
        first, last = map(float, request.GET.get("view", "").split(","))
    except ValueError:
        return None
    return (first, last) if first < last else None


def download(content: str | bytes, name: str, content_type: str) -> HttpResponse:
    """Returns a response that the browser saves as a file of this name."""
    disposition = content_disposition_header(as_attachment=True, filename=safe_name(name))
    return HttpResponse(content, content_type=content_type, headers={"Content-Disposition": disposition})


def requested_page(request: Request, items: Any, page_size: int) -> Page:
    """Returns the page of a long list that the request's `page` parameter names."""
    return Paginator(items, page_size).get_page(request.GET.get("page"))
