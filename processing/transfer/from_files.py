"""A link from two ends' files, for the command and for Python."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle

import numpy as np

from processing.calibration.headers import header_changes
from processing.calibration.results import TripResult
from processing.errors import InputError
from processing.formats.campaign.toml import read_campaign_source
from processing.formats.cggtts.batch import read_batch
from processing.formats.cggtts.filters import Filters
from processing.formats.series import read_series_source
from processing.formats.sources import PathLike, read_one, read_paths
from processing.physics.signals import LETTER_OF_SYSTEM, parse_signal, system_of
from processing.ppp.engine import solve_ppp
from processing.ppp.settings import Settings
from processing.progress import Progress
from processing.transfer.calibrations import calibrated, calibrations_from_trip
from processing.transfer.code import code_link, signals_for
from processing.transfer.imports import series_link, two_way_links
from processing.transfer.link import TimeLink
from processing.transfer.phase import carrier_link, ppp_link
from processing.wording import counted, listed

MODES = ("cv", "av", "ppp", "carrier", "twstft", "circular-t")


def from_cggtts(
    a: Sequence[PathLike],
    b: Sequence[PathLike],
    mode: str,
    signals: tuple[str | None, str | None],
    mask_deg: float | None,
    weighted: bool,
) -> TimeLink:
    batches = [read_batch(read_paths(paths)) for paths in (a, b)]
    tracks_a, tracks_b = (batch.tracks() for batch in batches)
    filters = Filters() if mask_deg is None else Filters(mask_deg)
    link = code_link(tracks_a, tracks_b, signals_for(tracks_a, tracks_b, *signals), mode, filters, weighted)
    changes = [
        f"{change} The data stand as written."
        for tracks, name, signal in zip(
            (tracks_a, tracks_b), ("receiver a", "receiver b"), cycle(link.signal.split(" / "))
        )
        for change in header_changes([tracks.of_signal(signal)], signal, name)
    ]
    return replace(
        link, warnings=(*(warning for batch in batches for warning in batch.warnings()), *link.warnings, *changes)
    )


def from_rinex(
    a: Sequence[PathLike],
    b: Sequence[PathLike],
    products: Sequence[PathLike],
    view: str | None,
    signal: str | None,
    mask_deg: float | None,
    progress: Progress,
) -> TimeLink:
    """`view` is None for PPP."""
    if not products:
        raise InputError("This mode needs orbits and clocks.", remedy="Give them with --products.")
    system = system_of(parse_signal(signal)) if signal else "GPS"
    settings = Settings(
        LETTER_OF_SYSTEM[system],
        mask_deg=Settings.mask_deg if mask_deg is None else mask_deg,
    )
    own, other = (solve_ppp(read_paths(paths), read_paths(products), settings, progress) for paths in (a, b))
    return carrier_link([(own, other)], view) if view else ppp_link([(own, other)])


def from_two_way(a: Sequence[PathLike], b: Sequence[PathLike], names: Sequence[str] | None) -> TimeLink:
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


def with_trip(link: TimeLink, campaign_file: PathLike, result: TripResult, names: Sequence[str] | None) -> TimeLink:
    campaign = read_campaign_source(read_one(campaign_file))
    places = {
        code: (lab, code)
        for one in result.links
        for lab, code in ((one.lab, one.receiver), (one.reference_lab, one.reference))
    }
    if not names or not set(names) <= set(places):
        raise InputError(
            "Say which of the trip's receivers a and b are.", remedy=f"Give --names two of {listed(places, 20)}."
        )
    found = calibrations_from_trip(campaign, result, campaign.name, places[names[0]], places[names[1]], link.signal)
    if not found or link.mode.startswith("carrier"):
        raise InputError(f"The trip does not calibrate {names[0]} - {names[1]} for {link.mode} on {link.signal}.")
    provisional = ("The trip has no closure yet, so its calibration is provisional.",) * result.provisional
    return calibrated(replace(link, warnings=link.warnings + provisional), found)


def read_dated(path: PathLike, unit: str, column: int | None) -> TimeLink:
    """Of a link's own CSV that is calibrated in part, only that part is kept: the rest has another level."""
    source = read_one(path)
    is_ours = column is None and bool(re.match(r"\W*mjd_utc\W+link_ns\W+calibrated", source.text()))
    series = read_series_source(source, 2 if is_ours else column)
    if is_ours and 0 < (flags := read_series_source(source, 3).values).sum() < len(flags):
        left_out = f"{source.name}: Left out {counted(int(np.sum(flags == 0)), 'uncalibrated epoch')}."
        series = replace(
            series, values=np.where(flags == 0, np.nan, series.values), warnings=(*series.warnings, left_out)
        )
    return series_link([(series, unit, 1)])
