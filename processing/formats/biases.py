"""Satellite code biases, from CODE's DCB files and from Bias-SINEX."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime

from processing.errors import InputError
from processing.formats import detect
from processing.formats.files.sources import Source
from processing.physics.timescales import mjd_of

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
    text = source.text()
    biases = _of_sinex(text) if detect.format_of(source) == detect.BIAS_SINEX else _of_dcb(text)
    if not biases:
        raise InputError("It holds no satellite code bias.", file=source.name)
    return biases


def _mjd(year: int, day: int = 1, second: int = 0, month: int = 1) -> float:
    year += 0 if year > 99 else 1900 if year >= 80 else 2000
    return mjd_of(datetime(year, month, 1, tzinfo=UTC)) + day - 1 + second / 86400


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
    span_mjd = _ALWAYS_MJD
    if month := re.search(r"YEAR(?:-MONTH)? (\d\d|19\d\d|20\d\d)(?:-|, MONTH )(0[1-9]|1[0-2])", text, re.ASCII):
        start_mjd = _mjd(int(month[1]), month=int(month[2]))
        span_mjd = (start_mjd, start_mjd + 31)
    elif ending := re.search(r"ENDING D(?:AY)? *(\d{1,3}), (20\d\d)", text, re.ASCII):
        end_mjd = _mjd(int(ending[2]), int(ending[1]) + 1)
        span_mjd = (end_mjd - 30, end_mjd)
    return [
        Bias(name, _DCB_CODES[name[0]][pair[1]], _DCB_CODES[name[0]][pair[2]], float(value), span_mjd)
        for name, value in re.findall(r"(?m)^([GR]\d\d) {10,}(-?\d+\.\d+) +\d", text, re.ASCII)
        if pair
    ]
