"""The job behind a computation."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import chain
from typing import Any

from campaigns.jobs.queue import Waiting
from campaigns.models import Campaign, Job, Visit
from campaigns.models.computations import Computation
from campaigns.storage import store
from campaigns.workflow import computations, fetching
from campaigns.workflow.campaign_file import days_between
from campaigns.workflow.results import lock, mark_changed
from processing.calibration.trip.rinex_work import role_of
from processing.errors import InputError
from processing.formats import detect
from processing.formats.campaign.schema import RegisteredReceiver
from processing.formats.cggtts.delay_lines import parse_delay_lines
from processing.formats.files.sources import Source, only_file
from processing.formats.inspection import inspect_source
from processing.formats.series.reader import read_series_source
from processing.formats.series.units import in_ns
from processing.gnss.products import MissingProducts
from processing.packing import pack
from processing.physics.delays import Delays
from processing.ppp.engine import solve_ppp
from processing.ppp.imported import import_solution
from processing.ppp.settings import Settings
from processing.progress import Progress
from processing.relativity.orbit_clock import orbit_clock, with_clock
from processing.stability.workbench import samples_of
from processing.tracks.cggtts_files import DelaysAt, FileSettings, make_cggtts
from processing.tracks.raw_differences import raw_differences
from processing.version import __version__

Sources = Iterable[Source | InputError]


def as_tuples(stored: dict[str, Any]) -> dict[str, Any]:
    return {key: tuple(value) if isinstance(value, list) else value for key, value in stored.items()}


def _ppp(row: Computation, products: Sources, progress: Progress) -> object:
    if row.days:
        return solve_ppp(
            _of_role(row, detect.OBSERVATIONS),
            chain(products, _of_role(row, "product")),
            Settings(**as_tuples(row.settings)),
            progress,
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


def _cggtts(row: Computation, products: Sources, progress: Progress) -> object:
    options = dict(row.settings)
    typed, entry = parse_delay_lines(options.pop("delays")), options.pop("register")
    registered = RegisteredReceiver(**entry) if entry else None
    settings = FileSettings(**as_tuples(options))
    delays_at: DelaysAt = registered.delays_at if registered and typed == Delays() else lambda *_: typed
    return make_cggtts(
        _of_role(row, detect.OBSERVATIONS), chain(_of_role(row, "product"), products), settings, delays_at, progress
    )


def _raw(row: Computation, products: Sources, progress: Progress) -> object:
    first, options = row.settings["files_of_a"], as_tuples(row.settings)
    a, b = (_of_role(row, detect.OBSERVATIONS, part) for part in (slice(first), slice(first, None)))
    orbits = chain(_of_role(row, "product"), products)
    return raw_differences(a, b, orbits, options["mask_deg"], options.get("window_mjd"), progress)


def _relativity(row: Computation, products: Sources, progress: Progress) -> object:
    """The clock's file, if there is one, comes last."""
    options = row.settings
    orbits, clock = (row.files[:-1], row.files[-1:]) if options["has_clock"] else (row.files, [])
    found = orbit_clock(store.sources(orbits), options["satellite"] or None, options["days"])
    if not clock:
        return found
    chosen = (options[key] for key in ("unit", "column", "utc", "conventional_applied"))
    return with_clock(found, only_file(store.sources(clock)), *chosen)


def _of_role(row: Computation, role: str, part: slice = slice(None)) -> Sources:
    return (
        source for source in store.sources(row.files[part]) if isinstance(source, InputError) or role_of(source) == role
    )


SOLVERS: dict[str, Callable[[Computation, Sources, Progress], object]] = {
    Computation.Kind.PPP: _ppp,
    Computation.Kind.SERIES: _series,
    Computation.Kind.CGGTTS: _cggtts,
    Computation.Kind.RAW: _raw,
    Computation.Kind.RELATIVITY: _relativity,
}


def solve(job: Job, progress: Progress) -> Callable[[], None]:
    row = job.computations.first()
    if row is None:
        return lambda: None
    rows = Computation.objects.filter(pk=row.pk)
    if not row.key and row.needs_products:  # a trip names the days and the products itself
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
    takes_clocks = row.kind == Computation.Kind.PPP
    if not observed and not (takes_clocks and any(verdict.format == detect.CLOCKS for verdict in usable)):
        told = (f"{one.path}: {one.error or f'Its content is {one.format}.'}" for one in verdicts[:3])
        raise InputError(f"There is no usable RINEX observation{' or clock' * takes_clocks} file. {' '.join(told)}")
    return sorted({day for verdict in observed for day in days_between(verdict.first_mjd, verdict.last_mjd)})
