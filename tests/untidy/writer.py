"""Write a receiver's measurements as CGGTTS 2E files."""

from pathlib import Path

import numpy as np

from tests.untidy.measurements import measure
from tests.untidy.signals import FREQUENCY_MHZ, SYSTEM_LETTER
from tests.untidy.sky import passes

_TITLES = "SAT CL  MJD  STTIME TRKL ELV AZTH   REFSV      SRSV     REFSYS    SRSYS  DSG IOE MDTR SMDT MDIO SMDI"
_UNITS = "             hhmmss  s  .1dg .1dg    .1ns     .1ps/s     .1ns    .1ps/s .1ns     .1ns.1ps/s.1ns.1ps/s"
_HEX_DIGITS = np.frombuffer(b"0123456789ABCDEF", np.uint8)


def write_cggtts(folder, receiver, lab, days_mjd, seed=0):
    """Write one file for each day and system, and return the folder. A header that changes starts a new file."""
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    for day_mjd in days_mjd:
        for system, letter in SYSTEM_LETTER.items():
            name = f"{letter}Z{receiver.code}{day_mjd / 1000:.3f}"
            for number, text in enumerate(_texts_of_day(receiver, lab, system, day_mjd, seed)):
                suffix = f"-{number + 1}" if number else ""
                (folder / f"{name}{suffix}").write_text(text)
    return folder


def _texts_of_day(receiver, lab, system, day_mjd, seed):
    cuts_mjd = [mjd for mjd in receiver.change_dates_mjd() if day_mjd < mjd < day_mjd + 1]
    lines_by_header = {}
    for start_mjd, end_mjd in zip([day_mjd, *cuts_mjd], [*cuts_mjd, day_mjd + 1], strict=True):
        setup = receiver.at(start_mjd)
        signals = [signal for signal in setup.signals if signal.system == system]
        if not signals:
            continue
        tracks = passes(lab, system, day_mjd)
        is_inside = (start_mjd <= tracks.mjd) & (tracks.mjd < end_mjd)
        by_signal = []
        for signal in signals:
            measured = measure(receiver, setup, lab, tracks, signal, seed)
            by_signal.append(_track_lines(day_mjd, tracks, signal, measured, setup.has_msio)[is_inside])
        header = _header(setup, lab, signals)
        in_time_order = np.stack(by_signal, axis=1).tobytes().decode()
        lines_by_header[header] = lines_by_header.get(header, "") + in_time_order
    return [header + lines for header, lines in lines_by_header.items() if lines]


def _header(setup, lab, signals):
    x_m, y_m, z_m = lab.position_m(np.add(setup.antenna_m, setup.coordinate_error_m))
    identity = f"MAKER TR5 {setup.serial_number} 2020 1.0"
    lines = [
        "CGGTTS     GENERIC DATA FORMAT VERSION = 2E",
        "REV DATE = 2024-01-01",
        f"RCVR = {identity}",
        "CH = 24",
        f"IMS = {identity if setup.has_msio else 99999}",
        f"LAB = {lab.code}",
        f"X = {x_m:+.2f} m",
        f"Y = {y_m:+.2f} m",
        f"Z = {z_m:+.2f} m",
        "FRAME = ITRF",
        "COMMENTS = NO COMMENTS",
        *_delay_lines(setup, signals),
        f"REF = UTC({lab.code})",
        "CKSUM = ",
    ]
    checksum = sum("".join(lines).encode()) % 256
    lines[-1] += f"{checksum:02X}"
    if setup.has_msio:
        lines += ["", f"{_TITLES} MSIO SMSI ISG FR HC FRC CK", f"{_UNITS}.1ns.1ps/s.1ns"]
    else:
        lines += ["", f"{_TITLES} FR HC FRC CK", _UNITS]
    return "\n".join(lines) + "\n"


def _delay_lines(setup, signals):
    """Return the delay lines. They name only the codes that enter REFSYS, so that a change of code shows."""
    header = setup.header
    used = {code for signal in signals for code in signal.codes}
    if setup.measures_ionosphere:
        used.update(setup.pair_of(signals[0].system))
    stated = [code for code in FREQUENCY_MHZ if code in used and code in header.int_ns]
    entries = [f"{header.int_ns[code] + header.beside_int_ns(setup.style):6.1f} ns ({code})" for code in stated]
    lines = [f"{setup.style} DLY = {', '.join(entries)}     CAL_ID = {setup.cal_id}"]
    if setup.style == "INT":
        lines.append(f"CAB DLY = {header.cab_ns:6.1f} ns")
    if setup.style != "TOT":
        lines.append(f"REF DLY = {header.ref_ns:6.1f} ns")
    return lines


def _track_lines(day_mjd, tracks, signal, measured, has_msio):
    """Return the lines as a matrix of characters, with one row for each track."""
    east, north, up = tracks.direction.T
    hours, minutes = np.divmod(tracks.start_s // 60, 60)
    satellite_clock_ns = 1000.0 * (tracks.prn - 12)
    fields = [
        SYSTEM_LETTER[signal.system],
        _digits(tracks.prn, 2),
        f" FF {day_mjd} ",
        _digits(100 * hours + minutes, 4),
        "00  780 ",
        _tenths(np.degrees(np.arcsin(up)), 3),
        " ",
        _tenths(np.degrees(np.arctan2(east, north)).round(1) % 360, 4),
        " ",
        _tenths(measured.refsys_ns + satellite_clock_ns, 11),
        "     +0 ",
        _tenths(measured.refsys_ns, 11),
        "     +0 ",
        _tenths(0.6 / up, 4),
        " 001 ",
        _tenths(8.0 / up, 4),
        "   +0 ",
        _tenths(measured.mdio_ns, 4),
        "   +0 ",
    ]
    if has_msio:
        fields += [_tenths(measured.msio_ns, 4), "   +0  10 "]
    fields.append(f" 0  0 {signal.frc:>3} ")
    body = _side_by_side(fields, len(up))
    high, low = np.divmod(body.sum(axis=1, keepdims=True) % 256, 16)
    return _side_by_side([body, _HEX_DIGITS[high], _HEX_DIGITS[low], "\n"], len(up))


def _side_by_side(fields, rows):
    """Join matrices of characters. A text stands in every row."""
    columns = []
    for field in fields:
        if isinstance(field, str):
            field = np.broadcast_to(np.frombuffer(field.encode(), np.uint8), (rows, len(field)))
        columns.append(field)
    return np.hstack(columns)


def _digits(numbers, width):
    """Return whole numbers as a matrix of characters, with leading zeros."""
    powers = 10 ** np.arange(width - 1, -1, -1)
    return (ord("0") + numbers[:, None] // powers % 10).astype(np.uint8)


def _tenths(values, width):
    """Return values in units of 0.1 as a matrix of characters. A value that does not fit becomes asterisks."""
    numbers = np.rint(10 * values).astype(np.int64)
    is_negative = numbers < 0
    characters = _digits(np.abs(numbers), width)
    digit_count = 1 + (np.abs(numbers)[:, None] >= 10 ** np.arange(1, width + 1)).sum(axis=1)
    blanks = width - digit_count
    characters[np.arange(width) < blanks[:, None]] = ord(" ")
    characters[is_negative, blanks[is_negative] - 1] = ord("-")
    characters[blanks - is_negative < 0] = ord("*")
    return characters
