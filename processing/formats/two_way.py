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
    """Holds one station's line of one measurement. A missing value is None."""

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
    """Returns the file's measurements, and warnings."""
    if detect.format_of(source) != detect.TWO_WAY:
        raise detect.wrong_format(source, "a two-way file")
    lines = source.text().split("\n")
    uncertainties_ns = _calibration_uncertainties_ns(lines)
    measurements = []
    damaged = []
    for number, line in enumerate(lines, 1):
        if line.strip() and not line.lstrip().startswith("*"):
            try:
                measurements.append(_measurement(dict(zip(_COLUMNS, line.split(), strict=True)), uncertainties_ns))
            except ValueError:
                damaged.append(number)
    if not measurements:
        raise InputError("It holds no readable measurement.", file=source.name)
    warnings = []
    if source.cut:
        warnings.append(CUT_SHORT)
    if damaged:
        warnings.append(f"Skipped {counted(len(damaged), 'line')} that cannot be read ({listed(damaged, 4)}).")
    return measurements, warnings


def _calibration_uncertainties_ns(lines: list[str]) -> dict[int, float]:
    """Returns the uncertainty of each CAL line by its CI. Where joined files state several, the largest counts."""
    uncertainties_ns: dict[int, float] = {}
    for match in filter(None, map(_CAL_LINE.match, lines)):
        calibration_id = int(match[1])
        u_ns = float(match[2].replace(",", "."))
        if 0 < u_ns < _MISSING_UNCERTAINTY_NS:
            uncertainties_ns[calibration_id] = max(u_ns, uncertainties_ns.get(calibration_id, 0.0))
    return uncertainties_ns


def _measurement(fields: dict[str, str], uncertainties_ns: dict[int, float]) -> Measurement:
    """Returns the measurement of one line, or raises `ValueError` if a field cannot be read."""
    calibration_id = int(fields["CI"])
    names_a_calibration = calibration_id not in _NO_CALIBRATION
    return Measurement(
        local=fields["LOC"].upper(),
        remote=fields["REM"].upper(),
        start_utc_s=_start_utc_s(fields),
        length_s=int(_number(fields, "NTL", limit=3600) or 0),
        tw_s=_number(fields, "TW", limit=2),
        refdelay_s=_number(fields, "REFDELAY", limit=2),
        switch=int(fields["S"]),
        calr_ns=_number(fields, "CALR", limit=1e9),
        esdvar_ns=_number(fields, "ESDVAR", limit=1e9),
        calibration_id=calibration_id if names_a_calibration else None,
        calibration_u_ns=uncertainties_ns.get(calibration_id) if names_a_calibration else None,
    )


def _start_utc_s(fields: dict[str, str]) -> int:
    mjd = int(fields["MJD"])
    if not MJD_RANGE[0] <= mjd <= MJD_RANGE[1]:
        raise ValueError("MJD")
    hours, rest = divmod(int(fields["STTIME"]), 10000)
    minutes, seconds = divmod(rest, 100)
    if not (0 <= hours < 24 and minutes < 60 and seconds < 60):
        raise ValueError("STTIME")
    return mjd * DAY_S + 3600 * hours + 60 * minutes + seconds


def _number(fields: dict[str, str], name: str, limit: float) -> float | None:
    """Returns a field's value, whose size must be below the limit. A field full of nines is missing, and gives None."""
    unsigned = fields[name].lstrip("+-")
    if _NINES.fullmatch(unsigned) and len(unsigned) >= _WIDTHS[name]:
        return None
    value = float(fields[name])
    if not abs(value) < limit:  # refuses NaN too
        raise ValueError(name)
    return value
