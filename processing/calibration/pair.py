"""The CCD of two receivers' files, outside any trip."""

from dataclasses import replace
from typing import TYPE_CHECKING

from processing.calibration.checks import files
from processing.calibration.checks.difference import check_difference
from processing.calibration.difference.ccd import Ccd, IntervalsMjd, ccd_of_view
from processing.calibration.difference.finding import Finding, Limits
from processing.calibration.difference.headers import header_changes
from processing.calibration.difference.matching import CommonView, common_signals, match_tracks
from processing.formats.cggtts.batch import Batch
from processing.formats.cggtts.filters import Filters
from processing.physics.signals import is_ionosphere_free, parse_signal, system_of
from processing.tracks.position import moved_to
from processing.wording import listed

if TYPE_CHECKING:
    from processing.formats.series.reader import Series

_NAMES = ("receiver a", "receiver b")


def ccd_of_pair(
    a: Batch,
    b: Batch,
    signal: str | None,
    filters: Filters,
    exclusions_mjd: IntervalsMjd,
    averaging_s: float | None,
    limits: Limits,
    log: "Series | None" = None,
    position_m: tuple[float, float, float] | None = None,
    *,
    with_tdev_limits: bool = True,
) -> Ccd:
    """Returns the CCD a - b with its findings. `log` has temperatures, and `position_m` better coordinates for a."""
    tracks_a, tracks_b = a.tracks(), b.tracks()
    if position_m:
        tracks_a = moved_to(tracks_a, position_m)
    warnings = a.warnings() + b.warnings()
    if signal is None:
        shared = common_signals(tracks_a, tracks_b, _NAMES)
        signal = min(shared, key=_order_of_preference)
        others = [name for name in shared if name != signal]
        if others:
            warnings.append(f"This is {signal}. The receivers also share {listed(others, 12)}: name one to get it.")
    signal = parse_signal(signal)

    view = match_tracks(tracks_a, tracks_b, signal, filters, _NAMES)
    for tracks, name in zip((view.a, view.b), _NAMES, strict=True):
        warnings += [f"{change} The data stand as written." for change in header_changes([tracks], signal, name)]
    ccd = ccd_of_view(view, signal, filters, exclusions_mjd, averaging_s, log, with_tdev_limits=with_tdev_limits)
    findings = _findings(ccd, view, limits)
    warnings += ccd.warnings
    warnings += [finding.message for finding in findings]
    return replace(ccd, findings=tuple(findings), warnings=tuple(dict.fromkeys(warnings)))


def _order_of_preference(signal: str) -> tuple[bool, bool, str]:
    """Sorts ionosphere-free signals first, and among equals those of GPS."""
    return not is_ionosphere_free(signal), system_of(signal) != "GPS", signal


def _findings(ccd: Ccd, view: CommonView, limits: Limits) -> list[Finding]:
    tracks_by_name = dict(zip(_NAMES, (view.a, view.b), strict=True))
    findings = [*check_difference(ccd, _NAMES, limits), *files.same_data(view, _NAMES), *files.misfiled(tracks_by_name)]
    for name, tracks in tracks_by_name.items():
        findings += files.header_changes([tracks], name, limits)
    return findings
