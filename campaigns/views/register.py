"""Laboratories, receivers and their delays."""

from django.db.models import Count
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse

from campaigns import access
from campaigns.forms.register import DelaysForm, LaboratoryForm, ReceiverForm
from campaigns.models import DelayRecord, Laboratory, Receiver
from campaigns.views.common import Request, form_page, posted, removal_page
from campaigns.workflow import register

_KEEPERS = "the laboratory's members, whoever registered it, and administrators"


def laboratories(request: Request) -> HttpResponse:
    """Lists the laboratories that the user may see."""
    labs = access.laboratories(request.user).prefetch_related("receivers").annotate(size=Count("memberships"))
    context = {"laboratories": labs.order_by("code"), "can_plan": access.can_plan(request.user)}
    return render(request, "campaigns/laboratories.html", context)


def laboratory(request: Request, pk: int) -> HttpResponse:
    """Shows a laboratory with its receivers and members."""
    lab = access.laboratory(request.user, pk)
    context = {
        "lab": lab,
        "receivers": lab.receivers.prefetch_related("delays"),
        "memberships": lab.memberships.select_related("user"),
        "can_edit": access.can_edit_register(request.user, lab),
        "can_add_receiver": access.can_add_receiver(request.user, lab),
        "can_manage_members": access.can_manage_members(request.user, lab),
    }
    return render(request, "campaigns/laboratory.html", context)


def edit_laboratory(request: Request, pk: int | None = None) -> HttpResponse:
    """Edits a laboratory, or registers a new one if no pk is given."""
    if pk is None:
        access.require(access.can_plan(request.user), "coordinators and administrators")
        lab = Laboratory()
        title = "Register a laboratory"
        back = reverse("laboratories")
    else:
        lab = access.laboratory(request.user, pk)
        access.require(access.can_edit_register(request.user, lab), _KEEPERS)
        title = f"Edit {lab}"
        back = lab.get_absolute_url()
    return form_page(
        request,
        LaboratoryForm(posted(request), instance=lab),
        lambda form: register.save_laboratory(request.user, lab, form.cleaned_data["seen"]),
        title=title,
        back=back,
        then=lab.get_absolute_url,
    )


def receiver_page(request: Request, pk: int) -> HttpResponse:
    """Shows a receiver with the history of its delays, newest first."""
    receiver = access.receiver(request.user, pk)
    records = list(receiver.delays.reverse())
    signals = list(dict.fromkeys(signal for record in records for signal in sorted(record.int_ns, key=_gps_first)))
    history = []
    for record in records:
        delays_ns = [(record.int_ns.get(signal), record.u_ns.get(signal)) for signal in signals]
        history.append((record, delays_ns))
    context = {
        "receiver": receiver,
        "signals": signals,
        "feeds": access.is_member_or_administrator(request.user, receiver.laboratory_id),
        "history": history,
        "can_edit": access.can_edit_register(request.user, receiver.laboratory),
    }
    return render(request, "campaigns/receiver.html", context)


def add_receiver(request: Request, pk: int) -> HttpResponse:
    """Registers a receiver at a laboratory."""
    lab = access.laboratory(request.user, pk)
    access.require(access.can_add_receiver(request.user, lab), "the laboratory's members and coordinators")
    return _receiver_form_page(
        request, Receiver(laboratory=lab), f"Register a receiver at {lab}", lab.get_absolute_url()
    )


def edit_receiver(request: Request, pk: int) -> HttpResponse:
    """Edits a receiver's entry in the register."""
    receiver = _editable_receiver(request, pk)
    return _receiver_form_page(request, receiver, f"Edit {receiver}", receiver.get_absolute_url())


def edit_delays(request: Request, pk: int, record_pk: int | None = None) -> HttpResponse:
    """Edits an entry in a receiver's history of delays, or adds one if no record is named."""
    receiver = _editable_receiver(request, pk)
    record = get_object_or_404(receiver.delays, pk=record_pk) if record_pk else DelayRecord(receiver=receiver)
    return form_page(
        request,
        DelaysForm(posted(request), instance=record),
        lambda form: register.save_delays(request.user, record, form.cleaned_data["seen"]),
        title=f"Delays of {receiver}",
        intro="An entry holds from its date until the next one. TOT = INT + CAB − REF.",
        back=receiver.get_absolute_url(),
        compact=True,
    )


def remove_delays(request: Request, pk: int, record_pk: int) -> HttpResponse:
    """Removes an entry from a receiver's history of delays."""
    receiver = _editable_receiver(request, pk)
    record = get_object_or_404(receiver.delays, pk=record_pk)
    return removal_page(
        request,
        f"the {record}",
        lambda why: register.remove_delays(request.user, record, why),
        receiver.get_absolute_url(),
    )


def _gps_first(signal: str) -> tuple[bool, str]:
    return not signal.startswith("GPS"), signal


def _editable_receiver(request: Request, pk: int) -> Receiver:
    receiver = access.receiver(request.user, pk)
    access.require(access.can_edit_register(request.user, receiver.laboratory), _KEEPERS)
    return receiver


def _receiver_form_page(request: Request, receiver: Receiver, title: str, back: str) -> HttpResponse:
    return form_page(
        request,
        ReceiverForm(posted(request), instance=receiver),
        lambda form: register.save_receiver(request.user, receiver, form.cleaned_data["seen"]),
        title=title,
        back=back,
        then=receiver.get_absolute_url,
    )
