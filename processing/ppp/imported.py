"""Reads another program's PPP solution from its RINEX clock files."""

from collections.abc import Iterable

import numpy as np

from processing.errors import InputError
from processing.formats import detect
from processing.formats.files.sources import Source
from processing.formats.rinex.clocks import RECEIVERS, Clocks, read_clocks
from processing.formats.troposphere_sinex import read_zenith_delays_m
from processing.gnss.reading import within
from processing.numerics.arrays import Floats, Integers
from processing.physics.gnss_time import DAY_NS, mjd_of_ns
from processing.ppp.solution import PppSeries, PppSolution
from processing.wording import day_ranges, listed


def is_receiver_clock(source: Source) -> bool:
    """Tells whether this is a clock file without satellites. One with satellites is a product."""
    return detect.format_of(source) == detect.CLOCKS and "\nAS " not in source.text()


def import_solution(
    sources: Iterable[Source], station: str = "", window_mjd: tuple[float, float] | None = None
) -> PppSolution:
    """Returns the solution that these clock files hold. Troposphere SINEX files among them add zenith delays.

    `station` chooses the clock where a file holds several.
    """
    files = []
    zenith_sources = []
    for source in sources:
        if detect.format_of(source) == detect.TROPOSPHERE:
            zenith_sources.append(source)
        else:
            files.append(read_clocks(source, RECEIVERS))
    names = [_station_in(file, station) for file in files]
    if len({name[:4] for name in names}) > 1:
        raise InputError(f"The clock files are of several stations: {listed(dict.fromkeys(names))}.")
    epochs_ns, clock_ns, file_index = _merged_clocks(files, names, window_mjd)
    zenith_m: dict[int, float] = {}
    for source in zenith_sources:
        zenith_m |= read_zenith_delays_m(source, names[0])
    unknown = np.full(len(epochs_ns), np.nan)
    series = PppSeries(
        epochs_ns=epochs_ns,
        mjd_gpst=mjd_of_ns(epochs_ns),
        clock_ns=clock_ns,
        sigma_ns=unknown,
        satellites=np.zeros(len(epochs_ns), np.int64),
        segment=np.cumsum(np.diff(file_index, prepend=file_index[0]) != 0),
        zenith_delay_m=np.array([zenith_m.get(epoch_ns, np.nan) for epoch_ns in epochs_ns.tolist()]),
        zenith_sigma_m=unknown,
        gradient_north_m=unknown,
        gradient_east_m=unknown,
        positions_m=None,
        residuals=None,
    )
    programs = listed(dict.fromkeys(" ".join(file.program.split()) or "unnamed software" for file in files))
    return PppSolution(
        station=names[0],
        receiver="",
        antenna="",
        has_antenna_model=True,
        position_m=_mean_position_m(files, names),
        position_sigma_m=(),
        phase_centre_m=(),
        epochs=len(epochs_ns),
        first_mjd_gpst=float(series.mjd_gpst[0]),
        last_mjd_gpst=float(series.mjd_gpst[-1]),
        clock_system="GPS",
        codes={},
        system_biases_ns={},
        centre="",
        frame="",
        rapid_days_mjd=(),
        products=(),
        models=(),
        kinematic=False,
        code_rms_m=0.0,
        phase_rms_m=0.0,
        ambiguities=0,
        breaks={},
        dropped=(),
        restarts_mjd_gpst=(),
        clock_steps_mjd_gpst=(),
        warnings=tuple(f"{file.name}: {warning}" for file in files for warning in file.warnings),
        software=f"{programs} (imported)",
        series=series,
    )


def _merged_clocks(
    files: list[Clocks], names: list[str], window_mjd: tuple[float, float] | None
) -> tuple[Integers, Floats, Integers]:
    """Returns the epochs within the window, the clock at each in ns, and the index of the file that gave it."""
    epochs_ns = np.concatenate([file.epochs_ns for file in files])
    columns_s = [file.offsets_s[:, file.names.index(name)] for file, name in zip(files, names, strict=True)]
    clock_ns = 1e9 * np.concatenate(columns_s)
    file_index = np.repeat(np.arange(len(files)), [len(file.epochs_ns) for file in files])
    usable = np.flatnonzero(np.isfinite(clock_ns) & within(epochs_ns, window_mjd))
    if not len(usable):
        raise InputError("The clock files have no epoch within the period.")
    epochs_ns, firsts, same = np.unique(epochs_ns[usable], return_index=True, return_inverse=True)
    kept = usable[firsts]
    rivals = np.unique(same[np.abs(clock_ns[usable] - clock_ns[kept][same]) > 0.1])
    if len(rivals) > len(files):  # more than the epochs at which daily files meet
        days = day_ranges((epochs_ns[rivals] // DAY_NS).tolist())
        raise InputError(
            f"The clock files give different values for the same epochs, on {days}.", remedy="Keep one version of each."
        )
    return epochs_ns, clock_ns[kept], file_index[kept]


def _mean_position_m(files: list[Clocks], names: list[str]) -> tuple[float, ...]:
    """Returns the mean of the positions that the headers state, or an empty tuple."""
    positions_m = []
    for file, name in zip(files, names, strict=True):
        position_m = (file.positions_m or {}).get(name, ())
        if any(position_m):
            positions_m.append(position_m)
    if not positions_m:
        return ()
    return tuple(np.mean(positions_m, axis=0).tolist())


def _station_in(file: Clocks, station: str) -> str:
    """Returns the name under which the file holds this station's clock."""
    if len(file.names) == 1:
        return file.names[0]
    names = [name for name in file.names if name[:4] == station[:4].upper()]
    if len(names) != 1:
        cause = f"It holds the clocks of {listed(file.names)}." if file.names else "It holds no receiver clock."
        raise InputError(cause, remedy="Give a file of this receiver alone.", file=file.name)
    return names[0]
