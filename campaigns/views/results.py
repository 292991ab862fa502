"""A trip's closures, links and budgets."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass

from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse

from campaigns import access
from campaigns.models import Campaign, Result
from campaigns.views.common import Request, trip_context
from processing.calibration.results import Difference, LinkResult


@dataclass(frozen=True)
class DifferenceRow:
    """Holds one line of a table of differences."""

    difference: Difference
    url: str  # of its plots; empty for a summary


def difference_rows(campaign: Campaign, differences: Iterable[Difference]) -> list[DifferenceRow]:
    """Returns the differences, each with the address of its plots."""
    pks = campaign.result.fixed_pks if campaign.result else {}
    rows = []
    for difference in differences:
        pk = pks.get((difference.visit, difference.receiver))
        url = reverse("difference", args=[pk, difference.signal]) if pk and difference.ccd else ""
        rows.append(DifferenceRow(difference, url))
    return rows


def link_key(link: LinkResult) -> str:
    """Returns a short name for a link's address.

    It stays the same when the trip is computed again, as a position in the list would not.
    """
    identity = (link.visit, link.receiver, link.reference_visits[0], link.reference, link.signal)
    return hashlib.sha256(repr(identity).encode()).hexdigest()[:10]


def results(request: Request, pk: int) -> HttpResponse:
    """Shows a trip's present links, new delays and differences."""
    campaign = access.campaign(request.user, pk)
    context = trip_context(request, campaign, "results")
    if campaign.result:
        outcome = campaign.result.outcome
        pks = campaign.result.fixed_pks
        context |= {
            "result": outcome,
            "links": [(link, link_key(link)) for link in outcome.links_by_signal()],
            "new_delays": [
                (new, reverse("new_delays", args=[pks[new.visit, new.receiver]])) for new in outcome.all_new_delays()
            ],
            "differences": difference_rows(campaign, outcome.differences),
            "notices": [notice for notice in outcome.notices if notice.level != "file"],
        }
    return render(request, "campaigns/results.html", context)


def link(request: Request, pk: int, key: str) -> HttpResponse:
    """Shows one link with its budget, and the differences on which it rests."""
    campaign = access.campaign(request.user, pk)
    outcome = _result(campaign).outcome
    shown = next((link for link in outcome.links if link_key(link) == key), None)
    if shown is None:
        messages.warning(request, "That link is not among the present results.")
        return redirect("results", pk)
    ends = {(shown.visit, shown.receiver), *((number, shown.reference) for number in shown.reference_visits)}
    used = [ccd for ccd in outcome.differences if (ccd.visit, ccd.receiver) in ends and ccd.signal == shown.signal]
    context = {"link": shown, "differences": difference_rows(campaign, used)}
    return render(request, "campaigns/link.html", trip_context(request, campaign, "results") | context)


def _result(campaign: Campaign) -> Result:
    if campaign.result is None:
        raise Http404
    return campaign.result
