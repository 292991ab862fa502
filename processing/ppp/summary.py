"""From the adjustment's numbers to the solution that users get."""

from collections.abc import Iterator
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
    settings, estimate, auxiliary = preparation.settings, adjustment.estimate, preparation.auxiliary
    series = _series(preparation, markers_m, rows, sightlines, problem, adjustment)
    losses.note("an outlying phase", rows.satellite[~adjustment.phase_used])
    losses.note("an outlying code", rows.satellite[~adjustment.code_used])
    position_m = markers_m[0] + estimate.values_m.get("position", 0)
    sigma_m = estimate.sigmas_m.get("position", np.zeros(3)) * adjustment.sigma_scale
    if series.positions_m is not None:
        position_m, sigma_m = (
            np.median(series.positions_m, axis=0),
            np.median(estimate.epoch_sigmas_m[:, 1:], axis=0) * adjustment.sigma_scale,
        )
    last = preparation.span.station_index[-1]
    station, antenna = preparation.stations[last], preparation.antennas[last]
    offset_m = (
        station.eccentricity_m + phase_centre_offset_m(antenna, preparation.choice[settings.systems[0]])[[1, 0, 2]]
    )
    steps_m = np.diff(series.clock_ns) / NS_PER_M
    typical_m = np.median(steps_m / np.diff(series.mjd_gpst)) * np.diff(series.mjd_gpst) if len(steps_m) else 0
    products = auxiliary.products
    unused = {"ocean-loading": preparation.loading is None, "pole-tide": preparation.pole is None}
    unused |= {"satellite-antennas": not preparation.has_satellite_antennas, "receiver-antenna": antenna is None}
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
        models=tuple(name for name in MODELS if settings.uses(name) and not unused.get(name)),
        kinematic=settings.kinematic,
        code_rms_m=float(np.sqrt(np.mean(estimate.code_residual_m[adjustment.code_used] ** 2))),
        phase_rms_m=float(np.sqrt(np.mean(estimate.phase_residual_m[adjustment.phase_used] ** 2))),
        ambiguities=int(adjustment.arc.max() + 1),
        breaks={
            why: count
            for why, count in (*preparation.screened.breaks.items(), ("step in the residuals", adjustment.slips))
            if count
        },
        dropped=losses.listed(),
        restarts_mjd_gpst=tuple(series.mjd_gpst[1:][np.diff(series.segment) > 0].tolist()),
        clock_steps_mjd_gpst=tuple(series.mjd_gpst[1:][np.abs(steps_m - typical_m) > 0.9 * MILLISECOND_M].tolist()),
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
        *_warnings(preparation, solution, problem),
    ]
    return replace(solution, warnings=tuple(dict.fromkeys(warnings)))


def segments(epoch: Integers, arc: Integers, epochs: int) -> Integers:
    """By epoch. The level restarts where no arc reaches across from the epochs before."""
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
    estimate, used = adjustment.estimate, adjustment.phase_used
    span_epoch, firsts = np.unique(rows.epoch, return_index=True)
    satellites = np.bincount(problem.epoch[used], minlength=len(firsts))
    solved = satellites >= (5 if preparation.settings.kinematic else 2)
    if not solved.any():
        raise InputError(
            "No epoch has enough satellites that fit.", remedy="Check that the products belong to these data."
        )
    span_epoch, firsts = span_epoch[solved], firsts[solved]

    def at_epochs(name: str, values_m: dict[str, Floats]) -> Floats:
        if name not in problem.families:
            return np.zeros(len(firsts))
        family = problem.families[name]
        shares = np.abs(family.partial[firsts]) + 1e-300
        return np.sum(shares * values_m[name][family.index[firsts]], axis=1) / shares.sum(axis=1)

    epochs_ns = preparation.span.epochs_ns[span_epoch]
    segment = segments(problem.epoch[used], adjustment.arc[used], len(solved))[solved]
    return PppSeries(
        epochs_ns=epochs_ns,
        mjd_gpst=mjd_of_ns(epochs_ns),
        clock_ns=adjustment.clock_m[solved] * NS_PER_M,
        sigma_ns=estimate.epoch_sigmas_m[solved, 0] * adjustment.sigma_scale * NS_PER_M,
        satellites=satellites[solved],
        segment=np.unique(segment, return_inverse=True)[1],
        zenith_delay_m=sightlines.zenith_delay_m[firsts] + at_epochs("zenith", estimate.values_m),
        zenith_sigma_m=at_epochs("zenith", estimate.sigmas_m) * adjustment.sigma_scale,
        gradient_north_m=at_epochs("north", estimate.values_m),
        gradient_east_m=at_epochs("east", estimate.values_m),
        positions_m=markers_m[span_epoch] + estimate.epoch_values_m[solved, 1:]
        if preparation.settings.kinematic
        else None,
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


def _clock_warnings(preparation: Preparation) -> Iterator[str]:
    nodes_s, epochs_ns = preparation.source.clocks.epochs_ns / SECOND_NS, preparation.span.epochs_ns
    step_s = np.diff(nodes_s, prepend=np.nan, append=np.nan)[np.searchsorted(nodes_s, epochs_ns / SECOND_NS + 0.5)]
    days, day = np.unique(epochs_ns // DAY_NS, return_inverse=True)
    if coarse := days[np.bincount(day, step_s > 301) > 0.1 * np.bincount(day)].tolist():
        cost = (
            "They are interpolated, which adds some 60 ps of noise."
            if preparation.settings.interval_s
            else "Only those epochs are solved."
        )
        yield (
            f"On {day_ranges(coarse)} the satellite clocks are over 5 min apart, for lack of a whole clock file. {cost}"
        )


def _warnings(preparation: Preparation, solution: PppSolution, problem: Problem) -> list[str]:
    warnings = []
    if unmodelled := next(
        (one.satellites for one in solution.dropped if one.reason == "no satellite antenna model"), ()
    ):
        warnings.append(
            f"The ANTEX file has no model for {listed(unmodelled, 12)} at this date, so their data are dropped."
        )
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
    if restarts := solution.restarts_mjd_gpst:
        warnings.append(
            f"The clock's level restarts from the code at MJD {listed((f'{mjd:.4f}' for mjd in restarts), 4)}, and "
            "can step there."
        )
    if steps := solution.clock_steps_mjd_gpst:
        warnings.append(
            f"The receiver steps its clock by milliseconds, {counted(len(steps), 'time')}. The steps are in the result."
        )
    wanted = int(preparation.chosen.sum())
    if solution.epochs < 0.95 * wanted:
        warnings.append(f"Only {solution.epochs} of {wanted} epochs are solved: see what was dropped.")
    if solution.last_mjd_gpst - solution.first_mjd_gpst < _SHORT_SPAN_DAYS:
        warnings.append("Under six hours of data separate clock, height and troposphere poorly.")
    if solution.phase_rms_m > POOR_PHASE_RMS_M:
        moving = "" if solution.kinematic else " If the antenna moved, solve it as kinematic."
        warnings.append(f"The phase residuals are {100 * solution.phase_rms_m:.0f} cm, where 1 cm is usual.{moving}")
    return warnings
