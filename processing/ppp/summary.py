"""Turns the adjustment's numbers into the solution that users get, with its warnings."""

from dataclasses import replace

import numpy as np

from processing.errors import InputError
from processing.gnss.model import Sightlines, phase_centre_offset_m
from processing.gnss.screening import MILLISECOND_M, Rows
from processing.numerics.arrays import Floats, Integers
from processing.physics.frames import local_axes
from processing.physics.gnss_time import DAY_NS, SECOND_NS, mjd_of_ns
from processing.physics.signals import SPEED_OF_LIGHT_M_S, SYSTEM_OF_LETTER
from processing.ppp.adjustment import Adjustment, Problem
from processing.ppp.preparation import Losses, Preparation
from processing.ppp.settings import MODELS
from processing.ppp.solution import PppSeries, PppSolution, Residuals
from processing.wording import counted, day_ranges, listed

NS_PER_M = 1e9 / SPEED_OF_LIGHT_M_S
POOR_PHASE_RMS_M = 0.03
_HOPELESS_CODE_RMS_M = 50.0
_SHORT_SPAN_DAYS = 0.25


def summarise(
    preparation: Preparation,
    markers_m: Floats,
    rows: Rows,
    sightlines: Sightlines,
    problem: Problem,
    adjustment: Adjustment,
    losses: Losses,
) -> PppSolution:
    """Returns the solution with its series and warnings. Refuses one whose codes do not fit at all."""
    settings = preparation.settings
    auxiliary = preparation.auxiliary
    products = auxiliary.products
    estimate = adjustment.estimate
    series = _series(preparation, markers_m, rows, sightlines, problem, adjustment)
    losses.note("an outlying phase", rows.satellite[~adjustment.phase_used])
    losses.note("an outlying code", rows.satellite[~adjustment.code_used])
    position_m, sigma_m = _position_and_sigma_m(markers_m, series, adjustment)
    last = preparation.span.station_index[-1]
    station = preparation.stations[last]
    antenna = preparation.antennas[last]
    north_east_up_m = phase_centre_offset_m(antenna, preparation.choice[settings.systems[0]])
    offset_m = station.eccentricity_m + north_east_up_m[[1, 0, 2]]
    breaks = {**preparation.screened.breaks, "step in the residuals": adjustment.slips}
    solution = PppSolution(
        station=station.marker,
        receiver=station.receiver,
        receiver_serial=station.receiver_serial,
        antenna_serial=station.antenna_serial,
        antenna=" ".join(station.antenna.split()),
        has_antenna_model=all(preparation.antennas),
        position_m=tuple(position_m.tolist()),
        position_sigma_m=tuple(sigma_m.tolist()),
        phase_centre_m=tuple((position_m + offset_m @ local_axes(position_m)).tolist()),
        epochs=len(series.mjd_gpst),
        first_mjd_gpst=float(series.mjd_gpst[0]),
        last_mjd_gpst=float(series.mjd_gpst[-1]),
        clock_system=SYSTEM_OF_LETTER[settings.systems[0]],
        codes={SYSTEM_OF_LETTER[letter]: codes.codes + codes.phases for letter, codes in preparation.choice.items()},
        system_biases_ns={
            SYSTEM_OF_LETTER[letter]: float(np.median(estimate.values_m[letter])) * NS_PER_M
            for letter in preparation.choice
            if letter in estimate.values_m
        },
        centre=products.centre,
        frame=products.orbits[0].frame,
        rapid_days_mjd=tuple(products.rapid_days(np.unique(series.epochs_ns[:-1] // DAY_NS).tolist())),
        products=(*(file.name for file in products.files), *auxiliary.files),
        models=_applied_models(preparation, has_receiver_antenna=antenna is not None),
        kinematic=settings.kinematic,
        code_rms_m=float(np.sqrt(np.mean(estimate.code_residual_m[adjustment.code_used] ** 2))),
        phase_rms_m=float(np.sqrt(np.mean(estimate.phase_residual_m[adjustment.phase_used] ** 2))),
        ambiguities=int(adjustment.arc.max() + 1),
        breaks={reason: count for reason, count in breaks.items() if count},
        dropped=losses.listed(),
        restarts_mjd_gpst=tuple(series.mjd_gpst[1:][np.diff(series.segment) > 0].tolist()),
        clock_steps_mjd_gpst=_clock_steps_mjd(series),
        warnings=(),
        series=series,
    )
    if solution.code_rms_m > _HOPELESS_CODE_RMS_M:
        cause = f"The data do not fit the products: the code residuals are {solution.code_rms_m:.0f} m."
        raise InputError(cause, remedy="Check the files' dates. If the antenna moved, solve it as kinematic.")
    warnings = [
        *preparation.span.warnings,
        *products.warnings,
        *auxiliary.warnings,
        *_input_warnings(preparation, solution, problem),
        *_result_warnings(preparation, solution),
    ]
    return replace(solution, warnings=tuple(dict.fromkeys(warnings)))


def _position_and_sigma_m(markers_m: Floats, series: PppSeries, adjustment: Adjustment) -> tuple[Floats, Floats]:
    """Returns the marker's position and its sigma. For a moving antenna they are medians over the epochs."""
    estimate = adjustment.estimate
    if series.positions_m is not None:
        position_m = np.median(series.positions_m, axis=0)
        sigma_m = np.median(estimate.epoch_sigmas_m[:, 1:], axis=0)
    else:
        position_m = markers_m[0] + estimate.values_m.get("position", 0)
        sigma_m = estimate.sigmas_m.get("position", np.zeros(3))
    return position_m, sigma_m * adjustment.sigma_scale


def _applied_models(preparation: Preparation, has_receiver_antenna: bool) -> tuple[str, ...]:
    """Returns the models that are switched on and have the file that they need."""
    has_file = {
        "ocean-loading": preparation.loading is not None,
        "pole-tide": preparation.pole is not None,
        "satellite-antennas": preparation.has_satellite_antennas,
        "receiver-antenna": has_receiver_antenna,
    }
    return tuple(name for name in MODELS if preparation.settings.uses(name) and has_file.get(name, True))


def _clock_steps_mjd(series: PppSeries) -> tuple[float, ...]:
    """Returns the epochs at which the clock has stepped by a millisecond or more, beyond its usual rate."""
    if len(series.clock_ns) < 2:
        return ()
    steps_m = np.diff(series.clock_ns) / NS_PER_M
    steps_days = np.diff(series.mjd_gpst)
    usual_m = np.median(steps_m / steps_days) * steps_days
    return tuple(series.mjd_gpst[1:][np.abs(steps_m - usual_m) > 0.9 * MILLISECOND_M].tolist())


def _between_knots(problem: Problem, name: str, values_m: dict[str, Floats], rows: Integers) -> Floats:
    """Returns a random walk's values at the times of these rows, or zeros if it is not estimated."""
    if name not in problem.families:
        return np.zeros(len(rows))
    family = problem.families[name]
    shares = np.abs(family.partial[rows]) + 1e-300
    return np.sum(shares * values_m[name][family.index[rows]], axis=1) / shares.sum(axis=1)


def segments(epoch: Integers, arc: Integers, epochs: int) -> Integers:
    """Returns each epoch's segment. A new one starts where no arc reaches across from the epochs before."""
    first, last = np.full(arc.max() + 1, epochs), np.full(arc.max() + 1, -1)
    np.minimum.at(first, arc, epoch)
    np.maximum.at(last, arc, epoch)
    present = last >= 0
    spanning = np.cumsum(np.bincount(first[present], minlength=epochs) - np.bincount(last[present], minlength=epochs))
    return np.concatenate([[0], np.cumsum(spanning[:-1] == 0)])


def _series(
    preparation: Preparation,
    markers_m: Floats,
    rows: Rows,
    sightlines: Sightlines,
    problem: Problem,
    adjustment: Adjustment,
) -> PppSeries:
    estimate = adjustment.estimate
    used = adjustment.phase_used
    span_epoch, firsts = np.unique(rows.epoch, return_index=True)
    satellites = np.bincount(problem.epoch[used], minlength=len(firsts))
    solved = satellites >= preparation.settings.fewest_satellites
    if not solved.any():
        raise InputError(
            "No epoch has enough satellites that fit.", remedy="Check that the products belong to these data."
        )
    span_epoch, firsts = span_epoch[solved], firsts[solved]

    positions_m = None
    if preparation.settings.kinematic:
        positions_m = markers_m[span_epoch] + estimate.epoch_values_m[solved, 1:]

    epochs_ns = preparation.span.epochs_ns[span_epoch]
    segment = segments(problem.epoch[used], adjustment.arc[used], len(solved))[solved]
    return PppSeries(
        epochs_ns=epochs_ns,
        mjd_gpst=mjd_of_ns(epochs_ns),
        clock_ns=adjustment.clock_m[solved] * NS_PER_M,
        sigma_ns=estimate.epoch_sigmas_m[solved, 0] * adjustment.sigma_scale * NS_PER_M,
        satellites=satellites[solved],
        segment=np.unique(segment, return_inverse=True)[1],
        zenith_delay_m=sightlines.zenith_delay_m[firsts] + _between_knots(problem, "zenith", estimate.values_m, firsts),
        zenith_sigma_m=_between_knots(problem, "zenith", estimate.sigmas_m, firsts) * adjustment.sigma_scale,
        gradient_north_m=_between_knots(problem, "north", estimate.values_m, firsts),
        gradient_east_m=_between_knots(problem, "east", estimate.values_m, firsts),
        positions_m=positions_m,
        residuals=Residuals(
            mjd_gpst=mjd_of_ns(preparation.span.epochs_ns)[rows.epoch],
            satellite=np.array(preparation.screened.satellites)[rows.satellite],
            elevation_deg=np.degrees(sightlines.elevation_rad),
            azimuth_deg=np.degrees(sightlines.azimuth_rad),
            code_m=estimate.code_residual_m,
            phase_m=estimate.phase_residual_m,
            code_used=adjustment.code_used,
            phase_used=used,
            arc=adjustment.arc,
        ),
    )


def _clock_warnings(preparation: Preparation) -> list[str]:
    """Warns of the days on which the satellite clocks are far apart."""
    nodes_s = preparation.source.clocks.epochs_ns / SECOND_NS
    epochs_ns = preparation.span.epochs_ns
    step_s = np.diff(nodes_s, prepend=np.nan, append=np.nan)[np.searchsorted(nodes_s, epochs_ns / SECOND_NS + 0.5)]
    days, day = np.unique(epochs_ns // DAY_NS, return_inverse=True)
    coarse = days[np.bincount(day, step_s > 301) > 0.1 * np.bincount(day)].tolist()
    if not coarse:
        return []
    if preparation.settings.interval_s:
        cost = "They are interpolated, which adds some 60 ps of noise."
    else:
        cost = "Only those epochs are solved."
    return [
        f"On {day_ranges(coarse)} the satellite clocks are over 5 min apart, for lack of a whole clock file. {cost}"
    ]


def _input_warnings(preparation: Preparation, solution: PppSolution, problem: Problem) -> list[str]:
    """Warns of what the observations and the products lack."""
    warnings = []
    for dropped in solution.dropped:
        if dropped.reason == "no satellite antenna model":
            names = listed(dropped.satellites, 12)
            warnings.append(f"The ANTEX file has no model for {names} at this date, so their data are dropped.")
    for index, letter in enumerate(preparation.choice):
        if not (problem.system == index).any():
            warnings.append(
                f"No {SYSTEM_OF_LETTER[letter]} observation is used: the products or antenna models lack that system."
            )
    if "C1C" in preparation.settings.codes:
        warnings.append("C1 sets the clock's level, as it does in the receiver's other solutions of the calibration.")
    elif "C1C" in solution.codes.get("GPS", ()):
        warnings.append(
            "The receiver has no P1, so C1 sets the clock's level. That can differ by some ns from one on P1."
        )
    warnings += _clock_warnings(preparation)
    if solution.rapid_days_mjd:
        warnings.append(f"The products are not final on {day_ranges(solution.rapid_days_mjd)}.")
    return warnings


def _result_warnings(preparation: Preparation, solution: PppSolution) -> list[str]:
    """Warns of steps, gaps and a poor fit in the solution."""
    warnings = []
    if solution.restarts_mjd_gpst:
        restarts = listed((f"{mjd:.4f}" for mjd in solution.restarts_mjd_gpst), 4)
        warnings.append(f"The clock's level restarts from the code at MJD {restarts}, and can step there.")
    if solution.clock_steps_mjd_gpst:
        times = counted(len(solution.clock_steps_mjd_gpst), "time")
        warnings.append(f"The receiver steps its clock by milliseconds, {times}. The steps are in the result.")
    wanted = int(preparation.chosen.sum())
    if solution.epochs < 0.95 * wanted:
        warnings.append(f"Only {solution.epochs} of {wanted} epochs are solved: see what was dropped.")
    if solution.last_mjd_gpst - solution.first_mjd_gpst < _SHORT_SPAN_DAYS:
        warnings.append("Under six hours of data separate clock, height and troposphere poorly.")
    if solution.phase_rms_m > POOR_PHASE_RMS_M:
        moving = "" if solution.kinematic else " If the antenna moved, solve it as kinematic."
        warnings.append(f"The phase residuals are {100 * solution.phase_rms_m:.0f} cm, where 1 cm is usual.{moving}")
    return warnings
