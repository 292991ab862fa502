"""Writes a PPP solution as CSV and RINEX clock files."""

import numpy as np

from processing.formats.csv_tables import write_columns
from processing.formats.rinex.clocks import RECEIVERS, Clocks, write_clocks
from processing.ppp.solution import PppSeries, PppSolution


def clock_csv(series: PppSeries) -> str:
    """Returns the clock at each epoch as CSV, with the position if that moves."""
    columns = {
        "mjd_gpst": (series.mjd_gpst, "%.9f"),
        "clock_ns": (series.clock_ns, "%.4f"),
        "sigma_ns": (series.sigma_ns, "%.4f"),
        "satellites": (series.satellites, "%d"),
        "segment": (series.segment, "%d"),
    }
    if series.positions_m is not None:
        columns |= {f"{axis}_m": (metres, "%.4f") for axis, metres in zip("xyz", series.positions_m.T, strict=True)}
    return write_columns(columns)


def zenith_csv(series: PppSeries) -> str:
    """Returns the zenith delay and the gradients at each epoch as CSV."""
    names = ("zenith_delay_m", "zenith_sigma_m", "gradient_north_m", "gradient_east_m")
    return write_columns(
        {"mjd_gpst": (series.mjd_gpst, "%.9f")} | {name: (getattr(series, name), "%.5f") for name in names}
    )


def residuals_csv(series: PppSeries) -> str:
    """Returns the residuals of each observation as CSV."""
    assert series.residuals
    patterns = {"mjd_gpst": "%.9f", "satellite": "%s", "elevation_deg": "%.2f", "azimuth_deg": "%.2f"}
    patterns |= {"code_m": "%.3f", "phase_m": "%.4f", "code_used": "%d", "phase_used": "%d"}
    return write_columns({name: (getattr(series.residuals, name), pattern) for name, pattern in patterns.items()})


def rinex_clock(solution: PppSolution, series: PppSeries) -> str:
    """Returns the receiver's clock as the text of a RINEX clock file."""
    name = "".join(c for c in solution.station.upper() if c.isascii() and c.isalnum())[:4] or "RCVR"
    codes = " ".join(solution.codes[solution.clock_system][:2])
    description = f"PPP on {solution.centre} products, {solution.clock_system} {codes}, no delays applied"
    clocks = Clocks(
        name=name,
        epochs_ns=series.epochs_ns,
        names=(name,),
        offsets_s=series.clock_ns[:, np.newaxis] / 1e9,
        description=description,
        positions_m={name: solution.position_m},
    )
    return write_clocks(clocks, RECEIVERS, series.sigma_ns / 1e9)
