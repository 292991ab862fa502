"""Tracks as columns of numbers, with the headers that they were written under."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from processing.formats.cggtts.header import Header
from processing.numerics.arrays import Flags, Floats, Integers, Strings
from processing.physics.timescales import DAY_S

TRACK_SPACING_S = 960
TRACK_LENGTH_S = 780


@dataclass(frozen=True, eq=False)
class Tracks:
    """Tracks as arrays, with one element for each track. A fill value, or a column that the file lacks, is NaN."""

    headers: tuple[Header, ...]
    header_index: Integers
    satellite: Strings  # G08
    signal: Strings  # GPS:L3P
    start_utc_s: Integers  # since MJD 0
    length_s: Floats
    elevation_deg: Floats
    azimuth_deg: Floats
    refsv_ns: Floats
    srsv_ps_s: Floats
    refsys_ns: Floats
    srsys_ps_s: Floats
    dsg_ns: Floats
    ioe: Floats
    mdtr_ns: Floats
    smdt_ps_s: Floats
    mdio_ns: Floats
    smdi_ps_s: Floats
    msio_ns: Floats
    smsi_ps_s: Floats
    isg_ns: Floats
    frequency_channel: Floats
    hardware_channel: Floats
    has_msio_column: Flags

    def __len__(self) -> int:
        return len(self.start_utc_s)

    @property
    def signals(self) -> list[str]:
        """Returns the distinct signals in alphabetical order."""
        if len(self) and (self.signal == self.signal[0]).all():  # the usual case, and much quicker to tell
            return [str(self.signal[0])]
        return sorted(set(self.signal.tolist()))

    @property
    def days_mjd(self) -> list[int]:
        """Returns the days on which tracks start, in order."""
        return np.unique(self.start_utc_s // DAY_S).tolist()

    def select(self, which: Flags | Integers) -> "Tracks":
        """Returns the tracks at these flags or indices, with all the headers."""
        if which.dtype == bool and len(which) == len(self):
            if which.all():
                return self
            which = np.flatnonzero(which)  # once, and not again for each column
        return replace(self, **{name: getattr(self, name)[which] for name in _COLUMNS})

    def of_signal(self, signal: str) -> "Tracks":
        """Returns the tracks of one signal."""
        return self.select(self.signal == signal)

    def headers_in_use(self) -> list[Header]:
        """Returns the headers that have tracks here, earliest first."""
        in_time = self.header_index[np.argsort(self.start_utc_s, kind="stable")]
        return [self.headers[index] for index in dict.fromkeys(in_time.tolist())]


_COLUMNS = [field.name for field in fields(Tracks) if field.name != "headers"]


def join(parts: Sequence[Tracks]) -> Tracks:
    """Returns the tracks of all parts, one part after the other."""
    if len(parts) == 1:
        return parts[0]
    columns = {name: np.concatenate([getattr(part, name) for part in parts]) for name in _COLUMNS}
    headers_before = np.cumsum([0] + [len(part.headers) for part in parts[:-1]])
    columns["header_index"] += np.repeat(headers_before, [len(part) for part in parts])
    return Tracks(headers=tuple(header for part in parts for header in part.headers), **columns)


def scheduled_starts_s(mjd: int) -> Integers:
    """Returns the day's track starts in the BIPM's schedule, in seconds since MJD 0."""
    # 89 tracks, 16 min apart, start at 00:02 on MJD 50722 and repeat with the sidereal day of 1436 min.
    minutes = np.sort((2 + 16 * np.arange(89) - 4 * (mjd - 50722)) % 1436)
    if minutes[0] == 2:
        minutes = np.append(minutes, 1438)
    return mjd * DAY_S + 60 * minutes


def shifted(tracks: Tracks, shift_ns: Floats) -> Tracks:
    """Returns the tracks with this shift added to REFSYS and REFSV."""
    return replace(tracks, refsys_ns=tracks.refsys_ns + shift_ns, refsv_ns=tracks.refsv_ns + shift_ns)
