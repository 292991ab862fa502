"""Observations to a RINEX 3.05 file."""

from collections.abc import Iterable
from datetime import timedelta

import numpy as np

from processing.formats.rinex.observations import Observations
from processing.physics.gnss_time import DAY_NS, SECOND_NS
from processing.physics.timescales import calendar_of
from processing.version import __version__


def labelled(lines: Iterable[tuple[str, str]], label_column: int = 60) -> str:
    return "".join(f"{text[:label_column]:<{label_column}}{label}\n" for text, label in lines)


def calendar_fields(epoch_ns: int) -> tuple[int, int, int, int, int, float]:
    day, rest_ns = divmod(epoch_ns, DAY_NS)
    minutes, second_ns = divmod(rest_ns, 60 * SECOND_NS)
    moment = calendar_of(day) + timedelta(minutes=minutes)
    return moment.year, moment.month, moment.day, moment.hour, moment.minute, second_ns / SECOND_NS


def write_observations(observations: Observations, comment: str = "") -> str:
    header = observations.headers[0]
    station, (east, north, up) = header.station, header.station.eccentricity_m
    channels = [f"{name} {channel:2d}" for name, channel in header.glonass_channels.items()]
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
        *(
            (
                (f"{letter}{len(own.values):5d} " if not at else " " * 7) + " ".join(list(own.values)[at : at + 13]),
                "SYS / # / OBS TYPES",
            )
            for letter, own in observations.systems.items()
            for at in range(0, len(own.values), 13)
        ),
        *(
            (f"{len(channels) if not at else '':>3} " + " ".join(channels[at : at + 8]), "GLONASS SLOT / FRQ #")
            for at in range(0, len(channels), 8)
        ),
        (
            "{:6d}{:6d}{:6d}{:6d}{:6d}{:13.7f}     GPS".format(*calendar_fields(int(observations.epochs_ns[0]))),
            "TIME OF FIRST OBS",
        ),
        ("", "END OF HEADER"),
    ]
    records: list[list[str]] = [[] for _ in observations.epochs_ns]
    for letter, own in observations.systems.items():
        columns = [[f"{letter}{prn:02d}" for prn in own.prn.tolist()]]
        for code, values in own.values.items():
            flags = np.where(own.lost_lock.get(code, np.zeros(len(values), bool)), "1 ", "  ").tolist()
            columns.append(
                [f"{v:14.3f}{flag}" if v == v else " " * 16 for v, flag in zip(values.tolist(), flags, strict=True)]
            )
        for epoch, fields in zip(own.epoch.tolist(), zip(*columns, strict=True), strict=True):
            records[epoch].append("".join(fields).rstrip())
    body = []
    for epoch_ns, failed, own_records in zip(
        observations.epochs_ns.tolist(), observations.after_power_failure, records, strict=True
    ):
        time = "> {:4d} {:02d} {:02d} {:02d} {:02d}{:11.7f}".format(*calendar_fields(epoch_ns))
        body += [f"{time}  {int(failed)}{len(own_records):3d}", *own_records]
    return labelled(lines) + "\n".join([*body, ""])
