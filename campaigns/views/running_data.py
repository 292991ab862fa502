"""Files outside any trip: a receiver's running data, and those that were imported into a link."""

from django.http import Http404, HttpResponse
from django.shortcuts import render
from django.urls import reverse
from django.views.decorators.http import require_POST

from campaigns import access
from campaigns.models import DataFile, Job, Upload
from campaigns.storage import store
from campaigns.views.common import (
    Request,
    download,
    removal_page,
    requested_page,
)
from campaigns.views.uploads import take_dropped
from campaigns.workflow import links, uploads

_FILES_A_PAGE = 20


def receiver_data(request: Request, pk: int) -> HttpResponse:
    """Shows a receiver's running data, which are its files outside any trip, and the links that they feed."""
    receiver = access.running_receiver(request.user, pk)
    files = DataFile.objects.running(pk).select_related("upload").order_by("-pk")
    reading_jobs = Job.objects.active().filter(uploads__receiver=receiver, uploads__purpose=Upload.Purpose.RECEIVER)
    context = {
        "receiver": receiver,
        "feeds": access.is_member_or_administrator(request.user, receiver.laboratory_id),
        "page": requested_page(request, files, _FILES_A_PAGE),
        "is_busy": reading_jobs.exists(),
        "links": access.links(request.user).filter(links.of_receivers([pk])),
    }
    return render(request, "campaigns/receiver_data.html", context)


@require_POST
def upload(request: Request, pk: int) -> HttpResponse:
    """Takes new running data of a receiver."""
    place = uploads.for_receiver(access.fed_receiver(request.user, pk))
    return take_dropped(
        request, lambda files: uploads.accept_running(request.user, place, files), reverse("receiver_data", args=[pk])
    )


def running_file(request: Request, pk: int) -> HttpResponse:
    """Downloads a file of a receiver's running data, or one that was imported into a link."""
    file = access.running_file(request.user, pk)
    if not file.sha256:
        raise Http404
    return download(store.get(file.sha256, file.name), file.base_name, "application/octet-stream")


def withdraw_file(request: Request, pk: int) -> HttpResponse:
    """Withdraws a file of a receiver's running data, or one that was imported into a link."""
    file = access.running_file(request.user, pk)
    access.require(
        access.is_member_or_administrator(request.user, file.upload.laboratory_id), "the members of its laboratory"
    )
    if file.upload.link:
        back = file.upload.link.get_absolute_url()
    else:
        back = reverse("receiver_data", args=[file.upload.receiver_id])
    return removal_page(request, file.base_name, lambda why: uploads.withdraw_running(request.user, file, why), back)
