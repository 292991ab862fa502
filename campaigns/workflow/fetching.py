"""Asking for the orbits and clocks that the site's library lacks."""

from collections.abc import Collection, Iterable
from datetime import datetime, timedelta

from django.conf import settings
from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from campaigns.models import DataFile, Job, Upload
from campaigns.models.computations import Computation
from campaigns.products import library
from campaigns.workflow.job_requests import enqueue
from processing.formats import detect

_AGAIN_AFTER = timedelta(hours=6)
_FINAL_WITHIN = timedelta(days=60)  # the IGS needs under three weeks


def request(days_mjd: Iterable[int]) -> None:
    """Queues a job that fetches these days, except those asked for a moment ago. Does nothing without an archive."""
    if not settings.PRODUCT_ARCHIVE:
        return
    with transaction.atomic():
        recent = Q(created_at__gt=timezone.now() - timedelta(minutes=1)) | Q(pk__in=Job.objects.active())
        recent_arguments = Job.objects.filter(recent, kind=Job.Kind.FETCH).values_list("arguments", flat=True)
        asked_days = {day for arguments in recent_arguments for day in arguments["days"]}
        new_days = sorted(set(days_mjd) - asked_days)
        if new_days:
            enqueue(Job.Kind.FETCH, campaign=None, actor=None, arguments={"days": new_days})


def request_outstanding() -> None:
    """Asks for the products that jobs wait for, and for final ones in place of rapid ones, at most every six hours."""
    if not settings.PRODUCT_ARCHIVE:
        return
    now = timezone.now()
    if Job.objects.filter(kind=Job.Kind.FETCH, created_at__gt=now - _AGAIN_AFTER).exists():
        return
    days_without_final = _days_without_final(since=now - _FINAL_WITHIN)
    waiting = Computation.objects.filter(job__state=Job.State.WAITING).values_list("days", flat=True)
    awaited_days = {day for days in waiting for day in days}
    request(awaited_days | days_without_final)


def _days_without_final(since: datetime) -> set[int]:
    """Returns the days of recent rapid solutions and of receivers' recent RINEX files that lack final products."""
    days: set[int] = set()
    for rapid_days in Computation.objects.filter(created_at__gt=since).values_list("rapid_days", flat=True):
        days.update(rapid_days)
    rinex = DataFile.objects.usable().filter(format=detect.OBSERVATIONS, upload__purpose=Upload.Purpose.RECEIVER)
    for first_mjd in rinex.filter(upload__uploaded_at__gt=since).values_list("first_mjd", flat=True):
        days.add(int(first_mjd or 0))
    if not days:
        return set()
    covered = covered_days(days)
    return {day for day in days if covered.get(day) != "final"}


def covered_days(days_mjd: Collection[int]) -> dict[int, str]:
    """Returns the library's coverage by day, counting only the archive's centre, since centres cannot be mixed."""
    of_archive = library.within_reach([]).filter(Q(verdict__centre="IGS") | Q(upload__uploaded_by=None))
    return library.coverage(of_archive, min(days_mjd), max(days_mjd))
