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
    """What the data so far allow. A difference that cannot be computed becomes a notice; a refusal raises."""
    lines = lines_of(campaign)
    work = work or OnTheSpot(campaign, read)
    data = load_trip(campaign, read, work, lambda share, step: progress(_READING_SHARE * share, step))
    ppp = PppDifferences(campaign, data, work)
    ppp.solve(lambda _, step: progress(_READING_SHARE, step))
    raw = RawTrip(campaign, data, work)
    raw.solve(lambda _, step: progress(_READING_SHARE, step))
    differences, of_differences = _all_differences(campaign, data, ppp, raw, progress)

    of_equipment = [*state_changes(campaign, data), *offsets(campaign, differences)]
    differences = [voided(campaign, with_remeasured(campaign, data, one), of_equipment) for one in differences]
    differences, of_delta_t0 = _marked_if_awaiting_delta_t0(campaign, data, differences)
    usable = [difference for difference in differences if not difference.awaits_delta_t0]
    links, closures = find_links(campaign, usable, lines), find_closures(campaign, usable)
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
        outcomes += _compare(campaign, data, number, fixed, not raw.is_in_use)
        for signal in raw.signals(number, fixed):
            outcomes += _told(campaign, number, fixed, signal, raw.differences(number, fixed, signal))
        outcomes += _told(campaign, number, fixed, ppp.signal, ppp.differences(number, fixed))
    differences = [outcome for outcome in outcomes if isinstance(outcome, Difference)]
    return differences, [outcome for outcome in outcomes if isinstance(outcome, Notice)]


def _marked_if_awaiting_delta_t0(
    campaign: CampaignFile, data: TripData, differences: list[Difference]
) -> tuple[list[Difference], list[Notice]]:
    """An unknown REF cancels in C only between visits that all replace it by δt₀, or of which none does."""
    awaiting: set[tuple[int, str]] = set()
    for signal in data.signals_without_ref:
        visits = {one.visit: campaign.visit[one.visit - 1] for one in differences if one.signal == signal}
        if any(visit.ref_delay_ns is not None or visit.restart for visit in visits.values()):
            awaiting |= {(number, signal) for number, visit in visits.items() if visit.ref_delay_ns is None}

    numbers = sorted({number for number, _ in awaiting})
    lacking = listed(f"visit {number} ({campaign.visit[number - 1].lab})" for number in numbers)
    message = (
        f"The files of {campaign.travelling} state no REF delay, so delta t0 (ref_delay_ns) is needed at every visit "
        f"or at none. It is missing at {lacking}. The links that need this visit wait until it is entered, and no "
        "waiver can stand in for it."
    )
    marked = [replace(one, awaits_delta_t0=(one.visit, one.signal) in awaiting) for one in differences]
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


def _compare(
    campaign: CampaignFile, data: TripData, number: int, fixed: FixedReceiver, from_tracks: bool
) -> Iterator[Difference | Notice]:
    visit, names = campaign.visit[number - 1], (campaign.travelling, fixed.code)
    for summary in fixed.summary:
        yield Difference(number, visit.lab, fixed.code, summary.signal, summary.mean_ns, summary.sd_ns)
    if fixed.summary and (visit.ref_delay_ns is not None or visit.restart):
        yield Notice(
            "warning", f"The summaries of {fixed.code} stand as typed, so they must hold delta t0.", number, fixed.code
        )
    travelling_tracks, fixed_tracks = (data.tracks.get((number, code)) for code in names)
    if not fixed.files and not fixed.summary:
        yield Notice("warning", f"{fixed.code} has neither files nor a summary yet.", number, fixed.code)
    elif fixed.files and not visit.travelling_files:
        yield Notice("warning", f"{campaign.travelling} has no files yet.", number, campaign.travelling)
    kinds = [{"CGGTTS"} if (number, code) in data.tracks else set() for code in names]
    for own, code in zip(kinds, names, strict=True):
        own |= {"RINEX"} if (number, code) in data.observed or (number, code) in data.clock_files else set()
    if all(kinds) and not kinds[0] & kinds[1]:
        message = (
            f"{names[0]} has only {listed(kinds[0])} files, and {names[1]} only {listed(kinds[1])}. Give both the "
            "same kind."
        )
        yield Notice("problem", message, number, fixed.code)
    if not (travelling_tracks and fixed_tracks and from_tracks):
        return
    try:
        signals = common_signals(travelling_tracks, fixed_tracks, names)
    except InputError as error:
        yield Notice("problem", str(error), number, fixed.code)
        return
    for signal in signals:
        label = f"{campaign.travelling} - {fixed.code}, {signal}"
        if any(summary.signal == signal for summary in fixed.summary):
            yield Notice("warning", f"{label}: The summary is used in place of the files.", number, fixed.code)
            continue
        yield from _told(campaign, number, fixed, signal, _from_tracks(campaign, data, number, fixed, signal))


def _told(
    campaign: CampaignFile, number: int, fixed: FixedReceiver, signal: str, found: Iterator[Difference]
) -> Iterator[Difference | Notice]:
    """The differences with their warnings, or why there is none."""
    label = f"{campaign.travelling} - {fixed.code}"
    try:
        for difference in found:
            yield difference
            for warning in difference.ccd.warnings if difference.ccd else ():
                yield Notice("warning", f"{label}, {difference.signal}: {warning}", number, fixed.code)
    except InputError as error:
        yield Notice(
            "warning" if isinstance(error, NotReady) else "problem", f"{label}, {signal}: {error}", number, fixed.code
        )


def _from_tracks(
    campaign: CampaignFile, data: TripData, number: int, fixed: FixedReceiver, signal: str
) -> Iterator[Difference]:
    visit, names = campaign.visit[number - 1], (campaign.travelling, fixed.code)
    a, b = (data.tracks[number, code] for code in names)
    filters, exclusions_mjd = campaign.filters.as_filters(), visit.exclusions_mjd(names, signal)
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
        number,
        visit.lab,
        fixed.code,
        signal,
        ccd.mean_ns,
        ccd.sd_ns,
        ccd,
        header.delays.describe(signal),
        delays=header.delays,
        position_m=header.position_m,
        state=state,
        state_mjd=state_mjd,
        ionosphere=ionosphere,
    )
