"""The CCD of two receivers' files, outside any trip."""

from dataclasses import replace

from processing.calibration.ccd import Ccd, IntervalsMjd, ccd_of_view
from processing.calibration.headers import header_changes
from processing.calibration.matching import common_signals, match_tracks
from processing.formats.cggtts.batch import Batch
from processing.formats.cggtts.filters import Filters
from processing.physics.signals import is_ionosphere_free, parse_signal, system_of
from processing.wording import listed

_NAMES = ("receiver a", "receiver b")


def ccd_of_pair(
    a: Batch, b: Batch, signal: str | None, filters: Filters, exclusions_mjd: IntervalsMjd, averaging_s: float | None
) -> Ccd:
    tracks_a, tracks_b = a.tracks(), b.tracks()
    warnings = a.warnings() + b.warnings()
    if signal is None:
        shared = common_signals(tracks_a, tracks_b, _NAMES)
        signal = min(shared, key=lambda name: (not is_ionosphere_free(name), system_of(name) != "GPS", name))
        if others := [name for name in shared if name != signal]:
            warnings.append(f"This is {signal}. The receivers also share {listed(others, 12)}: name one to get it.")
    signal = parse_signal(signal)
    view = match_tracks(tracks_a, tracks_b, signal, filters, _NAMES)
    for tracks, name in zip((view.a, view.b), _NAMES, strict=True):
        warnings += [f"{change} The data stand as written." for change in header_changes([tracks], signal, name)]
    ccd = ccd_of_view(view, signal, exclusions_mjd, averaging_s)
    return replace(ccd, warnings=tuple(dict.fromkeys([*warnings, *ccd.warnings])))
