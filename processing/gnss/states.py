"""Where a satellite was, and what its clock read, when it sent a signal.

A receiver's time tag less the code is the reading of the satellite's clock, whatever the receiver's clock does. So

    time of sending = tag - code / c - satellite clock

Any source of orbits and clocks serves the observation model if it has the one method of `SatelliteSource`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Protocol, Self

import numpy as np

from processing.gnss.products import Products
from processing.numerics.arrays import Flags, Floats, Integers
from processing.numerics.columns import Columns
from processing.physics.frames import earth_spin
from processing.physics.orbits import States, interpolate_clocks, interpolate_orbits
from processing.physics.relativity import eccentricity_term_s
from processing.physics.signals import SPEED_OF_LIGHT_M_S


@dataclass(frozen=True, eq=False)
class SatelliteStates(Columns):
    """Holds the satellite's state at sending for each observation, with NaN where the source has none."""

    position_m: Floats  # in the Earth-fixed frame of the time of sending
    inertial_velocity_m_s: Floats  # along the axes of that frame
    clock_s: Floats  # as published: the satellite's clock less the source's time
    relativity_s: Floats  # the eccentricity term that `clock_s` lacks; 0 where the clock holds it already
    is_phase_centre: Flags  # whether the position is the antenna's phase centre, and not the centre of mass

    @classmethod
    def unknown(cls, count: int) -> Self:
        """Returns that many states with no values, for `fill` to write into."""
        return cls(
            position_m=np.full((count, 3), np.nan),
            inertial_velocity_m_s=np.full((count, 3), np.nan),
            clock_s=np.full(count, np.nan),
            relativity_s=np.full(count, np.nan),
            is_phase_centre=np.zeros(count, bool),
        )

    def fill(self, rows: Integers, states: Self) -> None:
        """Writes the given states into these rows."""
        for field in fields(self):
            getattr(self, field.name)[rows] = getattr(states, field.name)


class SatelliteSource(Protocol):
    """A source gives satellites' orbits and clocks. It knows no station, so many stations can share one."""

    def at_sending(
        self, names: Sequence[str], satellite: Integers, tags_ns: Integers, code_m: Floats
    ) -> SatelliteStates:
        """Returns the state behind each observation. `satellite` is its index into `names`, such as G01."""


class TableSource:
    """Interpolates an analysis centre's tables: orbits of the centre of mass, and clocks without relativity."""

    def __init__(self, products: Products, satellites: Sequence[str]) -> None:
        self.orbits = products.orbit_table(satellites)
        self.clocks = products.clock_table(satellites)
        self._columns = {name: column for column, name in enumerate(satellites)}

    def at_sending(
        self, names: Sequence[str], satellite: Integers, tags_ns: Integers, code_m: Floats
    ) -> SatelliteStates:
        """Returns the state behind each observation. `satellite` is its index into `names`."""
        column = np.array([self._columns.get(name, -1) for name in names], np.int64)[satellite]
        rows = np.flatnonzero(column >= 0)
        states = SatelliteStates.unknown(len(satellite))
        if len(rows):
            states.fill(rows, self._interpolated(column[rows], tags_ns[rows], code_m[rows]))
        return states

    def _interpolated(self, column: Integers, tags_ns: Integers, code_m: Floats) -> SatelliteStates:
        """Interpolates once for each time tag, and steps back from there to each signal's time of sending."""
        epochs_ns, epoch = np.unique(tags_ns, return_inverse=True)
        cells = (epoch, column)
        orbits = interpolate_orbits(self.orbits.epochs_ns, self.orbits.values, epochs_ns)
        at_tag = States(orbits.position_m[cells], orbits.velocity_m_s[cells], orbits.acceleration_m_s2[cells])
        clocks_s, rates = interpolate_clocks(self.clocks.epochs_ns, self.clocks.values, epochs_ns)
        clock_at_tag_s = clocks_s[cells]

        since_tag_s = -code_m / SPEED_OF_LIGHT_M_S - clock_at_tag_s
        position_m = at_tag.after(since_tag_s)
        velocity_m_s = at_tag.velocity_m_s + since_tag_s[:, None] * at_tag.acceleration_m_s2
        inertial_velocity_m_s = velocity_m_s + earth_spin(position_m)
        return SatelliteStates(
            position_m=position_m,
            inertial_velocity_m_s=inertial_velocity_m_s,
            clock_s=clock_at_tag_s + rates[cells] * since_tag_s,
            relativity_s=eccentricity_term_s(position_m, inertial_velocity_m_s),
            is_phase_centre=np.zeros(len(column), bool),
        )
