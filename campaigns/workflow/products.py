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
    """Call it inside the transaction that changes the library. A solution whose products stay the same is reused."""
    rinex = DataFile.objects.filter(format=detect.OBSERVATIONS, upload__visit__campaign__state=Campaign.State.DRAFT)
    for campaign_id in sorted(set(rinex.values_list("upload__visit__campaign", flat=True))):
        campaign = lock(campaign_id)
        result = campaign.result if campaign.result and campaign.result.is_current_for(campaign) else None
        if campaign.is_draft and not (result and result.files == as_document(snapshot(campaign).files)):
            mark_changed(campaign, actor)
    running = DataFile.objects.filter(format=detect.OBSERVATIONS, upload__purpose=Upload.Purpose.RECEIVER).values(
        "receiver"
    )
    links.recompute(actor, Q(receiver_a__in=running, receiver_b__in=running))
    _release_served()
    transaction.on_commit(_release_served)  # one may have begun to wait while the change could not be seen


def _release_served() -> None:
    for row in Computation.objects.filter(key="", job__state=Job.State.WAITING):
        if computations.offered(row) != row.products:
            release(row.job_id)


@transaction.atomic
def withdraw(actor: User, file: DataFile, reason: str) -> None:
    DataFile.objects.filter(pk=file.pk).update(withdrawn_at=Now())
    records.audit(actor, "withdrew", f"the product {file.name}", laboratory=file.upload.laboratory, reason=reason)
    after_change(actor)


def use_final(actor: User, visit: Visit) -> None:
    with changing(visit.campaign, actor) as campaign:
        Visit.objects.filter(pk=visit.pk).update(rapid_days=[])
        records.audit(actor, "asked for final products at", f"the {visit}", campaign=campaign)
