"""Watching, cancelling and repeating a trip's jobs."""

from django.http import HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_POST
from django_htmx.http import trigger_client_event

from campaigns import access
from campaigns.views.common import Request, act_and_return, origin, trip_context
from campaigns.workflow import trips


def activity(request: Request, pk: int) -> HttpResponse:
    """Returns the activity bar, which every page of a trip polls, or 204 if nothing is new.

    The `changed` event makes the page fetch its live parts again.
    """
    campaign = access.campaign(request.user, pk)
    context = trip_context(request, campaign)
    context["here"] = origin(request, campaign.get_absolute_url())
    changed = request.GET.get("seen") != context["activity"].token
    if not changed and request.GET.get("bar") == context["activity"].bar_token:
        return HttpResponse(status=204)
    response = render(request, "campaigns/parts/activity.html", context)
    return trigger_client_event(response, "changed", after="settle") if changed else response


@require_POST
def cancel(request: Request, pk: int) -> HttpResponse:
    """Cancels a trip's unfinished jobs: all of them for a coordinator, and for others those that they asked for."""
    campaign = access.campaign(request.user, pk)
    jobs = campaign.jobs.unfinished()
    if not access.coordinates(request.user, campaign):
        jobs = jobs.filter(requested_by=request.user)
    return act_and_return(request, lambda: trips.cancel_jobs(request.user, campaign, jobs), campaign.get_absolute_url())


@require_POST
def run_again(request: Request, pk: int) -> HttpResponse:
    """Queues a trip's stopped work again."""
    campaign = access.campaign(request.user, pk)
    return act_and_return(request, lambda: trips.run_again(request.user, campaign), campaign.get_absolute_url())
