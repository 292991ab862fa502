"""The CCD of two receivers' files, outside any trip."""

from dataclasses import replace

from processing.calibration.checks import files
from processing.calibration.checks.difference import check_difference
from processing.calibration.difference.ccd import Ccd, IntervalsMjd, ccd_of_view
from processing.calibration.difference.finding import Limits
from processing.calibration.difference.headers import header_changes
from processing.calibration.difference.matching import common_signals, match_tracks
from processing.formats.cggtts.batch import Batch
from processing.formats.cggtts.filters import Filters
from processing.formats.series.reader import Series
from processing.physics.signals import is_ionosphere_free, parse_signal, system_of
from processing.tracks.position import moved_to
from processing.wording import listed

_NAMES = ("receiver a", "receiver b")


def ccd_of_pair(
    a: Batch,
    b: Batch,
    signal: str | None,
    filters: Filters,
    exclusions_mjd: IntervalsMjd,
    averaging_s: float | None,
    limits: Limits,
    log: Series | None = None,
    position_m: tuple[float, float, float] | None = None,
) -> Ccd:
    tracks_a, tracks_b = a.tracks(), b.tracks()
    tracks_a = moved_to(tracks_a, position_m) if position_m else tracks_a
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
    ccd = ccd_of_view(view, signal, filters, exclusions_mjd, averaging_s, log)
    sides = dict(zip(_NAMES, (view.a, view.b), strict=True))
    findings = [*check_difference(ccd, _NAMES, limits), *files.same_data(view, _NAMES), *files.misfiled(sides)]
    findings += [change for name, tracks in sides.items() for change in files.header_changes([tracks], name, limits)]
    warnings += [*ccd.warnings, *(finding.message for finding in findings)]
    return replace(ccd, findings=tuple(findings), warnings=tuple(dict.fromkeys(warnings)))
