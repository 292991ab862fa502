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
    found = access.laboratories(request.user).prefetch_related("receivers").annotate(size=Count("memberships"))
    context = {"laboratories": found.order_by("code"), "can_plan": access.can_plan(request.user)}
    return render(request, "campaigns/laboratories.html", context)


def laboratory(request: Request, pk: int) -> HttpResponse:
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
    if pk is None:
        access.require(access.can_plan(request.user), "coordinators and administrators")
        lab, title, back = Laboratory(), "Register a laboratory", reverse("laboratories")
    else:
        lab = access.laboratory(request.user, pk)
        access.require(access.can_edit_register(request.user, lab), _KEEPERS)
        title, back = f"Edit {lab}", lab.get_absolute_url()
    return form_page(
        request,
        LaboratoryForm(posted(request), instance=lab),
        lambda form: register.save_laboratory(request.user, lab, form.cleaned_data["seen"]),
        title=title,
        back=back,
        then=lab.get_absolute_url,
    )


def receiver(request: Request, pk: int) -> HttpResponse:
    found = access.receiver(request.user, pk)
    history = list(found.delays.reverse())
    signals = list(dict.fromkeys(signal for record in history for signal in sorted(record.int_ns, key=_gps_first)))
    context = {
        "receiver": found,
        "signals": signals,
        "feeds": access.is_member_or_administrator(request.user, found.laboratory_id),
        "history": [
            (record, [(record.int_ns.get(signal), record.u_ns.get(signal)) for signal in signals]) for record in history
        ],
        "can_edit": access.can_edit_register(request.user, found.laboratory),
    }
    return render(request, "campaigns/receiver.html", context)


def add_receiver(request: Request, pk: int) -> HttpResponse:
    lab = access.laboratory(request.user, pk)
    access.require(access.can_add_receiver(request.user, lab), "the laboratory's members and coordinators")
    return _receiver_page(request, Receiver(laboratory=lab), f"Register a receiver at {lab}", lab.get_absolute_url())


def edit_receiver(request: Request, pk: int) -> HttpResponse:
    found = _editable_receiver(request, pk)
    return _receiver_page(request, found, f"Edit {found}", found.get_absolute_url())


def edit_delays(request: Request, pk: int, record_pk: int | None = None) -> HttpResponse:
    found = _editable_receiver(request, pk)
    record = get_object_or_404(found.delays, pk=record_pk) if record_pk else DelayRecord(receiver=found)
    return form_page(
        request,
        DelaysForm(posted(request), instance=record),
        lambda form: register.save_delays(request.user, record, form.cleaned_data["seen"]),
        title=f"Delays of {found}",
        intro="An entry holds from its date until the next one. TOT = INT + CAB − REF.",
        back=found.get_absolute_url(),
        compact=True,
    )


def remove_delays(request: Request, pk: int, record_pk: int) -> HttpResponse:
    found = _editable_receiver(request, pk)
    record = get_object_or_404(found.delays, pk=record_pk)
    return removal_page(
        request,
        f"the {record}",
        lambda why: register.remove_delays(request.user, record, why),
        found.get_absolute_url(),
    )


def _gps_first(signal: str) -> tuple[bool, str]:
    return not signal.startswith("GPS"), signal


def _editable_receiver(request: Request, pk: int) -> Receiver:
    found = access.receiver(request.user, pk)
    access.require(access.can_edit_register(request.user, found.laboratory), _KEEPERS)
    return found


def _receiver_page(request: Request, receiver: Receiver, title: str, back: str) -> HttpResponse:
    return form_page(
        request,
        ReceiverForm(posted(request), instance=receiver),
        lambda form: register.save_receiver(request.user, receiver, form.cleaned_data["seen"]),
        title=title,
        back=back,
        then=receiver.get_absolute_url,
    )
