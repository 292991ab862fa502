"""Keeping each trip's result in step with its inputs."""

from django.db.models import F

from campaigns.models import Campaign, Job, User
from campaigns.workflow.job_requests import enqueue
from processing.errors import InputError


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
