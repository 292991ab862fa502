"""Another program's PPP solution, from its RINEX clock files."""

from collections.abc import Iterable

import numpy as np

from processing.errors import InputError
from processing.formats import detect
from processing.formats.files.sources import Source
from processing.formats.rinex.clocks import RECEIVERS, Clocks, read_clocks
from processing.formats.troposphere_sinex import read_zenith_delays_m
from processing.gnss.reading import within
from processing.physics.gnss_time import DAY_NS, mjd_of_ns
from processing.ppp.solution import PppSeries, PppSolution
from processing.wording import day_ranges, listed


def is_receiver_clock(source: Source) -> bool:
    """A clock file with satellites is a product."""
    return detect.format_of(source) == detect.CLOCKS and "\nAS " not in source.text()


def import_solution(
    sources: Iterable[Source], station: str = "", window_mjd: tuple[float, float] | None = None
) -> PppSolution:
    """`station` chooses where a file holds several. Troposphere SINEX files among the sources add zenith delays."""
    files, zenith_sources = [], []
    for source in sources:
        if detect.format_of(source) == detect.TROPOSPHERE:
            zenith_sources.append(source)
        else:
            files.append(read_clocks(source, RECEIVERS))
    names = [_station_in(file, station) for file in files]
    if len({name[:4] for name in names}) > 1:
        raise InputError(f"The clock files are of several stations: {listed(dict.fromkeys(names))}.")
    epochs_ns = np.concatenate([file.epochs_ns for file in files])
    clock_ns = 1e9 * np.concatenate([f.offsets_s[:, f.names.index(n)] for f, n in zip(files, names, strict=True)])
    batch = np.repeat(np.arange(len(files)), [len(file.epochs_ns) for file in files])
    usable = np.flatnonzero(np.isfinite(clock_ns) & within(epochs_ns, window_mjd))
    if not len(usable):
        raise InputError("The clock files have no epoch within the period.")
    epochs_ns, firsts, same = np.unique(epochs_ns[usable], return_index=True, return_inverse=True)
    rivals = np.unique(same[np.abs(clock_ns[usable] - clock_ns[usable[firsts]][same]) > 0.1])
    if len(rivals) > len(files):  # more than the epochs at which daily files meet
        cause = (
            "The clock files give different values for the same epochs, on "
            f"{day_ranges((epochs_ns[rivals] // DAY_NS).tolist())}."
        )
        raise InputError(cause, remedy="Keep one version of each.")
    rows, unknown = usable[firsts], np.full(len(firsts), np.nan)
    zenith_m = {at: m for source in zenith_sources for at, m in read_zenith_delays_m(source, names[0]).items()}
    positions_m = [m for f, n in zip(files, names, strict=True) if any(m := (f.positions_m or {}).get(n, ()))]
    series = PppSeries(
        epochs_ns=epochs_ns,
        mjd_gpst=mjd_of_ns(epochs_ns),
        clock_ns=clock_ns[rows],
        sigma_ns=unknown,
        satellites=np.zeros(len(rows), np.int64),
        segment=np.cumsum(np.diff(batch[rows], prepend=batch[rows[0]]) != 0),
        zenith_delay_m=np.array([zenith_m.get(at, np.nan) for at in epochs_ns.tolist()]),
        zenith_sigma_m=unknown,
        gradient_north_m=unknown,
        gradient_east_m=unknown,
        positions_m=None,
        residuals=None,
    )
    programs = listed(dict.fromkeys(" ".join(file.program.split()) or "unnamed software" for file in files))
    return PppSolution(
        station=names[0], receiver="", antenna="", has_antenna_model=True,
        position_m=tuple(np.mean(positions_m, axis=0).tolist()) if positions_m else (),
        position_sigma_m=(), phase_centre_m=(),
        epochs=len(rows), first_mjd_gpst=float(series.mjd_gpst[0]), last_mjd_gpst=float(series.mjd_gpst[-1]),
        clock_system="GPS", codes={}, system_biases_ns={}, centre="", frame="", rapid_days_mjd=(), products=(),
        models=(), kinematic=False, code_rms_m=0.0, phase_rms_m=0.0, ambiguities=0, breaks={}, dropped=(),
        restarts_mjd_gpst=(), clock_steps_mjd_gpst=(),
        warnings=tuple(f"{file.name}: {warning}" for file in files for warning in file.warnings),
        software=f"{programs} (imported)",
        series=series,
    )  # fmt: skip


def _station_in(file: Clocks, station: str) -> str:
    names = file.names if len(file.names) == 1 else [name for name in file.names if name[:4] == station[:4].upper()]
    if len(names) != 1:
        cause = f"It holds the clocks of {listed(file.names)}." if file.names else "It holds no receiver clock."
        raise InputError(cause, remedy="Give a file of this receiver alone.", file=file.name)
    return names[0]
