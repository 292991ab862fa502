"""Observations to a RINEX 3.05 file."""

import math
from collections.abc import Iterable
from datetime import timedelta

import numpy as np

from processing.formats.rinex.observations import Observations, SystemObservations
from processing.physics.gnss_time import DAY_NS, SECOND_NS
from processing.physics.timescales import calendar_of
from processing.version import __version__


def labelled(lines: Iterable[tuple[str, str]], label_column: int = 60) -> str:
    """Returns header lines as text, from pairs of a content and its label."""
    return "".join(f"{text[:label_column]:<{label_column}}{label}\n" for text, label in lines)


def calendar_fields(epoch_ns: int) -> tuple[int, int, int, int, int, float]:
    """Returns the year, month, day, hour, minute and second of an epoch."""
    day, rest_ns = divmod(epoch_ns, DAY_NS)
    minutes, second_ns = divmod(rest_ns, 60 * SECOND_NS)
    moment = calendar_of(day) + timedelta(minutes=minutes)
    return moment.year, moment.month, moment.day, moment.hour, moment.minute, second_ns / SECOND_NS


def write_observations(observations: Observations, comment: str = "") -> str:
    """Returns the text of a RINEX 3.05 observation file, under the first of the observations' headers."""
    records_by_epoch: list[list[str]] = [[] for _ in observations.epochs_ns]
    for letter, system in observations.systems.items():
        for epoch, record in zip(system.epoch.tolist(), _records(letter, system), strict=True):
            records_by_epoch[epoch].append(record)
    body = []
    for index, records in enumerate(records_by_epoch):
        time = "{:4d} {:02d} {:02d} {:02d} {:02d}{:11.7f}".format(*calendar_fields(int(observations.epochs_ns[index])))
        flag = int(observations.after_power_failure[index])
        body += [f"> {time}  {flag}{len(records):3d}", *records]
    return labelled(_header_lines(observations, comment)) + "\n".join([*body, ""])


def _header_lines(observations: Observations, comment: str) -> list[tuple[str, str]]:
    header = observations.headers[0]
    station = header.station
    east, north, up = station.eccentricity_m
    lines = [
        ("     3.05           OBSERVATION DATA    M", "RINEX VERSION / TYPE"),
        (f"Linkcal {__version__}", "PGM / RUN BY / DATE"),
        (comment, "COMMENT"),
        (station.marker, "MARKER NAME"),
        ("", "OBSERVER / AGENCY"),
        (f"{station.receiver_serial:<20}{station.receiver:<20}", "REC # / TYPE / VERS"),
        (f"{station.antenna_serial:<20}{station.antenna:<20}", "ANT # / TYPE"),
        ("".join(f"{metres:14.4f}" for metres in station.position_m), "APPROX POSITION XYZ"),
        (f"{up:14.4f}{east:14.4f}{north:14.4f}", "ANTENNA: DELTA H/E/N"),
    ]
    for letter, system in observations.systems.items():
        codes = list(system.values)
        for start in range(0, len(codes), 13):
            lead = f"{letter}{len(codes):5d}" if start == 0 else ""
            lines.append((f"{lead:<7}" + " ".join(codes[start : start + 13]), "SYS / # / OBS TYPES"))
    channels = [f"{name} {channel:2d}" for name, channel in header.glonass_channels.items()]
    for start in range(0, len(channels), 8):
        count = len(channels) if start == 0 else ""
        lines.append((f"{count:>3} " + " ".join(channels[start : start + 8]), "GLONASS SLOT / FRQ #"))
    first_time = "{:6d}{:6d}{:6d}{:6d}{:6d}{:13.7f}".format(*calendar_fields(int(observations.epochs_ns[0])))
    return [*lines, (f"{first_time}     GPS", "TIME OF FIRST OBS"), ("", "END OF HEADER")]


def _records(letter: str, system: SystemObservations) -> list[str]:
    """Returns one line for each satellite and epoch of this system."""
    blank = " " * 16
    columns = [[f"{letter}{prn:02d}" for prn in system.prn.tolist()]]
    for code, values in system.values.items():
        lost_lock = system.lost_lock.get(code, np.zeros(len(values), bool))
        flagged = zip(values.tolist(), np.where(lost_lock, "1 ", "  ").tolist(), strict=True)
        columns.append([blank if math.isnan(value) else f"{value:14.3f}{flag}" for value, flag in flagged])
    return ["".join(fields).rstrip() for fields in zip(*columns, strict=True)]
