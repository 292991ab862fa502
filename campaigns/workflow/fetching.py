"""The job that fetches missing orbits and clocks into the site's library."""

from collections.abc import Callable, Collection, Iterable
from datetime import timedelta
from itertools import takewhile

from django.conf import settings
from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from campaigns.jobs.queue import enqueue
from campaigns.models import DataFile, Job, Upload
from campaigns.models.computations import Computation
from campaigns.products import library
from campaigns.products.archive import Unreachable, fetch_product
from campaigns.storage import store
from campaigns.workflow import uploads
from processing.errors import InputError
from processing.formats import detect
from processing.formats.product_names import FINAL, RAPID
from processing.progress import Progress
from processing.wording import counted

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
        covered = _covered(days) if days else {}
        request({day for own in waiting for day in own} | {day for day in days if covered.get(day) != "final"})


def _covered(days_mjd: Collection[int]) -> dict[int, str]:
    """By the archive's own centre, since centres cannot be mixed."""
    own = library.within_reach([]).filter(Q(verdict__centre="IGS") | Q(upload__uploaded_by=None))
    return library.coverage(own, min(days_mjd), max(days_mjd))


def fetch(job: Job, progress: Progress) -> Callable[[], None]:
    wanted: list[int] = job.arguments["days"]
    days = sorted({*wanted, *(day + 1 for day in wanted)})  # a day's last minutes need the next one's orbits
    covered = _covered(days)
    arrivals: list[tuple[str, str, int]] = []
    failures: list[str] = []
    for done, day in enumerate(days):
        progress(done / len(days), f"MJD {day}")
        parts = ("orbits", "clocks") if day in wanted else ("orbits",)
        state = covered.get(day, "none")
        latencies = (
            ()
            if state == "final" or (state != "none" and day not in wanted)
            else (FINAL,)
            if state == "rapid"
            else (FINAL, RAPID)
        )
        for latency in latencies:
            try:
                found = list(takewhile(bool, (fetch_product(day, part, latency) for part in parts)))
            except Unreachable as error:
                failures.append(str(error))
                continue
            if len(found) == len(parts):
                arrivals += [(one.name, store.put(one.stored), len(one.stored)) for one in found if one]
                break
        if len(failures) >= 4 and not arrivals:
            break
    if failures and not arrivals:
        raise InputError(" ".join(failures[:2]), remedy="Check LINKCAL_PRODUCT_ARCHIVE.")

    def keep() -> None:
        Job.objects.filter(pk=job.pk).update(
            step=" ".join([f"{counted(len(arrivals), 'file')} fetched.", *failures[:2]])
        )
        if arrivals:
            uploads.register_uploads(None, Upload(purpose=Upload.Purpose.PRODUCTS), [(*one, None) for one in arrivals])

    return keep
