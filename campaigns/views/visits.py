"""A visit's page, and what is typed there."""

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils import timezone
from django.views.decorators.http import require_POST

from campaigns import access
from campaigns.forms.trips import NewVisitForm
from campaigns.forms.visits import MeasurementsForm, RemeasuredForm, RestartForm, SummaryForm, VisitForm
from campaigns.models import Restart, Summary, Visit
from campaigns.pages.checklist import checklist
from campaigns.pages.sheets import sheet_rows
from campaigns.pages.status import visit_statuses
from campaigns.pages.visit_files import sorted_files
from campaigns.products import library
from campaigns.views.common import Request, act_and_return, form_page, origin, posted, removal_page, trip_context
from campaigns.views.results import difference_rows
from campaigns.workflow import products, setups, trips
from campaigns.workflow.uploads import receivers_at
from processing.wording import day_ranges


def visit(request: Request, pk: int) -> HttpResponse:
    found = access.visit(request.user, pk)
    context = trip_context(request, found.campaign, "timeline")
    status = next(status for status in visit_statuses(found.campaign, context["activity"]) if status.visit == found)
    receivers = receivers_at(found)
    groups, unsorted = sorted_files(found, receivers)
    tasks, runs = checklist(found, groups, status), list(found.counter_runs.all())
    change_ns = (
        runs[1].table.delta_t0_ns - runs[0].table.delta_t0_ns if len(runs) == 2 and not found.restarts.exists() else 0
    )
    stored = {sheet.receiver_id: sheet for sheet in found.sheets.all()}
    context |= {
        "tasks": tasks,
        "remaining": sum(not task.done for task in tasks),
        "invitations": found.invitations.filter(used_at=None, expires_at__gt=timezone.now()),
        "runs": runs,
        "counter_change_ns": change_ns if abs(change_ns) > 0.1 else None,
        "implied_ns": min(
            (one.ccd.position.budget_ns for one in status.differences if one.ccd and one.ccd.position), default=None
        ),
        "sheets": [
            (
                group,
                sheet := stored.get(group.receiver.pk),
                [row.title for row in sheet_rows(found, group.receiver, sheet) if row.disagrees],
            )
            for group in groups
        ],
        "fixed_receivers": found.fixed.select_related("receiver"),
        "visit": found,
        "status": status,
        "receivers": receivers,
        "groups": groups,
        "unsorted": [row for row in unsorted if row.counts],
        "strays": [row for row in unsorted if not row.counts and not row.file.is_product],
        "products": [row for row in unsorted if row.file.is_product],
        "solutions": found.computations.select_related("job").order_by("kind", "pk"),
        "final_days": day_ranges(days)
        if (days := library.days_with_final(found.rapid_days, found.laboratory_id, pk))
        else "",
        "has_files": unsorted or any(group.rows for group in groups),
        "unread": found.uploads.filter(inspected=False).select_related("job"),
        "differences": difference_rows(found.campaign, status.differences),
        "summaries": Summary.objects.filter(fixed__visit=found).select_related("fixed__receiver"),
        "exclusions": found.exclusions.select_related("receiver"),
        "can_contribute": found.campaign.is_draft and access.can_contribute(request.user, found),
    }
    return render(request, "campaigns/visit.html", context)


@require_POST
def use_final(request: Request, pk: int) -> HttpResponse:
    found = access.contributed_visit(request.user, pk)
    return act_and_return(request, lambda: products.use_final(request.user, found), found.get_absolute_url())


def add_visit(request: Request, pk: int) -> HttpResponse:
    campaign = access.coordinated_campaign(request.user, pk)
    new = Visit(campaign=campaign)
    return form_page(
        request,
        NewVisitForm(posted(request), instance=new),
        lambda _: trips.save_visit(request.user, new, trips.default_receivers(new)),
        title="Add a visit",
        intro="It takes its place in the trip by its dates, with all the laboratory's receivers.",
        back=campaign.get_absolute_url(),
        submit="Add",
    )


def edit_visit(request: Request, pk: int) -> HttpResponse:
    found = access.contributed_visit(request.user, pk)
    form = VisitForm(posted(request), instance=found)
    if not access.coordinates(request.user, found.campaign):  # the dates decide which data count
        form.fields["start_mjd"].disabled = form.fields["end_mjd"].disabled = True
        form.fields["end_mjd"].help_text = "The trip's coordinator sets the dates."
    return form_page(
        request,
        form,
        lambda form: trips.save_visit(request.user, found, form.cleaned_data["receivers"], form.cleaned_data["seen"]),
        title=f"Dates and receivers at {found.laboratory}",
        back=found.get_absolute_url(),
    )


def remove_visit(request: Request, pk: int) -> HttpResponse:
    found = access.coordinated_visit(request.user, pk)
    return removal_page(
        request,
        f"the {found}",
        lambda why: trips.remove_visit(request.user, found, why),
        back=found.get_absolute_url(),
        then=found.campaign.get_absolute_url(),
    )


def measurements(request: Request, pk: int) -> HttpResponse:
    found = access.contributed_visit(request.user, pk)
    return form_page(
        request,
        MeasurementsForm(
            posted(request),
            instance=found,
            initial={key: value for key, value in request.GET.items() if key == "position_ns"},
        ),
        lambda form: trips.save_visit(request.user, found, seen=form.cleaned_data["seen"]),
        title=f"Measurements at {found.laboratory}",
        intro="The last three are standard uncertainties for the budget. One left empty counts as 0 and is flagged.",
        back=found.get_absolute_url(),
    )


def remeasured(request: Request, pk: int, part_pk: int) -> HttpResponse:
    found = access.contributed_visit(request.user, pk)
    fixed = get_object_or_404(found.fixed, pk=part_pk)
    return form_page(
        request,
        RemeasuredForm(posted(request), instance=fixed),
        lambda form: trips.save_part(request.user, fixed, form.cleaned_data["seen"]),
        title=f"Delays of {fixed.receiver.code}, as remeasured at this visit",
        intro=(
            "They go into the receiver's new header. A visited receiver's new INT makes up for them. A home receiver "
            "keeps its INT, so they move the new delays of all visited receivers. The links' C does not change."
        ),
        back=reverse("new_delays", args=[fixed.pk]),
    )


def add_restart(request: Request, pk: int) -> HttpResponse:
    found = access.contributed_visit(request.user, pk)
    return form_page(
        request,
        RestartForm(posted(request), instance=Restart(visit=found)),
        lambda form: setups.save_restart(request.user, form.instance),
        title="Record a restart",
        intro="After the travelling receiver was restarted or recabled, a new δt₀ holds.",
        back=found.get_absolute_url(),
    )


def edit_summary(request: Request, pk: int, part_pk: int | None = None) -> HttpResponse:
    found = access.contributed_visit(request.user, pk)
    summary = get_object_or_404(Summary, pk=part_pk, fixed__visit=found) if part_pk else Summary()
    return form_page(
        request,
        SummaryForm(posted(request), instance=summary, visit=found),
        lambda form: trips.save_part(request.user, summary, form.cleaned_data["seen"]),
        title="A difference evaluated elsewhere",
        intro=f"The sign is {found.campaign.travelling.code} − fixed receiver. It stands as typed: "
        "δt₀ and header delays are not applied to it, and it replaces the files of its signal.",
        back=found.get_absolute_url(),
    )


def remove_restart(request: Request, pk: int, part_pk: int) -> HttpResponse:
    found = access.contributed_visit(request.user, pk)
    return remove_part_page(request, get_object_or_404(found.restarts, pk=part_pk), found.get_absolute_url())


def remove_summary(request: Request, pk: int, part_pk: int) -> HttpResponse:
    found = access.contributed_visit(request.user, pk)
    return remove_part_page(
        request, get_object_or_404(Summary, pk=part_pk, fixed__visit=found), found.get_absolute_url()
    )


def remove_exclusion(request: Request, pk: int, part_pk: int) -> HttpResponse:
    found = access.coordinated_visit(request.user, pk)
    return remove_part_page(request, get_object_or_404(found.exclusions, pk=part_pk), found.get_absolute_url())


def remove_part_page(request: Request, part: trips.TripPart, back: str) -> HttpResponse:
    return removal_page(
        request, f"the {part}", lambda why: trips.remove_part(request.user, part, why), origin(request, back)
    )
