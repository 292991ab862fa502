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

_SAME_PLACE_M = 10  # a solution from further away may be another receiver's


def save_laboratory(actor: User, laboratory: Laboratory, seen: str | None = None) -> None:
    """Saves a laboratory. If it has changed, the trips that visit it are computed again."""
    with transaction.atomic():
        if not laboratory.pk:
            laboratory.registered_by = actor
        if records.save(actor, laboratory, seen=seen, laboratory=laboratory):
            _recompute_trips(actor, Q(visits__laboratory=laboratory))


@transaction.atomic
def add_member(actor: User, laboratory: Laboratory, user: User) -> Membership:
    """Makes a user a member of a laboratory. A new user gets no password, and sets one through a link."""
    if not user.pk:
        user.set_unusable_password()
        records.save(actor, user, laboratory=laboratory)
    membership = Membership(laboratory=laboratory, user=user)
    records.save(actor, membership, laboratory=laboratory)
    return membership


@transaction.atomic
def remove_member(actor: User, membership: Membership, reason: str = "") -> None:
    """Ends a user's membership of a laboratory."""
    records.remove(actor, membership, laboratory=membership.laboratory, reason=reason)


@transaction.atomic
def save_user(actor: User, user: User, seen: str | None = None) -> None:
    """Saves a user. A new user gets no password, and sets one through a link."""
    if not user.pk:
        user.set_unusable_password()
    user.is_staff = user.is_superuser
    records.save(actor, user, seen=seen)


@transaction.atomic
def save_receiver(actor: User, receiver: Receiver, seen: str | None = None) -> None:
    """Saves a receiver. If it has changed, its trips and links are computed again."""
    if records.save(actor, receiver, seen=seen, laboratory=receiver.laboratory):
        recompute_trips_of(actor, receiver)


@transaction.atomic
def adopt_position(actor: User, receiver: Receiver, solution: PppSolution, source: str, has_moved: bool) -> None:
    """Enters the position of a PPP solution in the register. `source` names the solution for the audit record."""
    if solution.kinematic or solution.is_imported or not solution.has_antenna_model:
        raise InputError(
            "Only a static solution of Linkcal's, with an antenna model, tells marker and phase centre apart."
        )
    if solution.phase_rms_m > POOR_PHASE_RMS_M:
        raise InputError("This solution fits its data too poorly for its position to be adopted.")
    registered_m = receiver.phase_centre_m or receiver.marker_m
    if registered_m and not has_moved:
        distance_m = math.dist(registered_m, solution.phase_centre_m)
        if distance_m > _SAME_PLACE_M:
            raise InputError(
                f"{receiver.code} is registered {distance_m:.0f} m from here.",
                remedy="If its antenna has moved, tick that.",
            )
    receiver.marker_m = [round(coordinate_m, 4) for coordinate_m in solution.position_m]
    receiver.phase_centre_m = [round(coordinate_m, 4) for coordinate_m in solution.phase_centre_m]
    receiver.frame = solution.frame
    if records.save(actor, receiver, laboratory=receiver.laboratory, reason=f"Position from the {source}"):
        recompute_trips_of(actor, receiver)


@transaction.atomic
def save_delays(actor: User, record: DelayRecord, seen: str | None = None) -> None:
    """Saves an entry of a receiver's delays, unless an approval has made it."""
    _refuse_approved(record)
    record.as_delays()  # raises if the delays are not valid
    if records.save(actor, record, seen=seen, laboratory=record.receiver.laboratory):
        recompute_trips_of(actor, record.receiver)


@transaction.atomic
def remove_delays(actor: User, record: DelayRecord, reason: str) -> None:
    """Removes an entry of a receiver's delays, unless an approval has made it."""
    _refuse_approved(record)
    records.remove(actor, record, laboratory=record.receiver.laboratory, reason=reason)
    recompute_trips_of(actor, record.receiver)


@transaction.atomic
def remove_unused(actor: User, record: Laboratory | Receiver, reason: str) -> None:
    """Removes a laboratory, or a receiver with its delays. Raises `InputError` if it is in use."""
    if isinstance(record, Receiver):
        for delays in record.delays.all():
            remove_delays(actor, delays, reason)
    records.remove(actor, record, reason=reason)


def _refuse_approved(record: DelayRecord) -> None:
    if record.revision:
        raise InputError(
            f"These delays are those of {record.revision}.", remedy="Correct the trip, or add a later entry."
        )


def recompute_trips_of(actor: User, receiver: Receiver) -> None:
    """Has a receiver's trips and links computed again, since its entry in the register is one of their inputs."""
    _recompute_trips(actor, Q(travelling=receiver) | Q(visits__fixed__receiver=receiver))
    links.recompute(actor, links.of_receivers([receiver.pk]))


def _recompute_trips(actor: User, affected: Q) -> None:
    for campaign in Campaign.objects.filter(affected).distinct().order_by("pk"):
        locked = lock(campaign.pk)
        if locked.state != Campaign.State.APPROVED:
            snapshot(locked)  # raises if the change would break the trip
            mark_changed(locked, actor)


def password_path(user: User) -> str:
    """Returns the path of the page on which the user sets a password. It works once, for three days."""
    encoded_id = urlsafe_base64_encode(str(user.pk).encode())
    return reverse("password_reset_confirm", args=[encoded_id, default_token_generator.make_token(user)])
