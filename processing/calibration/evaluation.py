"""A whole trip: from the campaign and its files to differences, closures and links."""

from collections.abc import Iterator
from dataclasses import replace

from processing.calibration.checks.consistency import revisits
from processing.calibration.checks.delta_t0 import replaced_refs
from processing.calibration.checks.equipment import offsets, state_changes
from processing.calibration.checks.files import same_data
from processing.calibration.checks.ppp_agreement import agreement_notices
from processing.calibration.checks.unused import unused_inputs
from processing.calibration.checks.visit import check_trip, readiness, voided
from processing.calibration.delays.receiver_delays import find_home_headers, find_new_delays
from processing.calibration.delays.remeasured import remeasured_notices, with_remeasured
from processing.calibration.difference.ccd import ccd_of_view, within
from processing.calibration.difference.finding import Limits
from processing.calibration.difference.matching import baseline_between_m, common_signals, match_tracks
from processing.calibration.results import Difference, LinkResult, Notice, TripResult
from processing.calibration.trip.ionosphere_term import applied_ionosphere, ionosphere_notices
from processing.calibration.trip.links import find_closures, find_links
from processing.calibration.trip.ppp_differences import PppDifferences
from processing.calibration.trip.raw_trip import RawTrip
from processing.calibration.trip.rinex_work import NotReady, OnTheSpot, RinexWork
from processing.calibration.trip.trip_data import Reader, TripData, load_trip
from processing.calibration.uncertainty.budget_lines import lines_of
from processing.errors import InputError
from processing.formats.campaign.schema import CampaignFile, FixedReceiver
from processing.physics.ionosphere import SHORT_BASELINE_M
from processing.physics.signals import is_ionosphere_free
from processing.progress import Progress, silent
from processing.version import __version__
from processing.wording import listed

_READING_SHARE = 0.4


def evaluate_trip(
    campaign: CampaignFile, read: Reader, progress: Progress = silent, work: RinexWork | None = None
) -> TripResult:
    """Returns all the results that the trip's data allow so far.

    A difference that cannot be computed becomes a notice. A fault of the whole campaign file raises `InputError`.
    """
    lines = lines_of(campaign)
    work = work or OnTheSpot(campaign, read)
    data = load_trip(campaign, read, work, lambda share, step: progress(_READING_SHARE * share, step))
    ppp = PppDifferences(campaign, data, work)
    ppp.solve(lambda _, step: progress(_READING_SHARE, step))
    raw = RawTrip(campaign, data, work)
    raw.solve(lambda _, step: progress(_READING_SHARE, step))
    differences, of_differences = _all_differences(campaign, data, ppp, raw, progress)

    of_equipment = [*state_changes(campaign, data), *offsets(campaign, differences)]
    differences = [with_remeasured(campaign, data, difference) for difference in differences]
    differences = [voided(campaign, difference, of_equipment) for difference in differences]
    differences, of_delta_t0 = _marked_if_awaiting_delta_t0(campaign, data, differences)
    usable = [difference for difference in differences if not difference.awaits_delta_t0]
    links = find_links(campaign, usable, lines)
    closures = find_closures(campaign, usable)
    delays, of_delays = find_new_delays(campaign, data, usable, lines)

    notices = [*data.notices, *of_differences, *of_delta_t0, *unused_inputs(campaign, differences, lines)]
    notices += [*ppp.notices, *ppp.warnings(), *agreement_notices(campaign, ppp.sources(), differences, links)]
    notices += [*raw.notices, *raw.warnings(), *_of_links(links), *of_delays]
    notices += ionosphere_notices(links, usable, campaign.checks.threshold_ns)
    notices += [notice for difference in differences for notice in remeasured_notices(campaign, data, difference)]
    notices += replaced_refs(campaign, data)
    of_revisits = revisits(campaign, links, Limits(**campaign.checks.model_dump()))
    findings = check_trip(campaign, data, differences, closures, ppp.sources(), [*of_equipment, *of_revisits])
    return TripResult(
        name=campaign.name,
        travelling=campaign.travelling,
        simulated=campaign.simulated,
        software_version=__version__,
        links=tuple(links),
        closures=tuple(closures),
        differences=tuple(differences),
        notices=tuple(dict.fromkeys(notices)),
        inputs=tuple(data.inputs),
        delays=tuple(delays),
        solutions=ppp.sources(),
        findings=tuple(findings),
        readiness=readiness(campaign, differences, findings, notices),
        home_delays=tuple(find_home_headers(campaign, differences)),
    )


def _all_differences(
    campaign: CampaignFile, data: TripData, ppp: PppDifferences, raw: RawTrip, progress: Progress
) -> tuple[list[Difference], list[Notice]]:
    pairs = [(number, fixed) for number, visit in enumerate(campaign.visit, 1) for fixed in visit.receiver]
    outcomes: list[Difference | Notice] = []
    for done, (number, fixed) in enumerate(pairs):
        share = _READING_SHARE + (1 - _READING_SHARE) * done / len(pairs)
        progress(share, f"Comparing {campaign.travelling} with {fixed.code}, visit {number}")
        outcomes += _from_summaries(campaign, number, fixed)
        outcomes += _of_lacking_files(campaign, data, number, fixed)
        if not raw.is_in_use:
            outcomes += _compare_tracks(campaign, data, number, fixed)
        for signal in raw.signals(number, fixed):
            outcomes += _with_notices(campaign, number, fixed, signal, raw.differences(number, fixed, signal))
        outcomes += _with_notices(campaign, number, fixed, ppp.signal, ppp.differences(number, fixed))
    differences = [outcome for outcome in outcomes if isinstance(outcome, Difference)]
    return differences, [outcome for outcome in outcomes if isinstance(outcome, Notice)]


def _marked_if_awaiting_delta_t0(
    campaign: CampaignFile, data: TripData, differences: list[Difference]
) -> tuple[list[Difference], list[Notice]]:
    """Marks the differences that no link can use until δt₀ is entered, and returns a notice for each such visit.

    An unknown REF cancels in C only between visits that all replace it by δt₀, or of which none does.
    """
    awaiting: set[tuple[int, str]] = set()
    for signal in data.signals_without_ref:
        visits = {
            difference.visit: campaign.visit[difference.visit - 1]
            for difference in differences
            if difference.signal == signal
        }
        if any(visit.ref_delay_ns is not None or visit.restart for visit in visits.values()):
            awaiting |= {(number, signal) for number, visit in visits.items() if visit.ref_delay_ns is None}

    numbers = sorted({number for number, _ in awaiting})
    lacking = listed(f"visit {number} ({campaign.visit[number - 1].lab})" for number in numbers)
    message = (
        f"The files of {campaign.travelling} state no REF delay, so delta t0 (ref_delay_ns) is needed at every visit "
        f"or at none. It is missing at {lacking}. The links that need this visit wait until it is entered, and no "
        "waiver can stand in for it."
    )
    marked = [
        replace(difference, awaits_delta_t0=(difference.visit, difference.signal) in awaiting)
        for difference in differences
    ]
    return marked, [Notice("problem", message, number, campaign.travelling) for number in numbers]


def _of_links(links: list[LinkResult]) -> Iterator[Notice]:
    provisional = [link for link in links if link.provisional]
    if provisional:
        yield Notice("warning", f"Provisional, for lack of a home visit both before and after: {_names(provisional)}.")
    for finding in dict.fromkeys(link.void for link in links if link.void):
        names = _names([link for link in links if link.void == finding])
        yield Notice("warning", f"Void, and applied nowhere while the finding {finding} is open: {names}.")

    missing: dict[str, dict[str, None]] = {}
    for term in (term for link in links for term in link.budget.terms if term.missing):
        missing.setdefault(term.source, {})[term.where] = None
    if missing:
        lacking = "; ".join(f"{source} ({listed(labs) or 'the trip'})" for source, labs in missing.items())
        yield Notice("warning", f"Budget lines that are not measured count as 0: {lacking}.")


def _names(links: list[LinkResult]) -> str:
    return listed((f"{link.receiver}-{link.reference} {link.signal}" for link in links), 4)


def _from_summaries(campaign: CampaignFile, number: int, fixed: FixedReceiver) -> Iterator[Difference | Notice]:
    """Yields the differences that were evaluated elsewhere, and typed in as a mean and an SD."""
    visit = campaign.visit[number - 1]
    for summary in fixed.summary:
        yield Difference(
            visit=number,
            lab=visit.lab,
            receiver=fixed.code,
            signal=summary.signal,
            mean_ns=summary.mean_ns,
            sd_ns=summary.sd_ns,
        )
    if fixed.summary and (visit.ref_delay_ns is not None or visit.restart):
        message = f"The summaries of {fixed.code} stand as typed, so they must hold delta t0."
        yield Notice("warning", message, number, fixed.code)


def _of_lacking_files(campaign: CampaignFile, data: TripData, number: int, fixed: FixedReceiver) -> Iterator[Notice]:
    """Tells where one of the two receivers has no files, or none of the other's kind."""
    if not fixed.files and not fixed.summary:
        yield Notice("warning", f"{fixed.code} has neither files nor a summary yet.", number, fixed.code)
    elif fixed.files and not campaign.visit[number - 1].travelling_files:
        yield Notice("warning", f"{campaign.travelling} has no files yet.", number, campaign.travelling)
    travelling_kinds = _kinds_of_file(data, (number, campaign.travelling))
    fixed_kinds = _kinds_of_file(data, (number, fixed.code))
    if travelling_kinds and fixed_kinds and not travelling_kinds & fixed_kinds:
        message = (
            f"{campaign.travelling} has only {listed(travelling_kinds)} files, "
            f"and {fixed.code} only {listed(fixed_kinds)}. Give both the same kind."
        )
        yield Notice("problem", message, number, fixed.code)


def _kinds_of_file(data: TripData, place: tuple[int, str]) -> set[str]:
    kinds = set()
    if place in data.tracks:
        kinds.add("CGGTTS")
    if place in data.observed or place in data.clock_files:
        kinds.add("RINEX")
    return kinds


def _compare_tracks(
    campaign: CampaignFile, data: TripData, number: int, fixed: FixedReceiver
) -> Iterator[Difference | Notice]:
    """Yields a difference for each signal that both receivers' CGGTTS files have, unless a summary replaces it."""
    travelling_tracks = data.tracks.get((number, campaign.travelling))
    fixed_tracks = data.tracks.get((number, fixed.code))
    if not travelling_tracks or not fixed_tracks:
        return
    try:
        signals = common_signals(travelling_tracks, fixed_tracks, (campaign.travelling, fixed.code))
    except InputError as error:
        yield Notice("problem", str(error), number, fixed.code)
        return
    for signal in signals:
        label = f"{campaign.travelling} - {fixed.code}, {signal}"
        if any(summary.signal == signal for summary in fixed.summary):
            yield Notice("warning", f"{label}: The summary is used in place of the files.", number, fixed.code)
            continue
        yield from _with_notices(campaign, number, fixed, signal, _from_tracks(campaign, data, number, fixed, signal))


def _with_notices(
    campaign: CampaignFile, number: int, fixed: FixedReceiver, signal: str, differences: Iterator[Difference]
) -> Iterator[Difference | Notice]:
    """Yields the differences with their warnings, or the reason why there is none.

    `differences` is a generator, so that it is computed here, where its refusal becomes a notice.
    """
    label = f"{campaign.travelling} - {fixed.code}"
    try:
        for difference in differences:
            yield difference
            if difference.ccd:
                for warning in difference.ccd.warnings:
                    yield Notice("warning", f"{label}, {difference.signal}: {warning}", number, fixed.code)
    except InputError as error:
        yield Notice(
            "warning" if isinstance(error, NotReady) else "problem", f"{label}, {signal}: {error}", number, fixed.code
        )


def _from_tracks(
    campaign: CampaignFile, data: TripData, number: int, fixed: FixedReceiver, signal: str
) -> Iterator[Difference]:
    """Yields the one difference of this signal from the two receivers' common tracks."""
    visit = campaign.visit[number - 1]
    names = (campaign.travelling, fixed.code)
    a, b = (data.tracks[number, code] for code in names)
    filters = campaign.filters.as_filters()
    exclusions_mjd = visit.exclusions_mjd(names, signal)
    view = match_tracks(a, b, signal, filters, names)
    ccd = ccd_of_view(view, signal, filters, exclusions_mjd, fixed.averaging_s(signal), data.temperatures.get(number))
    ccd = replace(ccd, findings=tuple(replace(finding, signal=signal) for finding in same_data(view, names)))
    if ccd.sd_ns is None:
        raise InputError("A single epoch gives no uncertainty.", remedy="More data are needed.")
    header = data.last_headers[visit.lab, fixed.code, signal]
    state_mjd, state = data.last_states[visit.lab, fixed.code, signal]
    ionosphere = None
    if not is_ionosphere_free(signal) and baseline_between_m(view.a, view.b) <= SHORT_BASELINE_M:
        ionosphere = applied_ionosphere(view, signal, ~within(view.a.start_utc_s, exclusions_mjd))
    yield Difference(
        visit=number,
        lab=visit.lab,
        receiver=fixed.code,
        signal=signal,
        mean_ns=ccd.mean_ns,
        sd_ns=ccd.sd_ns,
        ccd=ccd,
        header=header.delays.describe(signal),
        delays=header.delays,
        position_m=header.position_m,
        state=state,
        state_mjd=state_mjd,
        ionosphere=ionosphere,
    )
