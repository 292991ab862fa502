"""Keeping each trip's result in step with its inputs."""

from collections.abc import Callable

from django.db import transaction
from django.db.models import F

from campaigns.jobs.handlers.stored_work import StoredWork
from campaigns.jobs.queue import enqueue
from campaigns.models import Campaign, Job, Result, ResultSeries, User
from campaigns.workflow.campaign_file import snapshot
from processing.calibration.evaluation import evaluate_trip
from processing.documents import as_document
from processing.errors import InputError
from processing.progress import Progress


def lock(campaign_id: int | None) -> Campaign:
    """The trip as it is now. Until the transaction ends, nobody else changes it."""
    return Campaign.objects.select_for_update(no_key=True).get(pk=campaign_id or 0)


def lock_draft(campaign_id: int | None) -> Campaign:
    """As `lock`, for a change of the inputs."""
    campaign = lock(campaign_id)
    if campaign.state == Campaign.State.SUBMITTED:
        raise InputError("The trip is in review, and cannot be changed.", remedy="Its coordinator can withdraw it.")
    if campaign.state == Campaign.State.APPROVED:
        raise InputError("The trip is approved and frozen.", remedy="Its coordinator can open a correction.")
    return campaign


def mark_changed(campaign: Campaign, actor: User | None) -> None:
    """The result is stale from here on, until the job replaces it. The trip must be locked."""
    Campaign.objects.filter(pk=campaign.pk).update(inputs_version=F("inputs_version") + 1)
    request_result(campaign, actor)


def request_result(campaign: Campaign, actor: User | None) -> None:
    # A queued job reads its inputs under the trip's lock, so it will see this change.
    if not campaign.jobs.filter(kind=Job.Kind.CALIBRATE, state=Job.State.QUEUED).exists():
        enqueue(Job.Kind.CALIBRATE, campaign, actor)


def compute_result(job: Job, progress: Progress) -> Callable[[], None]:
    with transaction.atomic():
        campaign = lock(job.campaign_id)
        inputs = snapshot(campaign)
    work = StoredWork(campaign, inputs)
    trip = evaluate_trip(inputs.campaign, inputs.read, progress, work)

    def store() -> None:
        now = lock(campaign.pk)
        if now.state == Campaign.State.APPROVED or (now.result and now.result.inputs_version > campaign.inputs_version):
            return  # frozen, or a later job was quicker
        work.settle(job.requested_by)
        result = Result.objects.create(
            campaign=campaign,
            inputs_version=campaign.inputs_version,
            software_version=trip.software_version,
            campaign_file=inputs.text,
            files=inputs.files,
            visit_ids=inputs.visit_ids,
            fixed_ids=inputs.fixed_ids,
            document=as_document(trip),
            link_count=len(trip.links),
            provisional=trip.provisional,
        )
        ResultSeries.objects.bulk_create(
            ResultSeries(
                result=result,
                visit_number=difference.visit,
                receiver_code=difference.receiver,
                signal=difference.signal,
                document=as_document(difference.ccd.series),
            )
            for difference in trip.differences
            if difference.ccd
        )
        Campaign.objects.filter(pk=campaign.pk).update(result=result)
        campaign.results.exclude(pk=result.pk).filter(revisions=None).delete()

    return store
