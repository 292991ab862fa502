"""The reviewers' queue, a trip's revisions, and one revision under review."""

from dataclasses import dataclass, replace

from django.db.models import Q, QuerySet
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from campaigns import access
from campaigns.forms.base import ReasonForm
from campaigns.forms.review import CommentForm, DecisionForm, SubmitForm
from campaigns.models import AuditRecord, LinkCalibration, Revision
from campaigns.pages.budget_rows import STATISTICAL, budget_rows
from campaigns.views.common import Request, act_and_return, attempt, form_page, posted, trip_context
from campaigns.views.results import link_key
from campaigns.workflow import review
from processing.calibration.recomputed import OtherNumber, other_numbers
from processing.calibration.results import LinkResult
from processing.calibration.uncertainty.budget_lines import template_of
from processing.errors import InputError


@dataclass(frozen=True)
class LinkChange:
    """Holds one link in two revisions. It is None in a revision that lacks it."""

    before: LinkResult | None
    after: LinkResult | None

    @property
    def link(self) -> LinkResult | None:
        """Returns the link of the later revision, else that of the earlier one."""
        return self.after or self.before


def queue(request: Request) -> HttpResponse:
    """Shows a reviewer what waits for a decision, and what was decided last."""
    access.require(access.is_reviewer(request.user), "reviewers")
    revisions = Revision.objects.select_related("campaign", "submitted_by", "decided_by", "successor")
    context = {
        "waiting": revisions.filter(state="submitted").reverse(),
        "link_calibrations": LinkCalibration.objects.filter(state="submitted").reverse(),
        "decided": revisions.exclude(state="submitted")[:15],
    }
    return render(request, "campaigns/queue.html", context)


def revisions(request: Request, pk: int) -> HttpResponse:
    """Lists a trip's revisions, and lets its coordinator submit the present result."""
    campaign = access.campaign(request.user, pk)
    form = SubmitForm(posted(request), initial={"result": campaign.result_id})
    if request.method == "POST":
        access.coordinated_campaign(request.user, pk)

    def submit(form: SubmitForm) -> None:
        review.submit(request.user, campaign, form.cleaned_data["result"], form.cleaned_data["note"])

    if attempt(form, submit):
        return redirect("revisions", pk)
    context = trip_context(request, campaign, "review") | {
        "form": form,
        "obstacles": review.obstacles(campaign),
        "revisions": access.revisions(request.user)
        .filter(campaign=campaign)
        .select_related("submitted_by", "decided_by", "successor"),
    }
    return render(request, "campaigns/revisions.html", context)


def revision(request: Request, pk: int) -> HttpResponse:
    """Shows one revision with what has changed since the one before it, and takes a reviewer's decision."""
    shown = access.revision_with_inputs(request.user, pk)
    campaign = shown.campaign
    campaign_file = shown.result.campaign_as_run
    form = DecisionForm(posted(request))
    if request.method == "POST":
        access.require(access.is_reviewer(request.user), "reviewers")
        decide = review.approve if request.POST.get("decision") == "approve" else review.send_back
        if attempt(form, lambda form: decide(request.user, shown, form.cleaned_data["verdict"])):
            return redirect(shown)
    previous = campaign.revisions.filter(number__lt=shown.number).first()
    comments = list(shown.comments.select_related("author"))
    context = {
        "revision": shown,
        "result": shown.result.outcome,
        "campaign_file": campaign_file,
        "form": form,
        "can_decide": shown.is_open and access.is_reviewer(request.user) and request.user != shown.submitted_by,
        "obstacles": review.obstacles(campaign, shown) if shown.is_open else [],
        "links": [(link, link_key(link)) for link in shown.result.outcome.links_by_signal()],
        "shows_present": campaign.result and campaign.result.numbers() == shown.result.numbers(),
        "notices": shown.result.outcome.notices,
        "has_decisions": any(
            visit.exclusion or any(fixed.averaging for fixed in visit.receiver) for visit in campaign_file.visit
        ),
        "rows": budget_rows(
            template_of(campaign_file), campaign_file.budget_edit, campaign_file.travelling_counter, comments
        ),
        "statistical_comments": [comment for comment in comments if comment.key == STATISTICAL],
        "previous": previous,
        "recomputation": shown.recomputation(),
    }
    if previous:
        context["delay_changes"] = _delay_changes(previous, shown)
        context["link_changes"] = _link_changes(previous, shown)
        context["records"] = _records_between(previous, shown)
    return render(request, "campaigns/revision.html", trip_context(request, campaign, "review") | context)


@require_POST
def comment(request: Request, pk: int) -> HttpResponse:
    """Adds a comment to one line of a revision's budget."""
    revision = access.revision_with_inputs(request.user, pk)
    form = CommentForm(request.POST)

    def add() -> None:
        if not form.is_valid():
            raise InputError("A comment needs a text of up to 4000 characters.")
        review.comment(request.user, revision, form.cleaned_data["key"], form.cleaned_data["text"])

    return act_and_return(request, add, f"{revision.get_absolute_url()}#budget")


def withdraw(request: Request, pk: int) -> HttpResponse:
    """Lets the coordinator take a revision out of review, with a reason."""
    revision = access.revision_with_inputs(request.user, pk)
    access.coordinated_campaign(request.user, revision.campaign_id)
    return form_page(
        request,
        ReasonForm(posted(request)),
        lambda form: review.withdraw(request.user, revision, form.cleaned_data["reason"]),
        title=f"Withdraw revision {revision.number}",
        intro="The trip can then be changed, and submitted again.",
        back=reverse("revisions", args=[revision.campaign_id]),
        submit="Withdraw",
    )


def open_correction(request: Request, pk: int) -> HttpResponse:
    """Lets the coordinator open an approved trip for changes, with a reason."""
    campaign = access.coordinated_campaign(request.user, pk)
    return form_page(
        request,
        ReasonForm(posted(request)),
        lambda form: review.open_correction(request.user, campaign, form.cleaned_data["reason"]),
        title="Open a correction",
        intro="The approved revision stays as it is, and in force until a new one is approved.",
        back=reverse("revisions", args=[pk]),
        submit="Open it",
    )


def _records_between(previous: Revision, revision: Revision) -> QuerySet[AuditRecord]:
    """Returns what was done to the trip, and to its laboratories' registers, between two revisions."""
    campaign = revision.campaign
    of_register = Q(campaign=None, laboratory__in=campaign.visits.values("laboratory"))
    return (
        AuditRecord.objects.filter(of_register | Q(campaign=campaign))
        .exclude(campaign=campaign, subject__startswith="delays of")
        .filter(at__gt=previous.decided_at or previous.submitted_at, at__lt=revision.submitted_at)
        .exclude(subject=f"revision {previous.number}")
        .select_related("actor")
        .reverse()
    )


def _link_changes(previous: Revision, revision: Revision) -> list[LinkChange]:
    """Returns the links that are new or gone, or whose C or u has changed."""
    before = {link_key(link): link for link in previous.result.outcome.links}
    after = {link_key(link): link for link in revision.result.outcome.links}
    pairs = [(before.get(key), after.get(key)) for key in after | before]
    return [
        LinkChange(old, new)
        for old, new in pairs
        if not old or not new or max(abs(old.c_ns - new.c_ns), abs(old.u_ns - new.u_ns)) >= 5e-4
    ]


def _delay_changes(previous: Revision, revision: Revision) -> list[OtherNumber]:
    """Returns the new delays and header lines that differ. The links have a table of their own."""
    before = replace(previous.result.outcome, links=())
    after = replace(revision.result.outcome, links=())
    return other_numbers(before, after)
