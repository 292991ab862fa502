"""One common-clock difference: its plots, exclusions and averaging time."""

from dataclasses import dataclass

from django.db.models import Q, QuerySet
from django.http import Http404, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse

from campaigns import access
from campaigns.figures import plots
from campaigns.figures.time_plots import sky_figure
from campaigns.forms.visits import AveragingForm, ExclusionForm
from campaigns.models import AveragingOverride, Campaign, Exclusion, ResultSeries, VisitReceiver
from campaigns.views.common import CSV, Request, attempt, download, trip_context
from campaigns.views.visits import remove_part_page
from campaigns.workflow import trips
from processing.calibration.difference.ccd import Ccd, CcdSeries
from processing.calibration.results import Difference
from processing.calibration.tables import series_csv
from processing.errors import InputError
from processing.formats.cggtts.filters import Filters
from processing.physics.signals import parse_signal


@dataclass(frozen=True)
class _Subject:
    campaign: Campaign
    fixed: VisitReceiver
    signal: str
    number: int | None  # of the visit, in the result
    code: str  # of the receiver, likewise
    difference: Difference | None  # None while it cannot be computed, as when all is excluded

    @property
    def name(self) -> str:
        return f"{self.campaign.travelling.code} − {self.fixed.receiver.code}"

    @property
    def ccd(self) -> Ccd | None:
        return self.difference.ccd if self.difference else None

    def exclusions(self) -> QuerySet[Exclusion]:
        ours = Q(receiver=None) | Q(receiver=self.fixed.receiver)
        return self.fixed.visit.exclusions.filter(ours, signal__in=["", self.signal]).select_related("receiver")

    def series(self) -> CcdSeries:
        where = {"visit_number": self.number, "receiver_code": self.code, "signal": self.signal}
        return get_object_or_404(ResultSeries, result=self.campaign.result_id, **where).series


def difference(request: Request, pk: int, signal: str) -> HttpResponse:
    subject = _subject(request, pk, signal)
    campaign, fixed, ccd = subject.campaign, subject.fixed, subject.ccd
    if request.method == "POST":
        access.coordinated_campaign(request.user, campaign.pk)
    sent = {request.POST.get("form"): request.POST}
    exclusion_form = ExclusionForm(
        sent.get("exclusion"), instance=Exclusion(visit=fixed.visit), receiver=fixed.receiver, signal=signal
    )
    overrides = fixed.overrides.filter(signal=signal)
    averaging_form = AveragingForm(
        sent.get("averaging"),
        instance=overrides.first() or AveragingOverride(fixed=fixed, signal=signal),
        longest_s=_longest_averaging_s(subject),
    )
    for form in (exclusion_form, averaging_form):
        if attempt(form, lambda form: trips.save_part(request.user, form.instance, form.cleaned_data["seen"])):
            return redirect(request.path)

    reasons = {"only_a": f"seen by {campaign.travelling.code} alone", "only_b": f"seen by {fixed.receiver.code} alone"}
    reasons |= Filters(campaign.mask_deg, campaign.min_track_s, campaign.max_dsg_ns).rule_texts()
    notices = campaign.result.outcome.notices if campaign.result else ()
    outcome, fit, place = (
        campaign.result and campaign.result.outcome,
        ccd and ccd.position,
        (subject.number, subject.code),
    )
    ends = {place, (subject.number, campaign.travelling.code)}
    context = {
        "findings": [one for one in (outcome.findings if outcome else ()) if (one.visit, one.receiver) == place],
        "axes": list(zip(("East", "North", "Up"), fit.offset_m, fit.u_m, fit.ns_per_m, strict=True)) if fit else [],
        "against_ppp": [
            one
            for one in (outcome.solutions if outcome else ())
            if (one.visit, one.receiver) in ends and one.header_error_m
        ],
        "subject": subject,
        "visit": fixed.visit,
        "ccd": ccd,
        "problems": [
            n for n in notices if n.level == "problem" and (n.visit, n.receiver) == (subject.number, subject.code)
        ],
        "dropped": [(count, reasons.get(rule, rule)) for rule, count in ccd.dropped.items()] if ccd else [],
        "exclusions": subject.exclusions(),
        "override": overrides.first(),
        "exclusion_form": exclusion_form,
        "averaging_form": averaging_form,
        "opens_visit": access.visits(request.user).filter(pk=fixed.visit_id).exists(),
    }
    return render(request, "campaigns/difference.html", trip_context(request, campaign, "results") | context)


def figures(request: Request, pk: int, signal: str) -> HttpResponse:
    subject = _subject(request, pk, signal)
    if subject.ccd is None:
        return JsonResponse({})
    series, exclusions_mjd = subject.series(), list(subject.exclusions().values_list("start_mjd", "end_mjd"))
    main = plots.series_figure(series, subject.ccd, subject.name, exclusions_mjd)
    sky = {"sky": sky_figure(series.sky_ns, "ns")} if series.sky_ns else {}
    return JsonResponse({"series": main} | sky | plots.stability_figures(series, subject.ccd.averaging_s))


def plot_data(request: Request, pk: int, signal: str, part: str) -> HttpResponse:
    subject = _subject(request, pk, signal)
    text = series_csv(subject.series()) if part == "series" else plots.stability_csv(subject.series().stretches)
    return download(text, f"visit{subject.number}-{subject.fixed.receiver.code}-{signal}-{part}.csv", CSV)


def remove_override(request: Request, pk: int, signal: str) -> HttpResponse:
    subject = _subject(request, pk, signal)
    access.coordinated_campaign(request.user, subject.campaign.pk)
    override = get_object_or_404(subject.fixed.overrides, signal=signal)
    return remove_part_page(request, override, reverse("difference", args=[pk, signal]))


def _subject(request: Request, pk: int, signal: str) -> _Subject:
    fixed = get_object_or_404(VisitReceiver.objects.select_related("visit__laboratory", "receiver"), pk=pk)
    campaign = access.campaign(request.user, fixed.visit.campaign_id)
    try:
        if parse_signal(signal) != signal:
            raise Http404
    except InputError:
        raise Http404 from None
    number, code = (campaign.result and campaign.result.place_of(fixed.pk)) or (None, fixed.receiver.code)
    differences = campaign.result.outcome.differences if campaign.result else ()
    wanted = (number, code, signal)
    found = next((ccd for ccd in differences if (ccd.visit, ccd.receiver, ccd.signal) == wanted), None)
    return _Subject(campaign, fixed, signal, number, code, found)


def _longest_averaging_s(subject: _Subject) -> float | None:
    if subject.ccd is None:
        return None
    return (subject.ccd.epochs - subject.ccd.outliers) // 2 * subject.ccd.spacing_s
