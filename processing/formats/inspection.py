"""A verdict on any file: what it is, which days and signals it holds, and what is odd about it."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from processing.errors import InputError
from processing.formats import detect
from processing.formats.antex import MODEL_NAME, read_antex
from processing.formats.biases import read_biases
from processing.formats.blq import read_blq
from processing.formats.campaign.toml import read_campaign_source
from processing.formats.cggtts.reader import read_cggtts_source
from processing.formats.circular_t import read_circular_t
from processing.formats.erp import read_erp
from processing.formats.files.sources import Source
from processing.formats.product_names import LATENCY_NAMES, centre_of, latency_of
from processing.formats.rinex.clocks import RECEIVERS, read_clocks
from processing.formats.rinex.navigation import read_navigation
from processing.formats.rinex.observations import read_observations
from processing.formats.series.own_series import series_layout
from processing.formats.series.own_tables import find_own_table
from processing.formats.series.reader import read_series_source
from processing.formats.sp3 import read_orbits
from processing.formats.troposphere_sinex import read_zenith_delays_m
from processing.formats.two_way import read_two_way
from processing.numerics.arrays import Integers
from processing.physics.gnss_time import DAY_NS, SECOND_NS
from processing.physics.signals import SYSTEM_OF_LETTER
from processing.physics.timescales import DAY_S

UNKNOWN = "unknown"
SERIES = "series"


@dataclass(frozen=True)
class Verdict:
    """What one file is and holds, or why it cannot be used."""

    path: str
    format: str
    records: int = 0
    warnings: tuple[str, ...] = ()
    error: str = ""  # why the file cannot be used
    version: str = ""
    signals: tuple[str, ...] = ()
    first_mjd: float | None = None
    last_mjd: float | None = None
    hours_by_mjd: dict[int, list[int]] = field(default_factory=dict)  # the hours of each day that have data
    receiver: str = ""
    lab: str = ""
    delays: str = ""
    antenna: str = ""
    stated: dict[str, Any] = field(default_factory=dict)  # what the header says, under the keys of an information sheet
    interval_s: float | None = None
    centre: str = ""  # of a product
    latency: str = ""
    stations: tuple[str, ...] = ()  # whose receiver clocks a clock file holds

    @property
    def is_product(self) -> bool:
        """Says whether the file is a product. A clock file without satellites is a receiver's solution instead."""
        if self.format == detect.CLOCKS and not self.signals:
            return False
        return self.format in detect.PRODUCTS


def inspect_source(source: Source | InputError) -> Verdict:
    """Returns the verdict on a file. For a file that cannot be used, the verdict holds the reason."""
    if isinstance(source, InputError):
        return _refusal(source.file, UNKNOWN, source)
    kind = UNKNOWN
    try:
        kind = detect.format_of(source)
        return _of_format(source, kind)
    except InputError as error:
        return _refusal(source.name, kind, error)


def _of_format(source: Source, kind: str) -> Verdict:
    if kind == detect.CGGTTS:
        return _of_cggtts(source)
    if kind == detect.OBSERVATIONS:
        return _of_observations(source)
    if kind in detect.PRODUCTS:
        return _of_product(source, kind)
    if kind == detect.TROPOSPHERE:
        epochs_ns = np.array(list(read_zenith_delays_m(source, "")))
        return _dated(source, kind, len(epochs_ns), (), epochs_ns)
    if kind == detect.TWO_WAY:
        return _of_two_way(source)
    if kind == detect.CIRCULAR_T:
        return _of_circular_t(source)
    if kind == detect.CAMPAIGN:
        return Verdict(source.name, kind, len(read_campaign_source(source).visit))
    if kind == detect.TEXT:
        return _of_text(source)
    raise InputError(f"Its content is {kind}, which Linkcal does not read.")


def _of_two_way(source: Source) -> Verdict:
    lines, warnings = read_two_way(source)
    epochs_ns = np.array([line.start_utc_s for line in lines]) * SECOND_NS
    verdict = _dated(source, detect.TWO_WAY, len(lines), tuple(warnings), epochs_ns)
    return replace(verdict, stations=tuple(sorted({line.local for line in lines})), interval_s=None)


def _of_circular_t(source: Source) -> Verdict:
    issues, warnings = read_circular_t(source)
    days_mjd = np.array([mjd for issue in issues for row in issue.rows.values() for mjd in row.values_ns])
    return _dated(source, detect.CIRCULAR_T, len(days_mjd), tuple(warnings), days_mjd * DAY_NS)


def _refusal(name: str, kind: str, error: InputError) -> Verdict:
    reason = f"Line {error.line}: {error.explanation}" if error.line else error.explanation
    return Verdict(name, kind, warnings=(reason,), error=reason)


def _of_text(source: Source) -> Verdict:
    table = find_own_table(source.text())
    if table:
        if series_layout(table, source.name).group_title in table.titles:  # it may hold several series
            return Verdict(source.name, SERIES, len(table.rows))
        series = read_series_source(source)
        return Verdict(source.name, SERIES, len(series.values), series.warnings)
    try:
        series = read_series_source(source, column=1)
    except InputError:
        try:
            series = read_series_source(source, column=2)  # the first holds dates
        except InputError:
            raise InputError("It is text, but neither CGGTTS, a campaign file nor a series of numbers.") from None
    return Verdict(source.name, SERIES, len(series.values), series.warnings)


def _dated(source: Source, kind: str, records: int, warnings: tuple[str, ...], epochs_ns: Integers) -> Verdict:
    """Returns a verdict with the span, the hours and the usual interval of these epochs."""
    if not len(epochs_ns):
        raise InputError("It holds no readable record.", remedy="Copy it again from its source.")
    epochs_s = np.unique(np.round(epochs_ns / SECOND_NS, 3))
    hours_by_mjd: dict[int, list[int]] = {}
    for hour in np.unique(np.round(epochs_s) // 3600).astype(int).tolist():
        hours_by_mjd.setdefault(hour // 24, []).append(hour % 24)
    first_mjd, last_mjd = (epochs_s[[0, -1]] / DAY_S).tolist()
    interval_s = round(float(np.median(np.diff(epochs_s))), 3) if len(epochs_s) > 1 else None
    return Verdict(
        path=source.name,
        format=kind,
        records=records,
        warnings=warnings,
        first_mjd=first_mjd,
        last_mjd=last_mjd,
        hours_by_mjd=hours_by_mjd,
        interval_s=interval_s,
    )


def _systems(satellites: tuple[str, ...] | list[str]) -> tuple[str, ...]:
    return tuple(sorted({SYSTEM_OF_LETTER.get(name[0], name) for name in satellites}))


def _of_cggtts(source: Source) -> Verdict:
    file = read_cggtts_source(source)
    tracks = file.tracks
    header = tracks.headers_in_use()[-1]
    return replace(
        _dated(source, detect.CGGTTS, len(tracks), file.warnings, tracks.start_utc_s * SECOND_NS),
        version=header.version,
        signals=tuple(tracks.signals),
        receiver=header.receiver,
        lab=header.lab,
        delays=header.delays.describe(tracks.signals[0]),
        stated={
            "model": header.receiver,
            "phase_centre_m": header.position_m,
            "frame": header.frame,
            "cab_ns": header.delays.cab(tracks.signals[0]),
            "ref_ns": header.delays.ref(tracks.signals[0]),
        },
    )


def _of_observations(source: Source) -> Verdict:
    file = read_observations(source, kinds="C")
    header = file.headers[-1]
    signals = [
        f"{SYSTEM_OF_LETTER[letter]}:{code}"
        for letter, system in file.systems.items()
        for code, values in system.values.items()
        if np.isfinite(values).any()
    ]
    station = header.station
    warnings = list(file.warnings)
    if len({signal[-2] for signal in signals}) < 2:
        warnings.append("It has one frequency only, so it gives no PPP solution.")
    if not station.antenna:
        warnings.append("Its header names no antenna. Without its model a PPP clock can be 3 ns off.")
    return replace(
        _dated(source, detect.OBSERVATIONS, len(file.epochs_ns), tuple(warnings), file.epochs_ns),
        version=f"{header.version:.2f}",
        signals=tuple(signals),
        receiver=f"{station.receiver} {station.receiver_serial}".strip(),
        stations=(station.marker,),
        stated={
            "model": station.receiver,
            "serial_number": station.receiver_serial,
            "antenna": " ".join(f"{station.antenna} {station.antenna_serial}".split()),
        },
        antenna=" ".join(station.antenna.split()),
    )


def _of_product(source: Source, kind: str) -> Verdict:
    if kind in (detect.ORBITS, detect.CLOCKS):
        return _of_orbits_or_clocks(source, kind)
    if kind == detect.NAVIGATION:
        return _of_navigation(source)
    if kind == detect.ANTEX:
        return _of_antex(source)
    if kind == detect.BLQ:
        return Verdict(source.name, kind, len(read_blq(source)))
    if kind == detect.ERP:
        days_mjd = read_erp(source)[:, 0]
    else:
        days_mjd = np.array([bias.span_mjd for bias in read_biases(source)])
    return Verdict(source.name, kind, len(days_mjd), first_mjd=float(days_mjd.min()), last_mjd=float(days_mjd.max()))


def _of_orbits_or_clocks(source: Source, kind: str) -> Verdict:
    satellites = read_orbits(source) if kind == detect.ORBITS else read_clocks(source)
    stations = read_clocks(source, RECEIVERS) if kind == detect.CLOCKS else None
    main = stations if stations and not satellites.names else satellites
    return replace(
        _dated(source, kind, len(main.epochs_ns), main.warnings, main.epochs_ns),
        signals=_systems(satellites.names),
        centre=centre_of(satellites.centre),
        latency=LATENCY_NAMES[latency_of(source.name, satellites.description)],
        stations=stations.names if stations else (),
        antenna=_antenna_family(satellites.description),
    )


def _antenna_family(description: str) -> str:
    """Returns the family of antenna models that a product's comments name, such as IGS20, or an empty text."""
    for model in MODEL_NAME.finditer(description.partition("PCV")[2]):
        if model[1][3:].isdigit():
            return model[1].upper()
    return ""


def _of_navigation(source: Source) -> Verdict:
    navigation = read_navigation(source)
    epochs_ns = np.array([ephemeris.toc_ns for ephemeris in navigation.ephemerides])
    verdict = _dated(source, detect.NAVIGATION, len(epochs_ns), navigation.warnings, epochs_ns)
    systems = _systems([ephemeris.satellite for ephemeris in navigation.ephemerides])
    return replace(verdict, version=f"{navigation.version:.2f}", signals=systems, interval_s=None)


def _of_antex(source: Source) -> Verdict:
    antex = read_antex(source)
    return Verdict(
        path=source.name,
        format=detect.ANTEX,
        records=len(antex.receivers) + sum(map(len, antex.satellites.values())),
        warnings=antex.warnings,
        version=f"{antex.family}_{antex.week}" if antex.week else antex.family,
        antenna=antex.family if antex.satellites else "",
        signals=_systems(list(antex.satellites)),
    )
