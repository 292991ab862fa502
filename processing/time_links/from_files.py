"""A link from two ends' files, for the command and for Python."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from processing.calibration.difference.headers import header_changes
from processing.calibration.results import TripResult
from processing.errors import InputError
from processing.formats import detect
from processing.formats.campaign.schema import CampaignFile
from processing.formats.campaign.toml import read_campaign_source
from processing.formats.cggtts.batch import read_batch
from processing.formats.cggtts.filters import Filters
from processing.formats.files.sources import PathLike, Source, read_one, read_paths
from processing.physics.signals import LETTER_OF_SYSTEM, parse_signal, system_of
from processing.ppp.engine import solve_ppp
from processing.ppp.settings import Settings
from processing.progress import Progress
from processing.time_links.calibrations import Calibration, calibrated, codes_in_force
from processing.time_links.code import code_link, signals_for
from processing.time_links.from_trips import Place, calibrations_from_trip
from processing.time_links.imports import two_way_links
from processing.time_links.link import TimeLink
from processing.time_links.phase import carrier_link, ppp_link, under_headers
from processing.wording import listed

MODES = ("cv", "av", "ppp", "carrier", "twstft", "circular-t")


def from_cggtts(
    a: Sequence[PathLike],
    b: Sequence[PathLike],
    mode: str,
    signals: tuple[str | None, str | None],
    filters: Filters,
    weighted: bool,
) -> TimeLink:
    """Returns the common-view or all-in-view link from two receivers' CGGTTS files."""
    batches = [read_batch(read_paths(paths)) for paths in (a, b)]
    tracks_a, tracks_b = (batch.tracks() for batch in batches)
    chosen = signals_for(tracks_a, tracks_b, *signals)
    link = code_link(tracks_a, tracks_b, chosen, mode, filters, weighted)
    warnings = [warning for batch in batches for warning in batch.warnings()]
    warnings += link.warnings
    for tracks, signal, name in zip((tracks_a, tracks_b), chosen, ("receiver a", "receiver b"), strict=True):
        for change in header_changes([tracks.of_signal(signal)], signal, name):
            warnings.append(f"{change} The data stand as written.")
    return replace(link, warnings=tuple(warnings))


def from_rinex(
    a: Sequence[PathLike],
    b: Sequence[PathLike],
    products: Sequence[PathLike],
    view: str | None,
    signal: str | None,
    mask_deg: float | None,
    trip: "AppliedTrip | None",
    progress: Progress,
) -> TimeLink:
    """Returns the carrier link in this `view` from two receivers' RINEX files, or the PPP link if `view` is None.

    The ends are solved on the codes of the trip that is to calibrate them.
    """
    if not products:
        raise InputError("This mode needs orbits and clocks.", remedy="Give them with --products.")
    system = system_of(parse_signal(signal)) if signal else "GPS"
    calibrations = trip.calibrations("carrier" if view else "ppp", f"{system}:PPP") if trip else []
    solutions, tracks = [], []
    for paths, codes in zip((a, b), codes_in_force(calibrations, math.inf), strict=True):
        settings = Settings(
            LETTER_OF_SYSTEM[system], mask_deg=Settings.mask_deg if mask_deg is None else mask_deg, codes=codes
        )
        cggtts: list[Source] = []
        observations = _setting_aside_cggtts(read_paths(paths), cggtts) if trip else read_paths(paths)
        solutions.append(solve_ppp(observations, read_paths(products), settings, progress))
        batch = read_batch(cggtts)
        tracks.append(batch.tracks() if batch.files else None)
    batches = [(solutions[0], solutions[1])]
    if view:
        return carrier_link(batches, view)
    if trip is None:
        return ppp_link(batches)
    applies = [trip.campaign.registered(code, lab).rinex_applies for lab, code in trip.places]
    return under_headers(ppp_link(batches), tracks, applies)


def _setting_aside_cggtts(
    sources: Iterable[Source | InputError], cggtts: list[Source]
) -> Iterator[Source | InputError]:
    """Yields the sources that are not CGGTTS files, and appends those that are to `cggtts`."""
    for source in sources:
        if isinstance(source, Source) and source.content.strip() and detect.format_of(source) == detect.CGGTTS:
            cggtts.append(source)
        else:
            yield source


def from_two_way(a: Sequence[PathLike], b: Sequence[PathLike], names: Sequence[str] | None) -> TimeLink:
    """Returns the link from two laboratories' two-way files. `names` chooses among several pairs of stations."""
    links = two_way_links(read_paths(a), read_paths(b))
    chosen = [
        link for stations, link in links.items() if not names or stations == tuple(name.upper() for name in names)
    ]
    if len(chosen) != 1:
        raise InputError(
            f"The files join {listed(' with '.join(pair) for pair in links)}.", remedy="Choose one pair with --names."
        )
    if isinstance(chosen[0], InputError):
        raise chosen[0]
    return chosen[0]


@dataclass(frozen=True)
class AppliedTrip:
    """A trip, and which of its receivers are the two ends of the link."""

    campaign: CampaignFile
    result: TripResult
    places: tuple[Place, Place]

    def calibrations(self, mode: str, signal: str) -> list[Calibration]:
        """Returns the trip's calibrations of this link, or refuses if it has none for the mode and signal."""
        a, b = self.places
        calibrations = calibrations_from_trip(self.campaign, self.result, self.campaign.name, a, b, signal)
        if not calibrations or mode.startswith("carrier"):
            problems = [notice.message for notice in self.result.notices if notice.level == "problem"]
            cause = f"The trip does not calibrate {a[1]} - {b[1]} for {mode} on {signal}."
            raise InputError(cause, remedy=" ".join(problems[:1]))
        return calibrations

    def applied_to(self, link: TimeLink) -> TimeLink:
        """Returns the link with the trip's calibrations applied."""
        return calibrated(link, self.calibrations(link.mode, link.signal))


def applied_trip(campaign_file: PathLike, result: TripResult, names: Sequence[str] | None) -> AppliedTrip:
    """Returns the trip, with the two receivers that `names` gives as the ends a and b."""
    campaign = read_campaign_source(read_one(campaign_file))
    places = {(visit.lab, fixed.code): None for visit in campaign.visit for fixed in visit.receiver}
    codes = [code for _, code in places]
    if not names or not set(names) <= set(codes):
        remedy = f"Give --names two of {listed(dict.fromkeys(codes), 20)}."
        raise InputError("Say which of the trip's receivers a and b are.", remedy=remedy)
    # Where two laboratories use one code, the receivers' states in the files show whether this is the right one.
    by_code = {code: (lab, code) for lab, code in places}
    return AppliedTrip(campaign, result, (by_code[names[0]], by_code[names[1]]))
