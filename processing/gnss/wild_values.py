"""Finds the satellites' values that disagree with the others of their epoch.

With x the value of one satellite at one epoch,

    stray = x - median of the epoch's values
    sigma = 1.4826 * median |stray|

A value is wild if |stray| > 8 sigma. Low satellites are noisier, so sigma is that of the value's band of elevation
where that is larger. A satellite is always off if the median of its strays is over 6 times the robust scatter of all
satellites' medians; then all its values are wild. Nothing within 1 ns of its epoch's median is wild.
"""

from dataclasses import dataclass

import numpy as np

from processing.numerics.arrays import Flags, Floats, Integers, Strings
from processing.numerics.names import numbered_names
from processing.numerics.robust import group_medians, robust_sigma
from processing.wording import counted, listed

_VALUE_SIGMAS = 8.0
_SATELLITE_SIGMAS = 6.0
_HARMLESS_NS = 1.0
_BAND_EDGES_DEG = (20.0, 35.0)
_FEWEST_VALUES_OF_A_BAND = 30
_FEWEST_VALUES_OF_A_SATELLITE = 8
_FEWEST_SATELLITES = 6
_SHARE_WORTH_A_WARNING = 0.005


@dataclass(frozen=True, eq=False)
class WildValues:
    """Says which values are wild, and which satellites are always off."""

    is_wild: Flags
    satellites_ns: dict[str, float]  # those that are always off, and by how much

    def warnings(self, noun: str) -> list[str]:
        """Tells what was left out, unless it is only the few values that any receiver has. `noun` names one value."""
        warnings = []
        if self.satellites_ns:
            offsets = listed(f"{name} by {offset_ns:+.1f} ns" for name, offset_ns in self.satellites_ns.items())
            warnings.append(f"Always off against the other satellites, and left out: {offsets}.")
        count = int(self.is_wild.sum())
        if count > _SHARE_WORTH_A_WARNING * len(self.is_wild):
            warnings.append(
                f"Left out {counted(count, f'wild {noun}')} of {len(self.is_wild)}, which disagree with the other "
                "satellites of their epoch."
            )
        return warnings


def find_wild_values(values_ns: Floats, seconds: Integers, satellite: Strings, elevation_deg: Floats) -> WildValues:
    """Returns which values are wild. Values with the same `seconds` are of one epoch."""
    epoch = np.unique(seconds, return_inverse=True)[1]
    stray_ns, has_company = _strays_ns(values_ns, epoch, np.ones(len(epoch), bool))
    satellites_ns = _always_off_ns(stray_ns[has_company], satellite[has_company])
    is_off = np.isin(satellite, list(satellites_ns))
    if satellites_ns:  # they have pulled their epochs' medians
        stray_ns, has_company = _strays_ns(values_ns, epoch, ~is_off)
    sigma_ns = _sigmas_ns(stray_ns, elevation_deg, has_company)
    is_far = np.abs(stray_ns) > np.maximum(_VALUE_SIGMAS * sigma_ns, _HARMLESS_NS)
    return WildValues(is_off | (is_far & has_company), satellites_ns)


def _strays_ns(values_ns: Floats, epoch: Integers, trusted: Flags) -> tuple[Floats, Flags]:
    """Returns each value less the median of its epoch's trusted ones, and whether it is one of two or more such."""
    count = int(epoch.max(initial=0)) + 1
    medians_ns = group_medians(values_ns[trusted], epoch[trusted], count)
    sizes = np.bincount(epoch[trusted], minlength=count)
    return values_ns - medians_ns[epoch], trusted & (sizes[epoch] > 1)


def _always_off_ns(stray_ns: Floats, satellite: Strings) -> dict[str, float]:
    names, index = numbered_names(satellite)
    counts = np.bincount(index)
    is_well_seen = counts >= _FEWEST_VALUES_OF_A_SATELLITE
    if is_well_seen.sum() < _FEWEST_SATELLITES:
        return {}
    medians_ns = group_medians(stray_ns, index, len(names))
    # The median of a satellite with few values is less sure than the others'.
    noise_ns = 1.25 * robust_sigma(stray_ns) / np.sqrt(counts)
    scatter_ns = np.maximum(robust_sigma(medians_ns[is_well_seen]), noise_ns)
    is_off = is_well_seen & (np.abs(medians_ns) > np.maximum(_SATELLITE_SIGMAS * scatter_ns, _HARMLESS_NS))
    return dict(zip(names[is_off].tolist(), np.round(medians_ns[is_off], 2).tolist(), strict=True))


def _sigmas_ns(stray_ns: Floats, elevation_deg: Floats, usable: Flags) -> Floats:
    usable = usable & (stray_ns != 0)  # an epoch's middle value says nothing about the scatter
    sigmas_ns = np.full(len(stray_ns), robust_sigma(stray_ns[usable]))
    band = np.digitize(np.nan_to_num(elevation_deg), _BAND_EDGES_DEG)
    for index in range(len(_BAND_EDGES_DEG) + 1):
        band_ns = stray_ns[usable & (band == index)]
        if len(band_ns) >= _FEWEST_VALUES_OF_A_BAND:
            sigmas_ns[band == index] = np.maximum(sigmas_ns[band == index], robust_sigma(band_ns))
    return sigmas_ns
