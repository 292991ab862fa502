"""Two-way satellite time transfer files (ITU-R TF.1153): one line per measurement."""

import re
from dataclasses import dataclass

from processing.errors import InputError
from processing.formats import detect
from processing.formats.sources import CUT_SHORT, Source
from processing.physics.timescales import DAY_S, MJD_RANGE
from processing.wording import counted, listed

_COLUMNS = "LOC REM LI MJD STTIME NTL TW DRMS SMP ATL REFDELAY RSIG CI S CALR ESDVAR ESIG TMP HUM PRES".split()  # noqa: SIM905
_NINES = re.compile(r"[-+]?9+\.?9{2,}")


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


def read_two_way(source: Source) -> tuple[list[Measurement], list[str]]:
    """With warnings."""
    if detect.format_of(source) != detect.TWO_WAY:
        raise detect.wrong_format(source, "a two-way file")
    found, damaged = [], []
    for number, line in enumerate(source.text().split("\n"), 1):
        if line.strip() and not line.lstrip().startswith("*"):
            try:
                found.append(_measurement(dict(zip(_COLUMNS, line.split(), strict=True))))
            except ValueError:
                damaged.append(number)
    if not found:
        raise InputError("It holds no readable measurement.", file=source.name)
    skipped = f"Skipped {counted(len(damaged), 'line')} that cannot be read ({listed(damaged, 4)})."
    return found, [CUT_SHORT] * source.cut + [skipped] * bool(damaged)


def _measurement(fields: dict[str, str]) -> Measurement:
    def number(name: str, largest: float) -> float | None:
        if _NINES.fullmatch(fields[name]):
            return None
        if not abs(value := float(fields[name])) < largest:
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
    return Measurement(fields["LOC"].upper(), fields["REM"].upper(), start_s, length_s, *values)
