"""The functions behind the commands, for use from Python. They take paths, and raise `InputError` on bad input."""

import math
import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from processing.calibration.difference.finding import Limits
from processing.errors import InputError
from processing.formats.cggtts.batch import read_batch
from processing.formats.cggtts.delay_lines import parse_delay_lines
from processing.formats.cggtts.filters import Filters
from processing.formats.cggtts.reader import CggttsFile, read_cggtts_source
from processing.formats.files.sources import PathLike, Source, read_one, read_paths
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


def _as_list(paths: Paths) -> list[PathLike]:
    return [paths] if isinstance(paths, str | os.PathLike) else list(paths)


def _read(paths: Paths) -> Iterator[Source | InputError]:
    return read_paths(_as_list(paths))


def _checked_position_m(position_m: Sequence[float] | None) -> tuple[float, float, float] | None:
    if position_m is None:
        return None
    if len(position_m) != 3 or not 6.34e6 < math.hypot(*position_m) < 6.39e6:
        raise InputError("A position needs X, Y and Z in m, on the Earth's surface.")
    x_m, y_m, z_m = position_m
    return x_m, y_m, z_m


def inspect(paths: Paths) -> list["Verdict"]:
    """Returns a verdict on each file under the paths. One that cannot be used has its `error` set."""
    from processing.formats.inspection import inspect_source

    verdicts = []
    for path in _as_list(paths):
        try:
            verdicts += [inspect_source(source) for source in read_paths([path])]
        except InputError as error:
            verdicts.append(inspect_source(error))
    return verdicts


def read_cggtts(path: PathLike) -> CggttsFile:
    """Returns the tracks of one CGGTTS file, which may be compressed."""
    return read_cggtts_source(read_one(path))


def read_series(
    path: PathLike, *, column: int | None = None, time_unit: "TimeUnit | None" = None, select: str | None = None
) -> "Series":
    """Returns a typed or spreadsheet series, in its own unit. `column` counts from 1.

    `select` names a signal or a satellite, where a CSV of Linkcal's holds several.
    """
    from processing.formats.series.reader import read_series_source

    return read_series_source(read_one(path), column, time_unit, select)


@dataclass(frozen=True, kw_only=True)
class CcdOptions:
    """The options of `ccd`, under the names that they have there."""

    signal: str | None
    filters: Filters
    exclude_mjd: Sequence[tuple[float, float]]
    averaging_s: float | None
    threshold_ns: float
    temperature: PathLike | None
    position_m: Sequence[float] | None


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
    """Returns the common-clock difference a - b of two receivers' CGGTTS files.

    `position_m` has better coordinates for a.
    """
    options = CcdOptions(
        signal=signal,
        filters=Filters(
            mask_deg=mask_deg, min_track_s=min_track_s, max_dsg_ns=max_dsg_ns, keep_wild_tracks=keep_wild_tracks
        ),
        exclude_mjd=list(exclude_mjd),
        averaging_s=averaging_s,
        threshold_ns=threshold_ns,
        temperature=temperature,
        position_m=position_m,
    )
    return ccd_of_files(a, b, options, with_tdev_limits=True)


def ccd_of_files(a: Paths, b: Paths, options: CcdOptions, *, with_tdev_limits: bool) -> "Ccd":
    """Does the work of `ccd`. The command shows no TDEV, so it calls this to spare the TDEV's confidence limits."""
    from processing.calibration.pair import ccd_of_pair

    if any(not start_mjd < end_mjd for start_mjd, end_mjd in options.exclude_mjd):
        raise InputError("An exclusion must end after it starts.")
    batch_a = read_batch(_read(a))
    batch_b = read_batch(_read(b))
    if not options.threshold_ns > 0:
        raise InputError("The threshold must be a positive number of ns.")
    log = None
    if options.temperature:
        from processing.formats.series.temperature import read_temperatures

        log = read_temperatures(read_one(options.temperature))
    return ccd_of_pair(
        batch_a,
        batch_b,
        signal=options.signal,
        filters=options.filters,
        exclusions_mjd=options.exclude_mjd,
        averaging_s=options.averaging_s,
        limits=Limits(threshold_ns=options.threshold_ns),
        log=log,
        position_m=_checked_position_m(options.position_m),
        with_tdev_limits=with_tdev_limits,
    )


def calibrate(campaign_file: PathLike, *, progress: Progress = silent) -> "TripResult":
    """Returns every link of the trip in a campaign file. Raises if the data give none."""
    from processing.calibration.evaluation import evaluate_trip
    from processing.formats.campaign.toml import read_campaign_source

    campaign = read_campaign_source(read_one(campaign_file))
    read_beside_campaign = partial(read_paths, base=Path(campaign_file).parent)
    result = evaluate_trip(campaign, read_beside_campaign, progress)
    if not result.links:
        raise _no_link(result, str(campaign_file))
    return result


def _no_link(result: "TripResult", file: str) -> InputError:
    """Returns the error for a trip without a link, which names its first problem or else says what the trip has."""
    for notice in result.notices:
        if notice.level == "problem":
            return InputError(f"No link can be computed. Visit {notice.visit}: {notice.message}", file=file)
    signals = sorted({f"{difference.signal} at {difference.lab}" for difference in result.differences})
    cause = "No link can be computed. A link needs differences of one signal at two laboratories."
    return InputError(cause, remedy=f"There is {', '.join(signals) or 'no difference yet'}.", file=file)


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
    """Returns one receiver's clock and position from its RINEX files, solved as one batch."""
    from processing.ppp.engine import solve_ppp

    settings = Settings(
        systems=systems.upper(),
        interval_s=interval_s,
        mask_deg=mask_deg,
        kinematic=kinematic,
        position_m=_checked_position_m(position_m),
        antenna=antenna,
        without=tuple(without),
    )
    return solve_ppp(_read(observations), _read(products), settings, progress)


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
    """Returns the time link UTC(a) - UTC(b).

    `names` are the two ends' stations, their laboratories, or their receivers in the campaign file `calibration`.
    """
    from processing.time_links import from_files, imports

    a, b = _as_list(a), _as_list(b)
    if mode not in from_files.MODES or view not in ("cv", "av") or (names and len(names) != 2):
        raise InputError(f"The mode is one of {', '.join(from_files.MODES)}, the view cv or av, and the names are two.")
    trip = None
    if calibration:
        trip = from_files.applied_trip(calibration, calibrate(calibration), names)

    if mode in ("cv", "av"):
        filters = Filters(
            mask_deg=Filters.mask_deg if mask_deg is None else mask_deg, keep_wild_tracks=keep_wild_tracks
        )
        time_link = from_files.from_cggtts(a, b, mode, (signal, signal_b), filters, weighted)
    elif mode == "twstft":
        time_link = from_files.from_two_way(a, b, names)
    elif mode == "circular-t":
        if not names:
            raise InputError("Circular T needs the two laboratories' acronyms.", remedy="Give them with --names.")
        time_link = imports.circular_t_link(read_paths([*a, *b]), names[0], names[1])
    else:
        carrier_view = view if mode == "carrier" else None
        time_link = from_files.from_rinex(a, b, _as_list(products), carrier_view, signal, mask_deg, trip, progress)
    return trip.applied_to(time_link) if trip else time_link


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
    """Returns CGGTTS 2E texts made from one receiver's RINEX files.

    `position_m` is its antenna's phase centre, and `delays` has delay lines as a header writes them.
    """
    from processing.tracks import cggtts_files

    phase_centre_m = _checked_position_m(position_m)
    typed_delays = parse_delay_lines(delays)
    assert phase_centre_m
    settings = cggtts_files.FileSettings(
        position_m=phase_centre_m,
        signals=tuple(signals),
        mask_deg=mask_deg,
        name=name,
        lab=lab,
        reference=reference,
        frame=frame,
    )
    return cggtts_files.make_cggtts(_read(observations), _read(navigation), settings, lambda *_: typed_delays, progress)


def raw_differences(
    a: Paths, b: Paths, navigation: Paths, *, mask_deg: float = Filters.mask_deg, progress: Progress = silent
) -> "RawComparison":
    """Returns a - b for each code of two receivers at one site, with no delay applied.

    SP3 files can stand for `navigation`.
    """
    from processing.calibration.raw_pair import compare_raw
    from processing.tracks.raw_differences import raw_differences

    return compare_raw(raw_differences(_read(a), _read(b), _read(navigation), mask_deg, progress=progress))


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
    """Returns the relativistic terms of a clock along an SP3 orbit, and what they do to its dated series `clock`."""
    from processing.relativity import orbit_clock as analysis

    terms = analysis.orbit_clock(_read(orbit), satellite, days)
    if not clock:
        return terms
    return analysis.with_clock(terms, read_one(clock), unit, column, utc, conventional_applied)
