"""Findings in what people have declared of a receiver, on its sheet or in the register, against its data."""

import math
import re
from collections.abc import Iterator, Sequence

from processing.calibration.difference.finding import Finding, Limits
from processing.calibration.difference.state import identifying_words
from processing.calibration.results import ClockSource
from processing.calibration.trip.trip_data import TripData, last_headers_in_use
from processing.formats.campaign.schema import CampaignFile, RegisteredReceiver
from processing.formats.campaign.setup import Sheet
from processing.formats.cggtts.header import Header
from processing.tracks.position import NS_PER_M_OF_HEIGHT

_SERIAL_NUMBER = re.compile(r"(?:\D*\d){5,}\D*")  # a model's name has fewer digits
_TALLEST_MOUNT_M = 5.0  # from the marker to the phase centre
_EITHER = "Correct whichever is wrong."

_Known = list[tuple[str, float]]  # where a value stands, and the value


def check_declared(
    campaign: CampaignFile, data: TripData, sources: Sequence[ClockSource], number: int, limits: Limits
) -> Iterator[Finding]:
    """Finds the serial numbers, delays and coordinates that are declared otherwise than a visit's data show."""
    visit = campaign.visit[number - 1]
    for code in campaign.files_at(number):
        is_travelling = code == campaign.travelling
        entry = campaign.registered(code, None if is_travelling else visit.lab)
        headers = last_headers_in_use(campaign, data, number, code)
        solution = next((source for source in sources if (source.visit, source.receiver) == (number, code)), None)
        descriptions = [header.receiver for header in headers.values()]
        if (number, code) in data.rinex_states:
            descriptions.append(data.rinex_states[number, code].rinex_receiver)

        yield from _of_serial_number("register", code, entry.serial_number, descriptions)
        if not is_travelling:  # its coordinates are new at each visit
            yield from _of_registered_position(entry, headers, solution, limits)
        for sheet in (sheet for sheet in visit.sheet if sheet.receiver == code):
            yield from _of_serial_number("sheet", code, sheet.serial_number, descriptions)
            yield from _of_sheet_delays(campaign, number, sheet, entry, headers, limits)
            yield from _of_sheet_position(sheet, None if is_travelling else entry, headers, solution, limits)


def _of_serial_number(where: str, code: str, declared: str, descriptions: Sequence[str]) -> Iterator[Finding]:
    """Finds a header that names another serial number. Many headers state none, and those contradict nothing."""
    declared_words = identifying_words(declared)
    if not declared_words:
        return
    for description in descriptions:
        words = identifying_words(description)
        numbers = [word for word in words if _SERIAL_NUMBER.fullmatch(word)]
        is_named = "".join(declared_words) in "".join(words) or set(numbers) & set(declared_words)
        if numbers and not is_named:
            seen = f'The {where} gives {code} the serial number {declared}, and its files name "{description}".'
            yield Finding(f"{where}-serial", seen, None, f"{_EITHER} The files may be another receiver's.", code)
            return


def _of_registered_position(
    entry: RegisteredReceiver, headers: dict[str, Header], solution: ClockSource | None, limits: Limits
) -> Iterator[Finding]:
    """Finds registered coordinates that are off those of PPP, and a marker that is far from the header's.

    `files.against_register` compares the header with the register's phase centre.
    """
    code = entry.code
    if solution and solution.has_antenna_model and solution.phase_centre_m:
        points = (
            ("phase centre", entry.phase_centre_m, solution.phase_centre_m),
            ("marker", entry.marker_m, solution.marker_m),
        )
        for name, registered_m, solved_m in points:
            distance_m = math.dist(registered_m, solved_m) if registered_m else 0.0
            if NS_PER_M_OF_HEIGHT * distance_m >= limits.threshold_ns:
                seen = f"The register's {name} of {code} is {distance_m:.2f} m from that of PPP."
                yield Finding("register-position", seen, NS_PER_M_OF_HEIGHT * distance_m, _EITHER, code)
    for header in headers.values():
        if entry.marker_m and header.position_m and any(header.position_m):
            distance_m = math.dist(entry.marker_m, header.position_m)
            if distance_m > _TALLEST_MOUNT_M:
                seen = f"The coordinates in the header of {code} are {distance_m:.1f} m from the register's marker."
                yield Finding("register-position", seen, NS_PER_M_OF_HEIGHT * distance_m, _EITHER, code)


def _of_sheet_delays(
    campaign: CampaignFile,
    number: int,
    sheet: Sheet,
    entry: RegisteredReceiver,
    headers: dict[str, Header],
    limits: Limits,
) -> Iterator[Finding]:
    """Finds a CAB or REF on the sheet that is none of the values on which the results rest."""
    for part, declared_ns in (("CAB", sheet.cab_ns), ("REF", sheet.ref_ns)):
        known = _in_use_ns(campaign, number, part, entry, headers)
        if declared_ns is None or not known:
            continue
        where, value_ns = min(known, key=lambda candidate: abs(candidate[1] - declared_ns))
        if abs(value_ns - declared_ns) < limits.threshold_ns:
            continue
        seen = f"The sheet of {entry.code} gives {part} as {declared_ns:g} ns, and {where} {value_ns:g} ns."
        if entry.code != campaign.travelling:
            advice = f"{_EITHER} If the sheet is right, enter its value as the remeasured {part}."
        elif part == "REF":
            advice = f"{_EITHER} If the sheet is right, enter its value as δt₀."
        else:
            advice = f"{_EITHER} The travelling receiver must keep its own antenna cable."
        yield Finding(f"sheet-{part.lower()}", seen, abs(value_ns - declared_ns), advice, entry.code)


def _in_use_ns(
    campaign: CampaignFile, number: int, part: str, entry: RegisteredReceiver, headers: dict[str, Header]
) -> _Known:
    """Returns the CAB or REF values that the results rest on: as measured, else the header's, else the register's."""
    visit = campaign.visit[number - 1]
    if entry.code == campaign.travelling and part == "REF":
        measured_ns = [visit.ref_delay_ns, *(restart.ref_delay_ns for restart in visit.restart)]
        known = [("δt₀ is", value_ns) for value_ns in measured_ns if value_ns is not None]
        if visit.ref_delay_ns is not None:
            return known
    else:
        receivers = [fixed for fixed in visit.receiver if fixed.code == entry.code]
        measured_ns = [fixed.cab_delay_ns if part == "CAB" else fixed.ref_delay_ns for fixed in receivers]
        known = [("it was remeasured as", value_ns) for value_ns in measured_ns if value_ns is not None]
        if known:
            return known

    for signal, header in headers.items():
        value_ns = header.delays.cab(signal) if part == "CAB" else header.delays.ref(signal)
        if value_ns is not None:
            known.append(("its header has", value_ns))
    if known or (entry.code == campaign.travelling and part == "REF"):
        return known
    for delays in sorted(entry.delays, key=lambda dated: dated.from_mjd):
        value_ns = delays.cab_ns if part == "CAB" else delays.ref_ns
        if delays.from_mjd < visit.end_mjd and value_ns is not None:
            known = [("the register has", value_ns)]
    return known


def _of_sheet_position(
    sheet: Sheet,
    entry: RegisteredReceiver | None,
    headers: dict[str, Header],
    solution: ClockSource | None,
    limits: Limits,
) -> Iterator[Finding]:
    """Finds a phase centre on the sheet that is off the tracks' coordinates, else PPP's, else the register's."""
    if sheet.phase_centre_m is None:
        return
    known: list[tuple[str, Sequence[float]]] = [
        ("the coordinates of its tracks", header.position_m)
        for header in headers.values()
        if header.position_m and any(header.position_m)
    ]
    if solution and solution.has_antenna_model and solution.phase_centre_m:
        known.append(("that of PPP", solution.phase_centre_m))
    if entry and entry.phase_centre_m:
        known.append(("the register's", entry.phase_centre_m))
    if not known:
        return
    where, position_m = known[0]
    distance_m = math.dist(sheet.phase_centre_m, position_m)
    if NS_PER_M_OF_HEIGHT * distance_m >= limits.threshold_ns:
        seen = f"The phase centre on the sheet of {sheet.receiver} is {distance_m:.2f} m from {where}."
        yield Finding("sheet-position", seen, NS_PER_M_OF_HEIGHT * distance_m, _EITHER, sheet.receiver)
