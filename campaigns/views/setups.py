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
from processing.calibration.difference.finding import Finding
from processing.formats import detect
from processing.physics.frames import local_axes
from processing.report.annexes import as_typed

_ROOM_TO_GROW = 1.25  # an accepted finding opens again if it comes to cost this much more


def sheet(request: Request, pk: int, receiver_pk: int) -> HttpResponse:
    """Shows and saves a receiver's information sheet, beside what the register and the headers say."""
    visit = access.contributed_visit(request.user, pk) if request.method == "POST" else access.visit(request.user, pk)
    receiver = next((receiver for receiver in receivers_at(visit) if receiver.pk == receiver_pk), None)
    if receiver is None:
        raise Http404
    stored = visit.sheets.filter(receiver=receiver).first()
    known_rows = [row for row in sheet_rows(visit, receiver, stored) if row.known]
    initial = {}
    if not stored:
        initial = {row.key: row.known[0] for row in known_rows} | _as_measured(visit, receiver)
    form = SheetForm(*form_data(request), instance=stored or Sheet(visit=visit, receiver=receiver), initial=initial)

    def save(form: SheetForm) -> None:
        wiring_picture = content_of(form.cleaned_data["picture"])
        setups.save_sheet(request.user, form.instance, wiring_picture, form.cleaned_data["seen"])

    if attempt(form, save):
        return redirect(visit)
    context = {
        "visit": visit,
        "receiver": receiver,
        "form": form,
        "stored": stored,
        "rows": known_rows,
        "can_contribute": visit.campaign.is_draft and access.can_contribute(request.user, visit),
    }
    return render(request, "campaigns/sheet.html", trip_context(request, visit.campaign, "timeline") | context)


def _as_measured(visit: Visit, receiver: Receiver) -> dict[str, Any]:
    """Returns the values of this visit that replace a header's, so that a new sheet starts from them."""
    fixed = visit.fixed.filter(receiver=receiver).first()
    if fixed:
        values = {"cab_ns": fixed.cab_delay_ns, "ref_ns": fixed.ref_delay_ns}
        return {key: value for key, value in values.items() if value is not None}

    # Without δt₀ the field stays empty: the travelling receiver's header may hold the REF DLY of another laboratory.
    measured: dict[str, Any] = {"ref_ns": visit.ref_delay_ns}
    if visit.travelling_position_m is not None:
        measured["phase_centre_m"] = visit.travelling_position_m
    return measured


def picture(request: Request, pk: int, receiver_pk: int) -> HttpResponse:
    """Returns the wiring picture of an information sheet."""
    stored = get_object_or_404(access.visit(request.user, pk).sheets.exclude(picture_sha256=""), receiver=receiver_pk)
    return HttpResponse(store.get(stored.picture_sha256, "wiring picture"), content_type="image/jpeg")


def counter_run(request: Request, pk: int, when: str) -> HttpResponse:
    """Takes the counter readings that give δt₀ before or after the measurement."""
    visit = access.contributed_visit(request.user, pk)
    if when not in ("before", "after"):
        raise Http404
    run = visit.counter_runs.filter(when=when).first()
    other_run = visit.counter_runs.first()
    # A new run starts from the wiring of the visit's other run.
    wiring = values_of(other_run, *CounterForm.Meta.fields) if other_run and not run else {}
    form = CounterForm(*form_data(request), instance=run or CounterRun(visit=visit, when=when), initial=wiring)

    def save(form: CounterForm) -> None:
        data = form.cleaned_data
        name, content = form.readings()
        setups.save_counter_run(request.user, form.instance, name, content, data["unit"], data["column"], data["seen"])

    intro = (
        "δt₀ is the delay of the travelling receiver's 1 PPS after your UTC(k) point: "
        "the mean interval, plus the first known delay, less the second. "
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
    """Takes a visit's temperature log, or removes it if no file is sent."""
    visit = access.contributed_visit(request.user, pk)

    def save(form: TemperatureForm) -> None:
        sent = content_of(form.cleaned_data["file"])
        if sent:
            name, content = sent
            visit.temperature_log = setups.checked_log(name, content, form.cleaned_data["column"], visit)
        else:
            visit.temperature_log = None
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
    """Takes better coordinates of the travelling receiver, with which its tracks are then corrected."""
    visit = access.contributed_visit(request.user, pk)
    source, suggested_m = _suggested_position(visit)
    initial = {"travelling_position_m": suggested_m} if suggested_m and not visit.travelling_position_m else {}
    intro = (
        f"The tracks of {visit.campaign.travelling.code} at this visit are corrected "
        "as if they had been made with these coordinates."
    )
    if suggested_m:
        intro += f" {source} {as_typed(suggested_m)}."
    return form_page(
        request,
        BetterPositionForm(posted(request), instance=visit, initial=initial),
        lambda form: trips.save_visit(request.user, visit, seen=form.cleaned_data["seen"]),
        title="Better coordinates",
        intro=intro,
        back=visit.get_absolute_url(),
    )


def _suggested_position(visit: Visit) -> tuple[str, list[float] | None]:
    """Returns words that name a source, and the travelling receiver's phase centre in m according to it.

    PPP is preferred. Without it, the position is taken from the fit to the tracks that has the best height.
    """
    result = visit.campaign.result
    if result is None:
        return "", None
    number = result.number_of(visit.pk)
    place = (number, visit.campaign.travelling.code)
    for solution in result.outcome.solutions:
        if (solution.visit, solution.receiver) == place and solution.phase_centre_m and solution.has_antenna_model:
            return "PPP gives", np.round(solution.phase_centre_m, 3).tolist()

    used_m = visit.travelling_position_m or _position_in_last_header(visit)
    fits = [
        (difference.receiver, difference.ccd.position)
        for difference in result.outcome.differences
        if difference.visit == number and difference.ccd and difference.ccd.position
    ]
    if not used_m or not fits:
        return "", None
    fixed_code, fit = min(fits, key=lambda entry: entry[1].u_m[2])
    corrected_m = used_m - np.array(fit.offset_m) @ local_axes(used_m)
    return f"If those of {fixed_code} are right, the tracks give", np.round(corrected_m, 3).tolist()


def _position_in_last_header(visit: Visit) -> Any:
    """Returns the phase centre in m that the travelling receiver's last CGGTTS file states, or None."""
    files = DataFile.objects.of_receivers().filter(
        upload__visit=visit, receiver=visit.campaign.travelling, format=detect.CGGTTS
    )
    return files.order_by("last_mjd").values_list("verdict__stated__phase_centre_m", flat=True).last()


def _present_finding(visit: Visit, key: str | None) -> Finding | None:
    result = visit.campaign.result
    if result is None:
        return None
    wanted = (result.number_of(visit.pk), key)
    return next((finding for finding in result.outcome.findings if (finding.visit, finding.key) == wanted), None)


def accept_finding(request: Request, pk: int) -> HttpResponse:
    """Accepts a finding with a reason, or takes the acceptance back if the finding is accepted already."""
    visit = access.coordinated_visit(request.user, pk)
    key = request.GET.get("key")
    finding = _present_finding(visit, key)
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
