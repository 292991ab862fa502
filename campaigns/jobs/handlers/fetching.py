"""The job that fetches missing orbits and clocks into the site's library."""

from collections.abc import Callable
from itertools import takewhile

from campaigns.models import Job, Upload
from campaigns.products.archive import Unreachable, fetch_product
from campaigns.storage import store
from campaigns.workflow import uploads
from campaigns.workflow.fetching import covered_days
from processing.errors import InputError
from processing.formats.product_names import FINAL, RAPID
from processing.progress import Progress
from processing.wording import counted


def fetch(job: Job, progress: Progress) -> Callable[[], None]:
    wanted: list[int] = job.arguments["days"]
    days = sorted({*wanted, *(day + 1 for day in wanted)})  # a day's last minutes need the next one's orbits
    covered = covered_days(days)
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
