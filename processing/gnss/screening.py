"""Forms ionosphere-free code and phase, and cuts them into unbroken arcs at the data's own rate.

With P the codes and L the phases in m on the two frequencies, and g = (f1 / f2)^2:

    code  = (g P1 - P2) / (g - 1)
    phase = (g L1 - L2) / (g - 1)

The geometry-free phase L1 - L2 holds only ionosphere and ambiguities, so a jump in it is a cycle slip. A jump in
code - phase that all satellites share is the receiver's. Both checks look ahead, so they need a whole span.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from processing.formats.rinex.observations import SystemObservations
from processing.gnss.codes import GLONASS_STEP, Codes
from processing.gnss.reading import Span
from processing.numerics.arrays import Flags, Floats, Integers
from processing.numerics.columns import Columns
from processing.numerics.robust import group_medians, robust_sigma, running_medians
from processing.physics.gnss_time import SECOND_NS
from processing.physics.signals import SPEED_OF_LIGHT_M_S

MILLISECOND_M = SPEED_OF_LIGHT_M_S / 1000
_LONGEST_GAP_S = 330.0
_SLIP_M = 0.035  # a slip of one cycle on both frequencies moves the geometry-free phase by 0.054 m
_IONOSPHERE_M_S = 2e-4  # how far the ionosphere may stray from its trend
_COMMON_JUMP_M = 10.0
_CODE_STEP_M = 0.75
_CODE_STEP_EPOCHS = 20


@dataclass(frozen=True, eq=False)
class Rows(Columns):
    """Holds the ionosphere-free code and phase, with one element for each satellite at each epoch."""

    epoch: Integers
    satellite: Integers
    arc: Integers  # rows of one arc share an ambiguity
    code_m: Floats
    phase_m: Floats


@dataclass(frozen=True, eq=False)
class Screened:
    """Holds a span's observations in arcs, and why the arcs were cut."""

    rows: Rows  # by satellite, then by epoch
    satellites: tuple[str, ...]
    wind_up_m: Floats  # by satellite: what one turn adds to the ionosphere-free phase
    breaks: Counter[str]  # why arcs were split


def screen(span: Span, choice: Mapping[str, Codes]) -> Screened:
    """Returns the chosen codes and phases as ionosphere-free observations in numbered arcs."""
    names: list[str] = []
    parts = []
    wind_up_m = []
    breaks: Counter[str] = Counter()
    era = _eras(span)
    for system, codes in choice.items():
        observations = span.systems[system]
        prns, satellite = np.unique(observations.prn, return_inverse=True)
        scale = np.ones(len(prns))  # of each satellite's carriers
        if system == "R":
            scale += GLONASS_STEP * _glonass_channels(span, observations, codes, prns, satellite)
        parts.append(_system_rows(span, observations, codes, satellite + len(names), scale[satellite], era, breaks))
        names += [f"{system}{prn:02d}" for prn in prns.tolist()]
        wind_up_m += (SPEED_OF_LIGHT_M_S / (sum(codes.carriers_hz) * scale)).tolist()
    rows = _with_clock_jumps_mended(Rows.joined(parts), len(span.epochs_ns), breaks)
    rows = replace(rows, arc=np.cumsum(rows.arc) - 1)
    return Screened(rows=rows, satellites=tuple(names), wind_up_m=np.array(wind_up_m), breaks=breaks)


def _eras(span: Span) -> Integers:
    """Returns a number for each epoch, which rises at a power failure or a change of equipment.

    A number, unlike a flag, also reaches the satellites that are unseen at that epoch.
    """
    labels = [f"{station.receiver_serial}|{station.antenna}|{station.antenna_serial}" for station in span.stations]
    equipment = np.unique(labels, return_inverse=True)[1][span.station_index]
    return np.cumsum(span.after_power_failure | (np.diff(equipment, prepend=-1) != 0))


def _system_rows(
    span: Span,
    observations: SystemObservations,
    codes: Codes,
    satellite: Integers,
    scale: Floats,
    era: Integers,
    breaks: Counter[str],
) -> Rows:
    """Returns one system's rows, and adds to `breaks`. Their `arc` is not yet a number: it is 1 where one starts."""
    first_m, second_m = (
        observations.values[name] * SPEED_OF_LIGHT_M_S / (hz * scale)
        for name, hz in zip(codes.phases, codes.carriers_hz, strict=True)
    )
    a, b = codes.factors
    code_m = a * observations.values[codes.codes[0]] + b * observations.values[codes.codes[1]]
    phase_m = a * first_m + b * second_m
    lost_lock = observations.lost_lock[codes.phases[0]] | observations.lost_lock[codes.phases[1]]
    # Many converters flag every satellite at a file's first epoch, which would cut all arcs at midnight.
    lock_losses = np.cumsum(lost_lock & ~span.starts_a_file[observations.epoch])
    whole = np.flatnonzero(np.isfinite(code_m + phase_m))
    epoch, satellite = observations.epoch[whole], satellite[whole]
    step_s = np.diff(span.epochs_ns[epoch], prepend=0) / SECOND_NS
    starts = (np.diff(satellite, prepend=-1) != 0) | (step_s > max(_LONGEST_GAP_S, 2.2 * span.interval_s))
    causes = {
        "power failure or new equipment": np.diff(era[epoch], prepend=0) != 0,
        "loss of lock": np.diff(lock_losses[whole], prepend=0) != 0,
        "cycle slip": _slips((first_m - second_m)[whole], step_s, starts),
    }
    for cause, is_break in causes.items():
        breaks[cause] += int(np.sum(is_break & ~starts))
        starts = starts | is_break
    return Rows(
        epoch=epoch, satellite=satellite, arc=starts.astype(np.int64), code_m=code_m[whole], phase_m=phase_m[whole]
    )


def _slips(geometry_free_m: Floats, step_s: Floats, starts: Flags) -> Flags:
    """Finds jumps against the ionosphere's trend. Where that is rough the bound widens, and residuals decide later."""
    within = np.flatnonzero(~starts)
    slips = np.zeros(len(starts), bool)
    if len(within):
        steps_m = geometry_free_m[within] - geometry_free_m[within - 1]
        step_s = step_s[within]
        jumps_m = np.abs(steps_m - running_medians(steps_m / step_s, 5) * step_s)
        slips[within] = jumps_m > np.maximum(_SLIP_M + _IONOSPHERE_M_S * step_s, 10 * running_medians(jumps_m, 11))
    return slips


def _with_clock_jumps_mended(rows: Rows, epochs: int, breaks: Counter[str]) -> Rows:
    """Where only code or only phase takes a millisecond step, the phase is made to follow the code.

    Any other jump between the two, common to all satellites, leaves the clock's level unknown.
    """
    within = np.flatnonzero(rows.arc == 0)
    within = within[rows.epoch[within] == rows.epoch[within - 1] + 1]
    apart_m = rows.code_m - rows.phase_m
    jumps_m = group_medians(apart_m[within] - apart_m[within - 1], rows.epoch[within], epochs, fewest=3)
    steps_m = MILLISECOND_M * np.round(jumps_m / MILLISECOND_M)
    jumps = np.abs(jumps_m - steps_m) > _COMMON_JUMP_M
    starts = (rows.arc == 1) | (np.diff(np.cumsum(jumps)[rows.epoch], prepend=0) > 0)
    jumps |= _code_steps(rows.epoch, apart_m - np.cumsum(steps_m)[rows.epoch], starts, epochs)
    broken = np.diff(np.cumsum(jumps)[rows.epoch], prepend=0) > 0
    breaks["jump between code and phase"] += int(np.sum(broken & (rows.arc == 0)))
    return replace(rows, arc=rows.arc | broken, phase_m=rows.phase_m + np.cumsum(steps_m)[rows.epoch])


def _code_steps(epoch: Integers, apart_m: Floats, starts: Flags, epochs: int) -> Flags:
    """Finds steps of some ns between code and phase in all satellites alike, from averages before and after."""
    arc = np.cumsum(starts) - 1
    width = _CODE_STEP_EPOCHS
    sums_m = np.concatenate([[0], np.cumsum(np.clip(apart_m - apart_m[starts][arc], -1e3, 1e3))])
    rows = np.flatnonzero(arc[: -2 * width + 1] == arc[2 * width - 1 :]) + width
    changes_m = (sums_m[rows + width] - 2 * sums_m[rows] + sums_m[rows - width]) / width
    common_m = group_medians(changes_m, epoch[rows], epochs, fewest=4)
    dissent = np.bincount(
        epoch[rows], np.abs(changes_m - common_m[epoch[rows]]) > np.abs(common_m[epoch[rows]]) / 2, epochs
    )
    sizes_m = np.abs(common_m) * (dissent <= 0.3 * np.bincount(epoch[rows], minlength=epochs))
    steps = np.zeros(epochs, bool)
    for candidate in np.flatnonzero(sizes_m > max(_CODE_STEP_M, 8 * robust_sigma(common_m[common_m != 0]))).tolist():
        steps[candidate] = sizes_m[candidate] == sizes_m[max(candidate - width, 0) : candidate + width].max()
    return steps


def _glonass_channels(
    span: Span, observations: SystemObservations, codes: Codes, prns: Integers, satellite: Integers
) -> Floats:
    """Returns each satellite's channel from the header, or else from its wavelength: code change over cycles."""
    lag = 10
    metres, cycles = (
        observations.values[name][lag:] - observations.values[name][:-lag] for name in (codes.codes[0], codes.phases[0])
    )
    good = (satellite[lag:] == satellite[:-lag]) & (np.abs(metres) > 2e4) & (np.abs(cycles) > 1e5)
    ratios = cycles[good] / metres[good] * SPEED_OF_LIGHT_M_S / codes.carriers_hz[0]
    channels = np.round((group_medians(ratios, satellite[lag:][good], len(prns), fewest=3) - 1) / GLONASS_STEP)
    channels[np.abs(channels) > 13] = np.nan
    return np.array(
        [span.glonass_channels.get(f"R{prn:02d}", channel) for prn, channel in zip(prns, channels, strict=True)]
    )
