"""Reads a receiver's RINEX files as one span of epochs, whatever their order and overlap."""

import math
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from processing.errors import InputError
from processing.formats import detect
from processing.formats.files.sources import Source
from processing.formats.rinex.observation_header import Station
from processing.formats.rinex.observations import Observations, SystemObservations, Wanted, read_observations
from processing.numerics.arrays import Flags, Integers
from processing.physics.gnss_time import DAY_NS, SECOND_NS
from processing.physics.timescales import MJD_RANGE, seconds_of
from processing.wording import day_ranges, listed

_FASTEST_S = 5.0  # faster data are screened at this rate, unless they are to be solved faster
_ONE_SITE_M = 1000.0


@dataclass(frozen=True, eq=False)
class Span:
    """Holds one receiver's observations. The rows of each system are ordered by satellite, then by epoch."""

    epochs_ns: Integers
    stations: tuple[Station, ...]
    station_index: Integers  # this and the next two by epoch
    after_power_failure: Flags
    starts_a_file: Flags
    systems: dict[str, SystemObservations]
    glonass_channels: dict[str, int]
    warnings: list[str]

    @property
    def interval_s(self) -> float:
        """Returns the usual time between epochs."""
        return float(np.median(np.diff(self.epochs_ns))) / SECOND_NS if len(self.epochs_ns) > 1 else 30.0

    def counts(self, system: str) -> dict[str, int]:
        """Returns how many values each code and phase of this system has."""
        values = self.systems[system].values if system in self.systems else {}
        return {code: int(np.count_nonzero(~np.isnan(column))) for code, column in values.items()}


def read_span(
    sources: Iterable[Source | InputError],
    wanted: Wanted,
    interval_s: float | None = None,
    window_mjd: tuple[float, float] | None = None,
    on_file: Callable[[str], None] = lambda name: None,
    fastest_s: float = _FASTEST_S,
) -> Span:
    """Returns the observations within the window, thinned to `fastest_s` unless `interval_s` is shorter.

    Unusable files are left out with a warning. Products and navigation files are passed over.
    """
    step_ns = round(min(interval_s or fastest_s, fastest_s) * SECOND_NS)

    def keep(epochs_ns: Integers) -> Flags:
        slots = (epochs_ns + step_ns // 100) // step_ns
        kept = np.diff(slots, prepend=-1) != 0
        return kept & within(epochs_ns + step_ns // 100, window_mjd)

    files = []
    refusals = []
    passed_over = []
    for source in sources:
        try:
            if isinstance(source, InputError):
                raise source
            if detect.format_of(source) in (*detect.PRODUCTS, detect.SINEX):
                passed_over.append(detect.wrong_format(source, "a RINEX observation file"))
                continue
            on_file(source.name)
            files.append(read_observations(source, wanted, keep))
        except InputError as error:
            refusals.append(error)
    if not files:
        errors = refusals + passed_over
        raise errors[0] if errors else InputError("No observation file is given.")
    filled = [file for file in files if len(file.epochs_ns)]
    if not filled:
        raise InputError("The observation files have no epoch within the period.")
    warnings = [f"{error} The file is left out." for error in refusals]
    warnings += [f"{file.name}: {warning}" for file in filled for warning in file.warnings]
    return _joined(sorted(filled, key=lambda file: (file.epochs_ns[0], -len(file.epochs_ns))), warnings)


def within(epochs_ns: Integers, window_mjd: tuple[float, float] | None) -> Flags:
    """Tells which epochs lie from the window's start up to, and not including, its end."""
    start_s, end_s = map(seconds_of, window_mjd or MJD_RANGE)
    return (epochs_ns >= start_s * SECOND_NS) & (epochs_ns < end_s * SECOND_NS)


def _joined(files: list[Observations], warnings: list[str]) -> Span:
    headers = [header for file in files for header in file.headers]
    stations = list(dict.fromkeys(header.station for header in headers))
    warnings += _station_warnings(stations)
    if any(header.clock_offset_applied for header in headers):
        warnings.append(
            "The header says that the receiver's clock offset is applied: the clock solved is what is left."
        )
    epochs_ns, firsts, place = np.unique(
        np.concatenate([file.epochs_ns for file in files]), return_index=True, return_inverse=True
    )
    offsets = np.cumsum([0] + [len(file.epochs_ns) for file in files])
    station_index = np.concatenate(
        [np.array([stations.index(header.station) for header in file.headers])[file.header_index] for file in files]
    )
    systems = {}
    for system in {system for file in files for system in file.systems}:
        parts = [
            (file.systems[system], offset)
            for file, offset in zip(files, offsets, strict=False)
            if system in file.systems
        ]
        systems[system] = _joined_system(parts, place, epochs_ns)
    return Span(
        epochs_ns=epochs_ns,
        stations=tuple(stations),
        station_index=station_index[firsts],
        after_power_failure=np.concatenate([file.after_power_failure for file in files])[firsts],
        starts_a_file=np.isin(firsts, offsets),
        systems=systems,
        glonass_channels={name: channel for header in headers for name, channel in header.glonass_channels.items()},
        warnings=warnings,
    )


def _joined_system(
    parts: list[tuple[SystemObservations, int]], place: Integers, epochs_ns: Integers
) -> SystemObservations:
    """Joins one system's rows from several files. Each part comes with its file's offset into `place`."""
    epoch = np.concatenate([place[part.epoch + offset] for part, offset in parts])
    prn = np.concatenate([part.prn for part, _ in parts])
    _, firsts, same = np.unique(prn * len(epochs_ns) + epoch, return_index=True, return_inverse=True)
    repeats = len(prn) - len(firsts)
    values = {}
    lost_lock = {}
    for code in dict.fromkeys(code for part, _ in parts for code in part.values):
        column = np.concatenate([part.values.get(code, np.full(len(part.prn), np.nan)) for part, _ in parts])
        values[code] = column[firsts]
        if code.startswith("L"):
            flags = np.concatenate([part.lost_lock.get(code, np.zeros(len(part.prn), bool)) for part, _ in parts])
            lost_lock[code] = flags[firsts]
        elif repeats:
            rivals = np.abs(column - values[code][same]) > 0.1
            if rivals.sum() > max(0.5 * repeats, 100):
                days = day_ranges((epochs_ns[epoch[rivals]] // DAY_NS).tolist())
                cause = f"The files give different values for the same epochs, on {days}."
                raise InputError(cause, remedy="Give one receiver's files, and one version of each.")
    return SystemObservations(epoch[firsts], prn[firsts], values, lost_lock)


def _station_warnings(stations: list[Station]) -> list[str]:
    placed = [station for station in stations if any(station.position_m)]
    markers = Counter(station.marker[:4].upper() for station in stations if station.marker)
    if len(markers) > 1 and any(
        math.dist(station.position_m, placed[0].position_m) > _ONE_SITE_M for station in placed
    ):
        raise InputError(f"The files are of several stations: {listed(markers)}.", remedy="Solve station at a time.")
    changes = {
        "marker": set(markers),
        "receiver": {f"{station.receiver} {station.receiver_serial}".strip() for station in stations},
        "antenna": {" ".join(f"{station.antenna} {station.antenna_serial}".split()) for station in stations},
        "antenna's eccentricity": {str(station.eccentricity_m) for station in stations},
    }
    return [
        f"The headers differ in the {what}: {listed(sorted(names))}."
        for what, names in changes.items()
        if len(names) > 1
    ]
