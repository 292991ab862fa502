"""Chooses among broadcast ephemerides, and gives a satellite's position and clock from them.

    clock = a0 + a1 (t - toc) + a2 (t - toc)^2 + relativistic term

toc is the clock's reference time, and toe the orbit's. GLONASS sends no a2, and its a0 and a1 hold the relativistic
term already. The orbits follow each system's interface document (see `physics.broadcast_orbits`).
"""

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

# The places of values in a RINEX record.
_CLOCK_OFFSET = 0
_ISSUE = 3
_ECCENTRICITY = 8
_ROOT_OF_AXIS = 10
_TOE = 11
_DATA_SOURCES = 20
_ACCURACY = 23
_HEALTH = 24
_FIRST_GROUP_DELAY = 25
_SECOND_GROUP_DELAY = 26
_TIME_OF_SENDING = 27
_GLONASS_HEALTH = 6
_CHANNEL = 10  # GLONASS only


@dataclass(frozen=True, eq=False)
class Sent:
    """Holds where a satellite was when it sent, Earth-fixed, and its clock less its system's time."""

    position_m: Floats
    polynomial_s: Floats
    relativity_s: Floats

    @property
    def clock_s(self) -> Floats:
        """Returns the clock with its relativistic term."""
        return self.polynomial_s + self.relativity_s


def read_navigations(sources: Iterable[Source | InputError], warnings: list[str]) -> list[Navigation]:
    """Reads the navigation files among the sources. One that cannot be read adds to `warnings`."""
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
    """Holds one system's ephemerides. Its arrays are by ephemeris, and its times are GPS time."""

    def __init__(self, system: str, files: Sequence[Navigation]) -> None:
        records = [record for file in files for record in file.ephemerides if record.satellite[0] == system]
        elements = np.array([record.values for record in records]).reshape(-1, 35)
        kept = np.flatnonzero(_are_orbits(system, elements))
        self.system = system
        self.elements = elements[kept]
        self.prn = np.array([int(record.satellite[1:]) for record in records], np.int64)[kept]
        self._system_toc_ns = np.array([record.toc_ns for record in records], np.int64)[kept]
        self.toc_ns = to_gps_time_ns(self._system_toc_ns, _TIME_SCALES[system])
        self.toe_ns = self.toc_ns if system == "R" else self._near_toc_ns(self.elements[:, _TOE])
        sources = np.nan_to_num(self.elements[:, _DATA_SOURCES]).astype(np.int64)
        self.is_i_nav = (system == "E") & (sources & 0x100 == 0) & (sources & 0x205 != 0)

    @property
    def is_healthy(self) -> Flags:
        """Tells which ephemerides declare their satellite usable."""
        if self.system == "R":
            return self.elements[:, _GLONASS_HEALTH] == 0
        has_accuracy = self.elements[:, _ACCURACY] >= 0  # Galileo's is -1 where it gives none
        return (self.elements[:, _HEALTH] == 0) & has_accuracy

    @property
    def issue(self) -> Floats:
        """Returns CGGTTS's IOE: the issue of data; for BeiDou the hour, and for GLONASS the day's quarter hour."""
        if self.system in "GE":
            return self.elements[:, _ISSUE]
        seconds = self._system_toc_ns % DAY_NS / SECOND_NS
        return seconds // 3600 if self.system == "C" else seconds // 900 + 1

    @property
    def channel(self) -> Floats:
        """Returns the frequency channel of a GLONASS satellite, and 0 for other systems."""
        if self.system != "R":
            return np.zeros(len(self.prn))
        return (self.elements[:, _CHANNEL] + 128) % 256 - 128  # some files write a negative one as a byte

    def group_delay_s(self, code: str) -> Floats:
        """Returns how much later than its broadcast clock says a satellite sends this code."""
        first_s, second_s = self.elements[:, _FIRST_GROUP_DELAY], np.nan_to_num(self.elements[:, _SECOND_GROUP_DELAY])
        if self.system == "C":  # its clock is that of B3I
            return {"BDS:B1i": first_s, "BDS:B2i": second_s}.get(code, 0 * first_s)
        if self.system == "R":
            return np.zeros(len(self.prn))
        upper = f"{SYSTEM_OF_LETTER[self.system]}:{'E1' if self.system == 'E' else 'L1P'}"
        return np.where(self.is_i_nav, second_s, first_s) + (gamma((upper, code)) - 1) * first_s

    def choose(self, prn: Integers, epochs_ns: Integers) -> Integers:
        """Returns the index of the ephemeris that each satellite was sending, failing that of its next, or -1.

        The ephemeris may be unhealthy.
        """
        earliest_s, latest_s, _ = _TIMES_S[self.system]
        sent_ns = self._first_sent_ns()
        index = np.full(len(prn), -1)
        for number in np.unique(self.prn).tolist():
            ephemerides = np.flatnonzero(self.prn == number)
            rows = np.flatnonzero(prn == number)
            rows = rows[np.argsort(epochs_ns[rows], kind="stable")]
            times_ns = epochs_ns[rows]
            best_s = np.full(len(rows), np.inf)
            bounds = np.searchsorted(
                times_ns, self.toe_ns[ephemerides, None] + np.array([earliest_s, latest_s]) * SECOND_NS
            )
            for ephemeris, (first, last) in zip(ephemerides.tolist(), bounds.tolist(), strict=True):
                age_s = (times_ns[first:last] - sent_ns[ephemeris]) / SECOND_NS
                age_s = np.where(age_s < 0, _WEEK_S - age_s, age_s)  # one that is not yet sent ranks last
                if self.is_i_nav[ephemeris]:
                    age_s += _I_NAV_HANDICAP_S
                better = first + np.flatnonzero(age_s < best_s[first:last])
                best_s[better] = age_s[better - first]
                index[rows[better]] = ephemeris
        return index

    def is_usable(self, index: Integers) -> Flags:
        """Tells which results of `choose` are a healthy ephemeris."""
        usable = index >= 0
        usable[usable] = self.is_healthy[index[usable]]
        return usable

    def at(self, index: Integers, epochs_ns: Integers, later_s: Floats) -> Sent:
        """Returns position and clock from the ephemerides in `index`, `later_s` after each epoch."""
        elements = self.elements[index]
        since_toe_s = (epochs_ns - self.toe_ns[index]) / SECOND_NS + later_s
        if self.system == "R":
            position_m = glonass_orbit(elements, since_toe_s)
            relativity_s = np.zeros(len(index))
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
        """Returns the epoch with these seconds of the week that is nearest to toc. Week numbers are often wrong."""
        toc_of_week_s = (self._system_toc_ns - GPS_EPOCH_MJD * DAY_NS) // SECOND_NS % _WEEK_S
        apart_s = (of_week_s - toc_of_week_s + _WEEK_S / 2) % _WEEK_S - _WEEK_S / 2
        return self.toc_ns + np.round(apart_s).astype(np.int64) * SECOND_NS

    def _first_sent_ns(self) -> Integers:
        """Returns when each ephemeris was first sent. Where several receivers logged it, the earliest counts."""
        earliest_s, latest_s, usual_s = _TIMES_S[self.system]
        sent_ns = self.toe_ns + usual_s * SECOND_NS
        if self.system != "R":
            stated = np.abs(self.elements[:, _TIME_OF_SENDING]) < 2 * _WEEK_S
            stated_ns = self._near_toc_ns(np.where(stated, self.elements[:, _TIME_OF_SENDING], 0))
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
    is_plausible = (np.abs(elements[:, _CLOCK_OFFSET]) < 0.1) & (np.abs(elements[:, _ISSUE]) < 1e6)
    if system == "R":
        radius_m = 1000 * length(elements[:, 3:12:4])
    else:
        radius_m = elements[:, _ROOT_OF_AXIS] ** 2
        eccentricity = elements[:, _ECCENTRICITY]
        toe_s = elements[:, _TOE]
        is_plausible &= (eccentricity >= 0) & (eccentricity < 0.3) & (np.abs(toe_s) <= _WEEK_S)
    return is_plausible & (radius_m > 2e7) & (radius_m < 5e7)
