"""Submitting a result, and deciding on it. Each step locks the trip first, so two people act one after the other."""

from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from campaigns.models import (
    Campaign,
    DelayRecord,
    Job,
    LineComment,
    LinkCalibration,
    Receiver,
    Result,
    Revision,
    Upload,
    User,
)
from campaigns.workflow import links, mail, records, register, reports
from campaigns.workflow.results import lock, mark_changed
from processing.calibration.results import NewDelays
from processing.errors import InputError
from processing.physics.delays import ANY_SIGNAL, Delays
from processing.physics.signals import system_of
from processing.wording import listed


def obstacles(campaign: Campaign, revision: Revision | None = None) -> list[str]:
    """Why the trip's result, or this revision of it, cannot be approved now."""
    result, found = campaign.result, []
    if campaign.jobs.active().exclude(kind=Job.Kind.REPORT).exists():
        found.append("A job is running.")
    elif campaign.jobs.unfinished().exclude(kind=Job.Kind.REPORT).exists():
        found.append("A job waits for products. Upload them, or cancel it to go on without that solution.")
    elif Upload.objects.filter(visit__campaign=campaign, inspected=False).exists():
        found.append("Some uploads have not been read.")
    if result is None or not result.is_current_for(campaign):
        found.append("The result is stale.")
    elif revision and revision.result_id != result.pk and _content(revision.result) != _content(result):
        found.append("The result is stale: the register or the software has changed it since the submission.")
    if result and not result.link_count:
        found.append("There is no link yet.")
    elif result and result.provisional:
        names = listed(f"{k.receiver} − {k.reference} {k.signal}" for k in result.outcome.links if k.provisional)
        found.append(f"There is no closure for {names}: it needs the home receiver before and after.")
    for finding in dict.fromkeys(link.void for link in result.outcome.links if link.void) if result else ():
        found.append(f"The finding {finding} makes a link void. Mend it, exclude those data, or accept it.")
    return found


def _content(result: Result) -> object:
    """Returns the result's numbers and report, to compare them with another result's."""
    return result.numbers(), reports.report_of(result, None).blocks


@transaction.atomic
def submit(actor: User, campaign: Campaign, result_id: int, note: str = "") -> Revision:
    """Puts the result into review as a new revision. `result_id` is the result that the submitter saw."""
    campaign = lock(campaign.pk)
    _require_state(campaign, Campaign.State.DRAFT)
    problems = obstacles(campaign)
    if problems:
        raise InputError(" ".join(problems))
    if campaign.result_id != result_id:
        raise InputError("The result has changed since you opened this page.", remedy="Look at it again.")
    number = campaign.revisions.count() + 1
    signoff = {"revision": number, "submitted": signature(actor)}
    revision = campaign.revisions.create(
        number=number, result_id=result_id, submitted_by=actor, note=note, signoff=signoff
    )
    _set_campaign_state(actor, revision, Campaign.State.SUBMITTED, "submitted", note)
    reports.request_pdf(actor, revision.result, revision)
    ask_for_review(actor, revision, note)
    return revision


def ask_for_review(actor: User, subject: Revision | LinkCalibration, note: str) -> None:
    """Mails the other reviewers about a submission, or the administrators if there is no other reviewer."""
    reviewers = User.objects.filter(is_reviewer=True, is_active=True).exclude(pk=actor.pk)
    if not reviewers:
        reviewers = User.objects.filter(is_superuser=True)
    text = f"{actor} has submitted {subject} for review.\n\n{note}".strip()
    mail.notify(actor, reviewers, f"Please review {subject}", text, subject.get_absolute_url())


@transaction.atomic
def comment(actor: User, revision: Revision, key: str, text: str) -> None:
    """Adds a comment on the budget line `key` of a revision that is in review."""
    revision = _open(revision)
    line_comment = LineComment.objects.create(revision=revision, key=key, text=text, author=actor)
    records.audit(actor, "commented on", line_comment, campaign=revision.campaign, reason=text)


@transaction.atomic
def withdraw(actor: User, revision: Revision, reason: str) -> None:
    """Takes a revision out of review, so that the trip can be changed again."""
    revision = _open(revision)
    _decide(actor, revision, Revision.State.WITHDRAWN, reason)
    _set_campaign_state(actor, revision, Campaign.State.DRAFT, "withdrew", reason)


@transaction.atomic
def send_back(actor: User, revision: Revision, reason: str) -> None:
    """Sends a revision back to the coordinators, with what must change."""
    revision = _open(revision, reviewer=actor)
    if not reason.strip():
        raise InputError("Say what must change.")
    _decide(actor, revision, Revision.State.RETURNED, reason)
    _set_campaign_state(actor, revision, Campaign.State.DRAFT, "sent back", reason)
    remarks = "".join(f"\n- {remark.key}: {remark.text}" for remark in revision.comments.all())
    text = f"{actor} has sent back {revision}:\n\n{reason}\n{remarks}".strip()
    mail.notify(
        actor, revision.campaign.coordinators.all(), f"Sent back: {revision}", text, revision.get_absolute_url()
    )


@transaction.atomic
def approve(actor: User, revision: Revision, remark: str = "") -> None:
    """Approves a revision: freezes the trip, enters the new delays in the register, and asks for the final PDF."""
    revision = _open(revision, reviewer=actor)
    campaign = revision.campaign
    problems = obstacles(campaign, revision)
    if problems:
        raise InputError(" ".join(problems))
    earlier = campaign.revisions.filter(state=Revision.State.APPROVED).first()
    revision.supersedes = earlier
    revision.signoff["approved"] = signature(actor)
    if earlier:
        revision.signoff["supersedes"] = f"revision {earlier.number}, approved by {earlier.signoff['approved']}"
    _decide(actor, revision, Revision.State.APPROVED, remark)
    _set_campaign_state(actor, revision, Campaign.State.APPROVED, "approved", remark)
    Campaign.objects.filter(pk=campaign.pk).update(result=revision.result)
    _record_delays(actor, revision)
    links.recompute(actor, links.of_receivers(Receiver.objects.filter(visits__visit__campaign=campaign)))
    reports.request_pdf(actor, revision.result, revision)
    partners = User.objects.filter(Q(laboratories__visits__campaign=campaign) | Q(coordinated=campaign))
    text = f"{actor} has approved {revision}. Its report gives the calibration values and the new delays to enter."
    mail.notify(actor, partners, f"Approved: {revision}", text, f"{revision.get_absolute_url()}report/")


@transaction.atomic
def open_correction(actor: User, campaign: Campaign, reason: str) -> None:
    """Makes an approved trip a draft again. Its revision stays in force until the next one is approved."""
    campaign = lock(campaign.pk)
    _require_state(campaign, Campaign.State.APPROVED)
    Campaign.objects.filter(pk=campaign.pk).update(state=Campaign.State.DRAFT)
    records.audit(actor, "opened a correction of", campaign, campaign=campaign, reason=reason)
    mark_changed(campaign, actor)


def signature(user: User) -> str:
    """Returns the user's name with today's date, as a report prints them."""
    return f"{user} on {timezone.now():%Y-%m-%d}"


def _require_state(campaign: Campaign, state: Campaign.State) -> None:
    if campaign.state != state:
        raise InputError(f"Someone else has acted first: the trip is now {campaign.get_state_display().lower()}.")


def _open(revision: Revision, reviewer: User | None = None) -> Revision:
    """Locks the campaign and returns the revision as it is now, which must still be in review."""
    campaign = lock(revision.campaign_id)
    revision = campaign.revisions.get(pk=revision.pk)
    if not revision.is_open:
        state = revision.get_state_display().lower()
        raise InputError(f"Revision {revision.number} has already been {state} by {revision.decided_by}.")
    if reviewer == revision.submitted_by:
        raise InputError("You submitted this revision, so another reviewer must decide on it.")
    return revision


def _decide(actor: User, revision: Revision, state: Revision.State, verdict: str) -> None:
    revision.state = state
    revision.verdict = verdict
    revision.decided_by = actor
    revision.decided_at = timezone.now()
    revision.save()


def _set_campaign_state(actor: User, revision: Revision, state: Campaign.State, action: str, reason: str) -> None:
    Campaign.objects.filter(pk=revision.campaign_id).update(state=state)
    records.audit(actor, action, f"revision {revision.number}", campaign=revision.campaign, reason=reason)


def _record_delays(actor: User, revision: Revision) -> None:
    """Of a receiver that was visited twice, the later visit's."""
    result = revision.result
    earlier = DelayRecord.objects.filter(revision__campaign=revision.campaign, is_superseded=False)
    affected = {record.receiver for record in earlier}
    earlier.update(is_superseded=True)
    for delays in {(new.lab, new.receiver): new for new in result.outcome.all_new_delays() if new.headers}.values():
        receiver = Receiver.objects.get(visits=result.fixed_pks[delays.visit, delays.receiver])
        for group in delays.as_delays():
            record = _delay_record(delays, group, receiver, revision)
            records.save(actor, record, campaign=revision.campaign, laboratory=receiver.laboratory, reason=record.note)
        affected.add(receiver)
    for receiver in affected:
        register.recompute_trips_of(actor, receiver)


def _delay_record(new: NewDelays, delays: Delays, receiver: Receiver, revision: Revision) -> DelayRecord:
    u_ns = {key: signal.columns[-1].u_ns for signal in new.signals for key in delays.keys_of(signal.signal)}
    u_ns |= {column.signal: column.u_ns for signal in new.signals for column in signal.columns}
    note, systems = f"From {revision}", {system_of(key) for key in delays.stated_ns}
    uncalibrated = {
        signal.reference for signal in new.signals if signal.is_relative and system_of(signal.signal) in systems
    }
    if uncalibrated:
        note = f"Only relative to the uncalibrated {listed(sorted(uncalibrated))}. {note}"
    if not new.signals:
        note = f"CAB and REF as remeasured. {note}"
    return DelayRecord(
        receiver=receiver,
        revision=revision,
        from_mjd=new.valid_from_mjd,
        kind=delays.kind,
        int_ns=dict(delays.stated_ns),
        u_ns={key: u_ns[key] for key in delays.stated_ns if key in u_ns},
        cab_ns=delays.cab_ns.get(ANY_SIGNAL),
        ref_ns=delays.ref_ns.get(ANY_SIGNAL),
        cal_id=new.cal_id,
        note=note[:500],
    )
