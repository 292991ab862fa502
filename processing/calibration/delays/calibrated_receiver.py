"""What a calibration has recorded of a receiver, and the exception for data to which it does not apply."""

from dataclasses import dataclass, field

from processing.calibration.difference.state import (
    ReceiverState,
)
from processing.calibration.results import Remeasured
from processing.formats.campaign.schema import RegisteredReceiver
from processing.physics.delays import Delays
from processing.tracks.position import Local

SAME_NS = 0.06  # a header has steps of 0.1 ns
ROUNDED_NS = 0.3  # P1 and P2, each rounded to that, move P3 by up to 0.2 ns
_NOWHERE: Local = (0.0, 0.0, 0.0)


class Lapsed(Exception):
    """Says why a calibration does not hold for the data at hand."""


@dataclass(frozen=True)
class CalibratedReceiver:
    """What a calibration has recorded of one receiver."""

    name: str
    state: ReceiverState  # C refers to its delays
    register: RegisteredReceiver
    state_mjd: float  # the last time at which it was seen in that state
    measured_mjd: float  # when its measurement began
    delays_from_header: bool = True  # else they are the register's
    new_delays: Delays | None = None  # that the trip gave it
    superseded_delays: tuple[Delays, ...] = ()  # that it may have entered before those
    cal_id: str = ""  # of the new delays
    remeasured: Remeasured = field(default_factory=Remeasured)
    ionosphere_is_biased: bool = False  # the calibration holds a term for its ionosphere correction
    position_error_m: Local = _NOWHERE  # of its header's coordinates, which is part of C
    sight_ns_per_m: Local = _NOWHERE  # by how much of each metre of that
    is_free_of_position: bool = False  # raw differences hold no position error
    phase_centre_m: tuple[float, ...] = ()  # the true one, where C is free of position
