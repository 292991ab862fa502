"""Links from two-way satellite time transfer files (ITU-R TF.1153).

UTC(1) - UTC(2) = (TW1 + ESDVAR1) / 2 + REFDELAY1 - (TW2 + ESDVAR2) / 2 - REFDELAY2 + (CALR1 - CALR2) / 2

TW         a station's reading of the other's signal
ESDVAR     the change of its own delay since the calibration
REFDELAY   the delay between its time scale and its modem's reference
CALR       the calibration value, which enters only where the switch S is 1
CI         the number that names that calibration
"""

from itertools import pairwise

import numpy as np

from processing.errors import InputError
from processing.formats.two_way import Measurement, read_two_way
from processing.physics.timescales import DAY_S
from processing.time_links.imports.reading import Sources, read_each
from processing.time_links.link import State, TimeLink, link_of
from processing.wording import counted, day_ranges, listed

_CALIBRATED, _UNCALIBRATED = 1, 9  # values of S
_SAME_CALR_NS = 0.0015  # the files give CALR to 0.001 ns
Pair = tuple[Measurement, Measurement]  # the two stations' lines of one measurement


def two_way_links(a: Sources, b: Sources) -> dict[tuple[str, str], TimeLink | InputError]:
    """Returns the link of each pair of stations, by a's and b's station. One pair's refusal spares the others."""
    warnings: list[str] = []
    ours, theirs = (_by_measurement(sources, warnings) for sources in (a, b))
    pairs: dict[tuple[str, str], list[Pair]] = {}
    for (local, remote, start_s), line in sorted(ours.items()):
        counterpart = theirs.get((remote, local, start_s))
        if local != remote and counterpart:
            pairs.setdefault((local, remote), []).append((line, counterpart))
    if not pairs:
        stations = [listed(sorted({local for local, *_ in lines})) for lines in (ours, theirs)]
        raise InputError(
            f"No measurement of {stations[0]} pairs with one of {stations[1]}.",
            remedy="Give both laboratories' files of the same days.",
        )
    links: dict[tuple[str, str], TimeLink | InputError] = {}
    for names, lines in pairs.items():
        try:
            links[names] = _two_way_link(lines, list(warnings))
        except InputError as error:
            links[names] = error
    return links


def _two_way_link(pairs: list[Pair], warnings: list[str]) -> TimeLink:
    """Returns the link of one pair of stations, by the equation above."""
    stations = f"{pairs[0][0].local} - {pairs[0][0].remote}"
    others = {line.switch for pair in pairs for line in pair} - {_CALIBRATED, _UNCALIBRATED}
    if others:
        raise InputError(
            f"The measurements of {stations} have S = {listed(sorted(others))}.",
            remedy="Only S = 1 and S = 9 can be evaluated.",
        )
    complete, uncalibrated_ns = [], []
    for one, two in pairs:
        if one.tw_s is None or two.tw_s is None or one.refdelay_s is None or two.refdelay_s is None:
            continue
        difference_s = (one.tw_s - two.tw_s) / 2 + one.refdelay_s - two.refdelay_s
        uncalibrated_ns.append(1e9 * difference_s + ((one.esdvar_ns or 0) - (two.esdvar_ns or 0)) / 2)
        complete.append((one, two))
    if not complete:
        raise InputError(f"Every measurement of {stations} lacks TW or REFDELAY.")
    if len(complete) < len(pairs):
        warnings.append(f"Left out {counted(len(pairs) - len(complete), 'measurement')} without TW or REFDELAY.")
    if any(line.esdvar_ns is None for pair in complete for line in pair):
        warnings.append("A missing ESDVAR counts as 0.")
    states = _two_way_states(complete, warnings)
    mjd_utc = np.array([(one.start_utc_s + one.length_s / 2) / DAY_S for one, _ in complete])
    values_ns = np.array(uncalibrated_ns) + [state.added_ns for state in states]
    return link_of("twstft", stations, mjd_utc, values_ns, warnings, states)


def _two_way_states(pairs: list[Pair], warnings: list[str]) -> list[State]:
    """Returns the calibration of each measurement. No CALR is applied to one that is not calibrated."""
    with_esdvar = {line.local for pair in pairs for line in pair if line.esdvar_ns}
    causes = [_why_uncalibrated(*pair) or _lacks_esdvar(pair, with_esdvar) for pair in pairs]
    days_by_cause: dict[str, list[int]] = {}
    pairs_by_id: dict[int | None, list[Pair]] = {}
    for (one, two), cause in zip(pairs, causes, strict=True):
        if cause:
            days_by_cause.setdefault(cause, []).append(one.start_utc_s // DAY_S)
        else:
            pairs_by_id.setdefault(one.calibration_id, []).append((one, two))
    for cause, days_mjd in days_by_cause.items():
        warnings.append(
            f"The files leave {counted(len(days_mjd), 'measurement')} of {day_ranges(days_mjd)} uncalibrated: "
            f"{cause}. No CALR is applied there, so the files' own values hold an unknown constant."
        )
    uncertainties_ns = {}
    for calibration_id, of_calibration in pairs_by_id.items():
        uncertainties_ns[calibration_id] = _header_uncertainty_ns(of_calibration, warnings)
        _warn_of_changed_calr(of_calibration, warnings)
    states = []
    for pair, cause in zip(pairs, causes, strict=True):
        if cause:
            states.append(State())
            continue
        calr_ns, calibration_id = _calr_ns(pair), pair[0].calibration_id
        label = f"CI {calibration_id} of the files, CALR {calr_ns:+z.3f} ns"
        states.append(State(calr_ns, calibrated_by=label, u_ns=uncertainties_ns[calibration_id]))
    return states


def _why_uncalibrated(one: Measurement, two: Measurement) -> str:
    """Returns the cause, or nothing where both lines have S = 1, the same CI and opposite CALR."""
    uncalibrated = [line.local for line in (one, two) if line.switch == _UNCALIBRATED]
    if uncalibrated:
        return f"S is 9 at {listed(uncalibrated)}"
    if one.calr_ns is None or two.calr_ns is None:
        return f"CALR is missing at {listed(line.local for line in (one, two) if line.calr_ns is None)}"
    unnamed = [line.local for line in (one, two) if line.calibration_id is None]
    if unnamed:
        return f"CI is 999 or 0 at {listed(unnamed)}, which names no calibration"
    both = listed(f"{line.local} has CI {line.calibration_id} with CALR {line.calr_ns:+.3f} ns" for line in (one, two))
    if one.calibration_id != two.calibration_id:
        return f"the two ends name different calibrations ({both})"
    if abs(one.calr_ns + two.calr_ns) > _SAME_CALR_NS:
        return f"the CALR of the two ends are not opposite ({both})"
    return ""


def _lacks_esdvar(pair: Pair, with_esdvar: set[str]) -> str:
    """Returns the cause where a line lacks the ESDVAR that its station's other lines have. As 0 it would be a step."""
    lacking = [line.local for line in pair if line.esdvar_ns is None and line.local in with_esdvar]
    return f"ESDVAR is missing at {listed(lacking)}, whose other lines have one" if lacking else ""


def _calr_ns(pair: Pair) -> float:
    """Returns what CALR adds to a calibrated measurement."""
    one, two = pair
    assert one.calr_ns is not None
    assert two.calr_ns is not None
    return (one.calr_ns - two.calr_ns) / 2


def _header_uncertainty_ns(pairs: list[Pair], warnings: list[str]) -> float | None:
    """Returns the largest uncertainty that a header states for the one CI of these measurements."""
    name = f"CI {pairs[0][0].calibration_id}"
    stated = [(line.local, line.calibration_u_ns) for pair in pairs for line in pair if line.calibration_u_ns]
    if not stated:
        warnings.append(f"No header has a CAL line with the uncertainty of {name}, so the link has no u there.")
        return None
    stations = {station for station, _ in stated}
    values_ns = sorted({u_ns for _, u_ns in stated})
    if len(stations) == 1:
        warnings.append(f"Only the header of {stations.pop()} has a CAL line with the uncertainty of {name}.")
    if len(values_ns) > 1:
        values = listed(f"{u_ns:g} ns" for u_ns in values_ns)
        warnings.append(f"The headers state different uncertainties for {name}: {values}. The largest is used.")
    return values_ns[-1]


def _warn_of_changed_calr(pairs: list[Pair], warnings: list[str]) -> None:
    """Warns where CALR changes among measurements of one CI."""
    for earlier, later in pairwise(pairs):
        if abs(_calr_ns(later) - _calr_ns(earlier)) > _SAME_CALR_NS:
            warnings.append(
                f"CALR changes from {_calr_ns(earlier):+.3f} ns to {_calr_ns(later):+.3f} ns on MJD "
                f"{later[0].start_utc_s // DAY_S}, but CI stays {later[0].calibration_id}. One calibration has one "
                "CALR, so check which of the two is right."
            )


def _by_measurement(sources: Sources, warnings: list[str]) -> dict[tuple[str, str, int], Measurement]:
    """Returns the files' lines by local station, remote station and start. Lines that disagree are left out."""
    lines: dict[tuple[str, str, int], Measurement] = {}
    disputed = set()
    for lines_of_file in read_each(sources, read_two_way, warnings):
        for line in lines_of_file:
            key = (line.local, line.remote, line.start_utc_s)
            if key not in lines:
                lines[key] = line
            elif lines[key] != line:
                disputed.add(key)
    if disputed:
        warnings.append(f"Left out {counted(len(disputed), 'measurement')} on which two lines disagree.")
    return {key: line for key, line in lines.items() if key not in disputed}
