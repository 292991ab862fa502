"""All findings of a trip's visits, and whether the travelling receiver can leave each."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from processing.calibration.checks import files
from processing.calibration.checks.consistency import refs_of_systems, travelling_delays
from processing.calibration.checks.declared import check_declared
from processing.calibration.checks.delta_t0 import check_delta_t0
from processing.calibration.checks.difference import check_difference
from processing.calibration.checks.equipment import VOIDING_KINDS
from processing.calibration.difference.finding import Finding, Limits, Readiness
from processing.calibration.results import ClockSource, Closure, Difference, Notice
from processing.calibration.trip.trip_data import TripData
from processing.formats.campaign.schema import CampaignFile, Visit
from processing.tracks.position import NS_PER_M_OF_HEIGHT, local_text
from processing.wording import listed

_PPP_POSITION_M = 0.05  # what a PPP phase centre is good to, with the frames' drift
# Other codes are sent by few satellites, whose comings and goings look like steps.
_MAIN_CODES = ("GPS:L3P", "GPS:L1C", "GPS:L1P", "GPS:L2P", "GAL:L3E", "GAL:E1", "GAL:E5a")
_MOVING = ("step", "drift", "daily", "clock", "closure", "position")  # kinds that either receiver can cause
_SAME_TIME_DAYS = 0.15


def check_trip(
    campaign: CampaignFile,
    data: TripData,
    differences: Sequence[Difference],
    closures: Sequence[Closure],
    sources: Sequence[ClockSource],
    of_whole_trip: Sequence[Finding],
) -> list[Finding]:
    """Returns the findings of all visits, each fault once. An accepted finding carries the coordinator's reason."""
    limits = Limits(**campaign.checks.model_dump())
    findings = []
    for number, visit in enumerate(campaign.visit, 1):
        of_visit = _of_differences(campaign, differences, closures, number, limits)
        of_visit += _of_files(campaign, data, number, limits)
        of_visit += check_delta_t0(campaign, data, number, limits)
        of_visit += refs_of_systems(campaign, data, number, limits)
        of_visit += travelling_delays(campaign, data, number, limits)
        of_visit += check_declared(campaign, data, sources, number, limits)
        of_visit += [finding for finding in of_whole_trip if finding.visit == number]
        for source in sources:
            if source.visit == number:
                of_visit += _of_solution(campaign, source, limits)
        of_visit += _of_stations(campaign, sources, number)
        findings += [_as_decided(visit, replace(finding, visit=number)) for finding in _once_each(of_visit)]
    return findings


def voided(campaign: CampaignFile, difference: Difference, of_equipment: Sequence[Finding]) -> Difference:
    """Marks the difference if a finding that nobody has accepted shows that it is useless for C."""
    for finding in of_equipment:
        from_rinex = bool(difference.baseline or difference.software)
        bears_on_it = (
            finding.visit == difference.visit
            and finding.receiver in (campaign.travelling, difference.receiver)
            and (finding.signal == difference.signal or (not finding.signal and from_rinex))
            and not (finding.kind == "code-change" and from_rinex)
        )
        is_accepted = _as_decided(campaign.visit[difference.visit - 1], finding).accepted
        if bears_on_it and finding.kind in VOIDING_KINDS and not is_accepted:
            return replace(difference, void=f"{finding.key} of visit {finding.visit}")
    return difference


def readiness(
    campaign: CampaignFile, differences: Sequence[Difference], findings: Sequence[Finding], notices: Sequence[Notice]
) -> tuple[Readiness, ...]:
    """Returns, for each visit, whether the travelling receiver can be shipped on, and the reasons against it."""
    verdicts = []
    for number, visit in enumerate(campaign.visit, 1):
        compared = {difference.receiver for difference in differences if difference.visit == number}
        reasons = []
        if not visit.receiver:
            reasons.append("No fixed receiver takes part.")
        for fixed in visit.receiver:
            if fixed.code not in compared:
                reasons.append(f"There is no difference with {fixed.code} yet.")
        reasons += [notice.message for notice in notices if notice.visit == number and notice.level == "problem"]
        reasons += [finding.seen for finding in findings if finding.visit == number and not finding.accepted]
        verdicts.append(Readiness(visit=number, ready=not reasons, reasons=tuple(reasons)))
    return tuple(verdicts)


def _of_differences(
    campaign: CampaignFile, differences: Sequence[Difference], closures: Sequence[Closure], number: int, limits: Limits
) -> list[Finding]:
    """Returns the findings in a visit's differences, and in the closures that end at it."""
    at_visit = [difference for difference in differences if difference.visit == number]
    findings = []
    for difference in at_visit:
        if not difference.ccd:
            continue
        if difference.baseline and difference.signal not in _MAIN_CODES:
            continue
        names = (campaign.travelling, difference.receiver)
        for finding in (*difference.ccd.findings, *check_difference(difference.ccd, names, limits)):
            findings.append(replace(finding, receiver=difference.receiver))
    findings += _of_closures([closure for closure in closures if closure.visits[1] == number], limits)
    return [_with_culprit(campaign, finding, findings, at_visit) for finding in findings]


def _of_closures(closures: Sequence[Closure], limits: Limits) -> Iterator[Finding]:
    """Finds the closures that are larger than their noise explains."""
    for closure in closures:
        noise_ns = math.hypot(closure.sd_before_ns, closure.sd_after_ns)
        if abs(closure.closure_ns) >= max(limits.threshold_ns, 2 * noise_ns):
            seen = (
                f"The closure against visit {closure.visits[0]} is {closure.closure_ns:+.2f} ns, beyond the noise of "
                f"{noise_ns:.2f} ns."
            )
            advice = (
                "Check δt₀, the cables and the connectors before anything is taken down. The closure goes into u_a."
            )
            yield Finding(
                "closure",
                seen,
                abs(closure.closure_ns),
                advice,
                closure.receiver,
                closure.signal,
                size_ns=closure.closure_ns,
            )


def _with_culprit(
    campaign: CampaignFile, finding: Finding, findings: Sequence[Finding], differences: Sequence[Difference]
) -> Finding:
    """Adds to the finding's text which receiver is at fault.

    What shows against every fixed receiver is the travelling one's doing.
    """
    seen = f"{campaign.travelling} - {finding.receiver}, {finding.signal}: {finding.seen}"
    compared = {
        difference.receiver for difference in differences if difference.signal == finding.signal and difference.ccd
    }
    others = compared - {finding.receiver}
    if finding.kind in _MOVING and others:
        alike = {other.receiver for other in findings if _is_alike(other, finding)} & others
        what = "has the wrong coordinates" if finding.kind == "position" else "is the one that moved"
        if alike == others:
            seen += f" It shows against {listed(sorted(others))} too, so {campaign.travelling} {what}."
        else:
            seen += f" It does not show against {listed(sorted(others - alike))}, so {finding.receiver} {what}."
    return replace(finding, seen=seen)


def _is_alike(finding: Finding, other: Finding) -> bool:
    """Tells whether two findings have the same kind and signal, and about the same time and size."""
    if (finding.kind, finding.signal) != (other.kind, other.signal) or not _are_simultaneous(finding, other):
        return False
    if not finding.size_ns or not other.size_ns:
        return True
    return 0.4 < finding.size_ns / other.size_ns < 2.5


def _are_simultaneous(finding: Finding, other: Finding) -> bool:
    return abs((finding.mjd_utc or 0) - (other.mjd_utc or 0)) < _SAME_TIME_DAYS


def _of_files(campaign: CampaignFile, data: TripData, number: int, limits: Limits) -> Iterator[Finding]:
    """Finds files that are given for the wrong receiver, and headers that change or contradict the register."""
    present = {code: data.tracks[number, code] for code in campaign.files_at(number) if (number, code) in data.tracks}
    yield from files.misfiled(present, _usual_rcvr_lines(campaign, data, number))
    yield from _of_shared_files(campaign, data, number)
    for code in present:
        yield from _of_headers(campaign, data, number, code, limits)


def _usual_rcvr_lines(campaign: CampaignFile, data: TripData, number: int) -> dict[str, str]:
    """Returns the travelling receiver's commonest RCVR line at the other visits, under its code."""
    elsewhere = Counter(
        tracks.headers_in_use()[0].receiver
        for (other_number, code), tracks in data.tracks.items()
        if code == campaign.travelling and other_number != number
    )
    if not elsewhere:
        return {}
    return {campaign.travelling: elsewhere.most_common(1)[0][0]}


def _of_shared_files(campaign: CampaignFile, data: TripData, number: int) -> Iterator[Finding]:
    hashes = {
        code: {file.sha256 for file in data.inputs if (file.visit, file.receiver) == (number, code)}
        for code in campaign.files_at(number)
    }
    for first, second in combinations(hashes, 2):
        if hashes[first] & hashes[second]:
            seen = f"One file is given for both {first} and {second}."
            yield Finding("same-file", seen, None, "Withdraw it from the wrong one.", receiver=second)


def _of_headers(campaign: CampaignFile, data: TripData, number: int, code: str, limits: Limits) -> Iterator[Finding]:
    """Checks one receiver's headers. A fixed receiver's are also compared with those of its previous visit."""
    visit = campaign.visit[number - 1]
    travels = code == campaign.travelling
    entry = campaign.registered(code, None if travels else visit.lab)
    are_corrected = travels or entry.header_change == "clerical"

    tracks = data.tracks[number, code]
    in_time = [tracks]
    earlier_numbers = [earlier for earlier in range(1, number) if campaign.visit[earlier - 1].lab == visit.lab]
    if not travels and earlier_numbers and (earlier_numbers[-1], code) in data.tracks:
        in_time.insert(0, data.tracks[earlier_numbers[-1], code])

    for signal in tracks.signals:
        parts = [part.of_signal(signal) for part in in_time]
        for change in files.header_changes(parts, code, limits, delays_count=not are_corrected):
            if (change.mjd_utc or 0) >= int(visit.start_mjd):
                yield change
        yield from files.against_register(parts[-1], entry, travels, limits)


def _of_solution(campaign: CampaignFile, source: ClockSource, limits: Limits) -> Iterator[Finding]:
    """Finds an antenna that PPP has no model of, or else header coordinates that are off the PPP phase centre."""
    code = source.receiver
    if not source.has_antenna_model:
        seen = f'PPP has no model of the antenna of {code}, which its RINEX header calls "{source.antenna}".'
        advice = "Write the antenna's IGS name into the header, or add an ANTEX file that has it."
        yield Finding("antenna", seen, cost_ns=3.0, advice=advice, receiver=code)
        return
    error_m = np.array(source.header_error_m)
    if np.linalg.norm(error_m) > _PPP_POSITION_M:
        rms_ns = float(np.linalg.norm(error_m * [1.7, 1.7, 2.3]))  # of a track, under an even sky above 10 degrees
        seen = (
            f"The coordinates of {code} are {local_text(error_m.tolist())} from its PPP phase centre. That moves its "
            f"tracks' mean by {NS_PER_M_OF_HEIGHT * error_m[2]:+z.2f} ns, and single tracks by the cost given."
        )
        advice = (
            "Correct its tracks to that position."
            if code == campaign.travelling
            else "The error is part of its C, which holds only while it keeps them."
        )
        if rms_ns >= limits.threshold_ns:
            yield Finding("ppp-position", seen, rms_ns, advice, code)


def _of_stations(campaign: CampaignFile, sources: Sequence[ClockSource], number: int) -> Iterator[Finding]:
    """Finds a marker name that is another receiver's code, or the travelling receiver's name at its other visits."""
    travelling = campaign.travelling
    names = {source.receiver: _short_name(source.station) for source in sources if source.visit == number}
    travelling_names = {
        _short_name(source.station) for source in sources if source.receiver == travelling and source.visit != number
    }
    for code, name in names.items():
        owners = []
        if name != _short_name(code):
            owners = [other for other in campaign.files_at(number) if _short_name(other) == name]
        if travelling_names == {name} and names.get(travelling, name) != name:
            owners.append(travelling)
        if owners and names.get(owners[0]) != name:
            seen = f"The RINEX files under {code} name the station {name}, which is {owners[0]}."
            yield Finding("misfiled", seen, None, "File them under the right receiver.", receiver=code)


def _short_name(station: str) -> str:
    return station[:4].upper()


def _once_each(findings: Sequence[Finding]) -> list[Finding]:
    """Keeps one finding of a fault that several signals show, by preference that of ionosphere-free GPS."""
    kept: list[Finding] = []
    for finding in sorted(findings, key=lambda finding: (not finding.signal.startswith("GPS:L3"), finding.signal)):
        if not any(_is_same_fault(earlier, finding) for earlier in kept):
            kept.append(finding)
    return kept


def _is_same_fault(finding: Finding, other: Finding) -> bool:
    if (finding.kind, finding.receiver) != (other.kind, other.receiver):
        return False
    return finding.key == other.key or (finding.signal != other.signal and _are_simultaneous(finding, other))


def _as_decided(visit: Visit, finding: Finding) -> Finding:
    """Marks the finding as accepted, unless it now costs more than the coordinator has accepted."""
    for acceptance in visit.accepted:
        if acceptance.key != finding.key:
            continue
        if acceptance.up_to_ns is None or (finding.cost_ns or 0) <= acceptance.up_to_ns:
            return replace(finding, accepted=acceptance.reason)
    return finding
