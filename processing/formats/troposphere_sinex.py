"""Zenith delays from a troposphere SINEX file, as PPP services write one beside their clock."""

import re

import numpy as np

from processing.errors import InputError
from processing.formats.files.sources import Source
from processing.physics.gnss_time import DAY_NS, SECOND_NS, epoch_ns

_RECORD = re.compile(r" (\S+) +(\d\d|\d{4}):(\d{3}):(\d{5}) (.*)")


def read_zenith_delays_m(source: Source, station: str) -> dict[int, float]:
    """Returns the zenith delays in m by epoch, of the station with these first four letters, or of the only one."""
    block = source.text().partition("+TROP/SOLUTION")[2].partition("-TROP/SOLUTION")[0].split("\n")
    titles = next((line.split()[2:] for line in block if line.startswith("*") and "EPOCH" in line), [])
    if "TROTOT" in titles:
        parts = ["TROTOT"]
    elif "TRODRY" in titles and "TROWET" in titles:
        parts = ["TRODRY", "TROWET"]
    else:
        raise InputError("It has no column TROTOT, nor TRODRY and TROWET.", file=source.name)
    by_station: dict[str, dict[int, float]] = {}
    for record in filter(None, map(_RECORD.match, block)):
        try:
            values = record[5].split()
            delay_m = sum(float(values[titles.index(name)]) for name in parts) / 1000
            year_ns = epoch_ns(int(record[2]), 1, 1, 0, 0, 0)
        except (ValueError, IndexError):
            continue
        if len(values) == len(titles) and np.isfinite(delay_m):
            at_ns = year_ns + (int(record[3]) - 1) * DAY_NS + int(record[4]) * SECOND_NS
            by_station.setdefault(record[1][:4].upper(), {})[at_ns] = delay_m
    delays_m = by_station.popitem()[1] if len(by_station) == 1 else by_station.get(station[:4].upper())
    if not delays_m or not 0.5 < np.median(list(delays_m.values())) < 3.5:
        raise InputError(f"It has no zenith delays in mm for {station}.", file=source.name)
    return delays_m
