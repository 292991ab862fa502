"""Links from two PPP solutions: their clocks' difference, and frequency from the carrier alone (thesis 4.4)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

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
    parts = [_clock_difference(a, b) for a, b in batches]
    return _joined("ppp", batches, [(seconds, values_ns) for seconds, values_ns, *_ in parts], [])


def under_headers(link: TimeLink, tracks: Sequence[Tracks | None], applies: Sequence[Sequence[str]]) -> TimeLink:
    """Adds to a PPP link what each end's CGGTTS headers say of its delays.

    They tell of a changed cable, and of the delays that a receiver `applies` to its RINEX data.
    """
    signal = ionosphere_free_signal(system_of(link.signal))
    # A header holds for its file's day, and GPS time's midnight comes some seconds before UTC's.
    days = np.floor(link.series.mjd_utc + 1 / 1440).astype(np.int64).tolist()
    delays_a, delays_b = (
        _delays_by_day(own, signal, sorted(set(days)), carried_on=not parts)
        for own, parts in zip(tracks, applies, strict=True)
    )

    @cache
    def state_of(index: int, day: int) -> State:
        state, ends, applied_ns = link.series.states[index], [], []
        for end, delays, parts in zip((state.a, state.b), (delays_a.get(day), delays_b.get(day)), applies, strict=True):
            ends.append(replace(end or ReceiverState(), delays=delays))
            applied_ns.append(delays.share_of(parts, signal, "A receiver") if delays else 0.0)
        return State(applied_ns[1] - applied_ns[0], ends[0], ends[1])

    states = [state_of(index, day) for index, day in zip(link.series.state.tolist(), days, strict=True)]
    return link_of(link.mode, link.signal, link.series.mjd_utc, link.series.raw_ns, link.warnings, states)


def _delays_by_day(tracks: Tracks | None, signal: str, days: list[int], carried_on: bool) -> dict[int, Delays]:
    """A day whose headers differ has none. With `carried_on`, a day without any has those of the latest before it."""
    if tracks is None:
        return {}
    own = tracks.of_signal(signal)
    stated: dict[int, list[Delays]] = {}
    for day, index in set(zip((own.start_utc_s // DAY_S).tolist(), own.header_index.tolist(), strict=True)):
        stated.setdefault(day, []).append(own.headers[index].delays)
    known = {day: found[0] for day, found in stated.items() if all(delays == found[0] for delays in found)}
    if carried_on:
        for day in days:
            earlier = [known_day for known_day in known if known_day <= day]
            if earlier:
                known[day] = known[max(earlier)]
    return known


def carrier_link(batches: Pairs, view: str) -> TimeLink:
    """`view` is `cv` or `av`. Positions and troposphere are the PPP solutions'; no code and no ambiguity enter."""
    parts = []
    for a, b in batches:
        seconds, clock_ns, in_a, in_b = _clock_difference(a, b)
        names = np.union1d(*(one.series.residuals.satellite for one in (a, b) if one.series and one.series.residuals))
        own, other = _phase_steps(a, in_a, names), _phase_steps(b, in_b, names)
        if view == "cv":
            steps_ns = _mean(own.steps_ns - other.steps_ns, 1 / (own.variance + other.variance))
        else:
            steps_ns = _mean(own.steps_ns, 1 / own.variance) - _mean(other.steps_ns, 1 / other.variance)
        if np.isnan(steps_ns).all():
            raise InputError(
                "No satellite is tracked from one epoch to the next" + " by both receivers" * (view == "cv") + "."
            )
        phase_ns = np.concatenate([[0], np.cumsum(np.nan_to_num(steps_ns))])
        stretch = np.concatenate([[0], np.cumsum(np.isnan(steps_ns))])
        sizes = np.bincount(stretch)
        phase_ns += (np.bincount(stretch, clock_ns - phase_ns) / sizes)[stretch]
        parts.append((seconds[sizes[stretch] > 1], phase_ns[sizes[stretch] > 1]))
    return _joined(f"carrier-{view}", batches, parts, [_CARRIER])


@dataclass(frozen=True, eq=False)
class _Steps:
    """From each epoch to the next, by satellite; NaN where its arc does not span both."""

    steps_ns: Floats
    variance: Floats  # relative


def _phase_steps(solution: PppSolution, rows: Integers, names: Strings) -> _Steps:
    """Clock plus residual is the observed phase less the model, apart from the arc's constant."""
    series = solution.series
    assert series and series.residuals
    residuals, mjd = series.residuals, series.mjd_gpst[rows]
    used = residuals.phase_used & np.isin(residuals.mjd_gpst, mjd)
    at = np.searchsorted(mjd, residuals.mjd_gpst[used]), np.searchsorted(names, residuals.satellite[used])
    phase_ns, arc, variance = np.full((3, len(mjd), len(names)), np.nan)
    phase_ns[at] = series.clock_ns[rows][at[0]] + NS_PER_M * residuals.phase_m[used]
    arc[at], variance[at] = residuals.arc[used], 0.5 + np.sin(np.radians(residuals.elevation_deg[used])) ** -2
    return _Steps(np.where(arc[1:] == arc[:-1], np.diff(phase_ns, axis=0), np.nan), variance[1:] + variance[:-1])


def _mean(values: Floats, weights: Floats) -> Floats:
    weights = np.where(np.isnan(values), 0, weights)
    totals = weights.sum(axis=1)
    return np.nansum(values * weights, axis=1) / np.where(totals > 0, totals, np.nan)


def _clock_difference(a: PppSolution, b: PppSolution) -> tuple[Integers, Floats, Integers, Integers]:
    assert a.series and b.series
    if a.centre != b.centre:
        raise InputError(
            f"The ends are solved on products of {a.centre} and of {b.centre}.",
            remedy="Give one centre's for all days.",
        )
    seconds, in_a, in_b = shared_epochs(a.series, b.series)
    return seconds, a.series.clock_ns[in_a] - b.series.clock_ns[in_b], in_a, in_b


def _joined(mode: str, batches: Pairs, parts: Sequence[tuple[Integers, Floats]], warnings: list[str]) -> TimeLink:
    seconds, values_ns = (np.concatenate(column) for column in zip(*parts, strict=True))
    for side, solutions in zip("ab", zip(*batches, strict=True), strict=True):
        warnings += [f"Receiver {side}: {warning}" for solution in solutions for warning in solution.warnings]
        if len({solution.clock_codes for solution in solutions}) > 1:
            warnings.append(f"Receiver {side} changes its codes, which moves the link's level.")
    mjd_utc = (seconds - gps_less_utc_s(seconds // DAY_S)) / DAY_S
    warnings += ambiguity_warnings(mjd_utc, values_ns)
    states = []
    for (a, b), (own_seconds, _) in zip(batches, parts, strict=True):
        states += [State(0.0, state_of_solution(a), state_of_solution(b))] * len(own_seconds)
    return link_of(mode, f"{batches[0][0].clock_system}:PPP", mjd_utc, values_ns, warnings, states)
