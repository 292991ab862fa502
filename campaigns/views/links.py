"""Links between laboratories: agreeing, feeding and reading them."""

import numpy as np
from django.core.paginator import Paginator
from django.db.models import Q
from django.http import Http404, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST
from django_htmx.http import HttpResponseClientRefresh

from campaigns import access
from campaigns.figures.time_plots import Curve, curves_figure, stability_of
from campaigns.forms.links import ChangeForm, LinkForm, LinkImportForm
from campaigns.models import DataFile, EquipmentChange, Job, Link, LinkCalibration, Receiver, Upload
from campaigns.storage import store
from campaigns.views.common import CSV, Request, download, form_data, form_page, posted, removal_page, zoomed_view
from campaigns.views.uploads import take_dropped
from campaigns.workflow import links, uploads
from processing.report.palette import BLUE, GREY, SKY
from processing.time_links.link import link_csv

_FILES_A_PAGE = 20


def all_links(request: Request) -> HttpResponse:
    page = Paginator(access.links(request.user), 50).get_page(request.GET.get("page"))
    receivers = Receiver.objects.filter(laboratory__members=request.user).select_related("laboratory")
    context = {"page": page, "receivers": receivers, "can_propose": access.own_laboratories(request.user).exists()}
    return render(request, "campaigns/links.html", context)


def propose(request: Request) -> HttpResponse:
    made: list[Link] = []

    def act(form: LinkForm) -> None:
        links.propose(request.user, link := form.link())
        made.append(link)

    intro = "It is computed once both laboratories agree. Both then see its values, and neither sees the other's files."
    form = LinkForm(posted(request), user=request.user)
    return form_page(
        request,
        form,
        act,
        title="Propose a link",
        intro=intro,
        back=reverse("links"),
        then=lambda: made[0].get_absolute_url(),
        submit="Propose",
    )


def link_page(request: Request, pk: int) -> HttpResponse:
    link = access.link(request.user, pk)
    sides, rows = access.sides_of(request.user, link), list(access.series(request.user).filter(link=link))
    reading = Job.objects.active().filter(uploads__link=link).first()
    job = reading or link.job
    if request.headers.get("HX-Request") and not (job and job.is_active):
        return HttpResponseClientRefresh()
    files = (
        DataFile.objects.filter(upload__link=link, upload__laboratory__in=sides)
        .select_related("upload")
        .order_by("-pk")
    )
    ends = dict.fromkeys([(link.laboratory_a, link.agreed_a), (link.laboratory_b, link.agreed_b)])
    context = {
        "link": link,
        "job": job,
        "rows": rows,
        "shown": next((row for row in rows if str(row.pk) == request.GET.get("series")), rows[0] if rows else None),
        "ends": [(lab, agreed, lab in sides) for lab, agreed in ends],
        "operates": bool(sides) and link.is_agreed,
        "own_receivers": [one for one in (link.receiver_a, link.receiver_b) if one and one.laboratory in sides],
        "changes": EquipmentChange.objects.filter(
            Q(link=link) | Q(receiver__in=[link.receiver_a_id or 0, link.receiver_b_id or 0])
        ),
        "link_calibrations": LinkCalibration.objects.filter(target__link=link).select_related("target"),
        "page": Paginator(files, _FILES_A_PAGE).get_page(request.GET.get("page")),
    }
    return render(request, "campaigns/time_link.html", context)


@require_POST
def agree(request: Request, pk: int) -> HttpResponse:
    link = access.operated_link(request.user, pk)
    for lab in access.sides_of(request.user, link):
        if str(lab.pk) in (request.POST.get("agree"), request.POST.get("end")):
            links.set_agreement(request.user, link, lab, "agree" in request.POST)
    return redirect(link)


@require_POST
def run_again(request: Request, pk: int) -> HttpResponse:
    links.run_again(request.user, link := access.operated_link(request.user, pk))
    return redirect(link)


def import_files(request: Request, pk: int) -> HttpResponse:
    link = access.operated_link(request.user, pk)

    def accept(form: LinkImportForm) -> None:
        place = Upload(
            purpose=Upload.Purpose.LINK, link=link, laboratory=form.cleaned_data["laboratory"], options=form.options()
        )
        uploads.accept_running(request.user, place, [(file.name, file) for file in form.cleaned_data["sent"]])

    form = LinkImportForm(*form_data(request), link=link, sides=access.sides_of(request.user, link))
    return form_page(request, form, accept, title=f"Import into {link}", back=link.get_absolute_url(), submit="Import")


def add_change(request: Request, pk: int) -> HttpResponse:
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
    row = get_object_or_404(access.series(request.user), pk=pk)
    link, view = row.load(), zoomed_view(request)
    mjd, values_ns, calibrated = link.series.mjd_utc, link.value_ns, link.is_calibrated
    parts = (("calibrated", calibrated, BLUE), ("not calibrated", ~calibrated, GREY))
    curves = [
        Curve(name, mjd[own], values_ns[own], link.epochs < 60, colour) for name, own, colour in parts if own.any()
    ]
    figure = curves_figure(curves, f"{row.link} / ns", view)
    known = np.isfinite(link.u_ns)
    for name, sign in (("+ u", 1), ("− u", -1)) if known.any() else ():
        [trace] = curves_figure([Curve(name, mjd[known], (values_ns + sign * link.u_ns)[known], colour=SKY)], "", view)[
            "data"
        ]
        figure["data"].insert(0, trace | {"opacity": 0.45})
    last = calibrated == calibrated[-1]
    return JsonResponse(
        {"values": figure} | ({} if view else stability_of([Curve(row.name, mjd[last], values_ns[last])]))
    )


def series_csv(request: Request, pk: int) -> HttpResponse:
    row = get_object_or_404(access.series(request.user), pk=pk)
    return download(link_csv(row.load()), f"{row}.csv", CSV)


def receiver_data(request: Request, pk: int) -> HttpResponse:
    receiver = access.running_receiver(request.user, pk)
    files = DataFile.objects.running(pk).select_related("upload").order_by("-pk")
    context = {
        "receiver": receiver,
        "feeds": access.is_member_or_administrator(request.user, receiver.laboratory_id),
        "page": Paginator(files, _FILES_A_PAGE).get_page(request.GET.get("page")),
        "is_busy": Job.objects.active()
        .filter(uploads__receiver=receiver, uploads__purpose=Upload.Purpose.RECEIVER)
        .exists(),
        "links": access.links(request.user).filter(links.of_receivers([pk])),
    }
    return render(request, "campaigns/receiver_data.html", context)


@require_POST
def upload(request: Request, pk: int) -> HttpResponse:
    place = uploads.for_receiver(access.fed_receiver(request.user, pk))
    return take_dropped(
        request, lambda files: uploads.accept_running(request.user, place, files), reverse("receiver_data", args=[pk])
    )


def running_file(request: Request, pk: int) -> HttpResponse:
    file = access.running_file(request.user, pk)
    if not file.sha256:
        raise Http404
    return download(store.get(file.sha256, file.name), file.base_name, "application/octet-stream")


def withdraw_file(request: Request, pk: int) -> HttpResponse:
    file = access.running_file(request.user, pk)
    access.require(
        access.is_member_or_administrator(request.user, file.upload.laboratory_id), "the members of its laboratory"
    )
    back = (
        file.upload.link.get_absolute_url()
        if file.upload.link
        else reverse("receiver_data", args=[file.upload.receiver_id])
    )
    return removal_page(request, file.base_name, lambda why: uploads.withdraw_running(request.user, file, why), back)
