"""Picking the antenna, tide and bias models that fit the data, and saying what a missing one costs."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from processing.formats.antex import antenna_key
from processing.formats.biases import Bias
from processing.formats.blq import is_whole
from processing.formats.rinex.observation_header import Station
from processing.gnss.codes import Codes
from processing.gnss.products import Products
from processing.numerics.arrays import Floats
from processing.physics.antennas import Antenna
from processing.physics.frames import geodetic_of, position_of
from processing.physics.gnss_time import DAY_NS, gps_week_and_day
from processing.wording import listed

_SAME_LOADING_M = 10_000.0
_POLE_REACH_DAYS = 10
_BIAS_REACH_DAYS = 45
_STALE_WEEKS = 52


class Auxiliary:
    """Collects the warnings, and the names of the files that were used."""

    def __init__(self, products: Products, last_mjd: int) -> None:
        self.products = products
        self.warnings: list[str] = []
        self.files: dict[str, None] = {}
        self.family, self.week = products.antenna_model()
        self._data_week = gps_week_and_day(last_mjd)[0]
        needed_week = self.week or self._data_week
        self._antex = sorted(
            products.antex, key=lambda f: (f.family != self.family, f.week < needed_week, abs(f.week - needed_week))
        )
        # An older file would give a reassigned PRN its former satellite, so satellites come from current ones alone.
        with_satellites = [file for file in self._antex if file.satellites]
        self._satellite_antex = [
            file
            for file in with_satellites
            if file is with_satellites[0] or (file.family == with_satellites[0].family and file.week >= needed_week)
        ]

    def check_satellite_antennas(self) -> bool:
        """Whether there are any."""
        if not self._satellite_antex:
            self.warnings.append("There is no ANTEX file with satellite antennas. That can move the clock by 5 ns.")
            return False
        file = self._satellite_antex[0]
        self.warnings += [f"{file.name}: {warning}" for warning in file.warnings]
        if self.family and file.family and file.family != self.family:
            self.warnings.append(
                f"The products were made with {self.family} antenna models, and {file.name} holds {file.family}. "
                "That can move the clock by 1 ns and the height by centimetres."
            )
        elif file.week and file.week < (self.week or self._data_week - _STALE_WEEKS):
            newer = f"the products', of week {self.week}" if self.week else f"the data, of week {self._data_week}"
            self.warnings.append(
                f"The antenna models in {file.name} are of GPS week {file.week}, older than {newer}. "
                "If a PRN has passed to a new satellite since, that can move the clock by 0.5 ns."
            )
        return True

    def satellite_antenna(self, satellite: str, mjd: int) -> Antenna | None:
        for file in self._satellite_antex:
            if antenna := file.satellite_antenna(satellite, mjd * DAY_NS + DAY_NS // 2):
                self.files[file.name] = None
                return antenna
        return None

    def receiver_antenna(self, station: Station) -> Antenna | None:
        kind, radome = antenna_key(station.antenna)
        for its_radome, serial in ((radome, station.antenna_serial), (radome, ""), ("NONE", "")):
            for file in self._antex:
                if antenna := file.receiver_antenna(kind, its_radome, serial):
                    self.files[file.name] = None
                    if its_radome != radome:
                        self.warnings.append(
                            f"There is no model of {kind} with the radome {radome}, so the one without is used. "
                            "That can cost 1 cm in height."
                        )
                    if self.family and file.family not in ("", self.family):
                        self.warnings.append(
                            f"The model of {kind} is from {file.family}, and the products use {self.family}. "
                            "That costs millimetres."
                        )
                    return antenna
        named = f'The receiver antenna "{kind} {radome}" is in no ANTEX file' if kind else "The header names no antenna"
        self.warnings.append(
            f"NO RECEIVER ANTENNA MODEL. {named}. That can move the clock by 3 ns and the height by decimetres."
        )
        return None

    def ocean_loading(self, station: Station, position_m: Floats) -> Floats | None:
        """Of the nearest station within 10 km, so that a travelling receiver gets its host's; else by name."""
        height_m = geodetic_of(position_m)[2]
        found = []
        for name, loading in self.products.loadings:
            if place := loading.longitude_latitude_deg:
                distance_m = (
                    math.dist(position_of(place[1], place[0], height_m), position_m)
                    if abs(place[1]) <= 90
                    else math.inf
                )
            else:
                distance_m = _SAME_LOADING_M if loading.station[:4] == station.marker[:4].upper() else math.inf
            if distance_m <= _SAME_LOADING_M and is_whole(loading):
                found.append((distance_m, name, loading))
        if not found:
            self.warnings.append(
                "There are no ocean-loading coefficients (BLQ) for this site. "
                "Near a coast that adds a tidal term of 10 to 100 ps to the clock."
            )
            return None
        _, name, loading = min(found, key=lambda entry: entry[0])
        self.files[name] = None
        return loading.coefficients

    def pole(self, first_mjd: float, last_mjd: float) -> Floats | None:
        """Rows of MJD, x and y."""
        near = {
            name: rows
            for name, table in self.products.poles
            if len(
                rows := table[
                    (table[:, 0] > first_mjd - _POLE_REACH_DAYS) & (table[:, 0] < last_mjd + _POLE_REACH_DAYS)
                ]
            )
        }
        if not near:
            self.warnings.append(
                "There is no ERP file for these days, so no pole tide. "
                "That moves the position by up to 2 cm, and hardly the clock."
            )
            return None
        self.files |= dict.fromkeys(near)
        table = np.concatenate(list(near.values()))
        return table[np.argsort(table[:, 0])]

    def code_biases_ns(self, satellites: Sequence[str], choice: Mapping[str, Codes], mjd: int) -> Floats:
        """By satellite, what it adds to the chosen ionosphere-free code beyond the one that the clocks refer to."""
        biases_ns = np.zeros(len(satellites))
        if all(codes.codes == codes.reference_codes for codes in choice.values()):
            return biases_ns
        known: dict[tuple[str, str, str], tuple[float, str]] = {}
        dated = ((_days_away(bias, mjd), bias, name) for name, biases in self.products.biases for bias in biases)
        for days, bias, name in sorted(dated, key=lambda entry: entry[0]):
            if days <= _BIAS_REACH_DAYS:
                known.setdefault((bias.satellite, bias.code, bias.other), (bias.value_ns, name))
        lacking: dict[tuple[str, str], list[str]] = {}
        for index, satellite in enumerate(satellites):
            codes = choice[satellite[0]]
            for code, reference, factor in zip(codes.codes, codes.reference_codes, codes.factors, strict=True):
                if code == reference or code[1] != reference[1]:
                    continue
                if found := _difference_ns(known, satellite, code, reference):
                    biases_ns[index] += factor * found[0]
                    self.files[found[1]] = None
                elif codes.system == "G":  # elsewhere the modes differ little, or each satellite's bias is estimated
                    lacking.setdefault((code, reference), []).append(satellite)
        for (code, reference), names in lacking.items():
            whom = listed(names) if len(names) < 8 else "these days"
            self.warnings.append(
                f"The receiver has {code} and not {reference}, and there is no bias file for {whom}. "
                "That can move the clock by 1 ns or more."
            )
        return biases_ns


def _days_away(bias: Bias, mjd: int) -> float:
    return max(bias.span_mjd[0] - mjd - 0.5, mjd + 0.5 - bias.span_mjd[1], 0)


def _difference_ns(
    known: Mapping[tuple[str, str, str], tuple[float, str]], satellite: str, code: str, reference: str
) -> tuple[float, str] | None:
    for name in (code, "C2X") if code in ("C2L", "C2S") else (code,):  # DCB files know L2C as one code
        if direct := known.get((satellite, name, reference)):
            return direct
        if reverse := known.get((satellite, reference, name)):
            return -reverse[0], reverse[1]
        if (own := known.get((satellite, name, ""))) and (other := known.get((satellite, reference, ""))):
            return own[0] - other[0], own[1]
    return None
