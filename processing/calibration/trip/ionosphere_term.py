"""What a single-frequency link needs beside C when it keeps its receivers' ionosphere corrections.

A common-clock difference adds MDIO back, so C is that of the code alone. A link over a long baseline cannot do that.
With m the mean of the travelling less the fixed receiver's MDIO at a visit, such a link needs

    C + m(visited) - m(reference)

The term is 0 for receivers that apply one model. A receiver that applies its own measurement brings in the error of
its delays P2 - P1, divided by g - 1. The travelling receiver's part cancels only if it is the same at each visit.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from processing.calibration.difference.matching import CommonView
from processing.calibration.difference.state import MEASURED, ReceiverState, states_of_tracks
from processing.calibration.results import AppliedIonosphere, Difference, LinkResult, Notice, differences_behind
from processing.numerics.arrays import Flags
from processing.physics.timescales import DAY_S

_STEADY_NS = 0.5  # a model and a measurement differ by more than this in the course of a day
_NEGLIGIBLE_NS = 0.1


@dataclass(frozen=True)
class IonosphereTerm:
    """Holds the term that is added to C, and its standard uncertainty."""

    value_ns: float = 0.0
    u_ns: float = 0.0


def applied_ionosphere(view: CommonView, signal: str, in_use: Flags) -> AppliedIonosphere:
    """Compares the ionosphere corrections of two receivers' common tracks."""
    a, b = view.a.select(in_use), view.b.select(in_use)
    apart_ns = np.nan_to_num(a.mdio_ns) - np.nan_to_num(b.mdio_ns)
    epochs_s, epoch = np.unique(a.start_utc_s, return_inverse=True)
    by_epoch_ns = np.bincount(epoch, apart_ns) / np.bincount(epoch)
    day = np.unique(epochs_s // DAY_S, return_inverse=True)[1]
    by_day_ns = np.bincount(day, by_epoch_ns) / np.bincount(day)

    travelling = list(states_of_tracks(a, signal).values())
    fixed = list(states_of_tracks(b, signal).values())
    treatments = {state.ionosphere for state in travelling + fixed}
    return AppliedIonosphere(
        mean_ns=float(by_epoch_ns.mean()),
        sd_ns=float(by_day_ns.std()),
        is_steady=len(treatments) == 1 or float(by_epoch_ns.std()) < _STEADY_NS,
        travelling_treatments=tuple(sorted({state.ionosphere for state in travelling})),
        travelling_offsets_ns=_offsets_behind_measurement_ns(travelling),
    )


def _offsets_behind_measurement_ns(states: Sequence[ReceiverState]) -> tuple[float, ...]:
    """Returns how far the headers' delays lie apart. A measured ionosphere moves with that."""
    offsets_ns: set[float] = set()
    for state in states:
        if state.ionosphere == MEASURED and state.delays and state.delays.stated_ns:
            stated_ns = state.delays.stated_ns.values()
            offsets_ns |= {round(value_ns - min(stated_ns), 1) for value_ns in stated_ns}
    return tuple(sorted(offsets_ns))


def _travelling_part_cancels(applied: Sequence[AppliedIonosphere], fixed_treatments: set[str]) -> bool:
    """Tells whether the travelling receiver's correction is a yardstick for those of the fixed receivers."""
    if not all(correction.is_steady for correction in applied):
        return False
    ways = {(correction.travelling_treatments, correction.travelling_offsets_ns) for correction in applied}
    treatments = set(applied[0].travelling_treatments)
    if len(ways) > 1 or len(treatments) > 1:
        return False
    # Against one kind of model, a measurement would show that model's error at the time of each visit.
    return len(fixed_treatments) != 1 or MEASURED in fixed_treatments or treatments <= fixed_treatments


def ionosphere_term(references: Sequence[Difference], visited: Difference) -> IonosphereTerm | None:
    """Returns the term to add to C, or None where the trip cannot tell it."""
    differences = [*references, visited]
    applied = [difference.ionosphere for difference in differences if difference.ionosphere]
    if len(applied) < len(differences):
        return IonosphereTerm()
    treatments = {difference.state.ionosphere for difference in differences if difference.state}
    if not _travelling_part_cancels(applied, treatments):
        # Fixed receivers that apply one model need no term. Of others, the trip tells nothing.
        return IonosphereTerm() if len(treatments) == 1 and MEASURED not in treatments else None

    *at_reference, at_visited = applied
    value_ns = at_visited.mean_ns - fmean(correction.mean_ns for correction in at_reference)
    if abs(value_ns) < _NEGLIGIBLE_NS:
        return IonosphereTerm()
    closure_ns = abs(at_reference[0].mean_ns - at_reference[-1].mean_ns)
    u_reference_ns = max(closure_ns, *(correction.sd_ns for correction in at_reference))
    return IonosphereTerm(value_ns, math.hypot(u_reference_ns, at_visited.sd_ns))


def ionosphere_warning(link: LinkResult, differences: Sequence[Difference], threshold_ns: float) -> str:
    """Says that C and the new delay do not suffice for this link over a long baseline, if that is so."""
    term = ionosphere_term(*differences_behind(link, differences))
    subject = f"{link.receiver} - {link.reference}, {link.signal}"
    if term is None:
        return (
            f"{subject}: The receivers correct their tracks for the ionosphere in different ways. C and the new delay "
            "are those of the code alone, and do not calibrate a link that keeps these corrections."
        )
    if abs(term.value_ns) < threshold_ns:
        return ""
    return (
        f"{subject}: The receivers' ionosphere corrections are {-term.value_ns:+.2f} ns apart, as when one applies its "
        "own measurement. C and the new delay are those of the code alone. A link that keeps these corrections needs "
        f"C = {link.c_ns + term.value_ns:.2f} ns, which Linkcal's links apply."
    )


def ionosphere_notices(
    links: Sequence[LinkResult], differences: Sequence[Difference], threshold_ns: float
) -> Iterator[Notice]:
    """Yields a warning for each link whose receivers' ionosphere corrections disagree."""
    for link in links:
        warning = ionosphere_warning(link, differences, threshold_ns)
        if warning:
            yield Notice("warning", warning, link.visit, link.receiver)
