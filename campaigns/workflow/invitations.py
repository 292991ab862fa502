"""Inviting a laboratory's contact to a visit."""

import secrets
from datetime import timedelta

from django.db import transaction
from django.urls import reverse
from django.utils import timezone

from campaigns import access
from campaigns.models import Invitation, User, Visit
from campaigns.workflow import mail, records, register
from campaigns.workflow.tokens import hashed
from processing.errors import InputError

VALID_FOR = timedelta(days=14)


@transaction.atomic
def invite(actor: User, visit: Visit, email: str) -> None:
    """Mails an invitation to a visit. Earlier invitations to the same address expire."""
    if not access.can_invite(actor, visit, email):
        cause = f"A new member of {visit.laboratory} would reach its files of other trips too."
        raise InputError(
            cause, remedy="Invite one of its members, or ask one of them or an administrator to send this invitation."
        )
    token = secrets.token_urlsafe(32)
    now = timezone.now()
    visit.invitations.filter(email__iexact=email, used_at=None).update(expires_at=now)
    invitation = visit.invitations.create(
        email=email,
        token_sha256=hashed(token),
        invited_by=actor,
        expires_at=now + VALID_FOR,
        admits=access.can_invite(actor, visit, ""),
    )
    records.audit(actor, "sent", invitation, campaign=visit.campaign, laboratory=visit.laboratory)
    text = (
        f"{actor} invites you to host the travelling receiver {visit.campaign.travelling.code} at {visit.laboratory}, "
        f"for the trip {visit.campaign}. "
        f"This link leads to a checklist of what to do. It works once, for {VALID_FOR.days} days."
    )
    mail.send_to(actor, [email], f"Invitation to the {visit}", text, reverse("invitation", args=[token]), secret=True)


def open_invitation(token: str) -> Invitation:
    """Returns the invitation with this token. Raises `InputError` if it has expired or has been used."""
    invitation = Invitation.objects.filter(
        token_sha256=hashed(token), used_at=None, expires_at__gt=timezone.now()
    ).first()
    if invitation is None:
        raise InputError("This invitation has expired or has been used.", remedy="Sign in, or ask for a new one.")
    return invitation


@transaction.atomic
def accept(token: str, user: User) -> Visit:
    """Uses up an invitation, makes the user a member if necessary, and returns the visit.

    `user` may be a new one that has a password but is not saved yet.
    """
    invitation = open_invitation(token)
    if not Invitation.objects.filter(pk=invitation.pk, used_at=None).update(used_at=timezone.now()):
        raise InputError("This invitation has been used.")
    laboratory = invitation.visit.laboratory
    if not user.pk:
        user.email = invitation.email
        records.save(invitation.invited_by, user, laboratory=laboratory, reason=f"By the {invitation}")
    if not access.is_member(user, laboratory.pk):
        if not invitation.admits:
            raise InputError(f"This invitation is for a member of {laboratory}.", remedy="Sign in as that member.")
        register.add_member(invitation.invited_by, laboratory, user)
    return invitation.visit
