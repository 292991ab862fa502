"""What a new version of Linkcal does with the results of an earlier one."""

from collections.abc import Callable

from django.db import transaction
from django.db.models import Q

from campaigns.jobs.queue import enqueue
from campaigns.models import Campaign, Job, Receiver, Recomputation, Revision
from campaigns.workflow import links, mail
from campaigns.workflow.results import lock, request_result
from processing import __version__
from processing.calibration.evaluation import evaluate_trip
from processing.documents import as_document
from processing.errors import InputError
from processing.progress import Progress
from processing.wording import counted


def recompute_outdated() -> None:
    """Computes open trips and links again. An approved revision stays as it is, and is computed beside itself."""
    open_trips = Campaign.objects.exclude(result=None).exclude(state=Campaign.State.APPROVED)
    for campaign in open_trips.exclude(result__software_version=__version__):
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
    row = revision.recomputation() or Recomputation(revision=revision, software_version=__version__)
    if row.pk and (row.is_done or row.job.is_active):
        return
    row.job = enqueue(Job.Kind.RECOMPUTE, None, None, {"revision": revision.pk})
    row.save()


def recompute_revision(job: Job, progress: Progress) -> Callable[[], None]:
    """Evaluates an approved revision's own campaign file and inputs with this version."""
    revision = Revision.objects.select_related("result", "campaign").get(pk=job.arguments["revision"])
    document, refusal = None, ""
    try:
        document = as_document(evaluate_trip(revision.result.spec, revision.result.read, progress))
    except InputError as error:
        refusal = str(error)

    def keep() -> None:
        outcome = {"job": job, "document": document, "refusal": refusal}
        row, _ = Recomputation.objects.update_or_create(
            revision=revision, software_version=__version__, defaults=outcome
        )
        links.recompute(None, links.of_receivers(Receiver.objects.filter(visits__visit__campaign=revision.campaign)))
        if row.other_numbers and not hasattr(revision, "successor"):
            text = (
                f"Linkcal {__version__} gives {counted(len(row.other_numbers), 'other number')} than {revision}. The "
                "revision stays as it was approved. Its page shows both values; open a correction to replace it."
            )
            coordinators = revision.campaign.coordinators.all()
            mail.notify(None, coordinators, f"Other numbers for {revision}", text, revision.get_absolute_url())

    return keep
