"""Ocean-loading coefficients in the BLQ format."""

import re
from dataclasses import dataclass

import numpy as np

from processing.errors import InputError
from processing.formats.files.sources import Source
from processing.formats.fixed_width import numbers_in
from processing.numerics.arrays import Floats

_ROW = r"(?:[ \t]*-?\d*\.\d+){11}[ \t]*\n"
_PLACE = re.compile(r"lon/lat: *(-?\d+\.\d+) +(-?\d+\.\d+)")


@dataclass(frozen=True, eq=False)
class Loading:
    """One station's entry in a BLQ file. Its rows are converted only when they are asked for."""

    station: str
    longitude_latitude_deg: tuple[float, float] | None
    rows: str

    @property
    def coefficients(self) -> Floats:
        """Returns the amplitudes in m, then the phase lags in degrees: each up, west and south, by constituent."""
        return np.array(numbers_in(self.rows)).reshape(2, 3, 11)


def read_blq(source: Source) -> list[Loading]:
    """Returns the entry of each station in a BLQ file."""
    stations = []
    name = ""
    place = None
    rows: list[str] = []
    for line in source.text().split("\n"):
        if line.startswith("$$"):
            match = _PLACE.search(line) if "lon/lat" in line else None
            if match:
                place = (float(match[1]), float(match[2]))
        elif line.count(".") == 11:
            rows.append(line)
            if len(rows) == 6 and name:
                stations.append(Loading(name, place, "\n".join([*rows, ""])))
        elif line.strip():
            name = line.split()[0].upper()
            place = None
            rows = []
    if not stations:
        raise InputError("It holds no station with six rows of 11 coefficients.", file=source.name)
    return stations


def is_whole(loading: Loading) -> bool:
    """Says whether the station has six rows of 11 readable numbers."""
    return bool(re.fullmatch(f"(?:{_ROW}){{6}}", loading.rows, re.ASCII)) and len(numbers_in(loading.rows)) == 66
