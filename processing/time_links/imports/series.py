"""A link from any dated series, such as that of a fibre link or of a phase comparator."""

import math
from collections.abc import Sequence

import numpy as np

from processing.errors import InputError
from processing.formats.series.reader import Series
from processing.formats.series.units import in_ns
from processing.physics.timescales import DAY_S
from processing.time_links.link import State, TimeLink, link_of
from processing.wording import counted


def series_link(parts: Sequence[tuple[Series, str, int]]) -> TimeLink:
    """Returns one link from several series, each with its unit and sign. Where they share an epoch, the last holds."""
    tags_mjd = []
    warnings: list[str] = []
    for series, *_ in parts:
        series_mjd = series.mjd_utc
        if series_mjd is None:
            raise InputError(
                "It has no dates.", remedy="Give each value an MJD, or a date and time in UTC.", file=series.name
            )
        tags_mjd.append(series_mjd)
        warnings += series.warnings
        if series.time_scale == "unnamed":
            warnings.append(f"{series.name} does not say whether its MJDs are in GPS time or UTC. UTC is assumed.")
    mjd = np.concatenate(tags_mjd)
    values_ns = np.concatenate([sign * in_ns(part, unit) for part, unit, sign in parts])
    latest_first = np.flatnonzero(np.isfinite(values_ns))[::-1]
    _, firsts, same = np.unique(np.round(mjd[latest_first] * DAY_S, 4), return_index=True, return_inverse=True)
    kept = latest_first[firsts]
    replaced = int(np.sum(np.abs(values_ns[latest_first] - values_ns[kept][same]) > 1e-6))
    if replaced:
        warnings.append(f"A later file replaces {counted(replaced, 'value')} of an earlier one.")
    if not any(series.is_calibrated for series, *_ in parts):
        return link_of("series", "", mjd[kept], values_ns[kept], warnings)
    states = [state for series, *_ in parts for state in _stated_states(series)]
    return link_of("series", "", mjd[kept], values_ns[kept], warnings, [states[sample] for sample in kept])


def _stated_states(series: Series) -> list[State]:
    """Returns each sample's calibration, as a link's CSV states it."""
    if not series.is_calibrated:
        return [State()] * len(series.values)
    uncertainties_ns = np.full(len(series.values), np.nan) if series.u_ns is None else series.u_ns
    return [
        State(calibrated_by="As stated in the link's CSV", u_ns=u_ns if 0 <= u_ns < math.inf else None)
        for u_ns in uncertainties_ns.tolist()
    ]
