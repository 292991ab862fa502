"""Findings where two things that should agree do not: two visits, two systems' headers, or a trip's first and later."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations

from processing.calibration.difference.finding import Finding, Limits
from processing.calibration.results import LinkResult
from processing.calibration.trip.trip_data import TripData, last_headers_in_use
from processing.formats.campaign.schema import CampaignFile
from processing.physics.delays import Delays


def revisits(campaign: CampaignFile, links: Sequence[LinkResult], limits: Limits) -> Iterator[Finding]:
    """Finds the receivers whose two visits give different values of C against home."""
    against_home = [link for link in links if link.reference_lab == campaign.home]
    for earlier, later in combinations(sorted(against_home, key=lambda link: link.visit), 2):
        if _ends(earlier) != _ends(later):
            continue
        change_ns = later.c_ns - earlier.c_ns
        if abs(change_ns) >= max(limits.threshold_ns, math.hypot(earlier.u_ns, later.u_ns)):
            seen = (
                f"C of {later.receiver} - {later.reference}, {later.signal} is {change_ns:+.2f} ns from that of visit "
                f"{earlier.visit}."
            )
            advice = (
                "Check δt₀ of both visits. If the receiver has changed in between, accept this finding: each C holds "
                "from its own visit on."
            )
            yield Finding("revisit", seen, abs(change_ns), advice, later.receiver, later.signal, visit=later.visit)


def _ends(link: LinkResult) -> tuple[str, str, str, str]:
    return link.lab, link.receiver, link.reference, link.signal


def refs_of_systems(campaign: CampaignFile, data: TripData, number: int, limits: Limits) -> Iterator[Finding]:
    """Finds a receiver whose files state different REF delays, though it has only one 1 PPS cable."""
    visit = campaign.visit[number - 1]
    for code in campaign.files_at(number):
        if code == campaign.travelling and visit.ref_delay_ns is not None:
            continue  # δt₀ replaces them all
        refs_ns = {}
        for signal, header in last_headers_in_use(campaign, data, number, code).items():
            ref_ns = header.delays.ref(signal)
            if ref_ns is not None:
                refs_ns[ref_ns] = signal
        if not refs_ns or max(refs_ns) - min(refs_ns) < limits.threshold_ns:
            continue
        low_ns, high_ns = min(refs_ns), max(refs_ns)
        seen = (
            f"The files of {code} state REF DLY as {low_ns:g} ns for {refs_ns[low_ns]}, and as {high_ns:g} ns for "
            f"{refs_ns[high_ns]}."
        )
        advice = "One of them is probably outdated. Make those files again, or enter the value that was measured."
        yield Finding("two-refs", seen, high_ns - low_ns, advice, code)


def travelling_delays(campaign: CampaignFile, data: TripData, number: int, limits: Limits) -> Iterator[Finding]:
    """Finds that the travelling receiver's INT + CAB are stated otherwise than at the first visit."""
    code = campaign.travelling
    if campaign.registered(code).header_change == "clerical":
        return
    changes = [("header", change_ns) for visit, change_ns in data.travelling_changes_ns if visit == number]
    if (number, code) in data.tracks or (number, code) in data.observed:
        changes += [("register", change_ns) for change_ns in _registered_changes_ns(campaign, number)]
    for where, change_ns in changes:
        if abs(change_ns) >= limits.threshold_ns:
            seen = (
                f"The {where} gives {code} an INT + CAB that is {change_ns:+.2f} ns from the first visit's. The "
                "results take its delays as unchanged."
            )
            advice = (
                "If only the number was changed, the coordinator can accept this finding. If its cable or antenna was "
                "changed, C is wrong by that much: measure again with the receiver's own."
            )
            yield Finding("travelling-delays", seen, abs(change_ns), advice, code)
            return


def _registered_changes_ns(campaign: CampaignFile, number: int) -> Iterator[float]:
    """Yields, for each signal, the register's INT + CAB at this visit less that at the first."""
    entry = campaign.registered(campaign.travelling)
    signals = {signal for delays in entry.delays for signal in delays.int_ns} or {"GPS:L1C"}
    for signal in sorted(signals):
        first = entry.delays_at(campaign.visit[0].start_mjd, signal)
        now = entry.delays_at(campaign.visit[number - 1].last_mjd, signal)
        if first and now and first.kind == now.kind != "TOT":
            yield _system_delay_ns(now.completed_by(first), signal) - _system_delay_ns(first.completed_by(now), signal)


def _system_delay_ns(delays: Delays, signal: str) -> float:
    cab_ns = delays.cab(signal) if delays.kind == "INT" else None
    return (delays.stated(signal) or 0.0) + (cab_ns or 0.0)
