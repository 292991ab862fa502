"""Links between laboratories: agreeing, feeding and reading them."""

import numpy as np
from django.db.models import Q
from django.http import HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST
from django_htmx.http import HttpResponseClientRefresh

from campaigns import access
from campaigns.figures.plots import Figure
from campaigns.figures.time_plots import Curve, View, curves_figure, stability_of
from campaigns.forms.links import ChangeForm, LinkForm, LinkImportForm
from campaigns.models import DataFile, EquipmentChange, Job, Link, LinkCalibration, Receiver, Upload
from campaigns.views.common import (
    CSV,
    Request,
    download,
    form_data,
    form_page,
    posted,
    removal_page,
    requested_page,
    zoomed_view,
)
from campaigns.workflow import links, uploads
from processing.report.palette import BLUE, GREY, SKY
from processing.time_links.link import TimeLink, link_csv

_LINKS_A_PAGE = 50
_FILES_A_PAGE = 20
_FEWEST_EPOCHS_FOR_A_LINE = 60


def all_links(request: Request) -> HttpResponse:
    """Lists the links that the user may see, and the receivers of the user's laboratories."""
    page = requested_page(request, access.links(request.user), _LINKS_A_PAGE)
    receivers = Receiver.objects.filter(laboratory__members=request.user).select_related("laboratory")
    context = {"page": page, "receivers": receivers, "can_propose": access.own_laboratories(request.user).exists()}
    return render(request, "campaigns/links.html", context)


def propose(request: Request) -> HttpResponse:
    """Proposes a link to another laboratory, or between two receivers of one laboratory."""
    proposed: list[Link] = []

    def act(form: LinkForm) -> None:
        link = form.link()
        links.propose(request.user, link)
        proposed.append(link)

    intro = "It is computed once both laboratories agree. Both then see its values, and neither sees the other's files."
    form = LinkForm(posted(request), user=request.user)
    return form_page(
        request,
        form,
        act,
        title="Propose a link",
        intro=intro,
        back=reverse("links"),
        then=lambda: proposed[0].get_absolute_url(),
        submit="Propose",
    )


def link_page(request: Request, pk: int) -> HttpResponse:
    """Shows a link: who has agreed, its series, equipment changes, calibrations and imported files."""
    link = access.link(request.user, pk)
    job = Job.objects.active().filter(uploads__link=link).first() or link.job
    if request.headers.get("HX-Request") and not (job and job.is_active):
        return HttpResponseClientRefresh()
    sides = access.sides_of(request.user, link)
    all_series = list(access.series(request.user).filter(link=link))
    asked_for = [series for series in all_series if str(series.pk) == request.GET.get("series")]
    files = DataFile.objects.filter(upload__link=link, upload__laboratory__in=sides).select_related("upload")
    # Both ends may be at one laboratory, which is then listed once.
    ends = dict.fromkeys([(link.laboratory_a, link.agreed_a), (link.laboratory_b, link.agreed_b)])
    receivers = [receiver for receiver in (link.receiver_a, link.receiver_b) if receiver]
    context = {
        "link": link,
        "job": job,
        "rows": all_series,
        "shown": next(iter(asked_for or all_series), None),
        "ends": [(lab, agreed, lab in sides) for lab, agreed in ends],
        "operates": bool(sides) and link.is_agreed,
        "own_receivers": [receiver for receiver in receivers if receiver.laboratory in sides],
        "changes": EquipmentChange.objects.filter(Q(link=link) | Q(receiver__in=receivers)),
        "link_calibrations": LinkCalibration.objects.filter(target__link=link).select_related("target"),
        "page": requested_page(request, files.order_by("-pk"), _FILES_A_PAGE),
    }
    return render(request, "campaigns/time_link.html", context)


@require_POST
def agree(request: Request, pk: int) -> HttpResponse:
    """Gives or ends a laboratory's agreement to a link."""
    link = access.operated_link(request.user, pk)
    for lab in access.sides_of(request.user, link):
        if str(lab.pk) in (request.POST.get("agree"), request.POST.get("end")):
            links.set_agreement(request.user, link, lab, "agree" in request.POST)
    return redirect(link)


@require_POST
def run_again(request: Request, pk: int) -> HttpResponse:
    """Computes a link's series again."""
    link = access.operated_link(request.user, pk)
    links.run_again(request.user, link)
    return redirect(link)


def import_files(request: Request, pk: int) -> HttpResponse:
    """Imports two-way files, issues of Circular T or dated series into a link."""
    link = access.operated_link(request.user, pk)

    def accept(form: LinkImportForm) -> None:
        place = Upload(
            purpose=Upload.Purpose.LINK, link=link, laboratory=form.cleaned_data["laboratory"], options=form.options()
        )
        uploads.accept_running(request.user, place, [(file.name, file) for file in form.cleaned_data["sent"]])

    form = LinkImportForm(*form_data(request), link=link, sides=access.sides_of(request.user, link))
    return form_page(request, form, accept, title=f"Import into {link}", back=link.get_absolute_url(), submit="Import")


def add_change(request: Request, pk: int) -> HttpResponse:
    """Records a change of the equipment behind a link."""
    link = access.operated_link(request.user, pk)
    form = ChangeForm(posted(request), instance=EquipmentChange(link=link), sides=access.sides_of(request.user, link))
    intro = "Earlier calibrations end there. One can then be carried across by a link that kept running."
    return form_page(
        request,
        form,
        lambda form: links.save_change(request.user, form.instance),
        title="Record an equipment change",
        intro=intro,
        back=link.get_absolute_url(),
    )


def remove_change(request: Request, pk: int, change_pk: int) -> HttpResponse:
    """Removes the record of an equipment change."""
    link = access.operated_link(request.user, pk)
    change = get_object_or_404(link.changes, pk=change_pk)
    access.require(
        not change.receiver or access.is_member_or_administrator(request.user, change.receiver.laboratory_id),
        "the receiver's laboratory",
    )
    return removal_page(
        request, f"the {change}", lambda why: links.remove_change(request.user, change, why), link.get_absolute_url()
    )


def figures(request: Request, pk: int) -> HttpResponse:
    """Returns the figures of a link's series as JSON. A zoomed view leaves out the stability."""
    series = get_object_or_404(access.series(request.user), pk=pk)
    link = series.load()
    view = zoomed_view(request)
    shown = {"values": _values_figure(link, f"{series.link} / ns", view)}
    if not view:
        # Calibrated and uncalibrated values differ by a step, so only those of the latest kind are analysed.
        like_last = link.is_calibrated == link.is_calibrated[-1]
        shown |= stability_of([Curve(series.name, link.series.mjd_utc[like_last], link.value_ns[like_last])])
    return JsonResponse(shown)


def _values_figure(link: TimeLink, title: str, view: View) -> Figure:
    """Returns the figure of a link's values, over two faint curves one standard uncertainty above and below."""
    mjd_utc = link.series.mjd_utc
    values_ns = link.value_ns
    calibrated = link.is_calibrated
    as_dots = link.epochs < _FEWEST_EPOCHS_FOR_A_LINE
    curves = []
    for name, rows, colour in (("calibrated", calibrated, BLUE), ("not calibrated", ~calibrated, GREY)):
        if rows.any():
            curves.append(Curve(name, mjd_utc[rows], values_ns[rows], dots=as_dots, colour=colour))
    figure = curves_figure(curves, title, view)

    has_uncertainty = np.isfinite(link.u_ns)
    if has_uncertainty.any():
        for name, limit_ns in (("+ u", values_ns + link.u_ns), ("− u", values_ns - link.u_ns)):
            curve = Curve(name, mjd_utc[has_uncertainty], limit_ns[has_uncertainty], colour=SKY)
            [trace] = curves_figure([curve], "", view)["data"]
            figure["data"].insert(0, trace | {"opacity": 0.45})
    return figure


def series_csv(request: Request, pk: int) -> HttpResponse:
    """Downloads the values of a link's series as CSV."""
    series = get_object_or_404(access.series(request.user), pk=pk)
    return download(link_csv(series.load()), f"{series}.csv", CSV)
