"""Makes a PPP solution from observation files and products: read, screen, model, adjust and summarise."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from processing.errors import InputError
from processing.formats.files.sources import Source
from processing.gnss.codes import Codes, candidates, choose_codes
from processing.gnss.model import Sightlines
from processing.gnss.products import read_products
from processing.gnss.reading import Span, read_span
from processing.gnss.screening import Rows, screen
from processing.numerics.arrays import Floats, Integers
from processing.physics.gnss_time import DAY_NS, SECOND_NS
from processing.ppp import parameters
from processing.ppp.adjustment import Problem, adjust
from processing.ppp.parameters import Family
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
    """Returns one receiver's clock, position and troposphere, from its observation files and the products."""
    preparation = prepare(observations, products, settings, progress)
    markers_m = preparation.first_positions_m()
    # A moving antenna's first heights are too rough for the troposphere's model, so it is modelled twice.
    rounds = 2 if settings.kinematic else 1
    for round_number in range(1, rounds + 1):
        rows, sightlines, losses = preparation.misfits(
            markers_m, lambda share: progress(0.4 + 0.3 * share, "Modelling")
        )
        rows, sightlines = in_solvable_arcs(preparation, rows, sightlines, losses)
        problem = problem_of(preparation, rows, sightlines)
        adjustment = adjust(problem, lambda number: progress(0.7 + 0.035 * number, f"Solving, pass {number + 1}"))
        if round_number < rounds:
            markers_m = _moved(markers_m, rows, adjustment.estimate.epoch_values_m[:, 1:])
    return summarise(preparation, markers_m, rows, sightlines, problem, adjustment, losses)


def prepare(
    observations: Iterable[Source | InputError],
    sources: Iterable[Source | InputError],
    settings: Settings,
    progress: Progress,
) -> Preparation:
    """Reads the files, chooses the codes and screens the observations."""
    wanted = {system: candidates(system) for system in settings.systems}
    span = read_span(
        observations, wanted, settings.interval_s, settings.window_mjd, lambda name: progress(0.1, f"Reading {name}")
    )
    days = (span.epochs_ns[-1] - span.epochs_ns[0]) / DAY_NS
    if days > MAX_SPAN_DAYS + 1e-6:
        raise InputError(
            f"The data span {days:.1f} days, and one batch takes {MAX_SPAN_DAYS}.", remedy="Solve them in parts."
        )
    choice = _chosen_codes(span, settings)
    products = read_products(sources, "".join(choice), span.epochs_ns, lambda name: progress(0.3, f"Reading {name}"))
    screened = screen(span, choice)
    return Preparation(replace(span, systems={}), screened, choice, products, settings)


def _chosen_codes(span: Span, settings: Settings) -> dict[str, Codes]:
    """Returns each system's codes. The clock's system must have some; another without them is left out."""
    first = settings.systems[0]
    choice = {first: choose_codes(first, span.counts(first), settings.codes)}
    for system in settings.systems[1:]:
        try:
            choice[system] = choose_codes(system, span.counts(system))
        except InputError as error:
            span.warnings.append(f"{error.cause} That system is left out.")
    return choice


def in_solvable_arcs(
    preparation: Preparation, rows: Rows, sightlines: Sightlines, losses: Losses
) -> tuple[Rows, Sightlines]:
    """Cuts arcs where much was dropped, and returns the rows whose arc and epoch are large enough to check."""
    along_arcs = np.argsort(rows.arc, kind="stable")
    epochs_ns = preparation.span.epochs_ns[rows.epoch[along_arcs]]
    skipped = np.diff(np.cumsum(preparation.chosen)[rows.epoch[along_arcs]], prepend=0) > 1
    cuts = skipped & (np.diff(epochs_ns, prepend=0) > _LONGEST_BRIDGE_S * SECOND_NS)
    arc = np.empty_like(rows.arc)
    arc[along_arcs] = np.cumsum(cuts | (np.diff(rows.arc[along_arcs], prepend=-1) != 0))
    fewest = preparation.settings.fewest_satellites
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
    """Returns the misfits together with the parameters that the settings ask for."""
    settings = preparation.settings
    epochs_ns = preparation.span.epochs_ns[rows.epoch]
    day = (epochs_ns + SECOND_NS // 2) // DAY_NS
    seconds = (epochs_ns - (day[0] - 1) * DAY_NS) / SECOND_NS
    letters = list(preparation.choice)
    system = np.array([letters.index(name[0]) for name in preparation.screened.satellites])[rows.satellite]
    epoch_partial = np.ones((len(day), 1))  # the clock
    if settings.kinematic:
        epoch_partial = np.hstack([epoch_partial, -sightlines.sight])
    return Problem(
        epoch=np.unique(rows.epoch, return_inverse=True)[1],
        seconds=seconds,
        arc=rows.arc,
        system=system,
        elevation_rad=sightlines.elevation_rad,
        epoch_partial=epoch_partial,
        code_m=rows.code_m,
        phase_m=rows.phase_m,
        families=_site_families(settings, seconds, sightlines) | _bias_families(letters, system, day, rows.satellite),
    )


def _site_families(settings: Settings, seconds: Floats, sightlines: Sightlines) -> dict[str, Family]:
    families = {}
    if not settings.kinematic and not settings.position_m:
        families["position"] = parameters.position(sightlines.sight)
    if settings.uses("troposphere"):
        families["zenith"] = parameters.zenith_delay(seconds, sightlines.wet_mapping)
        if settings.uses("gradients"):
            families["north"] = parameters.gradient(seconds, sightlines.elevation_rad, np.cos(sightlines.azimuth_rad))
            families["east"] = parameters.gradient(seconds, sightlines.elevation_rad, np.sin(sightlines.azimuth_rad))
    return families


def _bias_families(letters: list[str], system: Integers, day: Integers, satellite: Integers) -> dict[str, Family]:
    families = {}
    for index, letter in enumerate(letters):
        in_system = system == index
        if index > 0 and in_system.any():
            families[letter] = parameters.system_biases(day, in_system)
        if letter in "RC":
            families[f"{letter} channels"] = parameters.channel_biases(day, satellite, in_system)
    return families


def _moved(markers_m: Floats, rows: Rows, corrections_m: Floats) -> Floats:
    moved_m = markers_m.copy()
    moved_m[np.unique(rows.epoch)] += corrections_m
    return moved_m
