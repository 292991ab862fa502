"""The job that fetches missing orbits and clocks into the site's library."""

from collections.abc import Callable
from functools import partial

from campaigns.models import Job, Upload
from campaigns.products.archive import Unreachable, fetch_product
from campaigns.storage import store
from campaigns.workflow import uploads
from campaigns.workflow.fetching import covered_days
from processing.errors import InputError
from processing.formats.files.sources import Source
from processing.formats.product_names import FINAL, RAPID
from processing.progress import Progress
from processing.wording import counted

_MOST_FAILURES = 4  # while no file has come: the archive is then taken to be down


def fetch(job: Job, progress: Progress) -> Callable[[], None]:
    """Downloads the orbits and clocks of the job's days: final ones if the archive has them, else rapid ones."""
    wanted: list[int] = job.arguments["days"]
    days = sorted({*wanted, *(day + 1 for day in wanted)})  # a day's last minutes need the next one's orbits
    covered = covered_days(days)
    arrivals: list[uploads.Stored] = []
    failures: list[str] = []
    for done, day in enumerate(days):
        progress(done / len(days), f"MJD {day}")
        parts = ("orbits", "clocks") if day in wanted else ("orbits",)
        for latency in _latencies_to_try(covered.get(day, "none"), needs_clocks=day in wanted):
            try:
                products = _fetch_all(day, parts, latency)
            except Unreachable as error:
                failures.append(str(error))
                continue
            if products:
                arrivals += [(source.name, store.put(source.stored), len(source.stored), None) for source in products]
                break
        if len(failures) >= _MOST_FAILURES and not arrivals:
            break
    if failures and not arrivals:
        raise InputError(" ".join(failures[:2]), remedy="Check LINKCAL_PRODUCT_ARCHIVE.")
    return partial(_add_to_library, job, arrivals, failures)


def _latencies_to_try(coverage: str, needs_clocks: bool) -> tuple[int, ...]:
    """Returns the kinds of product, best first, that would improve on what the library has of a day."""
    if coverage == "none":
        return (FINAL, RAPID)
    if coverage == "final" or not needs_clocks:
        return ()
    if coverage == "rapid":
        return (FINAL,)
    return (FINAL, RAPID)  # it has orbits, but no clocks


def _fetch_all(day: int, parts: tuple[str, ...], latency: int) -> list[Source]:
    """Returns the file of each part, or no file at all if the archive lacks one of them."""
    products = []
    for part in parts:
        product = fetch_product(day, part, latency)
        if product is None:
            return []
        products.append(product)
    return products


def _add_to_library(job: Job, arrivals: list[uploads.Stored], failures: list[str]) -> None:
    summary = " ".join([f"{counted(len(arrivals), 'file')} fetched.", *failures[:2]])
    Job.objects.filter(pk=job.pk).update(step=summary)
    if arrivals:
        uploads.register_uploads(None, Upload(purpose=Upload.Purpose.PRODUCTS), arrivals)
