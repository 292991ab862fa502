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
Names = tuple[str, str]


def check_difference(ccd: Ccd, names: Names, limits: Limits) -> list[Finding]:
    found = [*_of_coverage(ccd, limits), *_of_patterns(ccd, limits), *_of_position(ccd, names, limits)]
    return [replace(finding, signal=ccd.signal) for finding in found]


def _of_coverage(ccd: Ccd, limits: Limits) -> Iterator[Finding]:
    assert ccd.series
    mjd = np.array(ccd.series.mjd_utc)
    step_days = float(np.median(np.diff(mjd))) if len(mjd) > 1 else 0.0
    in_use = np.array(ccd.series.state[1:]) != "excluded"
    days = step_days + float(np.sum(np.where(np.diff(mjd) > _LONGEST_GAP_DAYS, step_days, np.diff(mjd))[in_use]))
    if days < limits.min_days - 0.1:
        seen = (
            f"The span is short: {days:.1f} days of common data, where {limits.min_days:g} are needed to average "
            "daily effects."
        )
        yield Finding("short-span", seen, ccd.sd_ns, "Keep measuring, and upload the further days.")
    for row in np.flatnonzero(np.diff(mjd) > _LONGEST_GAP_DAYS).tolist():
        seen = f"There is a gap of {duration((mjd[row + 1] - mjd[row]) * DAY_S)} from MJD {mjd[row]:.2f}."
        advice = (
            "Upload what is missing. If the travelling receiver was restarted then, measure δt₀ again and record the "
            "restart."
        )
        yield Finding("gap", seen, ccd.sd_ns, advice, mjd_utc=float(mjd[row]))
    if ccd.dropped and (tracks := ccd.tracks / ccd.epochs) < (4 if system_of(ccd.signal) == "GPS" else 3):
        seen = f"There are few common tracks: {tracks:.1f} an epoch."
        yield Finding(
            "few-tracks",
            seen,
            ccd.sd_ns,
            "Check both antennas' view of the sky, their cables, and the receivers' elevation masks.",
        )


def _of_patterns(ccd: Ccd, limits: Limits) -> Iterator[Finding]:
    patterns, span_days = ccd.patterns, ccd.last_mjd - ccd.first_mjd
    drift_ns = patterns.drift_ns_day * span_days
    explained_ns = (
        ccd.position.noise_ns / np.sqrt(ccd.tracks / ccd.epochs) if ccd.position else 0.1 if is_ppp(ccd.signal) else 2.0
    )
    wanders = patterns.rest_ns > max(3 * explained_ns, limits.threshold_ns)
    if wanders or (abs(patterns.drift_ns_day) > _CLOCK_RATE_NS_DAY and abs(drift_ns) > _CLOCK_RATE_NS_DAY):
        how = (
            f"wanders by {patterns.rest_ns:.2f} ns in all satellites together"
            if wanders
            else f"runs by {patterns.drift_ns_day:+.1f} ns a day"
        )
        advice = "Check that both get the same 1 PPS and frequency, and that both are locked to them."
        seen = f"The receivers seem not to be on one clock: the difference {how}."
        yield Finding("clock", seen, max(patterns.rest_ns, abs(drift_ns)), advice)
        return
    for step in (step for step in patterns.steps if abs(step.size_ns) >= limits.threshold_ns):
        seen = (
            f"The difference has a step of {step.size_ns:+.2f} ± {step.u_ns:.2f} ns at MJD {step.mjd_utc:.3f} "
            f"({calendar_of(step.mjd_utc):%Y-%m-%d %H:%M})."
        )
        advice = (
            "Find what was touched then. After a restart measure δt₀ again and record it; else exclude the wrong side."
        )
        yield Finding("step", seen, abs(step.size_ns), advice, mjd_utc=step.mjd_utc, size_ns=step.size_ns)
    if abs(drift_ns) >= limits.threshold_ns:
        seen = f"The difference has a drift of {patterns.drift_ns_day:+.2f} ns a day."
        yield Finding(
            "drift",
            seen,
            abs(drift_ns),
            "Let the equipment settle, check the connectors, and measure until it is flat.",
            size_ns=drift_ns,
        )
    if patterns.daily_ns >= limits.threshold_ns:
        seen = f"The difference has a daily term with an amplitude of {patterns.daily_ns:.2f} ns."
        advice = "Use whole days. Look for a cable or receiver in changing temperature, and upload a temperature log."
        yield Finding("daily", seen, patterns.daily_ns, advice, size_ns=patterns.daily_ns)
    if (fit := ccd.temperature) and abs(fit.coefficient_ps_k) > _TEMPERATURE_SIGMAS * fit.u_ps_k:
        cost_ns = abs(fit.coefficient_ps_k) * fit.range_k / 1000
        seen = (
            f"The difference follows the temperature by {fit.coefficient_ps_k:+.1f} ± {fit.u_ps_k:.1f} ps/K, over a "
            f"range of {fit.range_k:.1f} K."
        )
        if cost_ns >= limits.threshold_ns:
            yield Finding(
                "temperature", seen, cost_ns, "Keep the temperature steadier, or raise the budget's temperature line."
            )


def _of_position(ccd: Ccd, names: Names, limits: Limits) -> Iterator[Finding]:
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
