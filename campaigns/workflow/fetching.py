"""Asking for the orbits and clocks that the site's library lacks."""

from collections.abc import Collection, Iterable
from datetime import timedelta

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
    """Does nothing without an archive, or for days that were asked for a moment ago."""
    if not settings.PRODUCT_ARCHIVE:
        return
    with transaction.atomic():
        recent = Q(created_at__gt=timezone.now() - timedelta(minutes=1)) | Q(pk__in=Job.objects.active())
        asked = Job.objects.filter(recent, kind=Job.Kind.FETCH).values_list("arguments", flat=True)
        if days := sorted(set(days_mjd) - {day for arguments in asked for day in arguments["days"]}):
            enqueue(Job.Kind.FETCH, None, None, {"days": days})


def request_outstanding() -> None:
    """From time to time: what jobs wait for, and final products in place of rapid ones."""
    now = timezone.now()
    if (
        settings.PRODUCT_ARCHIVE
        and not Job.objects.filter(kind=Job.Kind.FETCH, created_at__gt=now - _AGAIN_AFTER).exists()
    ):
        waiting = Computation.objects.filter(job__state=Job.State.WAITING).values_list("days", flat=True)
        rapid = Computation.objects.filter(created_at__gt=now - _FINAL_WITHIN).values_list("rapid_days", flat=True)
        days = {day for own in rapid for day in own}
        recent = DataFile.objects.usable().filter(format=detect.OBSERVATIONS, upload__purpose=Upload.Purpose.RECEIVER)
        days |= {
            int(mjd or 0)
            for mjd in recent.filter(upload__uploaded_at__gt=now - _FINAL_WITHIN).values_list("first_mjd", flat=True)
        }
        covered = covered_days(days) if days else {}
        request({day for own in waiting for day in own} | {day for day in days if covered.get(day) != "final"})


def covered_days(days_mjd: Collection[int]) -> dict[int, str]:
    """By the archive's own centre, since centres cannot be mixed."""
    own = library.within_reach([]).filter(Q(verdict__centre="IGS") | Q(upload__uploaded_by=None))
    return library.coverage(own, min(days_mjd), max(days_mjd))
