"""What a laboratory tells of its set-up, and decisions on findings."""

from typing import Any

import numpy as np
from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from campaigns import access
from campaigns.forms.base import ReasonForm
from campaigns.forms.setups import BetterPositionForm, CounterForm, SheetForm, TemperatureForm, content_of
from campaigns.models import Acceptance, CounterRun, DataFile, Receiver, Sheet, Visit
from campaigns.pages.sheets import sheet_rows
from campaigns.storage import store
from campaigns.views.common import Request, attempt, form_data, form_page, posted, trip_context
from campaigns.views.visits import remove_part_page
from campaigns.workflow import setups, trips
from campaigns.workflow.campaign_file import values_of
from campaigns.workflow.uploads import receivers_at
from processing.formats import detect
from processing.physics.frames import local_axes
from processing.report.annexes import as_typed

_ROOM_TO_GROW = 1.25  # an accepted finding opens again if it comes to cost this much more


def sheet(request: Request, pk: int, receiver_pk: int) -> HttpResponse:
    visit = access.contributed_visit(request.user, pk) if request.method == "POST" else access.visit(request.user, pk)
    receiver = next((one for one in receivers_at(visit) if one.pk == receiver_pk), None)
    if receiver is None:
        raise Http404
    stored = visit.sheets.filter(receiver=receiver).first()
    rows = sheet_rows(visit, receiver, stored)
    known = {} if stored else {row.key: row.known[0] for row in rows if row.known}
    if not stored:
        known |= _as_measured(visit, receiver)
    form = SheetForm(*form_data(request), instance=stored or Sheet(visit=visit, receiver=receiver), initial=known)
    if attempt(
        form,
        lambda form: setups.save_sheet(
            request.user, form.instance, content_of(form.cleaned_data["picture"]), form.cleaned_data["seen"]
        ),
    ):
        return redirect(visit)
    context: dict[str, Any] = {
        "visit": visit,
        "receiver": receiver,
        "form": form,
        "stored": stored,
        "rows": [row for row in rows if row.known],
    }
    context["can_contribute"] = visit.campaign.is_draft and access.can_contribute(request.user, visit)
    return render(request, "campaigns/sheet.html", trip_context(request, visit.campaign, "timeline") | context)


def _as_measured(visit: Visit, receiver: Receiver) -> dict[str, Any]:
    """Returns the values of this visit that replace a header's, so that a new sheet starts from them."""
    fixed = visit.fixed.filter(receiver=receiver).first()
    if fixed:
        values = {"cab_ns": fixed.cab_delay_ns, "ref_ns": fixed.ref_delay_ns}
    else:
        values = {"ref_ns": visit.ref_delay_ns, "phase_centre_m": visit.travelling_position_m}
    return {key: value for key, value in values.items() if value is not None}


def picture(request: Request, pk: int, receiver_pk: int) -> HttpResponse:
    found = get_object_or_404(access.visit(request.user, pk).sheets.exclude(picture_sha256=""), receiver=receiver_pk)
    return HttpResponse(store.get(found.picture_sha256, "wiring picture"), content_type="image/jpeg")


def counter_run(request: Request, pk: int, when: str) -> HttpResponse:
    visit = access.contributed_visit(request.user, pk)
    if when not in ("before", "after"):
        raise Http404
    run, other = visit.counter_runs.filter(when=when).first(), visit.counter_runs.first()
    wiring = values_of(other, *CounterForm.Meta.fields) if other and not run else {}
    form = CounterForm(*form_data(request), instance=run or CounterRun(visit=visit, when=when), initial=wiring)

    def save(form: CounterForm) -> None:
        data = form.cleaned_data
        setups.save_counter_run(
            request.user, form.instance, *form.readings(), data["unit"], data["column"], data["seen"]
        )

    intro = (
        "δt₀ is the delay of the travelling receiver's 1 PPS after your UTC(k) point: the mean interval, plus the "
        "first known delay, less the second. "
        "Readings near 1 s are taken as negative."
    )
    return form_page(
        request,
        form,
        save,
        title=f"δt₀ {when} the measurement",
        intro=intro,
        back=visit.get_absolute_url(),
        submit="Evaluate",
    )


def temperature(request: Request, pk: int) -> HttpResponse:
    visit = access.contributed_visit(request.user, pk)

    def save(form: TemperatureForm) -> None:
        sent = content_of(form.cleaned_data["file"])
        visit.temperature_log = sent and setups.checked_log(*sent, form.cleaned_data["column"], visit)
        trips.save_visit(request.user, visit)

    intro = "Each difference of this visit then gets its coefficient in ps/K."
    return form_page(
        request,
        TemperatureForm(*form_data(request)),
        save,
        title="Temperature log",
        intro=intro,
        back=visit.get_absolute_url(),
    )


def better_position(request: Request, pk: int) -> HttpResponse:
    visit = access.contributed_visit(request.user, pk)
    source, suggested_m = _suggested_position(visit)
    initial = {"travelling_position_m": suggested_m} if suggested_m and not visit.travelling_position_m else {}
    intro = (
        f"The tracks of {visit.campaign.travelling.code} at this visit are corrected as if they had been made with "
        "these coordinates."
    )
    return form_page(
        request,
        BetterPositionForm(posted(request), instance=visit, initial=initial),
        lambda form: trips.save_visit(request.user, visit, seen=form.cleaned_data["seen"]),
        title="Better coordinates",
        intro=intro + f" {source} {as_typed(suggested_m)}." * bool(suggested_m),
        back=visit.get_absolute_url(),
    )


def _suggested_position(visit: Visit) -> tuple[str, list[float] | None]:
    result, code = visit.campaign.result, visit.campaign.travelling.code
    number = result and result.number_of(visit.pk)
    for source in result.outcome.solutions if result else ():
        if (source.visit, source.receiver) == (number, code) and source.phase_centre_m and source.has_antenna_model:
            return "PPP gives", np.round(source.phase_centre_m, 3).tolist()
    files = DataFile.objects.of_receivers().filter(
        upload__visit=visit, receiver=visit.campaign.travelling, format=detect.CGGTTS
    )
    used_m = (
        visit.travelling_position_m
        or files.order_by("last_mjd").values_list("verdict__stated__phase_centre_m", flat=True).last()
    )
    fits = [
        (one.receiver, one.ccd.position)
        for one in (result.outcome.differences if result else ())
        if one.visit == number and one.ccd and one.ccd.position
    ]
    if not used_m or not fits:
        return "", None
    fixed, fit = min(fits, key=lambda entry: entry[1].u_m[2])
    return f"If those of {fixed} are right, the tracks give", np.round(
        used_m - np.array(fit.offset_m) @ local_axes(used_m), 3
    ).tolist()


def accept_finding(request: Request, pk: int) -> HttpResponse:
    visit = access.coordinated_visit(request.user, pk)
    result, key = visit.campaign.result, request.GET.get("key")
    findings = result.outcome.findings if result else ()
    finding = next((one for one in findings if result and (one.visit, one.key) == (result.number_of(pk), key)), None)
    if finding is None:
        messages.warning(request, "That finding is not among the present ones.")
        return redirect(visit)
    acceptance = visit.acceptances.filter(key=key).first() or Acceptance(visit=visit, key=finding.key)
    if finding.accepted:
        return remove_part_page(request, acceptance, visit.get_absolute_url()) if acceptance.pk else redirect(visit)

    def accept(form: ReasonForm) -> None:
        acceptance.reason = form.cleaned_data["reason"]
        acceptance.up_to_ns = None if finding.cost_ns is None else round(_ROOM_TO_GROW * finding.cost_ns + 0.1, 2)
        trips.save_part(request.user, acceptance)

    intro = f"{finding.seen} {finding.cost} Your reason goes into the report."
    return form_page(
        request,
        ReasonForm(posted(request)),
        accept,
        title="Accept a finding",
        intro=intro,
        back=visit.get_absolute_url(),
        submit="Accept",
    )
