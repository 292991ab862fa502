"""One system's broadcast ephemerides: which one holds when, and the satellite's position and clock from it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from processing.errors import InputError
from processing.formats import detect
from processing.formats.files.sources import Source
from processing.formats.rinex.navigation import Navigation, read_navigation
from processing.gnss.states import SatelliteStates
from processing.numerics.arrays import Flags, Floats, Integers
from processing.physics.broadcast_orbits import glonass_orbit, kepler_orbit
from processing.physics.frames import earth_spin, length
from processing.physics.gnss_time import DAY_NS, GPS_EPOCH_MJD, SECOND_NS, to_gps_time_ns
from processing.physics.signals import SPEED_OF_LIGHT_M_S, SYSTEM_OF_LETTER, gamma

_WEEK_S = 604_800
_TIME_SCALES = {"G": "GPS", "E": "GAL", "C": "BDT", "R": "UTC"}
# In s after its reference time: from and to when an ephemeris may be used, and when it is usually first sent.
_TIMES_S = {"G": (-7300, 7300, -7200), "E": (-600, 10_800, 660), "C": (-3600, 7200, 0), "R": (-1800, 1800, -900)}
_VELOCITY_STEP_S = 0.5
_I_NAV_HANDICAP_S = 3600  # F/NAV has the clock for E1 and E5a


@dataclass(frozen=True, eq=False)
class Sent:
    """Where a satellite was when it sent a signal, Earth-fixed, and its clock less its system's time."""

    position_m: Floats
    polynomial_s: Floats
    relativity_s: Floats

    @property
    def clock_s(self) -> Floats:
        return self.polynomial_s + self.relativity_s


def read_navigations(sources: Iterable[Source | InputError], warnings: list[str]) -> list[Navigation]:
    """Files of other formats are passed over."""
    files = []
    for source in sources:
        try:
            if isinstance(source, InputError):
                raise source
            if detect.format_of(source) == detect.NAVIGATION:
                files.append(read_navigation(source))
        except InputError as error:
            warnings.append(f"{error} The file is left out.")
    warnings += [f"{file.name}: {warning}" for file in files for warning in file.warnings]
    return files


class Broadcast:
    """Its arrays are by ephemeris, and its times are GPS time."""

    def __init__(self, system: str, files: Sequence[Navigation]) -> None:
        records = [one for file in files for one in file.ephemerides if one.satellite[0] == system]
        elements = np.array([one.values for one in records]).reshape(-1, 35)
        kept = np.flatnonzero(_are_orbits(system, elements))
        self.system, self.elements = system, elements[kept]
        self.prn = np.array([int(one.satellite[1:]) for one in records], np.int64)[kept]
        self._own_toc_ns = np.array([one.toc_ns for one in records], np.int64)[kept]
        self.toc_ns = to_gps_time_ns(self._own_toc_ns, _TIME_SCALES[system])
        self.toe_ns = self.toc_ns if system == "R" else self._near_toc_ns(self.elements[:, 11])
        sources = np.nan_to_num(self.elements[:, 20]).astype(np.int64)
        self.is_i_nav = (system == "E") & (sources & 0x100 == 0) & (sources & 0x205 != 0)

    @property
    def is_healthy(self) -> Flags:
        if self.system == "R":
            return self.elements[:, 6] == 0
        return (self.elements[:, 24] == 0) & (self.elements[:, 23] >= 0)  # Galileo's accuracy is -1 where it gives none

    @property
    def issue(self) -> Floats:
        """As CGGTTS's IOE: the issue of data; for BeiDou the hour, and for GLONASS the quarter of the day from 1."""
        if self.system in "GE":
            return self.elements[:, 3]
        seconds = self._own_toc_ns % DAY_NS / SECOND_NS
        return seconds // 3600 if self.system == "C" else seconds // 900 + 1

    @property
    def channel(self) -> Floats:
        """Some files write a negative one as a byte."""
        return (self.elements[:, 10] + 128) % 256 - 128 if self.system == "R" else np.zeros(len(self.prn))

    def group_delay_s(self, code: str) -> Floats:
        """How much later than its broadcast clock says a satellite sends this code."""
        first_s, second_s = self.elements[:, 25], np.nan_to_num(self.elements[:, 26])
        if self.system == "C":  # its clock is that of B3I
            return {"BDS:B1i": first_s, "BDS:B2i": second_s}.get(code, 0 * first_s)
        if self.system == "R":
            return np.zeros(len(self.prn))
        upper = f"{SYSTEM_OF_LETTER[self.system]}:{'E1' if self.system == 'E' else 'L1P'}"
        return np.where(self.is_i_nav, second_s, first_s) + (gamma((upper, code)) - 1) * first_s

    def choose(self, prn: Integers, epochs_ns: Integers) -> Integers:
        """The one that the satellite was sending, failing that its next; -1 for none. It may be unhealthy."""
        earliest_s, latest_s, _ = _TIMES_S[self.system]
        sent_ns, index = self._first_sent_ns(), np.full(len(prn), -1)
        for number in np.unique(self.prn).tolist():
            rows, own = np.flatnonzero(prn == number), np.flatnonzero(self.prn == number)
            rows = rows[np.argsort(epochs_ns[rows], kind="stable")]
            times_ns, best_s = epochs_ns[rows], np.full(len(rows), np.inf)
            bounds = np.searchsorted(times_ns, self.toe_ns[own, None] + np.array([earliest_s, latest_s]) * SECOND_NS)
            for one, (first, last) in zip(own.tolist(), bounds.tolist(), strict=True):
                age_s = (times_ns[first:last] - sent_ns[one]) / SECOND_NS
                age_s = np.where(age_s < 0, _WEEK_S - age_s, age_s) + _I_NAV_HANDICAP_S * self.is_i_nav[one]
                better = first + np.flatnonzero(age_s < best_s[first:last])
                best_s[better], index[rows[better]] = age_s[better - first], one
        return index

    def is_usable(self, index: Integers) -> Flags:
        """Tells which results of `choose` are a healthy ephemeris."""
        usable = index >= 0
        usable[usable] = self.is_healthy[index[usable]]
        return usable

    def at(self, index: Integers, epochs_ns: Integers, later_s: Floats) -> Sent:
        elements, since_toe_s = self.elements[index], (epochs_ns - self.toe_ns[index]) / SECOND_NS + later_s
        if self.system == "R":
            position_m, relativity_s = glonass_orbit(elements, since_toe_s), np.zeros(len(index))
        else:
            position_m, relativity_s = kepler_orbit(self.system, elements, since_toe_s)
        return Sent(position_m, self._polynomial_s(index, epochs_ns, later_s), relativity_s)

    def states(self, index: Integers, tags_ns: Integers, code_m: Floats, with_velocity: bool = True) -> SatelliteStates:
        """Returns the states at sending, each from the ephemeris that `index` names.

        The velocity costs two more evaluations of the orbit, and only the satellite's attitude needs it.
        """
        reading_s = -code_m / SPEED_OF_LIGHT_M_S
        since_tag_s = reading_s - self._polynomial_s(index, tags_ns, reading_s)
        sent = self.at(index, tags_ns, since_tag_s)
        velocity_m_s = np.full(sent.position_m.shape, np.nan)
        if with_velocity:
            before_m = self.at(index, tags_ns, since_tag_s - _VELOCITY_STEP_S).position_m
            after_m = self.at(index, tags_ns, since_tag_s + _VELOCITY_STEP_S).position_m
            velocity_m_s = (after_m - before_m) / (2 * _VELOCITY_STEP_S) + earth_spin(sent.position_m)
        return SatelliteStates(
            position_m=sent.position_m,
            inertial_velocity_m_s=velocity_m_s,
            clock_s=sent.polynomial_s,
            relativity_s=sent.relativity_s,
            is_phase_centre=np.ones(len(index), bool),
        )

    def _polynomial_s(self, index: Integers, epochs_ns: Integers, later_s: Floats) -> Floats:
        since_s = (epochs_ns - self.toc_ns[index]) / SECOND_NS + later_s
        offset_s, rate, drift = self.elements[index, :3].T
        if self.system == "R":  # its third value is a time, not a drift
            return offset_s + since_s * rate
        return offset_s + since_s * (rate + since_s * drift)

    def _near_toc_ns(self, of_week_s: Floats) -> Integers:
        """Week numbers are often wrong, so the clock's epoch tells the week."""
        toc_of_week_s = (self._own_toc_ns - GPS_EPOCH_MJD * DAY_NS) // SECOND_NS % _WEEK_S
        apart_s = (of_week_s - toc_of_week_s + _WEEK_S / 2) % _WEEK_S - _WEEK_S / 2
        return self.toc_ns + np.round(apart_s).astype(np.int64) * SECOND_NS

    def _first_sent_ns(self) -> Integers:
        """Of one ephemeris that several receivers have logged, the earliest time counts."""
        earliest_s, latest_s, usual_s = _TIMES_S[self.system]
        sent_ns = self.toe_ns + usual_s * SECOND_NS
        if self.system != "R":
            stated = np.abs(self.elements[:, 27]) < 2 * _WEEK_S
            stated_ns = self._near_toc_ns(np.where(stated, self.elements[:, 27], 0))
            after_s = (stated_ns - self.toe_ns) / SECOND_NS
            sent_ns = np.where(stated & (after_s >= earliest_s) & (after_s < latest_s), stated_ns, sent_ns)
        keys = np.stack([self.prn, self.toe_ns, self.issue.astype(np.int64), self.is_i_nav, self.is_healthy], axis=1)
        _, firsts, same = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        earliest_ns = sent_ns[firsts]
        np.minimum.at(earliest_ns, same, sent_ns)
        return earliest_ns[same]


class BroadcastSource:
    """Gives states from the healthy ephemerides that the satellites were sending. Their orbits are of the antenna."""

    def __init__(self, systems: str, files: Sequence[Navigation]) -> None:
        self._systems = [Broadcast(system, files) for system in systems]

    def at_sending(
        self, names: Sequence[str], satellite: Integers, tags_ns: Integers, code_m: Floats
    ) -> SatelliteStates:
        """Returns the state behind each observation. `satellite` is its index into `names`."""
        system = np.array([name[0] for name in names])[satellite]
        prn = np.array([int(name[1:]) for name in names])[satellite]
        states = SatelliteStates.unknown(len(satellite))
        for broadcast in self._systems:
            rows = np.flatnonzero(system == broadcast.system)
            index = broadcast.choose(prn[rows], tags_ns[rows])
            usable = broadcast.is_usable(index)
            rows, index = rows[usable], index[usable]
            states.fill(rows, broadcast.states(index, tags_ns[rows], code_m[rows]))
        return states


def _are_orbits(system: str, elements: Floats) -> Flags:
    """Tells which records are plausible orbits. Receivers also log records of zeros, and worse."""
    is_plausible = (np.abs(elements[:, 0]) < 0.1) & (np.abs(elements[:, 3]) < 1e6)
    if system == "R":
        radius_m = 1000 * length(elements[:, 3:12:4])
    else:
        radius_m = elements[:, 10] ** 2
        eccentricity = elements[:, 8]
        toe_s = elements[:, 11]
        is_plausible &= (eccentricity >= 0) & (eccentricity < 0.3) & (np.abs(toe_s) <= _WEEK_S)
    return is_plausible & (radius_m > 2e7) & (radius_m < 5e7)
