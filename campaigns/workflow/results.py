"""Keeping each trip's result in step with its inputs."""

from django.db.models import F

from campaigns.models import Campaign, Job, User
from campaigns.workflow.job_requests import enqueue
from processing.errors import InputError


def lock(campaign_id: int | None) -> Campaign:
    """Returns the campaign as it is now, and keeps others from changing it until the transaction ends."""
    return Campaign.objects.select_for_update(no_key=True).get(pk=campaign_id or 0)


def lock_draft(campaign_id: int | None) -> Campaign:
    """Locks and returns the campaign for a change of its inputs. Raises `InputError` unless it is a draft."""
    campaign = lock(campaign_id)
    if campaign.state == Campaign.State.SUBMITTED:
        raise InputError("The trip is in review, and cannot be changed.", remedy="Its coordinator can withdraw it.")
    if campaign.state == Campaign.State.APPROVED:
        raise InputError("The trip is approved and frozen.", remedy="Its coordinator can open a correction.")
    return campaign


def mark_changed(campaign: Campaign, actor: User | None) -> None:
    """Makes the result stale, and asks for a new one. The campaign must be locked."""
    Campaign.objects.filter(pk=campaign.pk).update(inputs_version=F("inputs_version") + 1)
    request_result(campaign, actor)


def request_result(campaign: Campaign, actor: User | None) -> None:
    """Queues a job that computes the result, unless one is queued already."""
    # A queued job reads its inputs under the trip's lock, so it will see this change.
    if not campaign.jobs.filter(kind=Job.Kind.CALIBRATE, state=Job.State.QUEUED).exists():
        enqueue(Job.Kind.CALIBRATE, campaign, actor)
