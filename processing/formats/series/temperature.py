"""A temperature log: dated samples in degrees Celsius or in K."""

import re

import numpy as np

from processing.errors import InputError
from processing.formats.files.sources import Source
from processing.formats.series.reader import Series, read_series_source
from processing.numerics.arrays import Floats
from processing.physics.timescales import DAY_S

_LONGEST_GAP_DAYS = 1.5 / 24


def read_temperatures(source: Source, column: int | None = None) -> Series:
    """Returns a temperature log. One without dates, in degrees Fahrenheit or with unlikely values is refused."""
    series = read_series_source(source, column)
    if series.start_mjd is None:
        raise InputError(
            "It has no dates.", remedy="Give each temperature an MJD, or a date and time in UTC.", file=source.name
        )
    if re.search(r"(?i)fahrenheit|(°|deg|[(\[/_]) ?F\b", series.title):
        raise InputError(
            "Its temperatures are in degrees Fahrenheit.",
            remedy="Give them in degrees Celsius or in K.",
            file=source.name,
        )
    known = series.values[np.isfinite(series.values)]
    if len(known) < 2 or np.ptp(known) > 120 or not -90 < np.median(known) < 400:
        cause = f"Its values run from {known.min():g} to {known.max():g}, which is no series of temperatures."
        raise InputError(cause, remedy="Choose the column, and remove any marks for missing values.", file=source.name)
    return series


def temperatures_at(log: Series, mjd: Floats) -> Floats:
    """Returns the temperatures interpolated to these MJDs, with NaN outside the log and within its gaps."""
    assert log.start_mjd and log.elapsed_s is not None
    known = np.isfinite(log.values)
    log_mjd = log.start_mjd + log.elapsed_s[known] / DAY_S
    steps = np.diff(log_mjd, prepend=-np.inf, append=np.inf)
    bridged = steps[np.searchsorted(log_mjd, mjd)] <= max(_LONGEST_GAP_DAYS, 2.5 * np.median(steps[1:-1]))
    return np.where(bridged, np.interp(mjd, log_mjd, log.values[known]), np.nan)
