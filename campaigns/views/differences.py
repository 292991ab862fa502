"""One common-clock difference: its plots, exclusions and averaging time."""

from dataclasses import dataclass
from typing import Any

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
    """The difference that an address names: one fixed receiver at one visit, on one signal."""

    campaign: Campaign
    fixed: VisitReceiver
    signal: str
    number: int | None  # the visit's number in the result
    code: str  # the receiver's code in the result
    difference: Difference | None  # None while it cannot be computed, as when all is excluded

    @property
    def name(self) -> str:
        return f"{self.campaign.travelling.code} − {self.fixed.receiver.code}"

    @property
    def ccd(self) -> Ccd | None:
        return self.difference.ccd if self.difference else None

    def exclusions(self) -> QuerySet[Exclusion]:
        applies = Q(receiver=None) | Q(receiver=self.fixed.receiver)
        return self.fixed.visit.exclusions.filter(applies, signal__in=["", self.signal]).select_related("receiver")

    def series(self) -> CcdSeries:
        where = {"visit_number": self.number, "receiver_code": self.code, "signal": self.signal}
        return get_object_or_404(ResultSeries, result=self.campaign.result_id, **where).series


def difference(request: Request, pk: int, signal: str) -> HttpResponse:
    """Shows one common-clock difference, and takes a new exclusion or averaging time for it."""
    subject = _subject(request, pk, signal)
    campaign = subject.campaign
    fixed = subject.fixed
    if request.method == "POST":
        access.coordinated_campaign(request.user, campaign.pk)
    exclusion_form = ExclusionForm(
        _posted_to(request, "exclusion"), instance=Exclusion(visit=fixed.visit), receiver=fixed.receiver, signal=signal
    )
    overrides = fixed.overrides.filter(signal=signal)
    averaging_form = AveragingForm(
        _posted_to(request, "averaging"),
        instance=overrides.first() or AveragingOverride(fixed=fixed, signal=signal),
        longest_s=_longest_averaging_s(subject),
    )
    for form in (exclusion_form, averaging_form):
        if attempt(form, lambda form: trips.save_part(request.user, form.instance, form.cleaned_data["seen"])):
            return redirect(request.path)

    context = trip_context(request, campaign, "results") | _checks(subject)
    context |= {
        "subject": subject,
        "visit": fixed.visit,
        "ccd": subject.ccd,
        "axes": _position_axes(subject.ccd),
        "dropped": _dropped_tracks(subject),
        "exclusions": subject.exclusions(),
        "override": overrides.first(),
        "exclusion_form": exclusion_form,
        "averaging_form": averaging_form,
        "opens_visit": access.visits(request.user).filter(pk=fixed.visit_id).exists(),
    }
    return render(request, "campaigns/difference.html", context)


def _posted_to(request: Request, form_name: str) -> Any:
    """Returns the posted data if they come from the form of this name, and else None."""
    return request.POST if request.POST.get("form") == form_name else None


def _checks(subject: _Subject) -> dict[str, Any]:
    """Returns what the trip's checks say about this difference, as context for its page."""
    if subject.campaign.result is None:
        return {"findings": [], "problems": [], "against_ppp": []}
    outcome = subject.campaign.result.outcome
    place = (subject.number, subject.code)
    both_ends = {place, (subject.number, subject.campaign.travelling.code)}
    notices = [notice for notice in outcome.notices if (notice.visit, notice.receiver) == place]
    solutions = [solution for solution in outcome.solutions if (solution.visit, solution.receiver) in both_ends]
    return {
        "findings": [finding for finding in outcome.findings if (finding.visit, finding.receiver) == place],
        "problems": [notice for notice in notices if notice.level == "problem"],
        "against_ppp": [solution for solution in solutions if solution.header_error_m],
    }


def _position_axes(ccd: Ccd | None) -> list[tuple[str, float, float, float]]:
    """Returns each axis of the fitted position error: its name, offset in m, uncertainty in m and effect in ns/m."""
    if ccd is None or ccd.position is None:
        return []
    fit = ccd.position
    return list(zip(("East", "North", "Up"), fit.offset_m, fit.u_m, fit.ns_per_m, strict=True))


def _dropped_tracks(subject: _Subject) -> list[tuple[int, str]]:
    """Returns how many tracks each rule dropped, with the rule in words."""
    if subject.ccd is None:
        return []
    campaign = subject.campaign
    filters = Filters(mask_deg=campaign.mask_deg, min_track_s=campaign.min_track_s, max_dsg_ns=campaign.max_dsg_ns)
    reasons = {
        "only_a": f"seen by {campaign.travelling.code} alone",
        "only_b": f"seen by {subject.fixed.receiver.code} alone",
        **filters.rule_texts(),
    }
    return [(count, reasons.get(rule, rule)) for rule, count in subject.ccd.dropped.items()]


def figures(request: Request, pk: int, signal: str) -> HttpResponse:
    """Returns the figures of a difference as JSON: its series, sky map and stability."""
    subject = _subject(request, pk, signal)
    if subject.ccd is None:
        return JsonResponse({})
    series = subject.series()
    exclusions_mjd = list(subject.exclusions().values_list("start_mjd", "end_mjd"))
    shown = {"series": plots.series_figure(series, subject.ccd, subject.name, exclusions_mjd)}
    if series.sky_ns:
        shown["sky"] = sky_figure(series.sky_ns, "ns")
    return JsonResponse(shown | plots.stability_figures(series, subject.ccd.averaging_s))


def plot_data(request: Request, pk: int, signal: str, part: str) -> HttpResponse:
    """Downloads the series of a difference, or its stability, as CSV."""
    subject = _subject(request, pk, signal)
    text = series_csv(subject.series()) if part == "series" else plots.stability_csv(subject.series().stretches)
    return download(text, f"visit{subject.number}-{subject.fixed.receiver.code}-{signal}-{part}.csv", CSV)


def remove_override(request: Request, pk: int, signal: str) -> HttpResponse:
    """Removes an averaging time that the coordinator chose."""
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
    place = campaign.result.place_of(fixed.pk) if campaign.result else None
    number, code = place or (None, fixed.receiver.code)
    differences = campaign.result.outcome.differences if campaign.result else ()
    wanted = (number, code, signal)
    computed = next((each for each in differences if (each.visit, each.receiver, each.signal) == wanted), None)
    return _Subject(campaign=campaign, fixed=fixed, signal=signal, number=number, code=code, difference=computed)


def _longest_averaging_s(subject: _Subject) -> float | None:
    """Returns the longest averaging time that still gives two blocks."""
    if subject.ccd is None:
        return None
    return (subject.ccd.epochs - subject.ccd.outliers) // 2 * subject.ccd.spacing_s
