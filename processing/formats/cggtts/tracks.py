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
    """One array element per track. A fill value, or a column that the file lacks, is NaN."""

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
        return sorted(set(self.signal.tolist()))

    @property
    def days_mjd(self) -> list[int]:
        return np.unique(self.start_utc_s // DAY_S).tolist()

    def select(self, which: Flags | Integers) -> "Tracks":
        return replace(self, **{name: getattr(self, name)[which] for name in _COLUMNS})

    def of_signal(self, signal: str) -> "Tracks":
        return self.select(self.signal == signal)

    def headers_in_use(self) -> list[Header]:
        """The headers that have tracks here, earliest first."""
        in_time = self.header_index[np.argsort(self.start_utc_s, kind="stable")]
        return [self.headers[index] for index in dict.fromkeys(in_time.tolist())]


_COLUMNS = [field.name for field in fields(Tracks) if field.name != "headers"]


def join(parts: Sequence[Tracks]) -> Tracks:
    if len(parts) == 1:
        return parts[0]
    columns = {name: np.concatenate([getattr(part, name) for part in parts]) for name in _COLUMNS}
    firsts = np.cumsum([0] + [len(part.headers) for part in parts[:-1]])
    columns["header_index"] += np.repeat(firsts, [len(part) for part in parts])
    return Tracks(headers=tuple(header for part in parts for header in part.headers), **columns)


def scheduled_starts_s(mjd: int) -> Integers:
    """The day's track starts in the BIPM's schedule, in seconds since MJD 0."""
    minutes = np.sort((2 + 16 * np.arange(89) - 4 * (mjd - 50722)) % 1436)
    if minutes[0] == 2:
        minutes = np.append(minutes, 1438)
    return mjd * DAY_S + 60 * minutes


def shifted(tracks: Tracks, shift_ns: Floats) -> Tracks:
    return replace(tracks, refsys_ns=tracks.refsys_ns + shift_ns, refsv_ns=tracks.refsv_ns + shift_ns)
