"""The functions behind the commands, for use from Python. They take paths, and raise `InputError` on bad input."""

import math
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from processing.calibration.difference.finding import Limits
from processing.errors import InputError
from processing.formats.cggtts.batch import read_batch
from processing.formats.cggtts.delay_lines import parse_delay_lines
from processing.formats.cggtts.filters import Filters
from processing.formats.cggtts.reader import CggttsFile, read_cggtts_source
from processing.formats.files.sources import PathLike, read_one, read_paths
from processing.ppp.settings import Settings
from processing.progress import Progress, silent

# scipy and pydantic take longer to load than most commands to run, so each function imports what it needs.
if TYPE_CHECKING:
    from processing.calibration.difference.ccd import Ccd
    from processing.calibration.raw_pair import RawComparison
    from processing.calibration.results import TripResult
    from processing.formats.inspection import Verdict
    from processing.formats.series.reader import Series, TimeUnit
    from processing.ppp.solution import PppSolution
    from processing.relativity.orbit_clock import OrbitClock
    from processing.time_links.link import TimeLink
    from processing.tracks.cggtts_files import MadeFiles

Paths = PathLike | Iterable[PathLike]


def as_paths(paths: Paths) -> list[PathLike]:
    return [paths] if isinstance(paths, str | os.PathLike) else list(paths)


def _xyz(position_m: Sequence[float] | None) -> tuple[float, float, float] | None:
    if position_m is not None and (len(position_m) != 3 or not 6.34e6 < math.hypot(*position_m) < 6.39e6):
        raise InputError("A position needs X, Y and Z in m, on the Earth's surface.")
    return None if position_m is None else (position_m[0], position_m[1], position_m[2])


def inspect(paths: Paths) -> list["Verdict"]:
    """A verdict on each file under the paths. One that cannot be used has its `error` set."""
    from processing.formats.inspection import inspect_source

    verdicts = []
    for path in as_paths(paths):
        try:
            verdicts += [inspect_source(source) for source in read_paths([path])]
        except InputError as error:
            verdicts.append(inspect_source(error))
    return verdicts


def read_cggtts(path: PathLike) -> CggttsFile:
    """One CGGTTS file, plain or compressed."""
    return read_cggtts_source(read_one(path))


def read_series(
    path: PathLike, *, column: int | None = None, time_unit: "TimeUnit | None" = None, select: str | None = None
) -> "Series":
    """A typed or spreadsheet series, in its own unit. `column` counts from 1.

    `select` names a signal or a satellite, where a CSV of Linkcal's holds several.
    """
    from processing.formats.series.reader import read_series_source

    return read_series_source(read_one(path), column, time_unit, select)


def ccd(
    a: Paths,
    b: Paths,
    *,
    signal: str | None = None,
    mask_deg: float = Filters.mask_deg,
    min_track_s: float = Filters.min_track_s,
    max_dsg_ns: float = Filters.max_dsg_ns,
    exclude_mjd: Iterable[tuple[float, float]] = (),
    averaging_s: float | None = None,
    threshold_ns: float = Limits.threshold_ns,
    temperature: PathLike | None = None,
    position_m: Sequence[float] | None = None,
    keep_wild_tracks: bool = False,
) -> "Ccd":
    """The common-clock difference a - b of two receivers' CGGTTS files. `position_m` has better coordinates for a."""
    from processing.calibration.pair import ccd_of_pair
    from processing.formats.series.temperature import read_temperatures

    filters, exclusions_mjd = Filters(mask_deg, min_track_s, max_dsg_ns, keep_wild_tracks), list(exclude_mjd)
    if any(not start_mjd < end_mjd for start_mjd, end_mjd in exclusions_mjd):
        raise InputError("An exclusion must end after it starts.")
    batch_a, batch_b = (read_batch(read_paths(as_paths(paths))) for paths in (a, b))
    if not threshold_ns > 0:
        raise InputError("The threshold must be a positive number of ns.")
    log = read_temperatures(read_one(temperature)) if temperature else None
    return ccd_of_pair(
        batch_a, batch_b, signal, filters, exclusions_mjd, averaging_s, Limits(threshold_ns), log, _xyz(position_m)
    )


def calibrate(campaign_file: PathLike, *, progress: Progress = silent) -> "TripResult":
    """Every link of the trip in a campaign file. Raises if the data give none."""
    from processing.calibration.evaluation import evaluate_trip
    from processing.formats.campaign.toml import read_campaign_source

    campaign = read_campaign_source(read_one(campaign_file))
    result = evaluate_trip(campaign, lambda paths: read_paths(paths, Path(campaign_file).parent), progress)
    if not result.links:
        problems = [f"Visit {notice.visit}: {notice.message}" for notice in result.notices if notice.level == "problem"]
        cause = problems[0] if problems else "A link needs differences of one signal at two laboratories."
        signals = sorted({f"{difference.signal} at {difference.lab}" for difference in result.differences})
        remedy = "" if problems else f"There is {', '.join(signals) or 'no difference yet'}."
        raise InputError(f"No link can be computed. {cause}", remedy=remedy, file=str(campaign_file))
    return result


def solve_ppp(
    observations: Paths,
    products: Paths,
    *,
    systems: str = Settings.systems,
    interval_s: float | None = None,
    mask_deg: float = Settings.mask_deg,
    kinematic: bool = False,
    position_m: Sequence[float] | None = None,
    antenna: str | None = None,
    without: Iterable[str] = (),
    progress: Progress = silent,
) -> "PppSolution":
    """One receiver's clock and position from its RINEX files, as one batch."""
    from processing.ppp.engine import solve_ppp

    settings = Settings(systems.upper(), interval_s, mask_deg, kinematic, _xyz(position_m), antenna, tuple(without))
    return solve_ppp(read_paths(as_paths(observations)), read_paths(as_paths(products)), settings, progress)


def link(
    a: Paths,
    b: Paths,
    mode: str,
    *,
    signal: str | None = None,
    signal_b: str | None = None,
    products: Paths = (),
    mask_deg: float | None = None,
    weighted: bool = True,
    view: str = "av",
    names: Sequence[str] | None = None,
    calibration: PathLike | None = None,
    keep_wild_tracks: bool = False,
    progress: Progress = silent,
) -> "TimeLink":
    """UTC(a) - UTC(b). `names` are the two ends' stations, laboratories, or receivers in the campaign file
    `calibration`.
    """
    from processing.time_links import from_files, imports

    a, b = as_paths(a), as_paths(b)
    if mode not in from_files.MODES or view not in ("cv", "av") or len(names or "ab") != 2:
        raise InputError(f"The mode is one of {', '.join(from_files.MODES)}, the view cv or av, and the names are two.")
    trip = from_files.applied_trip(calibration, calibrate(calibration), names) if calibration else None
    if mode in ("cv", "av"):
        filters = Filters(Filters.mask_deg if mask_deg is None else mask_deg, keep_wild_tracks=keep_wild_tracks)
        found = from_files.from_cggtts(a, b, mode, (signal, signal_b), filters, weighted)
    elif mode == "twstft":
        found = from_files.from_two_way(a, b, names)
    elif mode == "circular-t":
        if not names:
            raise InputError("Circular T needs the two laboratories' acronyms.", remedy="Give them with --names.")
        found = imports.circular_t_link(read_paths([*a, *b]), names[0], names[1])
    else:
        found = from_files.from_rinex(
            a, b, as_paths(products), view if mode == "carrier" else None, signal, mask_deg, trip, progress
        )
    return trip.applied_to(found) if trip else found


def make_cggtts(
    observations: Paths,
    navigation: Paths,
    position_m: Sequence[float],
    *,
    signals: Iterable[str] = (),
    delays: str = "",
    mask_deg: float = Filters.mask_deg,
    name: str = "",
    lab: str = "",
    reference: str = "",
    frame: str = "ITRF",
    progress: Progress = silent,
) -> "MadeFiles":
    """CGGTTS 2E texts from one receiver's RINEX files. `position_m` is its phase centre; `delays` has header lines."""
    from processing.tracks import cggtts_files

    phase_centre_m, typed = _xyz(position_m), parse_delay_lines(delays)
    assert phase_centre_m
    settings = cggtts_files.FileSettings(phase_centre_m, tuple(signals), mask_deg, name, lab, reference, frame)
    sources = (read_paths(as_paths(paths)) for paths in (observations, navigation))
    return cggtts_files.make_cggtts(next(sources), next(sources), settings, lambda *_: typed, progress)


def raw_differences(
    a: Paths, b: Paths, navigation: Paths, *, mask_deg: float = Filters.mask_deg, progress: Progress = silent
) -> "RawComparison":
    """a - b for each code of two receivers at one site, with no delay applied. SP3 files can stand for `navigation`."""
    from processing.calibration.raw_pair import compare_raw
    from processing.tracks.raw_differences import raw_differences

    own, other, orbits = (read_paths(as_paths(paths)) for paths in (a, b, navigation))
    return compare_raw(raw_differences(own, other, orbits, mask_deg, progress=progress))


def orbit_clock(
    orbit: Paths,
    *,
    satellite: str | None = None,
    days: float | None = None,
    clock: PathLike | None = None,
    unit: str | None = None,
    column: int | None = None,
    utc: bool = False,
    conventional_applied: bool = False,
) -> "OrbitClock":
    """The relativistic terms of a clock along an SP3 orbit, and what they do to its dated series `clock`."""
    from processing.relativity import orbit_clock as analysis

    found = analysis.orbit_clock(read_paths(as_paths(orbit)), satellite, days)
    return analysis.with_clock(found, read_one(clock), unit, column, utc, conventional_applied) if clock else found
