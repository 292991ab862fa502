"""Picks the antenna, tide and bias models that fit the data, and says what a missing one costs."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from processing.formats.antex import Antex, antenna_key
from processing.formats.biases import Bias
from processing.formats.blq import Loading, is_whole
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
    """Picks models from the products. It collects the warnings, and the names of the files that were used."""

    def __init__(self, products: Products, last_mjd: int) -> None:
        self.products = products
        self.warnings: list[str] = []
        self.files: dict[str, None] = {}
        self.family, self.week = products.antenna_model()
        self._data_week = gps_week_and_day(last_mjd)[0]
        needed_week = self.week or self._data_week
        self._antex = sorted(
            products.antex,
            key=lambda file: (file.family != self.family, file.week < needed_week, abs(file.week - needed_week)),
        )
        # An older file would give a reassigned PRN its former satellite, so satellites come from current ones alone.
        with_satellites = [file for file in self._antex if file.satellites]
        self._satellite_antex = [
            file
            for file in with_satellites
            if file is with_satellites[0] or (file.family == with_satellites[0].family and file.week >= needed_week)
        ]

    def check_satellite_antennas(self) -> bool:
        """Tells whether there are models of satellite antennas, and warns if they do not suit the products."""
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
        """Returns the antenna of the satellite that had this PRN at noon of that day, or None."""
        for file in self._satellite_antex:
            antenna = file.satellite_antenna(satellite, mjd * DAY_NS + DAY_NS // 2)
            if antenna:
                self.files[file.name] = None
                return antenna
        return None

    def receiver_antenna(self, station: Station) -> Antenna | None:
        """Returns the antenna's individual model, else that of its type, else that without radome, else None."""
        kind, radome = antenna_key(station.antenna)
        for model_radome, serial in ((radome, station.antenna_serial), (radome, ""), ("NONE", "")):
            for file in self._antex:
                antenna = file.receiver_antenna(kind, model_radome, serial)
                if antenna:
                    self._note_receiver_model(file, kind, radome, model_radome)
                    return antenna
        named = f'The receiver antenna "{kind} {radome}" is in no ANTEX file' if kind else "The header names no antenna"
        self.warnings.append(
            f"NO RECEIVER ANTENNA MODEL. {named}. That can move the clock by 3 ns and the height by decimetres."
        )
        return None

    def _note_receiver_model(self, file: Antex, kind: str, radome: str, model_radome: str) -> None:
        self.files[file.name] = None
        if model_radome != radome:
            self.warnings.append(
                f"There is no model of {kind} with the radome {radome}, so the one without is used. "
                "That can cost 1 cm in height."
            )
        if self.family and file.family not in ("", self.family):
            self.warnings.append(
                f"The model of {kind} is from {file.family}, and the products use {self.family}. "
                "That costs millimetres."
            )

    def ocean_loading(self, station: Station, position_m: Floats) -> Floats | None:
        """Returns the coefficients of the nearest station within 10 km, so that a travelling receiver gets its host's.

        Coefficients without a position are matched by the station's name.
        """
        near = []
        for name, loading in self.products.loadings:
            distance_m = _distance_m(loading, station, position_m)
            if distance_m <= _SAME_LOADING_M and is_whole(loading):
                near.append((distance_m, name, loading))
        if not near:
            self.warnings.append(
                "There are no ocean-loading coefficients (BLQ) for this site. "
                "Near a coast that adds a tidal term of 10 to 100 ps to the clock."
            )
            return None
        _, name, loading = min(near, key=lambda entry: entry[0])
        self.files[name] = None
        return loading.coefficients

    def pole(self, first_mjd: float, last_mjd: float) -> Floats | None:
        """Returns the pole's coordinates about these days, as rows of MJD, x and y, or None."""
        near = {}
        for name, table in self.products.poles:
            is_near = (table[:, 0] > first_mjd - _POLE_REACH_DAYS) & (table[:, 0] < last_mjd + _POLE_REACH_DAYS)
            if is_near.any():
                near[name] = table[is_near]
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
        """Returns what each satellite adds to the chosen ionosphere-free code, beyond the clocks' own codes."""
        biases_ns = np.zeros(len(satellites))
        if all(codes.codes == codes.reference_codes for codes in choice.values()):
            return biases_ns
        known = self._nearest_biases(mjd)
        lacking: dict[tuple[str, str], list[str]] = {}
        for index, satellite in enumerate(satellites):
            codes = choice[satellite[0]]
            for code, reference, factor in zip(codes.codes, codes.reference_codes, codes.factors, strict=True):
                if code == reference or code[1] != reference[1]:
                    continue
                difference = _difference_ns(known, satellite, code, reference)
                if difference:
                    difference_ns, file_name = difference
                    biases_ns[index] += factor * difference_ns
                    self.files[file_name] = None
                elif codes.system == "G":  # elsewhere the modes differ little, or each satellite's bias is estimated
                    lacking.setdefault((code, reference), []).append(satellite)
        for (code, reference), names in lacking.items():
            whom = listed(names) if len(names) < 8 else "these days"
            self.warnings.append(
                f"The receiver has {code} and not {reference}, and there is no bias file for {whom}. "
                "That can move the clock by 1 ns or more."
            )
        return biases_ns

    def _nearest_biases(self, mjd: int) -> dict[tuple[str, str, str], tuple[float, str]]:
        """Returns the bias in ns that is nearest to this day, and its file's name, by satellite and pair of codes."""
        known: dict[tuple[str, str, str], tuple[float, str]] = {}
        dated = ((_days_away(bias, mjd), bias, name) for name, biases in self.products.biases for bias in biases)
        for days, bias, name in sorted(dated, key=lambda entry: entry[0]):
            if days <= _BIAS_REACH_DAYS:
                known.setdefault((bias.satellite, bias.code, bias.other), (bias.value_ns, name))
        return known


def _distance_m(loading: Loading, station: Station, position_m: Floats) -> float:
    """Returns how far away the coefficients' site is. One that matches only by name ranks last among the near ones."""
    if not loading.longitude_latitude_deg:
        return _SAME_LOADING_M if loading.station[:4] == station.marker[:4].upper() else math.inf
    longitude_deg, latitude_deg = loading.longitude_latitude_deg
    if abs(latitude_deg) <= 90:
        return math.dist(position_of(latitude_deg, longitude_deg, geodetic_of(position_m)[2]), position_m)
    return math.inf


def _days_away(bias: Bias, mjd: int) -> float:
    return max(bias.span_mjd[0] - mjd - 0.5, mjd + 0.5 - bias.span_mjd[1], 0)


def _difference_ns(
    known: Mapping[tuple[str, str, str], tuple[float, str]], satellite: str, code: str, reference: str
) -> tuple[float, str] | None:
    """Returns the bias of the code less that of the reference, and the name of its file, or None."""
    for name in (code, "C2X") if code in ("C2L", "C2S") else (code,):  # DCB files know L2C as one code
        if (satellite, name, reference) in known:
            return known[satellite, name, reference]
        if (satellite, reference, name) in known:
            reverse_ns, file_name = known[satellite, reference, name]
            return -reverse_ns, file_name
        if (satellite, name, "") in known and (satellite, reference, "") in known:
            code_ns, file_name = known[satellite, name, ""]
            reference_ns, _ = known[satellite, reference, ""]
            return code_ns - reference_ns, file_name
    return None
