"""The job that computes a trip's result."""

from collections.abc import Callable

from django.db import transaction

from campaigns.jobs.handlers.stored_work import StoredWork
from campaigns.models import Campaign, Job, Result, ResultSeries
from campaigns.workflow.campaign_file import snapshot
from campaigns.workflow.results import lock
from processing.calibration.evaluation import evaluate_trip
from processing.documents import as_document
from processing.progress import Progress


def compute_result(job: Job, progress: Progress) -> Callable[[], None]:
    with transaction.atomic():
        campaign = lock(job.campaign_id)
        inputs = snapshot(campaign)
    work = StoredWork(campaign, inputs)
    outcome = evaluate_trip(inputs.campaign, inputs.read, progress, work)

    def store() -> None:
        now = lock(campaign.pk)
        if now.state == Campaign.State.APPROVED or (now.result and now.result.inputs_version > campaign.inputs_version):
            return  # frozen, or a later job was quicker
        work.settle(job.requested_by)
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
        Campaign.objects.filter(pk=campaign.pk).update(result=result)
        campaign.results.exclude(pk=result.pk).filter(revisions=None).delete()

    return store
