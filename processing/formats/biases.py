"""Satellite code biases, from CODE's DCB files and from Bias-SINEX."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime

from processing.errors import InputError
from processing.formats import detect
from processing.formats.files.sources import Source
from processing.physics.gnss_time import full_year
from processing.physics.timescales import DAY_S, mjd_of

_DCB_CODES = {
    "G": {"P1": "C1W", "C1": "C1C", "P2": "C2W", "C2": "C2X"},
    "R": {"P1": "C1P", "C1": "C1C", "P2": "C2P", "C2": "C2C"},
}
_SINEX_LINE = re.compile(
    r"(?m)^ (?:OSB|DSB) .{6}([GRECJI]\d\d) {11}(C\d[A-Z])  (C\d[A-Z]| {3})  "
    r"(\d\d|[012]\d{3}):(\d{3}):(\d{5}) +(\d\d|[012]\d{3}):(\d{3}):(\d{5}) +ns +(-?\d*\.\d+(?:[eE][-+]?\d\d?)?) ",
    re.ASCII,
)
_ALWAYS_MJD = (0.0, 1e6)


@dataclass(frozen=True)
class Bias:
    """What the satellite adds to `code`, less what it adds to `other`; without `other`, its absolute bias."""

    satellite: str
    code: str
    other: str
    value_ns: float
    span_mjd: tuple[float, float]


def read_biases(source: Source) -> list[Bias]:
    """Returns the satellites' code biases in a DCB or a Bias-SINEX file."""
    text = source.text()
    biases = _of_sinex(text) if detect.format_of(source) == detect.BIAS_SINEX else _of_dcb(text)
    if not biases:
        raise InputError("It holds no satellite code bias.", file=source.name)
    return biases


def _mjd(year: int, day: int = 1, second: int = 0, month: int = 1) -> float:
    return mjd_of(datetime(full_year(year), month, 1, tzinfo=UTC)) + day - 1 + second / DAY_S


def _of_sinex(text: str) -> list[Bias]:
    biases = []
    for satellite, code, other, *times, value in _SINEX_LINE.findall(text):
        numbers = [int(time) for time in times]
        start_mjd = _mjd(*numbers[:3]) if numbers[1] else _ALWAYS_MJD[0]
        end_mjd = _mjd(*numbers[3:]) if numbers[4] else _ALWAYS_MJD[1]
        biases.append(Bias(satellite, code, other.strip(), float(value), (start_mjd, end_mjd)))
    return biases


def _of_dcb(text: str) -> list[Bias]:
    pair = re.search(r"DIFFERENTIAL \(([PC][12])-([PC][12])\)", text)
    if not pair:
        return []
    span_mjd = _dcb_span_mjd(text)
    biases = []
    for satellite, value in re.findall(r"(?m)^([GR]\d\d) {10,}(-?\d+\.\d+) +\d", text, re.ASCII):
        codes = _DCB_CODES[satellite[0]]
        biases.append(Bias(satellite, codes[pair[1]], codes[pair[2]], float(value), span_mjd))
    return biases


def _dcb_span_mjd(text: str) -> tuple[float, float]:
    """Returns the month or the 30 days that the title of a DCB file names."""
    month = re.search(r"YEAR(?:-MONTH)? (\d\d|19\d\d|20\d\d)(?:-|, MONTH )(0[1-9]|1[0-2])", text, re.ASCII)
    if month:
        start_mjd = _mjd(int(month[1]), month=int(month[2]))
        return start_mjd, start_mjd + 31
    ending = re.search(r"ENDING D(?:AY)? *(\d{1,3}), (20\d\d)", text, re.ASCII)
    if ending:
        end_mjd = _mjd(int(ending[2]), int(ending[1]) + 1)
        return end_mjd - 30, end_mjd
    return _ALWAYS_MJD
