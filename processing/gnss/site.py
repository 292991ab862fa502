"""The receiver's side of the observation model: where its antenna is at each epoch.

    reference point = marker + eccentricity + solid tides + ocean loading + pole tide

The tides are those of the IERS Conventions 2010, chapter 7.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from processing.numerics.arrays import Floats, Integers
from processing.physics import tides
from processing.physics.antennas import Antenna

_TIDE_STEP_DAYS = 1 / 288  # a straight line over 5 min misses the tides by under 0.1 mm


@dataclass(frozen=True, eq=False)
class Site:
    """Describes one station at one or more epochs, in order of time.

    The tides and the troposphere's climate are taken at one position and date. The caller chooses them: a batch
    passes its means, and a filter what it knows so far. So an epoch's model does not depend on the other epochs.
    """

    mjd_gpst: Floats  # this and the next three are by epoch
    marker_m: Floats
    eccentricity_m: Floats  # east, north and up
    antenna_index: Integers  # into `antennas`
    antennas: Sequence[Antenna | None]
    mean_position_m: Floats
    mean_mjd_gpst: float
    loading: Floats | None = None  # BLQ coefficients; without them there is no ocean loading
    pole: Floats | None = None  # rows of MJD, x and y; without them there is no pole tide
    secular_pole: bool = False

    @classmethod
    def fixed(cls, phase_centre_m: Floats, mjd_gpst: Floats, mean_mjd_gpst: float) -> Self:
        """Returns a station of which only the phase centre is known."""
        epochs = len(mjd_gpst)
        return cls(
            mjd_gpst=mjd_gpst,
            marker_m=np.tile(phase_centre_m, (epochs, 1)),
            eccentricity_m=np.zeros((epochs, 3)),
            antenna_index=np.zeros(epochs, np.int64),
            antennas=[None],
            mean_position_m=phase_centre_m,
            mean_mjd_gpst=mean_mjd_gpst,
        )

    def tides_m(self, with_solid_tides: bool) -> Floats:
        """Returns how far the tides move the station east, north and up at each epoch."""
        if not with_solid_tides and self.loading is None and self.pole is None:
            return np.zeros((len(self.mjd_gpst), 3))
        first = np.floor(self.mjd_gpst[0] / _TIDE_STEP_DAYS)
        last = np.ceil(self.mjd_gpst[-1] / _TIDE_STEP_DAYS)
        nodes_mjd = np.arange(first, last + 1) * _TIDE_STEP_DAYS
        tides_m = np.zeros((len(nodes_mjd), 3))
        if with_solid_tides:
            tides_m += tides.solid_earth_m(self.mean_position_m, nodes_mjd)
        if self.loading is not None:
            tides_m += tides.ocean_loading_m(self.loading, nodes_mjd)
        if self.pole is not None:
            pole_arcsec = _interpolated(nodes_mjd, self.pole[:, 0], self.pole[:, 1:3])
            tides_m += tides.pole_tide_m(self.mean_position_m, nodes_mjd, pole_arcsec, self.secular_pole)
        return _interpolated(self.mjd_gpst, nodes_mjd, tides_m)


def _interpolated(mjd: Floats, nodes_mjd: Floats, table: Floats) -> Floats:
    return np.stack([np.interp(mjd, nodes_mjd, column) for column in table.T], axis=-1)
