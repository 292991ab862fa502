"""Proposing a link, agreeing to it, and keeping it in step with its inputs."""

from typing import Any

from django.db import transaction
from django.db.models import Q

from campaigns import access
from campaigns.models import EquipmentChange, Job, Laboratory, Link, User
from campaigns.workflow import mail, records
from campaigns.workflow.job_requests import enqueue
from processing.errors import InputError


def locked(pk: int) -> Link:
    """Returns the link as it is now, and keeps others from changing it until the transaction ends."""
    return Link.objects.select_for_update(no_key=True).get(pk=pk)


def recompute(actor: User | None, which: Q) -> None:
    """Has the agreed links that `which` selects computed again. Call it inside the transaction of the change."""
    for pk in Link.objects.filter(which, agreed_a=True, agreed_b=True).values_list("pk", flat=True):
        link = locked(pk)
        link.inputs_version += 1
        if not Job.objects.filter(pk=link.job_id or 0, state=Job.State.QUEUED).exists():
            link.job = enqueue(Job.Kind.LINK, campaign=None, actor=actor, arguments={"link": pk})
        link.save(update_fields=["inputs_version", "job"])


def of_receivers(receivers: Any) -> Q:
    """Returns a filter for the links that have one of these receivers at either end."""
    return Q(receiver_a__in=receivers) | Q(receiver_b__in=receivers)


@transaction.atomic
def propose(actor: User, link: Link) -> None:
    """Saves a new link, and asks the laboratories that have not agreed yet.

    The proposer agrees for their own laboratories. An administrator who is no member agrees for none.
    """
    ends = [(link.laboratory_a_id, link.receiver_a_id), (link.laboratory_b_id, link.receiver_b_id)]
    if ends[0] == ends[1] or (link.receiver_a is None) != (link.receiver_b is None):
        raise InputError("A link needs two different receivers, or two different laboratories without receivers.")
    for other in Link.objects.filter(laboratory_a__in=[lab for lab, _ in ends]):
        if {(other.laboratory_a_id, other.receiver_a_id), (other.laboratory_b_id, other.receiver_b_id)} == set(ends):
            raise InputError(f"There is the link {other} already.")
    link.agreed_a = access.is_member(actor, link.laboratory_a_id)
    link.agreed_b = access.is_member(actor, link.laboratory_b_id)
    link.save()
    _audit(actor, "proposed", link)
    if not link.is_agreed:
        text = (
            f"{actor} proposes the link {link}. "
            "Once your laboratory agrees, both see its values; neither sees the other's files."
        )
        mail.notify(actor, link.members(), f"Do you agree to {link}?", text, link.get_absolute_url())
    recompute(actor, Q(pk=link.pk))


@transaction.atomic
def set_agreement(actor: User, link: Link, laboratory: Laboratory, agreed: bool) -> None:
    """Gives or ends a laboratory's agreement to a link, and tells the members of both."""
    link = locked(link.pk)
    if laboratory == link.laboratory_a:
        link.agreed_a = agreed
    if laboratory == link.laboratory_b:
        link.agreed_b = agreed
    link.save(update_fields=["agreed_a", "agreed_b"])
    action = f"agreed for {laboratory} to" if agreed else f"ended the agreement of {laboratory} to"
    _audit(actor, action[:40], link)
    mail.notify(actor, link.members(), str(link), f"{actor} has {action} the link {link}.", link.get_absolute_url())
    recompute(actor, Q(pk=link.pk))


@transaction.atomic
def save_change(actor: User, change: EquipmentChange) -> None:
    """Saves a change of equipment, and has the links that it affects computed again."""
    records.save(actor, change, laboratory=change.link.laboratory_a)
    recompute(actor, _affected_by(change))


@transaction.atomic
def remove_change(actor: User, change: EquipmentChange, reason: str) -> None:
    """Removes a change of equipment, and has the links that it affected computed again."""
    records.remove(actor, change, laboratory=change.link.laboratory_a, reason=reason)
    recompute(actor, _affected_by(change))


@transaction.atomic
def run_again(actor: User, link: Link) -> None:
    """Has a link computed again, if both laboratories agree to it."""
    recompute(actor, Q(pk=link.pk))


def _affected_by(change: EquipmentChange) -> Q:
    return Q(pk=change.link_id) | of_receivers([change.receiver_id or 0])


def _audit(actor: User, action: str, link: Link) -> None:
    records.audit(actor, action, link, laboratory=link.laboratory_a)
