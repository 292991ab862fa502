"""The list of trips, planning one, its timeline, settings and history."""

from django.contrib import messages
from django.db.models import Prefetch, Q
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse

from campaigns import access
from campaigns.forms.trips import ImportForm, ItineraryForms, PlanForm, SettingsForm
from campaigns.models import Campaign, Receiver, Visit
from campaigns.pages.status import visit_statuses
from campaigns.views.common import (
    Request,
    attempt,
    download,
    form_data,
    form_page,
    posted,
    requested_page,
    trip_context,
)
from campaigns.workflow import importing, trips
from campaigns.workflow.campaign_file import archive, snapshot

_TRIPS_A_PAGE = 25
_RECORDS_A_PAGE = 50


def home(request: Request) -> HttpResponse:
    """Lists the user's trips, and the latest visits to the user's laboratories."""
    visits = Prefetch("visits", Visit.objects.select_related("laboratory"))
    campaigns = access.campaigns(request.user).select_related("travelling").prefetch_related(visits)
    campaigns = campaigns.select_related("result").defer("result__document", "result__files", "result__campaign_file")
    own_visits = Visit.objects.filter(laboratory__members=request.user).select_related("campaign", "laboratory")
    context = {
        "page": requested_page(request, campaigns, _TRIPS_A_PAGE),
        "own_visits": own_visits.order_by("-start_mjd")[:6],
        "can_plan": access.can_plan(request.user),
    }
    return render(request, "campaigns/home.html", context)


def plan(request: Request) -> HttpResponse:
    """Plans a new trip with its visits."""
    access.require(access.can_plan(request.user), "coordinators")
    form = PlanForm(posted(request))
    itinerary = ItineraryForms(posted(request), prefix="visit")

    def save(form: PlanForm) -> None:
        trips.plan_trip(request.user, form.instance, itinerary.visits())

    if itinerary.is_valid() and attempt(form, save):
        return redirect(form.instance)
    context = {"form": form, "itinerary": itinerary, "register_is_empty": not Receiver.objects.exists()}
    return render(request, "campaigns/plan.html", context)


def import_file(request: Request) -> HttpResponse:
    """Makes a new trip from a campaign file."""
    access.require(access.can_plan(request.user), "coordinators")
    imported: list[Campaign] = []

    def take(form: ImportForm) -> None:
        campaign, notes = importing.import_campaign(request.user, form.contents())
        imported.append(campaign)
        for note in notes:
            messages.warning(request, note)

    return form_page(
        request,
        ImportForm(*form_data(request)),
        take,
        title="Import a campaign file",
        intro="This makes a new trip. Laboratories and receivers that the register lacks are added to it.",
        back=reverse("home"),
        then=lambda: imported[0].get_absolute_url(),
        submit="Import",
    )


def timeline(request: Request, pk: int) -> HttpResponse:
    """Shows a trip's visits in order, each with its status."""
    campaign = access.campaign(request.user, pk)
    context = trip_context(request, campaign, "timeline")
    statuses = visit_statuses(campaign, context["activity"])
    home_id = statuses[0].visit.laboratory_id
    context |= {
        "statuses": statuses,
        "home_id": home_id,
        "ends_at_home": len(statuses) > 1 and statuses[-1].visit.laboratory_id == home_id,
        "open_visits": set(access.visits(request.user).filter(campaign=campaign).values_list("pk", flat=True)),
    }
    return render(request, "campaigns/timeline.html", context)


def settings(request: Request, pk: int) -> HttpResponse:
    """Shows and saves a trip's settings."""
    campaign = access.coordinated_campaign(request.user, pk)
    form = SettingsForm(posted(request), instance=Campaign.objects.get(pk=pk))

    def save(form: SettingsForm) -> None:
        related = {name: form.cleaned_data[name] for name in ("clerical_receivers", "coordinators")}
        trips.change_trip(request.user, form.instance, related, form.cleaned_data["seen"])

    if attempt(form, save):
        messages.success(request, "The settings are saved.")
        still_visible = access.campaigns(request.user).filter(pk=pk).exists()  # the user may have left the trip
        return redirect(campaign if still_visible else "home")
    return render(request, "campaigns/settings.html", trip_context(request, campaign, "settings") | {"form": form})


def history(request: Request, pk: int) -> HttpResponse:
    """Shows a trip's audit trail."""
    campaign = access.campaign(request.user, pk)
    context = trip_context(request, campaign, "history")
    records = campaign.audit.select_related("actor")
    if not context["sees_all_inputs"]:  # entries with a laboratory are about its uploads
        records = records.filter(Q(laboratory=None) | Q(laboratory__in=request.user.laboratories.all()))
    context["page"] = requested_page(request, records, _RECORDS_A_PAGE)
    return render(request, "campaigns/history.html", context)


def export(request: Request, pk: int, with_files: bool) -> HttpResponse:
    """Downloads a trip's campaign file, alone or in an archive with its data files."""
    campaign = access.campaign(request.user, pk)
    access.require(access.sees_all_inputs(request.user, campaign), "the trip's coordinators and reviewers")
    inputs = snapshot(campaign)
    if with_files:
        return download(archive(inputs.text, inputs.files), f"{campaign.name}.zip", "application/zip")
    return download(inputs.text, f"{campaign.name}.toml", "application/toml")
