"""A visit's page, and what is typed there."""

from typing import Any

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils import timezone
from django.views.decorators.http import require_POST

from campaigns import access
from campaigns.forms.trips import NewVisitForm
from campaigns.forms.visits import MeasurementsForm, RemeasuredForm, RestartForm, SummaryForm, VisitForm
from campaigns.models import CounterRun, Restart, Sheet, Summary, Visit
from campaigns.pages.checklist import checklist
from campaigns.pages.sheets import sheet_rows
from campaigns.pages.status import VisitStatus, visit_statuses
from campaigns.pages.visit_files import FileRow, ReceiverFiles, sorted_files
from campaigns.products import library
from campaigns.views.common import Request, act_and_return, form_page, origin, posted, removal_page, trip_context
from campaigns.views.results import difference_rows
from campaigns.workflow import products, setups, trips
from campaigns.workflow.uploads import receivers_at
from processing.wording import day_ranges

_NOTABLE_COUNTER_CHANGE_NS = 0.1


def visit_page(request: Request, pk: int) -> HttpResponse:
    """Shows a visit: what remains to do, its set-up, its files and its differences."""
    visit = access.visit(request.user, pk)
    context = trip_context(request, visit.campaign, "timeline")
    status = next(status for status in visit_statuses(visit.campaign, context["activity"]) if status.visit == visit)
    receivers = receivers_at(visit)
    groups, unsorted = sorted_files(visit, receivers)
    tasks = checklist(visit, groups, status)
    runs = list(visit.counter_runs.all())
    context |= _files_context(visit, groups, unsorted)
    context |= {
        "visit": visit,
        "status": status,
        "tasks": tasks,
        "remaining": sum(not task.done for task in tasks),
        "invitations": visit.invitations.filter(used_at=None, expires_at__gt=timezone.now()),
        "runs": runs,
        "counter_change_ns": _counter_change_ns(visit, runs),
        "implied_ns": _implied_position_ns(status),
        "sheets": _sheets(visit, groups),
        "fixed_receivers": visit.fixed.select_related("receiver"),
        "receivers": receivers,
        "solutions": visit.computations.select_related("job").order_by("kind", "pk"),
        "differences": difference_rows(visit.campaign, status.differences),
        "summaries": Summary.objects.filter(fixed__visit=visit).select_related("fixed__receiver"),
        "exclusions": visit.exclusions.select_related("receiver"),
        "can_contribute": visit.campaign.is_draft and access.can_contribute(request.user, visit),
    }
    return render(request, "campaigns/visit.html", context)


def _files_context(visit: Visit, groups: list[ReceiverFiles], unsorted: list[FileRow]) -> dict[str, Any]:
    final_days = library.days_with_final(visit.rapid_days, visit.laboratory_id, visit.pk)
    return {
        "groups": groups,
        "unsorted": [row for row in unsorted if row.counts],
        "strays": [row for row in unsorted if not row.counts and not row.file.is_product],
        "products": [row for row in unsorted if row.file.is_product],
        "final_days": day_ranges(final_days) if final_days else "",
        "has_files": bool(unsorted) or any(group.rows for group in groups),
        "unread": visit.uploads.filter(inspected=False).select_related("job"),
    }


def _counter_change_ns(visit: Visit, runs: list[CounterRun]) -> float | None:
    """Returns how δt₀ changed between the two counter runs, or None if that is small or a restart explains it."""
    if len(runs) != 2 or visit.restarts.exists():
        return None
    change_ns = runs[1].table.delta_t0_ns - runs[0].table.delta_t0_ns
    return change_ns if abs(change_ns) > _NOTABLE_COUNTER_CHANGE_NS else None


def _implied_position_ns(status: VisitStatus) -> float | None:
    """Returns the smallest budget entry for the position that the fits to the tracks imply."""
    ccds = [difference.ccd for difference in status.differences if difference.ccd]
    return min((ccd.position.budget_ns for ccd in ccds if ccd.position), default=None)


def _sheets(visit: Visit, groups: list[ReceiverFiles]) -> list[tuple[ReceiverFiles, Sheet | None, list[str]]]:
    """Returns for each receiver its files, its sheet, and the titles of the entries on which the sources disagree."""
    stored = {sheet.receiver_id: sheet for sheet in visit.sheets.all()}
    sheets = []
    for group in groups:
        sheet = stored.get(group.receiver.pk)
        disputed = [row.title for row in sheet_rows(visit, group.receiver, sheet) if row.disagrees]
        sheets.append((group, sheet, disputed))
    return sheets


@require_POST
def use_final(request: Request, pk: int) -> HttpResponse:
    """Makes a visit use the final products that have come in place of rapid ones."""
    visit = access.contributed_visit(request.user, pk)
    return act_and_return(request, lambda: products.use_final(request.user, visit), visit.get_absolute_url())


def add_visit(request: Request, pk: int) -> HttpResponse:
    """Adds a visit to a trip."""
    campaign = access.coordinated_campaign(request.user, pk)
    visit = Visit(campaign=campaign)
    return form_page(
        request,
        NewVisitForm(posted(request), instance=visit),
        lambda _: trips.save_visit(request.user, visit, trips.default_receivers(visit)),
        title="Add a visit",
        intro="It takes its place in the trip by its dates, with all the laboratory's receivers.",
        back=campaign.get_absolute_url(),
        submit="Add",
    )


def edit_visit(request: Request, pk: int) -> HttpResponse:
    """Edits a visit's dates and its fixed receivers."""
    visit = access.contributed_visit(request.user, pk)
    form = VisitForm(posted(request), instance=visit)
    if not access.coordinates(request.user, visit.campaign):  # the dates decide which data count
        form.fields["start_mjd"].disabled = form.fields["end_mjd"].disabled = True
        form.fields["end_mjd"].help_text = "The trip's coordinator sets the dates."
    return form_page(
        request,
        form,
        lambda form: trips.save_visit(request.user, visit, form.cleaned_data["receivers"], form.cleaned_data["seen"]),
        title=f"Dates and receivers at {visit.laboratory}",
        back=visit.get_absolute_url(),
    )


def remove_visit(request: Request, pk: int) -> HttpResponse:
    """Removes a visit from its trip."""
    visit = access.coordinated_visit(request.user, pk)
    return removal_page(
        request,
        f"the {visit}",
        lambda why: trips.remove_visit(request.user, visit, why),
        back=visit.get_absolute_url(),
        then=visit.campaign.get_absolute_url(),
    )


def measurements(request: Request, pk: int) -> HttpResponse:
    """Takes a visit's δt₀ and its measured uncertainties as typed values."""
    visit = access.contributed_visit(request.user, pk)
    initial = {"position_ns": request.GET["position_ns"]} if "position_ns" in request.GET else {}
    return form_page(
        request,
        MeasurementsForm(posted(request), instance=visit, initial=initial),
        lambda form: trips.save_visit(request.user, visit, seen=form.cleaned_data["seen"]),
        title=f"Measurements at {visit.laboratory}",
        intro="The last three are standard uncertainties for the budget. One left empty counts as 0 and is flagged.",
        back=visit.get_absolute_url(),
    )


def remeasured(request: Request, pk: int, part_pk: int) -> HttpResponse:
    """Takes the CAB and REF delays of a fixed receiver that were measured again at a visit."""
    visit = access.contributed_visit(request.user, pk)
    fixed = get_object_or_404(visit.fixed, pk=part_pk)
    return form_page(
        request,
        RemeasuredForm(posted(request), instance=fixed),
        lambda form: trips.save_part(request.user, fixed, form.cleaned_data["seen"]),
        title=f"Delays of {fixed.receiver.code}, as remeasured at this visit",
        intro=(
            "They go into the receiver's new header. A visited receiver's new INT makes up for them. "
            "A home receiver keeps its INT, so they move the new delays of all visited receivers. "
            "The links' C does not change."
        ),
        back=reverse("new_delays", args=[fixed.pk]),
    )


def add_restart(request: Request, pk: int) -> HttpResponse:
    """Records a restart of the travelling receiver, with the δt₀ that holds after it."""
    visit = access.contributed_visit(request.user, pk)
    return form_page(
        request,
        RestartForm(posted(request), instance=Restart(visit=visit)),
        lambda form: setups.save_restart(request.user, form.instance),
        title="Record a restart",
        intro="After the travelling receiver was restarted or recabled, a new δt₀ holds.",
        back=visit.get_absolute_url(),
    )


def edit_summary(request: Request, pk: int, part_pk: int | None = None) -> HttpResponse:
    """Edits or adds a difference that was evaluated elsewhere and is typed as a mean and an SD."""
    visit = access.contributed_visit(request.user, pk)
    summary = get_object_or_404(Summary, pk=part_pk, fixed__visit=visit) if part_pk else Summary()
    return form_page(
        request,
        SummaryForm(posted(request), instance=summary, visit=visit),
        lambda form: trips.save_part(request.user, summary, form.cleaned_data["seen"]),
        title="A difference evaluated elsewhere",
        intro=(
            f"The sign is {visit.campaign.travelling.code} − fixed receiver. It stands as typed: "
            "δt₀ and header delays are not applied to it, and it replaces the files of its signal."
        ),
        back=visit.get_absolute_url(),
    )


def remove_restart(request: Request, pk: int, part_pk: int) -> HttpResponse:
    """Removes the record of a restart."""
    visit = access.contributed_visit(request.user, pk)
    return remove_part_page(request, get_object_or_404(visit.restarts, pk=part_pk), visit.get_absolute_url())


def remove_summary(request: Request, pk: int, part_pk: int) -> HttpResponse:
    """Removes a typed difference."""
    visit = access.contributed_visit(request.user, pk)
    return remove_part_page(
        request, get_object_or_404(Summary, pk=part_pk, fixed__visit=visit), visit.get_absolute_url()
    )


def remove_exclusion(request: Request, pk: int, part_pk: int) -> HttpResponse:
    """Removes an exclusion, so that its data count again."""
    visit = access.coordinated_visit(request.user, pk)
    return remove_part_page(request, get_object_or_404(visit.exclusions, pk=part_pk), visit.get_absolute_url())


def remove_part_page(request: Request, part: trips.TripPart, back: str) -> HttpResponse:
    """Asks for a reason, and then removes a part of a trip such as a restart or an exclusion."""
    return removal_page(
        request, f"the {part}", lambda why: trips.remove_part(request.user, part, why), origin(request, back)
    )
