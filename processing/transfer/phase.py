"""Links from two PPP solutions: their clocks' difference, and frequency from the carrier alone (thesis 4.4)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from processing.arrays import Floats, Integers, Strings
from processing.errors import InputError
from processing.formats.cggtts.tracks import TRACK_LENGTH_S
from processing.physics.gnss_time import gps_less_utc_s
from processing.physics.timescales import DAY_S
from processing.ppp.comparison import shared_epochs
from processing.ppp.solution import PppSolution
from processing.ppp.summary import NS_PER_M
from processing.transfer.link import State, TimeLink, link_of

_CARRIER = "Carrier phase gives frequency only. The level of each unbroken stretch is that of the PPP link."
Pairs = Sequence[tuple[PppSolution, PppSolution]]  # batches of a and b, in order of time


def ppp_link(batches: Pairs) -> TimeLink:
    parts = [_clock_difference(a, b) for a, b in batches]
    return _joined("ppp", batches, [(seconds, values_ns) for seconds, values_ns, *_ in parts], [])


def under_headers(link: TimeLink, code: TimeLink, applies: Sequence[Sequence[str]]) -> TimeLink:
    """A PPP link with each day's CGGTTS headers, for receivers that apply those delays to their RINEX."""

    def state_of(own: State) -> State:
        assert own.a and own.b
        a_ns, b_ns = (
            end.delays.share_of(parts, code.signal, "A receiver")
            for end, parts in zip((own.a, own.b), applies, strict=True)
        )
        return replace(own, added_ns=b_ns - a_ns)

    mjd, tracks_mjd, states = link.series.mjd_utc, code.series.mjd_utc, [state_of(own) for own in code.series.states]
    # A header holds for its file's day, and GPS time's midnight comes some seconds before UTC's.
    days, track_days = (
        np.floor(own).astype(np.int64).tolist() for own in (mjd + 1 / 1440, tracks_mjd - TRACK_LENGTH_S / 2 / DAY_S)
    )
    by_day: dict[int, set[int]] = {}
    for day, index in zip(track_days, code.series.state.tolist(), strict=True):
        by_day.setdefault(day, set()).add(index)
    known = {day: states[min(indices)] for day, indices in by_day.items() if len(indices) == 1}
    return link_of(
        link.mode, link.signal, mjd, link.series.raw_ns, link.warnings, [known.get(day, State()) for day in days]
    )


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
    return link_of(mode, f"{batches[0][0].clock_system}:PPP", mjd_utc, values_ns, warnings)
