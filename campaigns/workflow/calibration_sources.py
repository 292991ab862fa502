"""Whether an approved link calibration still agrees with the series from which it was made."""

from collections.abc import Mapping
from dataclasses import dataclass

from django.db.models import Q

from campaigns.models import LinkCalibration, Series
from campaigns.workflow import links
from campaigns.workflow.link_calibrations import sign_between
from processing.errors import InputError
from processing.time_links.double_difference import NoCalibrationToPassOn, calibrate_from_link
from processing.time_links.link import TimeLink

_WORTH_A_WARNING_NS = 0.1

FreshSeries = Mapping[tuple[int, str, str], TimeLink]  # by link, mode and signal: computed, and not stored yet


@dataclass(frozen=True)
class Doubt:
    """Says what speaks against an approved link calibration. A void one is no longer applied."""

    reason: str
    is_void: bool = False


def doubt_about(calibration: LinkCalibration, fresh: FreshSeries | None = None) -> Doubt | None:
    """Computes the calibration again from its series as they are now, and returns what speaks against it."""
    before = None
    if calibration.before_start_mjd and calibration.before_end_mjd:
        before = calibration.before_start_mjd, calibration.before_end_mjd
    try:
        now = calibrate_from_link(
            source=_values_of(calibration.source, fresh or {}),
            target=_values_of(calibration.target, fresh or {}),
            period=(calibration.start_mjd, calibration.end_mjd),
            before=before,
            sign=sign_between(calibration.source, calibration.target),
            exclusions_mjd=calibration.exclusions_mjd,
            averaging_s=calibration.averaging_s,
            stated_u_ns=calibration.stated_u_ns,
        )
    except NoCalibrationToPassOn:
        return Doubt("the calibration that it passes on no longer holds for its period", is_void=True)
    except InputError as error:
        return Doubt(f"it cannot be computed again from its series. {error.cause.rstrip('.')}")
    if abs(now.c_ns - calibration.c_ns) < _WORTH_A_WARNING_NS:
        return None
    return Doubt(
        f"its series now give C = {now.c_ns:.2f} ns in place of {calibration.c_ns:.2f} ns. Compute a new calibration"
    )


def recompute_targets_of(changed: list[Series]) -> None:
    """Computes again the other links whose approved calibrations rest on these series. Call it in a transaction."""
    for source in changed:
        resting = LinkCalibration.objects.filter(source=source, state=LinkCalibration.State.APPROVED)
        link_ids = list(resting.exclude(target__link=source.link_id).values_list("target__link", flat=True))
        links.recompute(None, Q(pk__in=link_ids))


def _values_of(series: Series, fresh: FreshSeries) -> TimeLink:
    return fresh.get((series.link_id, series.mode, series.signal)) or series.load()
