"""A PPP solution from observation files and products."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from processing.errors import InputError
from processing.formats.files.sources import Source
from processing.gnss.codes import Codes, candidates, choose_codes
from processing.gnss.model import Sightlines
from processing.gnss.products import read_products
from processing.gnss.reading import read_span
from processing.gnss.screening import Rows, screen
from processing.numerics.arrays import Floats
from processing.physics.gnss_time import DAY_NS, SECOND_NS
from processing.ppp import parameters
from processing.ppp.adjustment import Problem, adjust
from processing.ppp.preparation import Losses, Preparation
from processing.ppp.settings import MAX_SPAN_DAYS, Settings
from processing.ppp.solution import PppSolution
from processing.ppp.summary import summarise
from processing.progress import Progress, silent

_LONGEST_BRIDGE_S = 1000.0  # an arc is not carried over more dropped data, such as a noon turn
_FEWEST_EPOCHS_IN_AN_ARC = 2


def solve_ppp(
    observations: Iterable[Source | InputError],
    products: Iterable[Source | InputError],
    settings: Settings,
    progress: Progress = silent,
) -> PppSolution:
    preparation = prepare(observations, products, settings, progress)
    markers_m = preparation.first_positions_m()
    # A moving antenna's first heights are too rough for the troposphere's model, so it is modelled twice.
    for again in range(1 + settings.kinematic):
        rows, sightlines, losses = preparation.misfits(
            markers_m, lambda share: progress(0.4 + 0.3 * share, "Modelling")
        )
        rows, sightlines = in_solvable_arcs(preparation, rows, sightlines, losses)
        problem = problem_of(preparation, rows, sightlines)
        adjustment = adjust(problem, lambda number: progress(0.7 + 0.035 * number, f"Solving, pass {number + 1}"))
        if settings.kinematic and not again:
            markers_m = _moved(markers_m, rows, adjustment.estimate.epoch_values_m[:, 1:])
    return summarise(preparation, markers_m, rows, sightlines, problem, adjustment, losses)


def prepare(
    observations: Iterable[Source | InputError],
    sources: Iterable[Source | InputError],
    settings: Settings,
    progress: Progress,
) -> Preparation:
    wanted = {system: candidates(system) for system in settings.systems}
    span = read_span(
        observations, wanted, settings.interval_s, settings.window_mjd, lambda name: progress(0.1, f"Reading {name}")
    )
    if (days := (span.epochs_ns[-1] - span.epochs_ns[0]) / DAY_NS) > MAX_SPAN_DAYS + 1e-6:
        raise InputError(
            f"The data span {days:.1f} days, and one batch takes {MAX_SPAN_DAYS}.", remedy="Solve them in parts."
        )
    choice: dict[str, Codes] = {}
    for system in settings.systems:
        try:
            choice[system] = choose_codes(system, span.counts(system), () if choice else settings.codes)
        except InputError as error:
            if not choice:
                raise
            span.warnings.append(f"{error.cause} That system is left out.")
    products = read_products(sources, "".join(choice), span.epochs_ns, lambda name: progress(0.3, f"Reading {name}"))
    screened = screen(span, choice)
    return Preparation(replace(span, systems={}), screened, choice, products, settings)


def in_solvable_arcs(
    preparation: Preparation, rows: Rows, sightlines: Sightlines, losses: Losses
) -> tuple[Rows, Sightlines]:
    """Arcs are cut where much was dropped; then arcs and epochs that are too small to check go too."""
    along_arcs = np.argsort(rows.arc, kind="stable")
    epochs_ns = preparation.span.epochs_ns[rows.epoch[along_arcs]]
    skipped = np.diff(np.cumsum(preparation.chosen)[rows.epoch[along_arcs]], prepend=0) > 1
    cuts = skipped & (np.diff(epochs_ns, prepend=0) > _LONGEST_BRIDGE_S * SECOND_NS)
    arc = np.empty_like(rows.arc)
    arc[along_arcs] = np.cumsum(cuts | (np.diff(rows.arc[along_arcs], prepend=-1) != 0))
    fewest = 5 if preparation.settings.kinematic else 2
    short = np.bincount(arc)[arc] < _FEWEST_EPOCHS_IN_AN_ARC
    sparse = ~short & (np.bincount(rows.epoch, ~short)[rows.epoch] < fewest)
    losses.note("too short an arc", rows.satellite[short])
    losses.note("too few satellites at the epoch", rows.satellite[sparse])
    kept = ~short & ~sparse
    first_system = np.array([name[0] == preparation.settings.systems[0] for name in preparation.screened.satellites])
    if not first_system[rows.satellite[kept]].any():
        cause = "Too little is left to solve: no two epochs in a row have enough satellites of the clock's system."
        raise InputError(cause, remedy="Give more data or a shorter interval, and products that have that system.")
    return replace(rows, arc=arc).select(kept), sightlines.select(kept)


def problem_of(preparation: Preparation, rows: Rows, sightlines: Sightlines) -> Problem:
    settings, epochs_ns = preparation.settings, preparation.span.epochs_ns[rows.epoch]
    day = (epochs_ns + SECOND_NS // 2) // DAY_NS
    seconds = (epochs_ns - (day[0] - 1) * DAY_NS) / SECOND_NS
    letters = list(preparation.choice)
    system = np.array([letters.index(name[0]) for name in preparation.screened.satellites])[rows.satellite]
    families = {}
    if not settings.kinematic and not settings.position_m:
        families["position"] = parameters.position(sightlines.sight)
    if settings.uses("troposphere"):
        families["zenith"] = parameters.zenith_delay(seconds, sightlines.wet_mapping)
    if settings.uses("troposphere") and settings.uses("gradients"):
        for name, along in (("north", np.cos), ("east", np.sin)):
            families[name] = parameters.gradient(seconds, sightlines.elevation_rad, along(sightlines.azimuth_rad))
    for index, letter in enumerate(letters):
        if index and (system == index).any():
            families[letter] = parameters.system_biases(day, system == index)
        if letter in "RC":
            families[f"{letter} channels"] = parameters.channel_biases(day, rows.satellite, system == index)
    clock = np.ones((len(day), 1))
    return Problem(
        epoch=np.unique(rows.epoch, return_inverse=True)[1],
        seconds=seconds,
        arc=rows.arc,
        system=system,
        elevation_rad=sightlines.elevation_rad,
        epoch_partial=np.hstack([clock, -sightlines.sight]) if settings.kinematic else clock,
        code_m=rows.code_m,
        phase_m=rows.phase_m,
        families=families,
    )


def _moved(markers_m: Floats, rows: Rows, corrections_m: Floats) -> Floats:
    moved_m = markers_m.copy()
    moved_m[np.unique(rows.epoch)] += corrections_m
    return moved_m
