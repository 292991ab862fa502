"""Two dated series from files, and the calibration that the first gives the second."""

import math
from dataclasses import dataclass, replace

import numpy as np

from processing.calibration.difference.ccd import Ccd
from processing.errors import InputError
from processing.formats.files.sources import PathLike, read_one
from processing.formats.series.reader import Series, read_series_source
from processing.time_links.double_difference import compared
from processing.time_links.imports import series_link
from processing.time_links.link import TimeLink

_SAME_EPOCH_DAYS = 1e-5  # a double difference has its epochs in whole seconds


@dataclass(frozen=True)
class Comparison:
    """The double difference a - b. Uncertainties have k = 1."""

    ccd: Ccd
    u_ns: float  # of the mean
    u_of_a_ns: float | None  # of a's calibration; None where nothing states it
    u_of_a_from: str  # "--u", "file", or nothing
    warnings: tuple[str, ...]


def read_dated(path: PathLike, column: int | None, select: str | None) -> Series:
    """Returns a file's series, with the file's name in its warnings."""
    series = read_series_source(read_one(path), column, select=select)
    return replace(series, warnings=tuple(f"{series.name}: {warning}" for warning in series.warnings))


def compare_series(a: Series, b: Series, unit: str | None, given_u_ns: float | None, filtered: bool) -> Comparison:
    """Returns a - b at a's epochs. `unit` is for a series that is not one of Linkcal's own tables."""
    if given_u_ns is not None and not 0 <= given_u_ns < math.inf:
        raise InputError("The uncertainty given with --u must be zero or positive.")
    link_a, link_b = _as_link(a, b, unit), _as_link(b, a, unit)
    warnings = [*link_a.warnings, *link_b.warnings]
    try:
        ccd = compared(
            (link_a.series.mjd_utc, link_a.value_ns), (link_b.series.mjd_utc, link_b.value_ns), "a", filtered
        )
    except InputError as error:
        # Rows that were left out may be the reason.
        raise InputError(" ".join([error.cause, *warnings]), remedy=error.remedy) from error
    warnings += ccd.warnings
    if a.is_calibrated is False:
        warnings.append(f"{a.name} has no calibrated epoch, so the mean does not calibrate b.")
    if b.is_calibrated and np.isnan(b.values).any():
        warnings.append(f"The mean refers to the calibrated epochs of {b.name}. Do not add it to the other epochs.")

    stated_u_ns = _stated_u_ns(link_a, ccd)
    if given_u_ns is None:
        u_of_a_ns, origin = stated_u_ns, "file"
    else:
        u_of_a_ns, origin = given_u_ns, "--u"
        if stated_u_ns is not None and given_u_ns < stated_u_ns:
            warnings.append(f"--u {given_u_ns:g} ns is used, although {a.name} states u = {stated_u_ns:g} ns.")
    if u_of_a_ns is None:
        origin = ""
        warnings.append(
            f"{a.name} does not state an uncertainty for every epoch used, and --u is not given. "
            "So u is the scatter alone, without the uncertainty of a's calibration."
        )
    return Comparison(ccd, math.hypot(u_of_a_ns or 0, ccd.sd_ns or 0), u_of_a_ns, origin, tuple(warnings))


def _as_link(series: Series, other: Series, unit: str | None) -> TimeLink:
    """Returns the series as a link in ns.

    Linkcal's own tables are in ns. A given unit is checked against them, unless the other series needs it.
    """
    if series.unit is not None and (unit is None or other.unit is None):
        unit = "ns"
    if unit is None:
        raise InputError("The unit of its values is needed.", remedy="Give it with --unit.", file=series.name)
    return series_link([(series, unit, 1)])


def _stated_u_ns(link: TimeLink, ccd: Ccd) -> float | None:
    """Returns the largest u that the link states within the double difference, or None if it lacks one there."""
    mjd = link.series.mjd_utc
    used = (mjd > ccd.first_mjd - _SAME_EPOCH_DAYS) & (mjd < ccd.last_mjd + _SAME_EPOCH_DAYS)
    largest_ns = float(link.u_ns[used].max())
    return None if math.isnan(largest_ns) else largest_ns
