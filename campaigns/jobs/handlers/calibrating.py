"""The job that computes a trip's result."""

from collections.abc import Callable
from functools import partial

from django.db import transaction

from campaigns.jobs.handlers.stored_work import StoredWork
from campaigns.models import Campaign, Job, Result, ResultSeries
from campaigns.workflow.campaign_file import Snapshot, snapshot
from campaigns.workflow.results import lock
from processing.calibration.evaluation import evaluate_trip
from processing.calibration.results import TripResult
from processing.documents import as_document
from processing.progress import Progress


def compute_result(job: Job, progress: Progress) -> Callable[[], None]:
    """Evaluates a trip from a snapshot of its inputs."""
    with transaction.atomic():
        campaign = lock(job.campaign_id)
        inputs = snapshot(campaign)
    work = StoredWork(campaign, inputs)
    outcome = evaluate_trip(inputs.campaign, inputs.read, progress, work)
    return partial(_replace_result, job, work, outcome)


def _replace_result(job: Job, work: StoredWork, outcome: TripResult) -> None:
    """Makes the outcome the campaign's result, and deletes earlier results that no revision holds."""
    campaign = work.campaign  # as it was when the job read its inputs
    present = lock(campaign.pk)
    if present.state == Campaign.State.APPROVED:
        return  # it is frozen
    if present.result and present.result.inputs_version > campaign.inputs_version:
        return  # a later job was quicker
    work.settle(job.requested_by)
    result = _create_result(campaign, work.snapshot, outcome)
    Campaign.objects.filter(pk=campaign.pk).update(result=result)
    campaign.results.exclude(pk=result.pk).filter(revisions=None).delete()


def _create_result(campaign: Campaign, inputs: Snapshot, outcome: TripResult) -> Result:
    result = Result.objects.create(
        campaign=campaign,
        inputs_version=campaign.inputs_version,
        software_version=outcome.software_version,
        campaign_file=inputs.text,
        files=inputs.files,
        visit_ids=inputs.visit_ids,
        fixed_ids=inputs.fixed_ids,
        document=as_document(outcome),
        link_count=len(outcome.links),
        provisional=outcome.provisional,
    )
    ResultSeries.objects.bulk_create(
        ResultSeries(
            result=result,
            visit_number=difference.visit,
            receiver_code=difference.receiver,
            signal=difference.signal,
            document=as_document(difference.ccd.series),
        )
        for difference in outcome.differences
        if difference.ccd
    )
    return result
