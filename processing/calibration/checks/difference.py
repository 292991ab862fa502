"""Findings in one common-clock difference."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from processing.calibration.difference.ccd import Ccd
from processing.calibration.difference.finding import Finding, Limits
from processing.physics.signals import is_ppp, system_of
from processing.physics.timescales import DAY_S, calendar_of
from processing.tracks.position import local_text
from processing.wording import duration

_LONGEST_GAP_DAYS = 0.25
_CLOCK_RATE_NS_DAY = 3.0  # delays do not drift so fast
_TEMPERATURE_SIGMAS = 3.0
_PPP_NOISE_NS = 0.1
_CODE_NOISE_NS = 2.0
Names = tuple[str, str]


def check_difference(ccd: Ccd, names: Names, limits: Limits) -> list[Finding]:
    """Returns the findings in a difference's coverage, in its course over time, and in its dependence on direction."""
    findings = [*_of_coverage(ccd, limits), *_of_patterns(ccd, limits), *_of_position(ccd, names, limits)]
    return [replace(finding, signal=ccd.signal) for finding in findings]


def _of_coverage(ccd: Ccd, limits: Limits) -> Iterator[Finding]:
    """Finds a short span, gaps, and too few common tracks."""
    assert ccd.series
    mjd = np.array(ccd.series.mjd_utc)
    steps_days = np.diff(mjd)
    is_gap = steps_days > _LONGEST_GAP_DAYS
    usual_step_days = float(np.median(steps_days)) if len(mjd) > 1 else 0.0
    in_use = np.array(ccd.series.state[1:]) != "excluded"
    covered_days = usual_step_days + float(np.sum(np.where(is_gap, usual_step_days, steps_days)[in_use]))
    if covered_days < limits.min_days - 0.1:
        seen = (
            f"The span is short: {covered_days:.1f} days of common data, "
            f"where {limits.min_days:g} are needed to average daily effects."
        )
        yield Finding("short-span", seen, ccd.sd_ns, "Keep measuring, and upload the further days.")
    for index in np.flatnonzero(is_gap).tolist():
        seen = f"There is a gap of {duration(steps_days[index] * DAY_S)} from MJD {mjd[index]:.2f}."
        advice = (
            "Upload what is missing. "
            "If the travelling receiver was restarted then, measure δt₀ again and record the restart."
        )
        yield Finding("gap", seen, ccd.sd_ns, advice, mjd_utc=float(mjd[index]))
    if ccd.dropped:  # only a difference from tracks has these counts
        tracks_an_epoch = ccd.tracks / ccd.epochs
        fewest = 4 if system_of(ccd.signal) == "GPS" else 3
        if tracks_an_epoch < fewest:
            seen = f"There are few common tracks: {tracks_an_epoch:.1f} an epoch."
            advice = "Check both antennas' view of the sky, their cables, and the receivers' elevation masks."
            yield Finding("few-tracks", seen, ccd.sd_ns, advice)


def _of_patterns(ccd: Ccd, limits: Limits) -> Iterator[Finding]:
    """Finds steps, drift, and daily and thermal terms. Without a common clock these mean nothing, and are left out."""
    patterns = ccd.patterns
    drift_ns = patterns.drift_ns_day * (ccd.last_mjd - ccd.first_mjd)
    no_common_clock = _of_clock(ccd, drift_ns, limits)
    if no_common_clock:
        yield no_common_clock
        return
    yield from _of_steps(ccd, limits)
    if abs(drift_ns) >= limits.threshold_ns:
        seen = f"The difference has a drift of {patterns.drift_ns_day:+.2f} ns a day."
        advice = "Let the equipment settle, check the connectors, and measure until it is flat."
        yield Finding("drift", seen, abs(drift_ns), advice, size_ns=drift_ns)
    if patterns.daily_ns >= limits.threshold_ns:
        seen = f"The difference has a daily term with an amplitude of {patterns.daily_ns:.2f} ns."
        advice = "Use whole days. Look for a cable or receiver in changing temperature, and upload a temperature log."
        yield Finding("daily", seen, patterns.daily_ns, advice, size_ns=patterns.daily_ns)
    yield from _of_temperature(ccd, limits)


def _of_clock(ccd: Ccd, drift_ns: float, limits: Limits) -> Finding | None:
    """Returns a finding if the difference wanders or runs more than it can with both receivers on one clock."""
    patterns = ccd.patterns
    if patterns.rest_ns > max(3 * _expected_noise_ns(ccd), limits.threshold_ns):
        how = f"wanders by {patterns.rest_ns:.2f} ns in all satellites together"
    elif abs(patterns.drift_ns_day) > _CLOCK_RATE_NS_DAY and abs(drift_ns) > _CLOCK_RATE_NS_DAY:
        how = f"runs by {patterns.drift_ns_day:+.1f} ns a day"
    else:
        return None
    seen = f"The receivers seem not to be on one clock: the difference {how}."
    advice = "Check that both get the same 1 PPS and frequency, and that both are locked to them."
    return Finding("clock", seen, max(patterns.rest_ns, abs(drift_ns)), advice)


def _expected_noise_ns(ccd: Ccd) -> float:
    """Returns the noise of one epoch: from the scatter of its tracks where that is known, else a usual value."""
    if ccd.position:
        return ccd.position.noise_ns / np.sqrt(ccd.tracks / ccd.epochs)
    return _PPP_NOISE_NS if is_ppp(ccd.signal) else _CODE_NOISE_NS


def _of_steps(ccd: Ccd, limits: Limits) -> Iterator[Finding]:
    advice = "Find what was touched then. After a restart measure δt₀ again and record it; else exclude the wrong side."
    for step in ccd.patterns.steps:
        if abs(step.size_ns) >= limits.threshold_ns:
            seen = (
                f"The difference has a step of {step.size_ns:+.2f} ± {step.u_ns:.2f} ns at MJD {step.mjd_utc:.3f} "
                f"({calendar_of(step.mjd_utc):%Y-%m-%d %H:%M})."
            )
            yield Finding("step", seen, abs(step.size_ns), advice, mjd_utc=step.mjd_utc, size_ns=step.size_ns)


def _of_temperature(ccd: Ccd, limits: Limits) -> Iterator[Finding]:
    fit = ccd.temperature
    if not fit:
        return
    is_significant = abs(fit.coefficient_ps_k) > _TEMPERATURE_SIGMAS * fit.u_ps_k
    cost_ns = abs(fit.coefficient_ps_k) * fit.range_k / 1000
    if is_significant and cost_ns >= limits.threshold_ns:
        seen = (
            f"The difference follows the temperature by {fit.coefficient_ps_k:+.1f} ± {fit.u_ps_k:.1f} ps/K, "
            f"over a range of {fit.range_k:.1f} K."
        )
        advice = "Keep the temperature steadier, or raise the budget's temperature line."
        yield Finding("temperature", seen, cost_ns, advice)


def _of_position(ccd: Ccd, names: Names, limits: Limits) -> Iterator[Finding]:
    """Finds an error in the coordinates, which shows as a dependence on the satellites' directions."""
    fit = ccd.position
    if fit and fit.is_significant and fit.track_rms_ns >= limits.threshold_ns:
        seen = (
            f"The tracks show a position error of {local_text(fit.offset_m)} in the coordinates of {names[0]}, or the "
            f"opposite in those of {names[1]}. "
            f"It moves single tracks by {fit.track_rms_ns:.2f} ns rms, and their mean by {fit.bias_ns:+.2f} ns."
        )
        advice = (
            "Give the travelling receiver better coordinates. A fixed receiver's error is part of its C, which then "
            "holds only while it keeps them."
        )
        yield Finding("position", seen, fit.budget_ns, advice)
