"""Findings in δt₀, the delay of the travelling receiver's 1 PPS after UTC(k)."""

import math
from collections.abc import Iterator

import numpy as np

from processing.calibration.difference.finding import Finding, Limits
from processing.calibration.results import Notice
from processing.calibration.trip.travelling import delta_t0_at_ns
from processing.calibration.trip.trip_data import TripData, tracks_in_use
from processing.formats.campaign.schema import CampaignFile, Visit
from processing.formats.campaign.setup import measured_by

_ROUGHLY_NS = 1.0  # a REF DLY is often entered before the careful measurement


def check_delta_t0(campaign: CampaignFile, data: TripData, number: int, limits: Limits) -> Iterator[Finding]:
    """Finds a δt₀ that is unknown at a visit, that disagrees with the counter, or that has the wrong sign."""
    visit = campaign.visit[number - 1]
    reason = _why_unknown(campaign, data, number, limits)
    if reason:
        advice = (
            "Measure it and enter it, also if the files' REF DLY is right. Otherwise the coordinator can accept this "
            "finding with a reason."
        )
        yield Finding("no-delta-t0", f"δt₀ is not known at this visit: {reason}.", None, advice)
    yield from _of_counter(visit, limits)
    for ref_ns in _own_replaced_refs_ns(campaign, data, number):
        if visit.ref_delay_ns is not None and abs(visit.ref_delay_ns + ref_ns) < _ROUGHLY_NS:
            seen = f"δt₀ is {visit.ref_delay_ns:g} ns, and the REF DLY entered here has the other sign: {ref_ns:g} ns."
            advice = "δt₀ is positive when the receiver's pulse comes after UTC(k). Correct whichever is wrong."
            yield Finding("delta-t0-sign", seen, abs(visit.ref_delay_ns - ref_ns), advice)


def replaced_refs(campaign: CampaignFile, data: TripData) -> Iterator[Notice]:
    """Tells where a laboratory has entered one value in the travelling receiver, and given another as δt₀."""
    for number, visit in enumerate(campaign.visit, 1):
        for ref_ns in _own_replaced_refs_ns(campaign, data, number):
            message = (
                f"δt₀ is {visit.ref_delay_ns:g} ns, and the REF DLY that was entered in {campaign.travelling} here is "
                f"{ref_ns:g} ns. δt₀ is used: check that it is the right one."
            )
            yield Notice("warning", message, number, campaign.travelling)


def _own_replaced_refs_ns(campaign: CampaignFile, data: TripData, number: int) -> list[float]:
    """Returns the REF DLY values that are new at this visit, and that differ from every δt₀ of it."""
    visit = campaign.visit[number - 1]
    if visit.ref_delay_ns is None or number == 1:
        return []
    earlier_ns = [ref_ns for earlier in range(1, number) for ref_ns in _stated_refs_ns(campaign, data, earlier)]
    given_ns = [visit.ref_delay_ns, *(restart.ref_delay_ns for restart in visit.restart)]
    return [
        ref_ns
        for ref_ns in _stated_refs_ns(campaign, data, number)
        if ref_ns and earlier_ns and ref_ns not in earlier_ns
        if all(abs(ref_ns - delta_t0_ns) >= _ROUGHLY_NS for delta_t0_ns in given_ns)
    ]


def _why_unknown(campaign: CampaignFile, data: TripData, number: int, limits: Limits) -> str:
    """Returns an empty text if δt₀ is measured, or if the files' REF DLY is this laboratory's own."""
    visit = campaign.visit[number - 1]
    code = campaign.travelling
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
    """Returns why a stated REF DLY may not be this visit's δt₀, or an empty text.

    A REF DLY belongs to the laboratory at which it was first stated, unless δt₀ was measured otherwise there.
    """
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
    tracks = data.tracks.get((number, campaign.travelling))
    if tracks is None:
        return []
    refs_ns = []
    for signal in tracks.signals:
        in_use = tracks_in_use(campaign, tracks, number, campaign.travelling, signal)
        if only_unreplaced:
            in_use = in_use.select(np.isnan(delta_t0_at_ns(campaign.visit[number - 1], in_use.start_utc_s)))
        refs_ns += [
            header.delays.ref(signal) if header.delays.kind != "TOT" else None for header in in_use.headers_in_use()
        ]
    return list(dict.fromkeys(refs_ns))


def _of_counter(visit: Visit, limits: Limits) -> Iterator[Finding]:
    """Finds a δt₀ that changes between the counter's two runs, or a typed one that is not the counter's."""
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
