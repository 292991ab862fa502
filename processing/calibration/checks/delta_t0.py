"""Findings in δt₀, the delay of the travelling receiver's 1 PPS after UTC(k)."""

import math
from collections.abc import Iterator

import numpy as np

from processing.calibration.difference.finding import Finding, Limits
from processing.calibration.trip.travelling import delta_t0_at_ns
from processing.calibration.trip.trip_data import TripData, tracks_in_use
from processing.formats.campaign.schema import CampaignFile, Visit
from processing.formats.campaign.setup import measured_by


def check_delta_t0(campaign: CampaignFile, data: TripData, number: int, limits: Limits) -> Iterator[Finding]:
    visit = campaign.visit[number - 1]
    reason = _why_unknown(campaign, data, number, limits)
    if reason:
        advice = (
            "Measure it and enter it, also if the files' REF DLY is right. Otherwise the coordinator can accept this "
            "finding with a reason."
        )
        yield Finding("no-delta-t0", f"δt₀ is not known at this visit: {reason}.", None, advice)
    yield from _of_counter(visit, limits)


def _why_unknown(campaign: CampaignFile, data: TripData, number: int, limits: Limits) -> str:
    """Returns an empty text if δt₀ is measured, or if the files' REF DLY is this laboratory's own."""
    visit, code = campaign.visit[number - 1], campaign.travelling
    place = number, code
    if visit.ref_delay_ns is not None:
        return ""
    if place not in data.tracks:
        has_data = place in data.observed or place in data.clock_files
        is_covered = any(restart.mjd <= visit.start_mjd for restart in visit.restart)
        return f"it is not entered, and the files of {code} state no REF DLY" if has_data and not is_covered else ""

    for ref_ns in _stated_refs_ns(campaign, data, number, only_unreplaced=True):
        if ref_ns is None:
            return f"it is not entered, and the files of {code} state no REF DLY"
        if ref_ns == 0:
            return f"it is not entered, and the REF DLY of 0 in the files of {code} may be a placeholder"
        doubt = _doubt_about(campaign, data, number, ref_ns, limits)
        if doubt:
            return f"it is not entered, and the REF DLY of {ref_ns:g} ns in the files of {code} {doubt}"
    return ""


def _doubt_about(campaign: CampaignFile, data: TripData, number: int, ref_ns: float, limits: Limits) -> str:
    """A REF DLY belongs to the laboratory at which it was first stated, unless δt₀ was measured otherwise there."""
    for earlier_number, earlier in enumerate(campaign.visit[: number - 1], 1):
        if ref_ns not in _stated_refs_ns(campaign, data, earlier_number):
            continue
        if earlier.lab != campaign.visit[number - 1].lab:
            return f"is still that of visit {earlier_number} at {earlier.lab}"
        if earlier.ref_delay_ns is not None and abs(earlier.ref_delay_ns - ref_ns) >= limits.threshold_ns:
            return f"was measured as {earlier.ref_delay_ns:g} ns at visit {earlier_number}"
        return ""
    return ""


def _stated_refs_ns(
    campaign: CampaignFile, data: TripData, number: int, only_unreplaced: bool = False
) -> list[float | None]:
    """Returns the REF DLY values in the travelling receiver's files, or only those that no restart replaces."""
    tracks, refs_ns = data.tracks.get((number, campaign.travelling)), []
    if tracks is None:
        return []
    for signal in tracks.signals:
        own = tracks_in_use(campaign, tracks, number, campaign.travelling, signal)
        if only_unreplaced:
            own = own.select(np.isnan(delta_t0_at_ns(campaign.visit[number - 1], own.start_utc_s)))
        refs_ns += [
            header.delays.ref(signal) if header.delays.kind != "TOT" else None for header in own.headers_in_use()
        ]
    return list(dict.fromkeys(refs_ns))


def _of_counter(visit: Visit, limits: Limits) -> Iterator[Finding]:
    runs_ns = {run.when: run.delta_t0_ns for run in visit.counter}
    if visit.restart:
        runs_ns["before"] = max(visit.restart, key=lambda restart: restart.mjd).ref_delay_ns
    if len(runs_ns) == 2:
        change_ns = runs_ns["after"] - runs_ns["before"]
        noise_ns = math.hypot(*(run.jitter_ns / math.sqrt(run.readings) for run in visit.counter))
        if abs(change_ns) >= max(limits.threshold_ns, 3 * noise_ns):
            seen = f"δt₀ after the measurement is {change_ns:+.2f} ns from what it was before."
            advice = "Check the connectors and measure again. If it changed at a known time, record a restart there."
            yield Finding("delta-t0", seen, abs(change_ns), advice)

    measured_ns = measured_by(visit.counter, bool(visit.restart)).get("ref_delay_ns")
    if measured_ns is None:
        return
    apart_ns = (visit.ref_delay_ns or 0) - measured_ns
    if abs(apart_ns) >= limits.threshold_ns:
        seen = f"The δt₀ in use is {apart_ns:+.2f} ns from the counter's {measured_ns:.2f} ns."
        yield Finding("typed-delta-t0", seen, abs(apart_ns), "Correct the typed value, or enter the readings again.")
