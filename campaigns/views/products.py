"""The library of products, and its calendar."""

from datetime import UTC, datetime
from itertools import pairwise

from django.conf import settings
from django.core.paginator import Paginator
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils import timezone
from django.views.decorators.http import require_POST

from campaigns import access
from campaigns.models import Job, Upload
from campaigns.products import library
from campaigns.storage import store
from campaigns.views.common import Request, download, origin, removal_page
from campaigns.views.uploads import take_dropped
from campaigns.workflow import products, uploads
from processing.formats import detect
from processing.physics.timescales import calendar_of, mjd_of
from processing.wording import day_ranges

_FILES_A_PAGE = 30


def library_page(request: Request) -> HttpResponse:
    files = access.library_files(request.user)
    dated = files.usable().filter(format=detect.ORBITS).values_list("first_mjd", flat=True)
    years = sorted({calendar_of((mjd or 0) + 0.3).year for mjd in dated}) or [timezone.now().year]
    year = next((year for year in years if str(year) == request.GET.get("year")), years[-1])
    starts = [round(mjd_of(datetime(year + month // 12, month % 12 + 1, 1, tzinfo=UTC))) for month in range(13)]
    states = library.coverage(files.usable(), starts[0], starts[-1])
    unread = Upload.objects.filter(purpose=Upload.Purpose.PRODUCTS, inspected=False, uploaded_by=request.user)
    waiting = (
        access.computations(request.user).filter(job__state=Job.State.WAITING).values_list("missing_days", flat=True)
    )
    missing = {day for days in waiting for day in days}
    context = {
        "years": years,
        "year": year,
        "months": [
            (calendar_of(first), [(mjd, states.get(mjd, "none")) for mjd in range(first, end)])
            for first, end in pairwise(starts)
        ],
        "page": Paginator(files.select_related("upload__laboratory").order_by("-pk"), _FILES_A_PAGE).get_page(
            request.GET.get("page")
        ),
        "labs": request.user.laboratories.all(),
        "unread": unread.select_related("job"),
        "is_busy": unread.filter(job__in=Job.objects.active()).exists(),
        "missing": day_ranges(missing) if missing else "",
        "has_archive": bool(settings.PRODUCT_ARCHIVE),
        "last_fetch": Job.objects.filter(kind=Job.Kind.FETCH).last(),
    }
    return render(request, "campaigns/products.html", context)


@require_POST
def upload(request: Request, pk: int | None = None) -> HttpResponse:
    lab = access.laboratory(request.user, pk) if pk else None
    access.require(
        access.is_member_or_administrator(request.user, pk), "the laboratory's members" if pk else "administrators"
    )
    return take_dropped(
        request,
        lambda files: uploads.accept_products(request.user, lab, [(*file, None) for file in files]),
        origin(request, reverse("products")),
    )


def product_file(request: Request, pk: int) -> HttpResponse:
    file = get_object_or_404(access.library_files(request.user).exclude(sha256=""), pk=pk)
    return download(store.get(file.sha256, file.name), file.base_name, "application/octet-stream")


def withdraw(request: Request, pk: int) -> HttpResponse:
    file = get_object_or_404(access.library_files(request.user), pk=pk)
    access.require(
        access.is_member_or_administrator(request.user, file.upload.laboratory_id), "those who keep this library"
    )
    return removal_page(
        request, file.base_name, lambda why: products.withdraw(request.user, file, why), reverse("products")
    )
