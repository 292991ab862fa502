"""What a new version of Linkcal does with the results of an earlier one."""

from django.db import transaction
from django.db.models import Q

from campaigns.models import Campaign, Job, Recomputation, Revision
from campaigns.workflow import links
from campaigns.workflow.job_requests import enqueue
from campaigns.workflow.results import lock, request_result
from processing.version import __version__


def recompute_outdated() -> None:
    """Computes open trips and links again. An approved revision stays as it is, and is computed beside itself."""
    open_campaigns = Campaign.objects.exclude(result=None).exclude(state=Campaign.State.APPROVED)
    for campaign in open_campaigns.exclude(result__software_version=__version__):
        with transaction.atomic():
            request_result(lock(campaign.pk), None)

    approved = Revision.objects.filter(state=Revision.State.APPROVED).exclude(result__software_version=__version__)
    for revision in approved:
        with transaction.atomic():
            lock(revision.campaign_id)
            _request_recomputation(revision)

    with transaction.atomic():
        links.recompute(None, ~Q(software_version=__version__))


def _request_recomputation(revision: Revision) -> None:
    """Queues the job, unless this version has computed the revision or is doing so."""
    recomputation = revision.recomputation() or Recomputation(revision=revision, software_version=__version__)
    if recomputation.pk and (recomputation.is_done or recomputation.job.is_active):
        return
    recomputation.job = enqueue(Job.Kind.RECOMPUTE, None, None, {"revision": revision.pk})
    recomputation.save()
