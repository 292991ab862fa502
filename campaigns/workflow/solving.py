"""The job behind a computation."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import chain
from typing import Any

from campaigns import store
from campaigns.campaign_file import days_between
from campaigns.jobs.queue import Waiting
from campaigns.models import Campaign, Job, Visit
from campaigns.models.computations import Computation
from campaigns.workflow import computations, fetching
from campaigns.workflow.results import lock, mark_changed
from processing import __version__
from processing.calibration.rinex_work import role_of
from processing.errors import InputError
from processing.formats import detect
from processing.formats.inspection import inspect_source
from processing.formats.series import read_series_source
from processing.formats.sources import Source, only_file
from processing.formats.units import in_ns
from processing.packing import pack
from processing.ppp.engine import solve_ppp
from processing.ppp.imported import import_solution
from processing.ppp.products import MissingProducts
from processing.ppp.settings import Settings
from processing.progress import Progress
from processing.stability.workbench import samples_of

Sources = Iterable[Source | InputError]


def settings_of(row: Computation) -> Settings:
    given: dict[str, Any] = {
        key: tuple(value) if isinstance(value, list) else value for key, value in row.settings.items()
    }
    return Settings(**given)


def _ppp(row: Computation, products: Sources, progress: Progress) -> object:
    if row.days:
        return solve_ppp(
            _of_role(row, detect.OBSERVATIONS), chain(products, _of_role(row, "product")), settings_of(row), progress
        )
    sources = [one for one in store.sources(row.files) if isinstance(one, Source) and one.content.strip()]
    return import_solution(
        (one for one in sources if detect.format_of(one) in (detect.CLOCKS, detect.TROPOSPHERE)),
        row.receiver.code if row.receiver else "",
    )


def _series(row: Computation, products: Sources, progress: Progress) -> object:
    """Phase is kept in ns."""
    options = row.settings
    series = read_series_source(
        only_file(store.sources(row.files), row.title), options["column"], options["time_unit"] or None
    )
    is_frequency = options["unit"] == "frequency"
    if series.elapsed_s is None and not options["tau0_s"]:
        raise InputError(
            "It has no time tags.", remedy="Upload it again with the spacing of its samples.", file=series.name
        )
    return samples_of(
        series if is_frequency else replace(series, values=in_ns(series, options["unit"])),
        options["tau0_s"],
        is_frequency,
    )


def _of_role(row: Computation, role: str) -> Sources:
    return (source for source in store.sources(row.files) if isinstance(source, InputError) or role_of(source) == role)


SOLVERS: dict[str, Callable[[Computation, Sources, Progress], object]] = {
    Computation.Kind.PPP: _ppp,
    Computation.Kind.SERIES: _series,
}


def solve(job: Job, progress: Progress) -> Callable[[], None]:
    row = job.computations.first()
    if row is None:
        return lambda: None
    rows = Computation.objects.filter(pk=row.pk)
    if not row.key and row.kind == Computation.Kind.PPP:  # a trip names the days and the products itself
        row.days = row.days or _days_observed(row, progress)
        row.products = computations.offered(row)
        rows.update(days=row.days, products=row.products)
    try:
        found = SOLVERS[row.kind](row, store.sources(row.products), progress)
    except MissingProducts as missing:
        rows.update(missing_days=missing.days_mjd)
        fetching.request(row.days)
        raise Waiting(str(missing), lambda: not row.key and computations.offered(row) != row.products) from missing
    sha256, rapid_days = store.put(pack(found)), list(getattr(found, "rapid_days_mjd", ()))

    def keep() -> None:
        if (
            rows.update(sha256=sha256, missing_days=[], rapid_days=rapid_days, software_version=__version__)
            and row.visit_id
        ):
            visit = Visit.objects.get(pk=row.visit_id)
            Visit.objects.filter(pk=visit.pk).update(rapid_days=sorted({*visit.rapid_days, *rapid_days}))
            if (campaign := lock(job.campaign_id)).state != Campaign.State.APPROVED:
                mark_changed(campaign, job.requested_by)

    return keep


def _days_observed(row: Computation, progress: Progress) -> list[int]:
    """None where the files are another program's solution."""
    verdicts = []
    for source in store.sources(row.files):
        progress(0.05, "Reading the files")
        verdicts.append(inspect_source(source))
    usable = [verdict for verdict in verdicts if not verdict.error]
    observed = [verdict for verdict in usable if verdict.format == detect.OBSERVATIONS]
    if not observed and not any(verdict.format == detect.CLOCKS for verdict in usable):
        told = (f"{one.path}: {one.error or f'Its content is {one.format}.'}" for one in verdicts[:3])
        raise InputError(f"There is no usable RINEX observation or clock file. {' '.join(told)}")
    return sorted({day for verdict in observed for day in days_between(verdict.first_mjd, verdict.last_mjd)})
