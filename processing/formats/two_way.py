"""Two-way satellite time transfer files (ITU-R TF.1153): one line per measurement."""

import re
from dataclasses import dataclass, field

from processing.errors import InputError
from processing.formats import detect
from processing.formats.files.sources import CUT_SHORT, Source
from processing.physics.timescales import DAY_S, MJD_RANGE
from processing.wording import counted, listed

_COLUMNS = "LOC REM LI MJD STTIME NTL TW DRMS SMP ATL REFDELAY RSIG CI S CALR ESDVAR ESIG TMP HUM PRES".split()  # noqa: SIM905
_NINES = re.compile(r"9+\.?9+")
# The characters that a number takes in its field, without the place of the sign.
_WIDTHS = {"NTL": 3, "TW": 14, "REFDELAY": 14, "CALR": 8, "ESDVAR": 8}
_NO_CALIBRATION = (0, 999)  # values of CI
_CAL_LINE = re.compile(r"(?i)\s*\*\s*CAL\s+(\d{1,4})\b.*UNCERT\w*[\s.:=]*?[\s:=](\d*[.,]?\d+)\s*ns")
_MISSING_UNCERTAINTY_NS = 999.0  # this and more is a field of nines


@dataclass(frozen=True)
class Measurement:
    """A missing value is None."""

    local: str
    remote: str
    start_utc_s: int
    length_s: int
    tw_s: float | None
    refdelay_s: float | None
    switch: int
    calr_ns: float | None
    esdvar_ns: float | None
    calibration_id: int | None = None  # CI
    calibration_u_ns: float | None = field(default=None, compare=False)  # from the header's CAL line of that CI


def read_two_way(source: Source) -> tuple[list[Measurement], list[str]]:
    """Return the file's measurements, and warnings."""
    if detect.format_of(source) != detect.TWO_WAY:
        raise detect.wrong_format(source, "a two-way file")
    lines = source.text().split("\n")
    uncertainties_ns = _calibration_uncertainties_ns(lines)
    found, damaged = [], []
    for number, line in enumerate(lines, 1):
        if line.strip() and not line.lstrip().startswith("*"):
            try:
                found.append(_measurement(dict(zip(_COLUMNS, line.split(), strict=True)), uncertainties_ns))
            except ValueError:
                damaged.append(number)
    if not found:
        raise InputError("It holds no readable measurement.", file=source.name)
    warnings = []
    if source.cut:
        warnings.append(CUT_SHORT)
    if damaged:
        warnings.append(f"Skipped {counted(len(damaged), 'line')} that cannot be read ({listed(damaged, 4)}).")
    return found, warnings


def _calibration_uncertainties_ns(lines: list[str]) -> dict[int, float]:
    """Return the uncertainty of each CAL line by its CI. Where joined files state several, the largest counts."""
    found_ns: dict[int, float] = {}
    for match in filter(None, map(_CAL_LINE.match, lines)):
        calibration_id, u_ns = int(match[1]), float(match[2].replace(",", "."))
        if 0 < u_ns < _MISSING_UNCERTAINTY_NS:
            found_ns[calibration_id] = max(u_ns, found_ns.get(calibration_id, 0.0))
    return found_ns


def _measurement(fields: dict[str, str], uncertainties_ns: dict[int, float]) -> Measurement:
    def number(name: str, largest: float) -> float | None:
        unsigned = fields[name].lstrip("+-")
        if _NINES.fullmatch(unsigned) and len(unsigned) >= _WIDTHS[name]:
            return None
        value = float(fields[name])
        if not abs(value) < largest:
            raise ValueError(name)
        return value

    hours, rest = divmod(int(fields["STTIME"]), 10000)
    minutes, seconds = divmod(rest, 100)
    if not (
        MJD_RANGE[0] <= (mjd := int(fields["MJD"])) <= MJD_RANGE[1]
        and 0 <= hours < 24
        and minutes < 60
        and seconds < 60
    ):
        raise ValueError("time")
    start_s, length_s = mjd * DAY_S + 3600 * hours + 60 * minutes + seconds, int(number("NTL", 3600) or 0)
    values = number("TW", 2), number("REFDELAY", 2), int(fields["S"]), number("CALR", 1e9), number("ESDVAR", 1e9)
    local, remote = fields["LOC"].upper(), fields["REM"].upper()
    calibration_id = int(fields["CI"])
    if calibration_id in _NO_CALIBRATION:
        return Measurement(local, remote, start_s, length_s, *values)
    return Measurement(local, remote, start_s, length_s, *values, calibration_id, uncertainties_ns.get(calibration_id))
