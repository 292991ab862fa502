"""New delays from a trip, rewriting files to them, and how old each receiver's calibration is."""

import io
import zipfile

from django.core.paginator import Paginator
from django.db.models import F, Max, Q
from django.http import Http404, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, render
from django.utils import timezone

from campaigns import access, plots
from campaigns.forms.trips import FilesForm
from campaigns.models import VisitReceiver
from campaigns.views.common import Request, attempt, download, posted, trip_context
from processing.calibration.rewriting import rewrite_all
from processing.formats.cggtts.delay_lines import delay_lines
from processing.formats.sources import unpack
from processing.physics.delays import Delays
from processing.physics.timescales import mjd_of

_RECEIVERS_A_PAGE = 50


def new_delays(request: Request, pk: int) -> HttpResponse:
    fixed = get_object_or_404(VisitReceiver.objects.select_related("visit", "receiver"), pk=pk)
    campaign = access.campaign(request.user, fixed.visit.campaign_id)
    if campaign.result is None:
        raise Http404
    wanted = campaign.result.place_of(fixed.pk)
    delays = next((new for new in campaign.result.trip.delays if (new.visit, new.receiver) == wanted), None)
    form = _files_form(request)
    if delays and delays.headers and (bundle := _rewritten(form, delays.as_delays(), fixed.receiver.code)):
        return bundle
    context = {
        "fixed": fixed,
        "delays": delays,
        "form": form,
        "can_contribute": access.can_contribute(request.user, fixed.visit),
    }
    return render(request, "campaigns/delays.html", trip_context(request, campaign, "results") | context)


def rewrite(request: Request, pk: int, record_pk: int) -> HttpResponse:
    receiver = access.receiver(request.user, pk)
    record, form = get_object_or_404(receiver.delays, pk=record_pk), _files_form(request)
    context = {"receiver": receiver, "record": record, "form": form, "lines": delay_lines(record.as_delays())}
    return _rewritten(form, [record.as_delays()], receiver.code) or render(request, "campaigns/rewrite.html", context)


def history_figure(request: Request, pk: int) -> HttpResponse:
    records = list(access.receiver(request.user, pk).delays.filter(is_superseded=False))
    return JsonResponse({"history": plots.delay_history_figure(records)} if any(r.int_ns for r in records) else {})


def calibrations(request: Request) -> HttpResponse:
    """A record counts as a calibration if it has a Cal_ID or comes from an approval."""
    calibration = Q(delays__is_superseded=False) & (Q(delays__cal_id__gt="") | Q(delays__revision__isnull=False))
    receivers = access.receivers(request.user).annotate(calibrated_mjd=Max("delays__from_mjd", filter=calibration))
    ordered = receivers.order_by(F("calibrated_mjd").asc(nulls_last=True), "laboratory__code", "code").prefetch_related(
        "delays"
    )
    today_mjd, rows, never = mjd_of(timezone.now()), [], []
    page = Paginator(ordered, _RECEIVERS_A_PAGE).get_page(request.GET.get("page"))
    for receiver in page:
        calibrated_mjd = receiver.calibrated_mjd  # type: ignore[attr-defined]
        found = [r for r in receiver.delays.all() if r.from_mjd == calibrated_mjd and not r.is_superseded]
        if found:
            rows.append((receiver, found[0], max(today_mjd - found[0].from_mjd, 0) / 365.25))
        else:
            never.append(receiver)
    return render(request, "campaigns/calibrations.html", {"rows": rows, "never": never, "page": page})


def _files_form(request: Request) -> FilesForm:
    return FilesForm(posted(request), request.FILES if request.method == "POST" else None)


def _rewritten(form: FilesForm, targets: list[Delays], code: str) -> HttpResponse | None:
    """A zip of the new files and an account of them. Nothing is stored."""
    buffer = io.BytesIO()

    def pack(form: FilesForm) -> None:
        sources = (source for name, content in form.contents() for source in unpack(name, content))
        files, refusals = rewrite_all(sources, targets)
        account = [f"NOT REWRITTEN: {refusal}" for refusal in refusals]
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as bundle:
            for file in files:
                bundle.writestr(f"rewritten/{file.name}", file.text)
                shifts = ", ".join(f"{signal} {ns:+z.2f} ns" for signal, ns in file.refsys_shift_ns.items())
                account.append(" ".join([f"{file.source}: added to REFSYS: {shifts}.", *file.warnings]))
            bundle.writestr("SOME-FILES-REFUSED.txt" if refusals else "what-changed.txt", "\n".join([*account, ""]))

    return download(buffer.getvalue(), f"{code}-new-delays.zip", "application/zip") if attempt(form, pack) else None
