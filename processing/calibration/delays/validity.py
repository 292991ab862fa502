"""Whether a calibration holds for a receiver's data at hand. Everything that applies a calibration asks here.

A calibration is measured on one state of a receiver. A change of its delays is followed, as `delay_changes` describes.
Any other change of state lets the calibration lapse.
"""

import math
from dataclasses import dataclass

import numpy as np

from processing.calibration.delays.calibrated_receiver import ROUNDED_NS, CalibratedReceiver, Lapsed
from processing.calibration.delays.delay_changes import apart_ns, follow_rinex, follow_tracks
from processing.calibration.difference.state import (
    MEASURED,
    ReceiverState,
    name_other_things,
    other_codes,
    other_equipment,
    other_firmware,
    shares_no_word,
)
from processing.physics.frames import local_axes
from processing.physics.signals import ionosphere_free_signal, is_ppp, system_of
from processing.tracks.position import Local
from processing.wording import listed

_SAME_POSITION_M = 0.1
_SAME_SOLVED_POSITION_M = 1.0
_SAME_SITE_M = 30.0


@dataclass(frozen=True)
class Followed:
    """How the data at hand differ from the calibrated state."""

    entered_ns: float = 0.0  # what they have taken off on paper since
    moved_ns: float = 0.0  # by how much more they read, after a physical change that they do not take off
    physical_ns: float = 0.0  # the whole physical change
    position_ns: float = 0.0  # what a position error does to them, beyond what it did to C
    warnings: tuple[str, ...] = ()


def compare_states(
    calibrated: CalibratedReceiver, now: ReceiverState, signal: str, mjd: float, sight_ns_per_m: Local | None = None
) -> Followed:
    """Returns what has changed since the calibration, or raises `Lapsed` if the change cannot be followed.

    `sight_ns_per_m` is the mean line of sight of the tracks at hand, over the speed of light.
    """
    warnings: list[str] = []
    _require_same_equipment(calibrated, now, warnings)
    _require_same_processing(calibrated, now)
    if is_ppp(signal):
        code_signal = ionosphere_free_signal(system_of(signal))
        physical_ns, entered_ns = follow_rinex(calibrated, now.delays, code_signal, mjd, warnings)
        return Followed(entered_ns=entered_ns, moved_ns=physical_ns, physical_ns=physical_ns, warnings=tuple(warnings))

    _require_same_coordinates(calibrated, now)
    physical_ns, entered_ns = follow_tracks(calibrated, now.delays, signal, mjd, warnings)
    position_ns = _position_effect_ns(calibrated, now, sight_ns_per_m, warnings)
    return Followed(entered_ns=entered_ns, physical_ns=physical_ns, position_ns=position_ns, warnings=tuple(warnings))


def _require_same_equipment(calibrated: CalibratedReceiver, now: ReceiverState, warnings: list[str]) -> None:
    """Refuses another receiver, antenna or site. Adds a warning where the files only suggest a change."""
    then, name = calibrated.state, calibrated.name
    replaced = other_equipment(then, now)
    if replaced:
        raise Lapsed(f"the files are not those of {name} as it was calibrated: they name {replaced}")
    if then.station and now.station and then.station[:4].upper() != now.station[:4].upper():
        raise Lapsed(f"the files of {name} name the station {now.station} in place of {then.station}")
    if then.solved_position_m and now.solved_position_m:
        distance_m = math.dist(then.solved_position_m, now.solved_position_m)
        if distance_m > _SAME_SOLVED_POSITION_M:
            raise Lapsed(f"the antenna of {name} is {distance_m:.1f} m from where it was calibrated")
    if name_other_things(then.clock, now.clock):
        warnings.append(
            f'The header of {name} names the reference "{now.clock}" in place of "{then.clock}". If it is on another '
            "clock, the link is no longer that of the calibrated time scale."
        )
    if not then.receiver and shares_no_word(then.rinex_receiver, now.receiver):
        warnings.append(
            f'The files name the receiver "{now.receiver}", and the RINEX files of {name} on the trip '
            f'"{then.rinex_receiver}". Check that this is one receiver.'
        )
    if other_firmware(then, now):
        warnings.append(
            f'The RCVR line of {name} has changed from "{then.receiver}" to "{now.receiver}". New firmware can move '
            "a receiver's delays: compare it with another receiver."
        )


def _require_same_processing(calibrated: CalibratedReceiver, now: ReceiverState) -> None:
    """Refuses data from other software, codes or models, or with another ionosphere correction."""
    then, name = calibrated.state, calibrated.name
    if then.software and now.software and then.software != now.software:
        raise Lapsed(f"the PPP clock of {name} is from {now.software}, and it was calibrated with {then.software}")
    codes = other_codes(then, now)
    if codes:
        raise Lapsed(f"the data of {name} have {codes}")
    if then.antenna_models is not None and now.antenna_models is not None:
        differing = set(then.antenna_models) ^ set(now.antenna_models)
        if differing:
            raise Lapsed(f"only one of the trip's and the link's solutions of {name} models {listed(differing)}")
    if then.ionosphere and now.ionosphere and then.ionosphere != now.ionosphere:
        raise Lapsed(
            f"the tracks of {name} are corrected for the ionosphere by {now.ionosphere}, and during the calibration by "
            f"{then.ionosphere}"
        )
    if now.ionosphere == MEASURED and calibrated.is_free_of_position:
        raise Lapsed(f"the tracks of {name} hold its measured ionosphere, which raw differences do not calibrate")
    if now.ionosphere and _ionosphere_follows_other_delays(calibrated, now):
        raise Lapsed(f"the ionosphere that {name} measures depends on its header's delays, and these have changed")


def _ionosphere_follows_other_delays(calibrated: CalibratedReceiver, now: ReceiverState) -> bool:
    """Tells whether the measured ionosphere has moved since the calibration.

    It holds the error of the delays of both frequencies, and so moves with either.
    """
    old, new = calibrated.state.delays, calibrated.new_delays
    if old is None or now.delays is None:
        return False
    if calibrated.ionosphere_is_biased:
        return now.delays.stated_ns != old.stated_ns
    if now.ionosphere != MEASURED or now.delays.kind != old.kind:
        return False
    known = [old] if new is None else [old, new]
    for key in set(old.stated_ns) & set(now.delays.stated_ns):
        if all(apart_ns(now.delays.stated(key), delays.stated(key)) > ROUNDED_NS for delays in known):
            return True
    return False


def _require_same_coordinates(calibrated: CalibratedReceiver, now: ReceiverState) -> None:
    if not now.position_m:
        return
    if calibrated.state.position_m:
        distance_m = math.dist(now.position_m, calibrated.state.position_m)
        if distance_m > _SAME_POSITION_M:
            raise Lapsed(f"the coordinates of {calibrated.name} have changed by {distance_m:.2f} m")
    if calibrated.phase_centre_m and any(now.position_m):
        distance_m = math.dist(now.position_m, calibrated.phase_centre_m)
        if distance_m > _SAME_SITE_M:
            raise Lapsed(f"the coordinates in the files are {distance_m:.0f} m from the antenna of {calibrated.name}")


def _position_effect_ns(
    calibrated: CalibratedReceiver, now: ReceiverState, sight_ns_per_m: Local | None, warnings: list[str]
) -> float:
    """Returns what a position error does to the data at hand, beyond what it did to C, in ns.

    A position error d adds e . d / c, where e is the line of sight. The link and the trip see different skies, and so
    different means of e.
    """
    if sight_ns_per_m is None:
        return 0.0
    error_m = np.array(calibrated.position_error_m)
    if calibrated.is_free_of_position:
        if not calibrated.phase_centre_m or not now.position_m:
            warnings.append(
                f"The calibration is from raw differences, so it holds only if the coordinates of {calibrated.name} "
                "are right. Enter its phase centre in the register to have that checked."
            )
            return 0.0
        error_m = local_axes(now.position_m) @ np.subtract(now.position_m, calibrated.phase_centre_m)
    return float(np.subtract(sight_ns_per_m, calibrated.sight_ns_per_m) @ error_m)
