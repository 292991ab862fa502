"""Planning and changing a trip."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from django.db import transaction
from django.db.models.functions import Now

from campaigns.models import (
    Acceptance,
    AveragingOverride,
    BudgetEdit,
    Campaign,
    DataFile,
    Exclusion,
    Job,
    Receiver,
    Restart,
    Sheet,
    Summary,
    Upload,
    User,
    Visit,
    VisitReceiver,
)
from campaigns.models.computations import Computation
from campaigns.workflow import computations, mail, records
from campaigns.workflow.campaign_file import snapshot
from campaigns.workflow.job_requests import enqueue
from campaigns.workflow.results import lock, lock_draft, mark_changed, request_result
from processing.calibration.uncertainty.budget_lines import lines_of
from processing.errors import InputError

TripPart = VisitReceiver | Restart | Exclusion | Summary | AveragingOverride | BudgetEdit | Sheet | Acceptance


@contextmanager
def changing(campaign: Campaign, actor: User | None) -> Iterator[Campaign]:
    """Wraps one change of a trip's inputs in a transaction, and yields the locked campaign.

    The change is undone unless it leaves a valid campaign file and budget. Otherwise the result is computed again.
    """
    with transaction.atomic():
        locked = lock_draft(campaign.pk)
        yield locked
        campaign_file = snapshot(lock(campaign.pk)).campaign  # read again, since the change may have saved it
        lines_of(campaign_file)  # raises if the budget is not valid
        mark_changed(locked, actor)


@transaction.atomic
def plan_trip(actor: User, campaign: Campaign, visits: Sequence[Visit]) -> None:
    """Saves a new campaign with its visits. Each visit starts out with all its laboratory's receivers."""
    records.save(actor, campaign, related={"coordinators": [actor]}, campaign=campaign)
    with changing(campaign, actor):
        for visit in visits:
            visit.campaign = campaign
            _save_visit(actor, visit, default_receivers(visit), seen=None)


def default_receivers(visit: Visit) -> list[Receiver]:
    """Returns the receivers of the visit's laboratory, except the travelling one."""
    return list(visit.laboratory.receivers.exclude(code=visit.campaign.travelling.code))


def change_trip(actor: User, campaign: Campaign, related: records.Related, seen: str) -> None:
    """Saves a campaign's changed settings."""
    with changing(campaign, actor):
        records.save(actor, campaign, seen=seen, related=related, campaign=campaign)


def save_visit(actor: User, visit: Visit, receivers: Iterable[Receiver] | None = None, seen: str | None = None) -> None:
    """Saves a visit with these fixed receivers. With `receivers` None, they stay as they are."""
    with changing(visit.campaign, actor):
        _save_visit(actor, visit, receivers, seen)


def remove_visit(actor: User, visit: Visit, reason: str) -> None:
    """Removes a visit, unless it has files in use or is the only one."""
    with changing(visit.campaign, actor) as campaign:
        in_use = DataFile.objects.usable().filter(upload__visit=visit).exists()
        if in_use or visit.uploads.filter(inspected=False, job__in=Job.objects.active()).exists():
            raise InputError("This visit has files.", remedy="Withdraw them first.")
        if campaign.visits.count() == 1:
            raise InputError("A trip needs at least one visit.")
        for fixed in visit.fixed.all():
            _remove_fixed(actor, fixed)
        for computation in visit.computations.all():
            computations.cancel(computation)
        records.remove(actor, visit, campaign=campaign, reason=reason)
        _number_visits(campaign)


def save_part(actor: User, part: TripPart, seen: str | None = None) -> None:
    """Saves a part of a trip, such as an exclusion or a change of the budget."""
    with changing(part.campaign, actor) as campaign:
        records.save(actor, part, seen=seen, campaign=campaign)


def remove_part(actor: User, part: TripPart, reason: str = "") -> None:
    """Removes a part of a trip. A fixed receiver takes its exclusions, summaries and sheet with it."""
    with changing(part.campaign, actor) as campaign:
        if isinstance(part, VisitReceiver):
            _remove_fixed(actor, part)
        else:
            records.remove(actor, part, campaign=campaign, reason=reason)


@transaction.atomic
def cancel_jobs(actor: User, campaign: Campaign, jobs: Iterable[Job]) -> None:
    """Cancels those of these jobs that have not ended."""
    lock(campaign.pk)
    for job in jobs:
        if Job.objects.unfinished().filter(pk=job.pk).update(state=Job.State.CANCELLED, ended_at=Now()):
            records.audit(actor, "cancelled", job, campaign=campaign)


@transaction.atomic
def run_again(actor: User, campaign: Campaign) -> None:
    """Queues whatever work a failed or cancelled job has left undone."""
    campaign = lock(campaign.pk)
    unread = Upload.objects.filter(visit__campaign=campaign, inspected=False).exclude(job__in=Job.objects.active())
    unsolved = Computation.objects.filter(visit__campaign=campaign, sha256="")
    for computation in unsolved.filter(job__state__in=[Job.State.FAILED, Job.State.CANCELLED]):
        computations.start(computation, actor)
    if unread.exists():
        unread.update(job=enqueue(Job.Kind.INSPECT, campaign, actor))
    elif not (campaign.result and campaign.result.is_current_for(campaign)):
        request_result(campaign, actor)


@transaction.atomic
def requeue_jobs(actor: User, jobs: Iterable[Job]) -> int:
    """Queues the failed and cancelled ones among these jobs again, and returns their number."""
    stopped = [job for job in jobs if job.has_stopped]
    for job in stopped:
        if job.kind in (Job.Kind.INSPECT, Job.Kind.CALIBRATE) and job.campaign:
            run_again(actor, job.campaign)
        else:
            new_job = enqueue(
                Job.Kind(job.kind),
                job.campaign,
                actor,
                arguments=job.arguments,
                laboratory_id=job.laboratory_id,
                is_long=job.is_long,
            )
            for dependants in (job.reports, job.computations, job.uploads, job.links):
                dependants.update(job=new_job)
        records.audit(actor, "repeated", job, campaign=job.campaign)
    return len(stopped)


def _save_visit(actor: User, visit: Visit, receivers: Iterable[Receiver] | None, seen: str | None) -> None:
    campaign = visit.campaign
    moved = not Visit.objects.filter(pk=visit.pk or 0, start_mjd=visit.start_mjd).exists()
    is_new = not visit.pk
    if is_new:
        visit.number = campaign.visits.count() + 1
    records.save(actor, visit, seen=seen, campaign=campaign)
    if is_new:
        text = f"{actor} has planned a {visit} for the trip {campaign}. Upload the receivers' files on its page."
        mail.notify(actor, visit.laboratory.members.all(), f"A {visit}", text, visit.get_absolute_url())
    if moved:
        _number_visits(campaign, by_date=True)
    if receivers is not None:
        _set_fixed_receivers(actor, visit, list(receivers))


def _set_fixed_receivers(actor: User, visit: Visit, wanted: list[Receiver]) -> None:
    for fixed in visit.fixed.exclude(receiver__in=wanted):
        if fixed.summaries.exists() or DataFile.objects.usable().filter(upload__visit=visit, receiver=fixed.receiver):
            raise InputError(f"{fixed.receiver.code} has data here.", remedy="Withdraw its files and summaries first.")
        _remove_fixed(actor, fixed)
    for receiver in wanted:
        if not visit.fixed.filter(receiver=receiver).exists():
            records.save(actor, VisitReceiver(visit=visit, receiver=receiver), campaign=visit.campaign)


def _remove_fixed(actor: User, fixed: VisitReceiver) -> None:
    campaign = fixed.campaign
    parts: list[TripPart] = [
        *fixed.visit.exclusions.filter(receiver=fixed.receiver),
        *fixed.summaries.all(),
        *fixed.overrides.all(),
        *fixed.visit.sheets.filter(receiver=fixed.receiver),
        fixed,
    ]
    for part in parts:
        records.remove(actor, part, campaign=campaign)
    if not VisitReceiver.objects.filter(visit__campaign=campaign, receiver=fixed.receiver).exists():
        campaign.clerical_receivers.remove(fixed.receiver)


def _number_visits(campaign: Campaign, by_date: bool = False) -> None:
    visits = campaign.visits.order_by("start_mjd", "number") if by_date else campaign.visits.all()
    for number, pk in enumerate(list(visits.values_list("pk", flat=True)), 1):
        Visit.objects.filter(pk=pk).update(number=number)
