"""Links from two PPP solutions: their clocks' difference, and frequency from the carrier alone (thesis 4.4).

    PPP link = clock(a) - clock(b)

A carrier link adds up the steps of the phase from each epoch to the next:

    phase = clock + residual                      of one satellite at one receiver, in ns
    step in common view = mean(d phase(a) - d phase(b))
    step in all-in-view = mean(d phase(a)) - mean(d phase(b))

    d      the change between two epochs within one arc, in which the ambiguity cancels
    mean   over the satellites, weighted by inverse variance; a phase has the variance 0.5 + 1 / sin^2(elevation)
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from processing.calibration.difference.state import ReceiverState, state_of_solution
from processing.errors import InputError
from processing.formats.cggtts.tracks import Tracks
from processing.numerics.arrays import Floats, Integers, Strings
from processing.physics.delays import Delays
from processing.physics.gnss_time import gps_less_utc_s
from processing.physics.signals import ionosphere_free_signal, system_of
from processing.physics.timescales import DAY_S
from processing.ppp.comparison import shared_epochs
from processing.ppp.solution import PppSolution
from processing.ppp.summary import NS_PER_M
from processing.time_links.link import State, TimeLink, ambiguity_warnings, link_of

_CARRIER = "Carrier phase gives frequency only. The level of each unbroken stretch is that of the PPP link."
Pairs = Sequence[tuple[PppSolution, PppSolution]]  # batches of a and b, in order of time


def ppp_link(batches: Pairs) -> TimeLink:
    """Returns the clock of a less that of b, at the epochs that both solutions have."""
    parts = []
    for a, b in batches:
        seconds, values_ns, _, _ = _clock_difference(a, b)
        parts.append((seconds, values_ns))
    return _joined("ppp", batches, parts, [])


def under_headers(link: TimeLink, tracks: Sequence[Tracks | None], applies: Sequence[Sequence[str]]) -> TimeLink:
    """Adds to a PPP link what each end's CGGTTS headers say of its delays.

    They tell of a changed cable, and of the delays that a receiver `applies` to its RINEX data.
    """
    signal = ionosphere_free_signal(system_of(link.signal))
    # A header holds for its file's day, and GPS time's midnight comes some seconds before UTC's.
    days = np.floor(link.series.mjd_utc + 1 / 1440).astype(np.int64).tolist()
    delays_a, delays_b = (
        _delays_by_day(end_tracks, signal, sorted(set(days)), carried_on=not applied_parts)
        for end_tracks, applied_parts in zip(tracks, applies, strict=True)
    )
    keys = list(zip(link.series.state.tolist(), days, strict=True))
    state_by_key = {
        (index, day): _with_delays(link.series.states[index], delays_a.get(day), delays_b.get(day), applies, signal)
        for index, day in dict.fromkeys(keys)
    }
    states = [state_by_key[key] for key in keys]
    return link_of(link.mode, link.signal, link.series.mjd_utc, link.series.raw_ns, link.warnings, states)


def _with_delays(
    state: State, delays_a: Delays | None, delays_b: Delays | None, applies: Sequence[Sequence[str]], signal: str
) -> State:
    """Returns the state with both ends' delays, and with what the receivers add to the link by applying them."""
    applied_a_ns = delays_a.share_of(applies[0], signal, "A receiver") if delays_a else 0.0
    applied_b_ns = delays_b.share_of(applies[1], signal, "A receiver") if delays_b else 0.0
    return State(
        added_ns=applied_b_ns - applied_a_ns,
        a=replace(state.a or ReceiverState(), delays=delays_a),
        b=replace(state.b or ReceiverState(), delays=delays_b),
    )


def _delays_by_day(tracks: Tracks | None, signal: str, days: list[int], carried_on: bool) -> dict[int, Delays]:
    """Returns the header delays by MJD.

    A day whose headers differ has none. With `carried_on`, a day without any has those of the latest before it.
    """
    if tracks is None:
        return {}
    of_signal = tracks.of_signal(signal)
    stated: dict[int, list[Delays]] = {}
    for day, index in set(zip((of_signal.start_utc_s // DAY_S).tolist(), of_signal.header_index.tolist(), strict=True)):
        stated.setdefault(day, []).append(of_signal.headers[index].delays)
    known = {day: of_day[0] for day, of_day in stated.items() if all(delays == of_day[0] for delays in of_day)}
    if carried_on:
        for day in days:
            earlier = [known_day for known_day in known if known_day <= day]
            if earlier:
                known[day] = known[max(earlier)]
    return known


def carrier_link(batches: Pairs, view: str) -> TimeLink:
    """Returns the link from the carrier phase alone. `view` is `cv` or `av`.

    Positions and troposphere are the PPP solutions'. No code and no ambiguity enter.
    """
    parts = [_carrier_part(a, b, view) for a, b in batches]
    return _joined(f"carrier-{view}", batches, parts, [_CARRIER])


def _carrier_part(a: PppSolution, b: PppSolution, view: str) -> tuple[Integers, Floats]:
    """Returns one batch's GPS seconds and values in ns. Each unbroken stretch gets the mean of the PPP link."""
    seconds, clock_ns, in_a, in_b = _clock_difference(a, b)
    satellites = np.union1d(*(end.series.residuals.satellite for end in (a, b) if end.series and end.series.residuals))
    steps_ns = _link_steps_ns(_phase_steps(a, in_a, satellites), _phase_steps(b, in_b, satellites), view)
    if np.isnan(steps_ns).all():
        by_whom = " by both receivers" if view == "cv" else ""
        raise InputError(f"No satellite is tracked from one epoch to the next{by_whom}.")

    phase_ns = np.concatenate([[0], np.cumsum(np.nan_to_num(steps_ns))])
    stretch = np.concatenate([[0], np.cumsum(np.isnan(steps_ns))])
    sizes = np.bincount(stretch)
    levels_ns = np.bincount(stretch, clock_ns - phase_ns) / sizes
    phase_ns += levels_ns[stretch]
    has_neighbour = sizes[stretch] > 1
    return seconds[has_neighbour], phase_ns[has_neighbour]


@dataclass(frozen=True, eq=False)
class _Steps:
    """Holds the phase's change from each epoch to the next, by satellite. It is NaN where no arc spans both."""

    steps_ns: Floats
    variance: Floats  # relative


def _link_steps_ns(a: _Steps, b: _Steps, view: str) -> Floats:
    if view == "cv":
        return _mean(a.steps_ns - b.steps_ns, 1 / (a.variance + b.variance))
    return _mean(a.steps_ns, 1 / a.variance) - _mean(b.steps_ns, 1 / b.variance)


def _phase_steps(solution: PppSolution, epochs: Integers, satellites: Strings) -> _Steps:
    """Returns one receiver's phase steps between these epochs of its solution.

    Clock plus residual is the observed phase less the model, apart from the arc's constant.
    """
    series = solution.series
    assert series
    assert series.residuals
    residuals = series.residuals
    mjd = series.mjd_gpst[epochs]
    used = residuals.phase_used & np.isin(residuals.mjd_gpst, mjd)
    epoch = np.searchsorted(mjd, residuals.mjd_gpst[used])
    satellite = np.searchsorted(satellites, residuals.satellite[used])

    phase_ns, arc, variance = np.full((3, len(mjd), len(satellites)), np.nan)
    phase_ns[epoch, satellite] = series.clock_ns[epochs][epoch] + NS_PER_M * residuals.phase_m[used]
    arc[epoch, satellite] = residuals.arc[used]
    variance[epoch, satellite] = 0.5 + np.sin(np.radians(residuals.elevation_deg[used])) ** -2
    steps_ns = np.where(arc[1:] == arc[:-1], np.diff(phase_ns, axis=0), np.nan)
    return _Steps(steps_ns, variance[1:] + variance[:-1])


def _mean(values: Floats, weights: Floats) -> Floats:
    """Returns each epoch's weighted mean over the satellites, or NaN where it has none."""
    weights = np.where(np.isnan(values), 0, weights)
    totals = weights.sum(axis=1)
    return np.nansum(values * weights, axis=1) / np.where(totals > 0, totals, np.nan)


def _clock_difference(a: PppSolution, b: PppSolution) -> tuple[Integers, Floats, Integers, Integers]:
    """Returns the shared epochs in GPS seconds, a - b there in ns, and their indices in a and in b."""
    assert a.series and b.series
    if a.centre != b.centre:
        raise InputError(
            f"The ends are solved on products of {a.centre} and of {b.centre}.",
            remedy="Give one centre's for all days.",
        )
    seconds, in_a, in_b = shared_epochs(a.series, b.series)
    return seconds, a.series.clock_ns[in_a] - b.series.clock_ns[in_b], in_a, in_b


def _joined(mode: str, batches: Pairs, parts: Sequence[tuple[Integers, Floats]], warnings: list[str]) -> TimeLink:
    """Returns one link from the GPS seconds and values of each batch, with the solutions' warnings and states."""
    seconds, values_ns = (np.concatenate(column) for column in zip(*parts, strict=True))
    for side, solutions in zip("ab", zip(*batches, strict=True), strict=True):
        warnings += [f"Receiver {side}: {warning}" for solution in solutions for warning in solution.warnings]
        if len({solution.clock_codes for solution in solutions}) > 1:
            warnings.append(f"Receiver {side} changes its codes, which moves the link's level.")
    mjd_utc = (seconds - gps_less_utc_s(seconds // DAY_S)) / DAY_S
    warnings += ambiguity_warnings(mjd_utc, values_ns)
    states = []
    for (a, b), (batch_seconds, _) in zip(batches, parts, strict=True):
        states += [State(0.0, state_of_solution(a), state_of_solution(b))] * len(batch_seconds)
    return link_of(mode, f"{batches[0][0].clock_system}:PPP", mjd_utc, values_ns, warnings, states)
