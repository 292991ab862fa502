"""The job behind a computation."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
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


def _with_tuples(stored: dict[str, Any]) -> dict[str, Any]:
    """Returns stored settings with their lists as tuples again, since JSON has only lists."""
    return {key: tuple(value) if isinstance(value, list) else value for key, value in stored.items()}


def _ppp(computation: Computation, products: Sources, progress: Progress) -> object:
    """Solves RINEX observations by PPP. Without any, it imports another program's solution."""
    if computation.days:
        observations = _of_role(computation, detect.OBSERVATIONS)
        all_products = chain(products, _of_role(computation, "product"))
        return solve_ppp(observations, all_products, Settings(**_with_tuples(computation.settings)), progress)
    sources = [
        source for source in store.sources(computation.files) if isinstance(source, Source) and source.content.strip()
    ]
    solutions = (source for source in sources if detect.format_of(source) in (detect.CLOCKS, detect.TROPOSPHERE))
    receiver_code = computation.receiver.code if computation.receiver else ""
    return import_solution(solutions, receiver_code)


def _series(computation: Computation, products: Sources, progress: Progress) -> object:
    """Reads a series as evenly spaced samples. Phase is converted to ns."""
    options = computation.settings
    source = only_file(store.sources(computation.files), computation.title)
    series = read_series_source(source, options["column"], options["time_unit"] or None)
    if series.elapsed_s is None and not options["tau0_s"]:
        raise InputError(
            "It has no time tags.", remedy="Upload it again with the spacing of its samples.", file=series.name
        )
    is_frequency = options["unit"] == "frequency"
    if not is_frequency:
        series = replace(series, values=in_ns(series, options["unit"]))
    return samples_of(series, options["tau0_s"], is_frequency)


def _cggtts(computation: Computation, products: Sources, progress: Progress) -> object:
    """Makes CGGTTS files from RINEX observations."""
    options = dict(computation.settings)
    typed_delays = parse_delay_lines(options.pop("delays"))
    delays_at = _delays_for_header(typed_delays, options.pop("register"))
    settings = FileSettings(**_with_tuples(options))
    observations = _of_role(computation, detect.OBSERVATIONS)
    navigation = chain(_of_role(computation, "product"), products)
    return make_cggtts(observations, navigation, settings, delays_at, progress)


def _delays_for_header(typed_delays: Delays, register_entry: dict[str, Any] | None) -> DelaysAt:
    """Delays that the user typed take the place of the register's."""
    registered = RegisteredReceiver(**register_entry) if register_entry else None
    if registered and typed_delays == Delays():
        return registered.delays_at
    return lambda *_: typed_delays


def _raw(computation: Computation, products: Sources, progress: Progress) -> object:
    """Computes the raw differences a - b. The files of receiver a come first in the list."""
    options = _with_tuples(computation.settings)
    a = _of_role(computation, detect.OBSERVATIONS, slice(options["files_of_a"]))
    b = _of_role(computation, detect.OBSERVATIONS, slice(options["files_of_a"], None))
    orbits = chain(_of_role(computation, "product"), products)
    return raw_differences(a, b, orbits, options["mask_deg"], options.get("window_mjd"), progress)


def _relativity(computation: Computation, products: Sources, progress: Progress) -> object:
    """Computes the relativistic terms along an orbit. The clock's file, if there is one, comes last in the list."""
    options = computation.settings
    orbit_files = computation.files[:-1] if options["has_clock"] else computation.files
    orbit = orbit_clock(store.sources(orbit_files), options["satellite"] or None, options["days"])
    if not options["has_clock"]:
        return orbit
    return with_clock(
        orbit,
        only_file(store.sources(computation.files[-1:])),
        unit=options["unit"],
        column=options["column"],
        utc=options["utc"],
        conventional_applied=options["conventional_applied"],
    )


def _of_role(computation: Computation, role: str, part: slice = slice(None)) -> Sources:
    """Yields the computation's files that have this role, and the errors of those that cannot be unpacked."""
    sources = store.sources(computation.files[part])
    return (source for source in sources if isinstance(source, InputError) or role_of(source) == role)


SOLVERS: dict[str, Callable[[Computation, Sources, Progress], object]] = {
    Computation.Kind.PPP: _ppp,
    Computation.Kind.SERIES: _series,
    Computation.Kind.CGGTTS: _cggtts,
    Computation.Kind.RAW: _raw,
    Computation.Kind.RELATIVITY: _relativity,
}


def solve(job: Job, progress: Progress) -> Callable[[], None]:
    """Runs the job's computation. Raises `Waiting` while the library lacks products for it."""
    computation = job.computations.first()
    if computation is None:
        return lambda: None
    stored = Computation.objects.filter(pk=computation.pk)
    if not computation.key and computation.needs_products:  # a trip names the days and the products itself
        computation.days = computation.days or _days_observed(computation, progress)
        computation.products = computations.offered(computation)
        stored.update(days=computation.days, products=computation.products)
    try:
        outcome = SOLVERS[computation.kind](computation, store.sources(computation.products), progress)
    except MissingProducts as missing:
        stored.update(missing_days=missing.days_mjd)
        fetching.request(computation.days)
        raise Waiting(str(missing), has_come=partial(_has_new_products, computation)) from missing
    sha256 = store.put(pack(outcome))
    rapid_days = list(getattr(outcome, "rapid_days_mjd", ()))
    return partial(_store_outcome, job, computation, sha256, rapid_days)


def _has_new_products(computation: Computation) -> bool:
    return not computation.key and computations.offered(computation) != computation.products


def _store_outcome(job: Job, computation: Computation, sha256: str, rapid_days: list[int]) -> None:
    """Saves the outcome's hash. If the computation is a trip's, that trip is computed again."""
    still_exists = Computation.objects.filter(pk=computation.pk).update(
        sha256=sha256, missing_days=[], rapid_days=rapid_days, software_version=__version__
    )
    if not still_exists or not computation.visit_id:
        return
    visit = Visit.objects.get(pk=computation.visit_id)
    Visit.objects.filter(pk=visit.pk).update(rapid_days=sorted({*visit.rapid_days, *rapid_days}))
    campaign = lock(job.campaign_id)
    if campaign.state != Campaign.State.APPROVED:
        mark_changed(campaign, job.requested_by)


def _days_observed(computation: Computation, progress: Progress) -> list[int]:
    """Returns the MJDs of the days with observations, or [] if the files are another program's solution."""
    verdicts = []
    for source in store.sources(computation.files):
        progress(0.05, "Reading the files")
        verdicts.append(inspect_source(source))
    usable = [verdict for verdict in verdicts if not verdict.error]
    observed = [verdict for verdict in usable if verdict.format == detect.OBSERVATIONS]
    takes_clocks = computation.kind == Computation.Kind.PPP
    if observed:
        return sorted({day for verdict in observed for day in days_between(verdict.first_mjd, verdict.last_mjd)})
    if takes_clocks and any(verdict.format == detect.CLOCKS for verdict in usable):
        return []
    needed = "observation or clock" if takes_clocks else "observation"
    causes = []
    for verdict in verdicts[:3]:
        cause = verdict.error or f"Its content is {verdict.format}."
        causes.append(f"{verdict.path}: {cause}")
    raise InputError(f"There is no usable RINEX {needed} file. {' '.join(causes)}")
