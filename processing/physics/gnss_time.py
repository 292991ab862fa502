"""GNSS epochs: whole nanoseconds since MJD 0, in GPS time unless a name says otherwise."""

import os
import warnings
from datetime import date

import erfa
import numpy as np

from processing.errors import InputError
from processing.numerics.arrays import Floats, Integers
from processing.physics.timescales import DAY_S, mjd_of, parse_calendar

SECOND_NS = 10**9
DAY_NS = DAY_S * SECOND_NS
GPS_EPOCH_MJD = 44244
TT_LESS_GPS_S = 51.184
_MJD_ZERO_ORDINAL = date(1858, 11, 17).toordinal()
_TAI_LESS_GPS_S = 19
# What must be added to an epoch of that scale. Galileo, QZSS and NavIC time follow GPS time within nanoseconds.
_TO_GPS_S = {"GPS": 0, "GAL": 0, "QZS": 0, "IRN": 0, "BDT": 14, "BDS": 14, "TAI": -_TAI_LESS_GPS_S}


def full_year(year: int) -> int:
    """Returns the year with its century. Two-digit years are 1980 to 2079."""
    if year > 99:
        return year
    return year + 1900 if year >= 80 else year + 2000


def epoch_ns(year: int, month: int, day: int, hour: int, minute: int, second: float) -> int:
    """Returns the epoch of this date and time, in ns since MJD 0. Raises ValueError for what is no date."""
    year = full_year(year)
    if not (1969 < year < 2130 and 0 <= hour <= 24 and 0 <= minute <= 60 and 0 <= second <= 61):
        raise ValueError("no epoch")
    mjd = date(year, month, day).toordinal() - _MJD_ZERO_ORDINAL
    return (mjd * DAY_S + hour * 3600 + minute * 60) * SECOND_NS + round(second * SECOND_NS)


def parse_epoch_ns(text: str | bytes) -> int:
    """Returns the epoch in ns from six blank-separated numbers: year, month, day, hour, minute and second."""
    year, month, day, hour, minute, second = text.split()
    return epoch_ns(int(year), int(month), int(day), int(hour), int(minute), float(second))


def mjd_of_ns(epochs_ns: Integers) -> Floats:
    """Returns the epochs as MJDs, in the same time scale."""
    days, rest_ns = np.divmod(epochs_ns, DAY_NS)
    return days + rest_ns / DAY_NS


def gps_week_and_day(mjd: int) -> tuple[int, int]:
    """Returns the GPS week of this day, and the day within it. Sunday is 0."""
    return divmod(mjd - GPS_EPOCH_MJD, 7)


def gps_less_utc_s(mjd: Integers | int) -> Integers:
    """Returns GPS time less UTC in s, on these UTC days.

    LINKCAL_LEAP_SECONDS adds the leap seconds that pyerfa does not know yet: `2029-01-01:38`.
    """
    year, month, day, _ = erfa.jd2cal(2400000.5, mjd)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", erfa.ErfaWarning)  # that the year lies beyond its table
        tai_less_utc_s = np.asarray(erfa.dat(year, month, day, 0.0))
    for entry in sorted(filter(None, os.environ.get("LINKCAL_LEAP_SECONDS", "").replace(" ", "").split(","))):
        start, _, seconds = entry.partition(":")
        if not seconds.isdigit():
            raise InputError(f'LINKCAL_LEAP_SECONDS has "{entry}".', remedy="Give a date and TAI - UTC: 2029-01-01:38.")
        tai_less_utc_s = np.where(mjd >= mjd_of(parse_calendar(start)), int(seconds), tai_less_utc_s)
    return np.round(tai_less_utc_s).astype(np.int64) - _TAI_LESS_GPS_S


def to_gps_time_ns(epochs_ns: Integers, scale: str, file: str = "") -> Integers:
    """Returns the epochs of the named time scale in GPS time. RINEX and SP3 call UTC `GLO` too."""
    if scale in ("UTC", "GLO"):
        return epochs_ns + gps_less_utc_s(epochs_ns // DAY_NS) * SECOND_NS
    if scale not in _TO_GPS_S:
        raise InputError(f'Its time system "{scale}" is not known.', file=file)
    return epochs_ns + _TO_GPS_S[scale] * SECOND_NS
