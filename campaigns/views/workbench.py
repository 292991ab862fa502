"""The stability workbench, and series that are uploaded for it."""

from collections import Counter
from dataclasses import replace

import numpy as np
from django.http import Http404, HttpResponse, JsonResponse
from django.shortcuts import render

from campaigns import access
from campaigns.figures.plots import Figure, deviation_figure
from campaigns.figures.time_plots import Curve, View, curves_figure
from campaigns.forms.base import set_choices
from campaigns.forms.workbench import SeriesForm, WorkbenchForm
from campaigns.pages import workbench
from campaigns.views.common import CSV, Request, attempt, download, zoomed_view
from campaigns.views.computations import detail_page, list_page
from campaigns.workflow import computations
from processing.numerics.arrays import Floats
from processing.physics.timescales import DAY_S
from processing.stability.deviations import STATISTICS, StabilityPoint
from processing.stability.workbench import Samples, curves_csv


def _form(request: Request) -> WorkbenchForm:
    form = WorkbenchForm(request.GET or None)
    names = workbench.catalogue(request.user, request.GET.getlist("series"))
    set_choices(form, "series", list(names.items()))
    return form


def _analyses(request: Request, form: WorkbenchForm) -> list[workbench.Analysis]:
    """Returns the analysis of each chosen series. That of the double difference, if asked for, comes last."""
    if not form.is_valid():
        raise Http404
    entries = [workbench.entry_of(request.user, reference) for reference in form.cleaned_data["series"]]
    if form.cleaned_data["difference"]:
        entries = workbench.with_difference(entries)
    all_samples = _with_distinct_names([entry.samples for entry in entries])
    remove = form.cleaned_data["remove"] or None
    return [workbench.analysed(samples, _stat(form), remove) for samples in all_samples]


def _with_distinct_names(all_samples: list[Samples]) -> list[Samples]:
    """Returns the series, with a number after each name that occurs more than once."""
    name_counts = Counter(samples.name for samples in all_samples)
    renamed = []
    for number, samples in enumerate(all_samples, 1):
        if name_counts[samples.name] > 1:
            samples = replace(samples, name=f"{samples.name} ({number})")
        renamed.append(samples)
    return renamed


def _points_by_name(analyses: list[workbench.Analysis]) -> dict[str, list[StabilityPoint]]:
    return {analysis.samples.name: analysis.points for analysis in analyses}


def _stat(form: WorkbenchForm) -> str:
    return str(form.cleaned_data["stat"] or "tdev")


def _title(form: WorkbenchForm) -> str:
    stat = _stat(form)
    return f"{stat.upper()} / ns" if STATISTICS[stat].is_time else stat.upper()


def page(request: Request) -> HttpResponse:
    """Shows the workbench: the choice of series, and the analysis of those that are chosen."""
    form = _form(request)
    analyses: list[workbench.Analysis] = []
    attempt(form, lambda form: analyses.extend(_analyses(request, form)))
    context = {"form": form, "analyses": analyses, "value_title": _title(form) if analyses else ""}
    return render(request, "campaigns/workbench.html", context)


def figures(request: Request) -> HttpResponse:
    """Returns the figures of the chosen series as JSON: their deviation, and their values over time."""
    form = _form(request)
    analyses = _analyses(request, form)
    deviation = deviation_figure(_points_by_name(analyses), _title(form), specifications=form.cleaned_data["lines"])
    all_samples = [analysis.samples for analysis in analyses]
    over_time = _figures_over_time(all_samples, form.cleaned_data["difference"], zoomed_view(request))
    return JsonResponse({"deviation": deviation} | over_time)


def _figures_over_time(all_samples: list[Samples], last_is_difference: bool, view: View) -> dict[str, Figure]:
    """Returns one figure each for phase, frequency and the double difference, where there are such series."""
    are_dated = all(samples.start_mjd for samples in all_samples)
    x_title = "MJD (UTC)" if are_dated else "time / s"
    chosen = list(all_samples)
    differences = [chosen.pop()] if last_is_difference else []
    groups = [
        ("phase", "phase / ns", [samples for samples in chosen if not samples.frequency]),
        ("frequency", "fractional frequency", [samples for samples in chosen if samples.frequency]),
        ("difference", "double difference / ns", differences),
    ]
    shown = {}
    for name, y_title, members in groups:
        if members:
            shown[name] = curves_figure([_curve(samples, are_dated) for samples in members], y_title, view, x_title)
    return shown


def _curve(samples: Samples, over_mjd: bool) -> Curve:
    elapsed_s: Floats = np.arange(len(samples.values), dtype=np.float64) * samples.tau0_s
    if over_mjd:
        return Curve(samples.name, (samples.start_mjd or 0) + elapsed_s / DAY_S, samples.values)
    return Curve(samples.name, elapsed_s, samples.values)


def table(request: Request) -> HttpResponse:
    """Downloads the deviations of the chosen series as CSV."""
    form = _form(request)
    analyses = _analyses(request, form)
    column_title = _title(form).lower().replace(" / ", "_")
    return download(curves_csv(_points_by_name(analyses), column_title), f"{_stat(form)}.csv", CSV)


def uploads(request: Request) -> HttpResponse:
    """Lists the series that the user has uploaded, and takes a new one."""
    return list_page(
        request,
        SeriesForm,
        title="Your series",
        lead="Phase or frequency data for the stability workbench.",
        submit="Upload",
    )


def uploaded(request: Request, pk: int) -> HttpResponse:
    """Shows how an uploaded series was read."""
    computation = access.computation(request.user, pk, kind="series")
    return detail_page(
        request, computation, "campaigns/series.html", lambda: {"samples": computations.outcome(computation, Samples)}
    )
