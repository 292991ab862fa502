"""New delays from a trip, rewriting files to them, and how old each receiver's calibration is."""

import io
import zipfile

from django.core.paginator import Paginator
from django.db.models import F, Max, Q
from django.http import Http404, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, render
from django.utils import timezone

from campaigns import access
from campaigns.figures import plots
from campaigns.forms.trips import FilesForm
from campaigns.models import DelayRecord, Receiver, Result, Revision, VisitReceiver
from campaigns.views.common import Request, attempt, download, posted, trip_context
from campaigns.workflow.campaign_file import present_register
from processing.calibration.delays.rewriting import TargetsOf, as_typed, rewrite_all
from processing.calibration.delays.trip_rewriting import TripTargets
from processing.calibration.results import NewDelays
from processing.formats.cggtts.delay_lines import delay_lines
from processing.formats.files.sources import unpack
from processing.physics.timescales import mjd_of

_RECEIVERS_A_PAGE = 50


def new_delays(request: Request, pk: int) -> HttpResponse:
    """Shows the new delays that a visit gives a receiver, and rewrites uploaded files to them."""
    fixed = get_object_or_404(VisitReceiver.objects.select_related("visit", "receiver"), pk=pk)
    campaign = access.campaign(request.user, fixed.visit.campaign_id)
    if campaign.result is None:
        raise Http404
    wanted = campaign.result.place_of(fixed.pk)
    delays = next((new for new in campaign.result.outcome.all_new_delays() if _is_of(new, wanted)), None)
    form = _files_form(request)
    warnings: list[str] = []
    if delays:
        revision = campaign.result.revisions.filter(state=Revision.State.APPROVED).first()
        targets = _targets_of_trip(campaign.result, revision, delays, fixed.receiver)
        warnings = _warnings(targets, revision)
        bundle = _rewritten(form, targets, warnings, fixed.receiver.code) if delays.headers else None
        if bundle:
            return bundle
    context = {
        "fixed": fixed,
        "delays": delays,
        "warnings": warnings,
        "is_home": fixed.visit.laboratory.code == campaign.result.campaign_as_run.home,
        "reasons": [
            notice.message
            for notice in campaign.result.outcome.notices
            if (notice.visit, notice.receiver) == wanted and notice.message.startswith("New delays")
        ],
        "form": form,
        "can_contribute": access.can_contribute(request.user, fixed.visit),
    }
    return render(request, "campaigns/delays.html", trip_context(request, campaign, "results") | context)


def rewrite(request: Request, pk: int, record_pk: int) -> HttpResponse:
    """Shows one entry of a receiver's register, and rewrites uploaded files to its delays."""
    receiver = access.receiver(request.user, pk)
    record = get_object_or_404(receiver.delays, pk=record_pk)
    form = _files_form(request)
    lines = delay_lines(record.as_delays())
    if not record.int_ns:
        lines = lines[1:]  # the entry changes only CAB or REF
    targets: TargetsOf = as_typed(record.as_delays())
    warnings: list[str] = []
    issued = _behind(record)
    if record.revision and issued:
        result = record.revision.result
        signals = set(record.int_ns)
        headers = [header for header in issued[-1].headers if signals & set(header.issued_ns or signals)]
        lines = [line for header in headers for line in header.lines]
        targets = _targets_of_trip(result, record.revision, issued[-1], receiver)
        warnings = _warnings(targets, record.revision)
    context = {"receiver": receiver, "record": record, "form": form, "lines": lines, "warnings": warnings}
    return _rewritten(form, targets, warnings, receiver.code) or render(request, "campaigns/rewrite.html", context)


def _warnings(targets: TripTargets, revision: Revision | None) -> list[str]:
    """Returns what a user of these delays must know of the trip, and of what this version makes of it."""
    recomputation = revision.recomputation() if revision else None
    of_this_version = recomputation.warnings_for(targets.new.receiver) if recomputation else []
    return of_this_version + targets.warnings()


def _is_of(new: NewDelays, place: tuple[int, str] | None) -> bool:
    """Tells whether these are the delays of a visit's receiver. A home receiver's belong to each of its visits."""
    if place is None:
        return False
    number, code = place
    is_at_home = not new.signals
    return code == new.receiver and (number == new.visit or is_at_home)


def _behind(record: DelayRecord) -> list[NewDelays]:
    """Returns the new delays from which an approval made this record; none for a typed record."""
    if record.revision is None:
        return []
    result = record.revision.result
    with_headers = [new for new in result.outcome.all_new_delays() if new.headers]
    return [new for new in with_headers if _receiver_id(result, new) == record.receiver_id]


def _receiver_id(result: Result, new: NewDelays) -> int | None:
    fixed = VisitReceiver.objects.filter(pk=result.fixed_pks[new.visit, new.receiver])
    return fixed.values_list("receiver", flat=True).first()


def _targets_of_trip(result: Result, revision: Revision | None, new: NewDelays, receiver: Receiver) -> TripTargets:
    outcome = revision.outcome_to_apply() if revision else result.outcome
    return TripTargets(
        result.campaign_as_run, outcome, new, present_register(receiver, result.campaign_as_run.visit[0].start_mjd)
    )


def history_figure(request: Request, pk: int) -> HttpResponse:
    """Returns the plot of a receiver's delays over time as JSON, which is empty if it has none."""
    records = list(access.receiver(request.user, pk).delays.filter(is_superseded=False))
    if not any(record.int_ns for record in records):
        return JsonResponse({})
    return JsonResponse({"history": plots.delay_history_figure(records)})


def calibrations(request: Request) -> HttpResponse:
    """Lists the receivers by the age of their calibration, the oldest first.

    A record counts as a calibration if it has a Cal_ID or comes from an approval.
    """
    calibration = Q(is_superseded=False) & (Q(cal_id__gt="") | Q(revision__isnull=False))
    only_remeasured = DelayRecord.objects.filter(revision__isnull=False, u_ns={})  # a home receiver's CAB and REF
    counting = DelayRecord.objects.filter(calibration).exclude(pk__in=only_remeasured)
    latest_mjd = Max("delays__from_mjd", filter=Q(delays__in=counting))
    receivers = access.receivers(request.user).annotate(calibrated_mjd=latest_mjd)
    ordered = receivers.order_by(F("calibrated_mjd").asc(nulls_last=True), "laboratory__code", "code")
    page = Paginator(ordered.prefetch_related("delays"), _RECEIVERS_A_PAGE).get_page(request.GET.get("page"))
    today_mjd = mjd_of(timezone.now())
    rows = []
    never = []
    for receiver in page:
        calibrated_mjd = receiver.calibrated_mjd  # type: ignore[attr-defined]
        records = [
            record for record in receiver.delays.all() if record.from_mjd == calibrated_mjd and not record.is_superseded
        ]
        if records:
            age_years = max(today_mjd - records[0].from_mjd, 0) / 365.25
            rows.append((receiver, records[0], age_years))
        else:
            never.append(receiver)
    return render(request, "campaigns/calibrations.html", {"rows": rows, "never": never, "page": page})


def _files_form(request: Request) -> FilesForm:
    return FilesForm(posted(request), request.FILES if request.method == "POST" else None)


def _rewritten(form: FilesForm, targets: TargetsOf, warnings: list[str], code: str) -> HttpResponse | None:
    """Returns the download of the rewritten files, or None if the form is not sent or is refused. Nothing is stored."""
    buffer = io.BytesIO()
    if not attempt(form, lambda form: _write_zip(buffer, form, targets, warnings)):
        return None
    return download(buffer.getvalue(), f"{code}-new-delays.zip", "application/zip")


def _write_zip(buffer: io.BytesIO, form: FilesForm, targets: TargetsOf, warnings: list[str]) -> None:
    """Writes a zip of the form's files under the new delays, with an account of what was changed."""
    sources = (source for name, content in form.contents() for source in unpack(name, content))
    files, refusals = rewrite_all(sources, targets)
    account = [f"NOT REWRITTEN: {refusal}" for refusal in refusals] + warnings
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as bundle:
        for file in files:
            bundle.writestr(f"rewritten/{file.name}", file.text)
            shifts = ", ".join(f"{signal} {ns:+z.2f} ns" for signal, ns in file.refsys_shift_ns.items())
            account.append(" ".join([f"{file.source}: added to REFSYS: {shifts}.", *file.warnings]))
        bundle.writestr("SOME-FILES-REFUSED.txt" if refusals else "what-changed.txt", "\n".join([*account, ""]))
