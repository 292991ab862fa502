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
_MOVING = ("step", "drift", "daily", "clock", "closure", "position")


def check_trip(
    campaign: CampaignFile,
    data: TripData,
    differences: Sequence[Difference],
    closures: Sequence[Closure],
    sources: Sequence[ClockSource],
    of_whole_trip: Sequence[Finding],
) -> list[Finding]:
    limits, findings = Limits(**campaign.checks.model_dump()), []
    for number, visit in enumerate(campaign.visit, 1):
        own = [one for one in differences if one.visit == number]
        found = [
            replace(finding, receiver=one.receiver)
            for one in own
            if one.ccd and (not one.baseline or one.signal in _MAIN_CODES)
            for finding in (*one.ccd.findings, *check_difference(one.ccd, (campaign.travelling, one.receiver), limits))
        ]
        found += _of_closures([closure for closure in closures if closure.visits[1] == number], limits)
        found = [_with_culprit(campaign, finding, found, own) for finding in found]
        found += [*_of_files(campaign, data, number, limits), *check_delta_t0(campaign, data, number, limits)]
        found += [*refs_of_systems(campaign, data, number, limits), *travelling_delays(campaign, data, number, limits)]
        found += check_declared(campaign, data, sources, number, limits)
        found += [finding for finding in of_whole_trip if finding.visit == number]
        found += [one for source in sources if source.visit == number for one in _of_solution(campaign, source, limits)]
        found += _of_stations(campaign, sources, number)
        findings += [_as_decided(visit, replace(finding, visit=number)) for finding in _once_each(found)]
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
    verdicts = []
    for number, visit in enumerate(campaign.visit, 1):
        compared = {one.receiver for one in differences if one.visit == number}
        reasons = ["No fixed receiver takes part."] * (not visit.receiver)
        reasons += [
            f"There is no difference with {fixed.code} yet." for fixed in visit.receiver if fixed.code not in compared
        ]
        reasons += [notice.message for notice in notices if (notice.visit, notice.level) == (number, "problem")]
        reasons += [finding.seen for finding in findings if finding.visit == number and not finding.accepted]
        verdicts.append(Readiness(number, not reasons, tuple(reasons)))
    return tuple(verdicts)


def _of_closures(closures: Sequence[Closure], limits: Limits) -> Iterator[Finding]:
    for one in closures:
        noise_ns = math.hypot(one.sd_before_ns, one.sd_after_ns)
        if abs(one.closure_ns) >= max(limits.threshold_ns, 2 * noise_ns):
            seen = (
                f"The closure against visit {one.visits[0]} is {one.closure_ns:+.2f} ns, beyond the noise of "
                f"{noise_ns:.2f} ns."
            )
            advice = (
                "Check δt₀, the cables and the connectors before anything is taken down. The closure goes into u_a."
            )
            yield Finding(
                "closure", seen, abs(one.closure_ns), advice, one.receiver, one.signal, size_ns=one.closure_ns
            )


def _with_culprit(
    campaign: CampaignFile, finding: Finding, found: Sequence[Finding], differences: Sequence[Difference]
) -> Finding:
    """What shows against every fixed receiver is the travelling one's doing."""
    seen = f"{campaign.travelling} - {finding.receiver}, {finding.signal}: {finding.seen}"
    others = {one.receiver for one in differences if one.signal == finding.signal and one.ccd} - {finding.receiver}
    if finding.kind in _MOVING and others:
        alike = {one.receiver for one in found if _is_alike(one, finding)} & others
        what = "has the wrong coordinates" if finding.kind == "position" else "is the one that moved"
        if alike == others:
            seen += f" It shows against {listed(sorted(others))} too, so {campaign.travelling} {what}."
        else:
            seen += f" It does not show against {listed(sorted(others - alike))}, so {finding.receiver} {what}."
    return replace(finding, seen=seen)


def _is_alike(one: Finding, other: Finding) -> bool:
    return (
        (one.kind, one.signal) == (other.kind, other.signal)
        and abs((one.mjd_utc or 0) - (other.mjd_utc or 0)) < 0.15
        and (not one.size_ns or not other.size_ns or 0.4 < one.size_ns / other.size_ns < 2.5)
    )


def _of_files(campaign: CampaignFile, data: TripData, number: int, limits: Limits) -> Iterator[Finding]:
    visit, travelling = campaign.visit[number - 1], campaign.travelling
    present = {code: data.tracks[number, code] for code in campaign.files_at(number) if (number, code) in data.tracks}
    elsewhere = Counter(
        tracks.headers_in_use()[0].receiver
        for (n, code), tracks in data.tracks.items()
        if code == travelling and n != number
    )
    yield from files.misfiled(present, {travelling: elsewhere.most_common(1)[0][0]} if elsewhere else {})
    hashes = {
        code: {file.sha256 for file in data.inputs if (file.visit, file.receiver) == (number, code)}
        for code in campaign.files_at(number)
    }
    for one, other in combinations(hashes, 2):
        if hashes[one] & hashes[other]:
            yield Finding(
                "same-file",
                f"One file is given for both {one} and {other}.",
                None,
                "Withdraw it from the wrong one.",
                other,
            )
    earlier = [n for n in range(1, number) if campaign.visit[n - 1].lab == visit.lab]
    for code, tracks in present.items():
        entry = campaign.registered(code, None if code == travelling else visit.lab)
        for signal in tracks.signals:
            parts = [
                data.tracks[n, code].of_signal(signal)
                for n in earlier[-1:]
                if code != travelling and (n, code) in data.tracks
            ]
            are_corrected = entry.header_change == "clerical" or code == travelling
            changes = files.header_changes([*parts, tracks.of_signal(signal)], code, limits, not are_corrected)
            yield from (change for change in changes if (change.mjd_utc or 0) >= int(visit.start_mjd))
            yield from files.against_register(tracks.of_signal(signal), entry, code == travelling, limits)


def _of_solution(campaign: CampaignFile, source: ClockSource, limits: Limits) -> Iterator[Finding]:
    code = source.receiver
    if not source.has_antenna_model:
        seen = f'PPP has no model of the antenna of {code}, which its RINEX header calls "{source.antenna}".'
        yield Finding(
            "antenna",
            seen,
            3.0,
            "Write the antenna's IGS name into the header, or add an ANTEX file that has it.",
            code,
        )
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
    """A marker name that is another receiver's code, or the travelling receiver's at its other visits."""
    names = {one.receiver: one.station[:4].upper() for one in sources if one.visit == number}
    elsewhere = {
        one.station[:4].upper() for one in sources if one.receiver == campaign.travelling and one.visit != number
    }
    for code, name in names.items():
        owners = [other for other in campaign.files_at(number) if other[:4].upper() == name != code[:4].upper()]
        owners += [campaign.travelling] * (elsewhere == {name} and names.get(campaign.travelling, name) != name)
        if owners and names.get(owners[0]) != name:
            seen = f"The RINEX files under {code} name the station {name}, which is {owners[0]}."
            yield Finding("misfiled", seen, None, "File them under the right receiver.", code)


def _once_each(found: Sequence[Finding]) -> list[Finding]:
    """Several signals show one fault."""
    kept: list[Finding] = []
    for finding in sorted(found, key=lambda one: (not one.signal.startswith("GPS:L3"), one.signal)):
        twins = (one for one in kept if (one.kind, one.receiver) == (finding.kind, finding.receiver))
        if not any(
            one.key == finding.key
            or (one.signal != finding.signal and abs((one.mjd_utc or 0) - (finding.mjd_utc or 0)) < 0.15)
            for one in twins
        ):
            kept.append(finding)
    return kept


def _as_decided(visit: Visit, finding: Finding) -> Finding:
    for acceptance in visit.accepted:
        if acceptance.key == finding.key and (
            acceptance.up_to_ns is None or (finding.cost_ns or 0) <= acceptance.up_to_ns
        ):
            return replace(finding, accepted=acceptance.reason)
    return finding
