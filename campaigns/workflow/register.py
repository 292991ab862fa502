"""Changing the register: laboratories, members, receivers and delays."""

import math

from django.contrib.auth.tokens import default_token_generator
from django.db import transaction
from django.db.models import Q
from django.urls import reverse
from django.utils.http import urlsafe_base64_encode

from campaigns.models import Campaign, DelayRecord, Laboratory, Membership, Receiver, User
from campaigns.workflow import links, records
from campaigns.workflow.campaign_file import snapshot
from campaigns.workflow.results import lock, mark_changed
from processing.errors import InputError
from processing.ppp.solution import PppSolution
from processing.ppp.summary import POOR_PHASE_RMS_M


def save_laboratory(actor: User, laboratory: Laboratory, seen: str | None = None) -> None:
    with transaction.atomic():
        if not laboratory.pk:
            laboratory.registered_by = actor
        if records.save(actor, laboratory, seen=seen, laboratory=laboratory):
            _recompute_trips(actor, Q(visits__laboratory=laboratory))


@transaction.atomic
def add_member(actor: User, laboratory: Laboratory, user: User) -> Membership:
    """A user who is new gets no password: they set their own through a link."""
    if not user.pk:
        user.set_unusable_password()
        records.save(actor, user, laboratory=laboratory)
    records.save(actor, membership := Membership(laboratory=laboratory, user=user), laboratory=laboratory)
    return membership


@transaction.atomic
def remove_member(actor: User, membership: Membership, reason: str = "") -> None:
    records.remove(actor, membership, laboratory=membership.laboratory, reason=reason)


@transaction.atomic
def save_user(actor: User, user: User, seen: str | None = None) -> None:
    if not user.pk:
        user.set_unusable_password()
    user.is_staff = user.is_superuser
    records.save(actor, user, seen=seen)


@transaction.atomic
def save_receiver(actor: User, receiver: Receiver, seen: str | None = None) -> None:
    if records.save(actor, receiver, seen=seen, laboratory=receiver.laboratory):
        recompute_trips_of(actor, receiver)


@transaction.atomic
def adopt_position(actor: User, receiver: Receiver, solution: PppSolution, source: str, has_moved: bool) -> None:
    if solution.kinematic or solution.is_imported or not solution.has_antenna_model:
        raise InputError(
            "Only a static solution of Linkcal's, with an antenna model, tells marker and phase centre apart."
        )
    if solution.phase_rms_m > POOR_PHASE_RMS_M:
        raise InputError("This solution fits its data too poorly for its position to be adopted.")
    registered_m = receiver.phase_centre_m or receiver.marker_m
    if registered_m and (distance_m := math.dist(registered_m, solution.phase_centre_m)) > 10 and not has_moved:
        raise InputError(
            f"{receiver.code} is registered {distance_m:.0f} m from here.",
            remedy="If its antenna has moved, tick that.",
        )
    receiver.marker_m, receiver.phase_centre_m = (
        [round(m, 4) for m in xyz] for xyz in (solution.position_m, solution.phase_centre_m)
    )
    receiver.frame = solution.frame
    if records.save(actor, receiver, laboratory=receiver.laboratory, reason=f"Position from the {source}"):
        recompute_trips_of(actor, receiver)


@transaction.atomic
def save_delays(actor: User, record: DelayRecord, seen: str | None = None) -> None:
    _refuse_approved(record)
    record.as_delays()
    if records.save(actor, record, seen=seen, laboratory=record.receiver.laboratory):
        recompute_trips_of(actor, record.receiver)


@transaction.atomic
def remove_delays(actor: User, record: DelayRecord, reason: str) -> None:
    _refuse_approved(record)
    records.remove(actor, record, laboratory=record.receiver.laboratory, reason=reason)
    recompute_trips_of(actor, record.receiver)


@transaction.atomic
def remove_unused(actor: User, record: Laboratory | Receiver, reason: str) -> None:
    for delays in record.delays.all() if isinstance(record, Receiver) else ():
        remove_delays(actor, delays, reason)
    records.remove(actor, record, reason=reason)


def _refuse_approved(record: DelayRecord) -> None:
    if record.revision:
        raise InputError(
            f"These delays are those of {record.revision}.", remedy="Correct the trip, or add a later entry."
        )


def recompute_trips_of(actor: User, receiver: Receiver) -> None:
    """The register is part of each trip's campaign file, and the receiver's links follow it too."""
    _recompute_trips(actor, Q(travelling=receiver) | Q(visits__fixed__receiver=receiver))
    links.recompute(actor, links.of_receivers([receiver.pk]))


def _recompute_trips(actor: User, affected: Q) -> None:
    for campaign in Campaign.objects.filter(affected).distinct().order_by("pk"):
        if (locked := lock(campaign.pk)).state != Campaign.State.APPROVED:
            snapshot(locked)  # raises if the change would break the trip
            mark_changed(locked, actor)


def password_path(user: User) -> str:
    """Works once, for three days."""
    return reverse(
        "password_reset_confirm",
        args=[urlsafe_base64_encode(str(user.pk).encode()), default_token_generator.make_token(user)],
    )
