"""The library of products, and its calendar."""

from datetime import UTC, datetime
from itertools import pairwise

from django.conf import settings
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils import timezone
from django.views.decorators.http import require_POST

from campaigns import access
from campaigns.models import Job, Upload
from campaigns.models.uploads import DataFileQuerySet
from campaigns.products import library
from campaigns.storage import store
from campaigns.views.common import Request, download, origin, removal_page, requested_page
from campaigns.views.uploads import take_dropped
from campaigns.workflow import products, uploads
from processing.formats import detect
from processing.physics.timescales import calendar_of, mjd_of
from processing.wording import day_ranges

_FILES_A_PAGE = 30


def library_page(request: Request) -> HttpResponse:
    """Shows the library's files, and a calendar of the days that they cover in one year."""
    files = access.library_files(request.user)
    years = _years_with_orbits(files) or [timezone.now().year]
    year = next((year for year in years if str(year) == request.GET.get("year")), years[-1])
    unread = Upload.objects.filter(purpose=Upload.Purpose.PRODUCTS, inspected=False, uploaded_by=request.user)
    waiting = access.computations(request.user).filter(job__state=Job.State.WAITING)
    missing_days = {day for days in waiting.values_list("missing_days", flat=True) for day in days}
    context = {
        "years": years,
        "year": year,
        "months": _calendar(files, year),
        "page": requested_page(request, files.select_related("upload__laboratory").order_by("-pk"), _FILES_A_PAGE),
        "labs": request.user.laboratories.all(),
        "unread": unread.select_related("job"),
        "is_busy": unread.filter(job__in=Job.objects.active()).exists(),
        "missing": day_ranges(missing_days) if missing_days else "",
        "has_archive": bool(settings.PRODUCT_ARCHIVE),
        "last_fetch": Job.objects.filter(kind=Job.Kind.FETCH).last(),
    }
    return render(request, "campaigns/products.html", context)


def _years_with_orbits(files: DataFileQuerySet) -> list[int]:
    first_mjds = files.usable().filter(format=detect.ORBITS).values_list("first_mjd", flat=True)
    # A file may start a little before the midnight of its day.
    return sorted({calendar_of((mjd or 0) + 0.3).year for mjd in first_mjds})


def _calendar(files: DataFileQuerySet, year: int) -> list[tuple[datetime, list[tuple[int, str]]]]:
    """Returns each month's first day, with the MJD of each of its days and how well the products cover it."""
    first_days = [datetime(year, month, 1, tzinfo=UTC) for month in range(1, 13)]
    first_days.append(datetime(year + 1, 1, 1, tzinfo=UTC))
    starts_mjd = [round(mjd_of(day)) for day in first_days]
    coverage = library.coverage(files.usable(), starts_mjd[0], starts_mjd[-1])
    months = []
    for first_mjd, end_mjd in pairwise(starts_mjd):
        days = [(mjd, coverage.get(mjd, "none")) for mjd in range(first_mjd, end_mjd)]
        months.append((calendar_of(first_mjd), days))
    return months


@require_POST
def upload(request: Request, pk: int | None = None) -> HttpResponse:
    """Takes products into a laboratory's library, or into the site's if no pk is given."""
    lab = access.laboratory(request.user, pk) if pk else None
    access.require(
        access.is_member_or_administrator(request.user, pk), "the laboratory's members" if pk else "administrators"
    )
    return take_dropped(
        request,
        lambda files: uploads.accept_products(request.user, lab, [(name, file, None) for name, file in files]),
        origin(request, reverse("products")),
    )


def product_file(request: Request, pk: int) -> HttpResponse:
    """Downloads a file from the library."""
    file = get_object_or_404(access.library_files(request.user).exclude(sha256=""), pk=pk)
    return download(store.get(file.sha256, file.name), file.base_name, "application/octet-stream")


def withdraw(request: Request, pk: int) -> HttpResponse:
    """Withdraws a file from the library."""
    file = get_object_or_404(access.library_files(request.user), pk=pk)
    access.require(
        access.is_member_or_administrator(request.user, file.upload.laboratory_id), "those who keep this library"
    )
    return removal_page(
        request, file.base_name, lambda why: products.withdraw(request.user, file, why), reverse("products")
    )
