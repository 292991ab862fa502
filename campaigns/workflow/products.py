"""Changing the library of products, and starting whatever waited for that."""

from django.db import transaction
from django.db.models import Q
from django.db.models.functions import Now

from campaigns.models import Campaign, DataFile, Job, Upload, User, Visit
from campaigns.models.computations import Computation
from campaigns.workflow import computations, links, records
from campaigns.workflow.campaign_file import snapshot
from campaigns.workflow.job_requests import release
from campaigns.workflow.results import lock, mark_changed
from campaigns.workflow.trips import changing
from processing.documents import as_document
from processing.formats import detect


def after_change(actor: User | None) -> None:
    """Starts the work that a change of the library affects. Call it inside the transaction of that change.

    A solution whose products stay the same is reused.
    """
    rinex = DataFile.objects.filter(format=detect.OBSERVATIONS)
    of_drafts = rinex.filter(upload__visit__campaign__state=Campaign.State.DRAFT)
    for campaign_id in sorted(set(of_drafts.values_list("upload__visit__campaign", flat=True))):
        campaign = lock(campaign_id)
        if campaign.is_draft and not _result_has_present_files(campaign):
            mark_changed(campaign, actor)
    receivers = rinex.filter(upload__purpose=Upload.Purpose.RECEIVER).values("receiver")
    links.recompute(actor, Q(receiver_a__in=receivers, receiver_b__in=receivers))
    _release_served()
    transaction.on_commit(_release_served)  # a job may have begun to wait while the change could not be seen


def _result_has_present_files(campaign: Campaign) -> bool:
    result = campaign.result
    if result is None or not result.is_current_for(campaign):
        return False
    return result.files == as_document(snapshot(campaign).files)


def _release_served() -> None:
    """Queues the users' waiting computations again, if the library now offers them other products."""
    for computation in Computation.objects.filter(key="", job__state=Job.State.WAITING):
        if computations.offered(computation) != computation.products:
            release(computation.job_id)


@transaction.atomic
def withdraw(actor: User, file: DataFile, reason: str) -> None:
    """Takes a product out of use. The file stays stored."""
    DataFile.objects.filter(pk=file.pk).update(withdrawn_at=Now())
    records.audit(actor, "withdrew", f"the product {file.name}", laboratory=file.upload.laboratory, reason=reason)
    after_change(actor)


def use_final(actor: User, visit: Visit) -> None:
    """Lets a visit that was solved with rapid products use the final ones."""
    with changing(visit.campaign, actor) as campaign:
        Visit.objects.filter(pk=visit.pk).update(rapid_days=[])
        records.audit(actor, "asked for final products at", f"the {visit}", campaign=campaign)
