"""The stability workbench, and series that are uploaded for it."""

from collections import Counter
from dataclasses import replace

import numpy as np
from django.http import Http404, HttpResponse, JsonResponse
from django.shortcuts import render

from campaigns import access
from campaigns.figures.plots import deviation_figure
from campaigns.figures.time_plots import Curve, curves_figure
from campaigns.forms.links import SeriesForm, WorkbenchForm
from campaigns.pages import workbench
from campaigns.views.common import CSV, Request, attempt, download, zoomed_view
from campaigns.views.computations import detail_page, list_page
from campaigns.workflow import computations
from processing.numerics.arrays import Floats
from processing.physics.timescales import DAY_S
from processing.stability.deviations import STATISTICS
from processing.stability.workbench import Samples, curves_csv


def _form(request: Request) -> WorkbenchForm:
    form = WorkbenchForm(request.GET or None)
    form.fields["series"].choices = list(workbench.catalogue(request.user, request.GET.getlist("series")).items())  # type: ignore[attr-defined]
    return form


def _analyses(request: Request, form: WorkbenchForm) -> list[workbench.Analysis]:
    if not form.is_valid():
        raise Http404
    entries = [workbench.entry_of(request.user, reference) for reference in form.cleaned_data["series"]]
    entries = workbench.with_difference(entries) if form.cleaned_data["difference"] else entries
    names = Counter(entry.samples.name for entry in entries)
    distinct = (
        replace(e.samples, name=e.samples.name + f" ({n})" * (names[e.samples.name] > 1))
        for n, e in enumerate(entries, 1)
    )
    return [workbench.analysed(samples, _stat(form), form.cleaned_data["remove"] or None) for samples in distinct]


def _stat(form: WorkbenchForm) -> str:
    return str(form.cleaned_data["stat"] or "tdev")


def _title(form: WorkbenchForm) -> str:
    return _stat(form).upper() + " / ns" * STATISTICS[_stat(form)].is_time


def page(request: Request) -> HttpResponse:
    form, analyses = _form(request), list[workbench.Analysis]()
    attempt(form, lambda form: analyses.extend(_analyses(request, form)))
    return render(
        request,
        "campaigns/workbench.html",
        {"form": form, "analyses": analyses, "value_title": analyses and _title(form)},
    )


def figures(request: Request) -> HttpResponse:
    analyses, view = _analyses(request, form := _form(request)), zoomed_view(request)
    found = {
        "deviation": deviation_figure(
            {one.samples.name: one.points for one in analyses}, _title(form), None, form.cleaned_data["lines"]
        )
    }
    all_samples = [one.samples for one in analyses]
    are_dated = all(samples.start_mjd for samples in all_samples)

    def curve(samples: Samples) -> Curve:
        seconds: Floats = np.arange(len(samples.values), dtype=np.float64) * samples.tau0_s
        return Curve(samples.name, (samples.start_mjd or 0) + seconds / DAY_S if are_dated else seconds, samples.values)

    apart = [all_samples.pop()] if form.cleaned_data["difference"] else []
    groups = {
        "phase": [s for s in all_samples if not s.frequency],
        "frequency": [s for s in all_samples if s.frequency],
        "difference": apart,
    }
    for (name, own), title in zip(
        groups.items(), ("phase / ns", "fractional frequency", "double difference / ns"), strict=True
    ):
        if own:
            found[name] = curves_figure(list(map(curve, own)), title, view, "MJD (UTC)" if are_dated else "time / s")
    return JsonResponse(found)


def table(request: Request) -> HttpResponse:
    analyses = _analyses(request, form := _form(request))
    text = curves_csv({one.samples.name: one.points for one in analyses}, _title(form).lower().replace(" / ", "_"))
    return download(text, f"{_stat(form)}.csv", CSV)


def uploads(request: Request) -> HttpResponse:
    return list_page(
        request,
        SeriesForm,
        title="Your series",
        lead="Phase or frequency data for the stability workbench.",
        submit="Upload",
    )


def uploaded(request: Request, pk: int) -> HttpResponse:
    row = access.computation(request.user, pk, kind="series")
    return detail_page(request, row, "campaigns/series.html", lambda: {"samples": computations.outcome(row, Samples)})
