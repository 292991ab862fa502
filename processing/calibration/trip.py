"""A whole trip: from the campaign and its files to differences, closures and links."""

from collections.abc import Iterator
from dataclasses import replace

from processing import __version__
from processing.calibration.budget_lines import lines_of
from processing.calibration.ccd import ccd_of_view
from processing.calibration.checks.files import same_data
from processing.calibration.checks.visit import check_trip, readiness
from processing.calibration.links import find_closures, find_links
from processing.calibration.matching import common_signals, match_tracks
from processing.calibration.ppp_agreement import agreement_notices
from processing.calibration.ppp_differences import PppDifferences
from processing.calibration.raw_trip import RawTrip
from processing.calibration.receiver_delays import find_new_delays
from processing.calibration.results import Difference, Notice, TripResult
from processing.calibration.rinex_work import NotReady, OnTheSpot, RinexWork
from processing.calibration.trip_data import Reader, TripData, load_trip
from processing.errors import InputError
from processing.formats.campaign.schema import Campaign, FixedReceiver
from processing.progress import Progress, silent
from processing.wording import listed

_READING_SHARE = 0.4


def evaluate_trip(
    campaign: Campaign, read: Reader, progress: Progress = silent, work: RinexWork | None = None
) -> TripResult:
    """What the data so far allow. A difference that cannot be computed becomes a notice; a refusal raises."""
    lines = lines_of(campaign)
    work = work or OnTheSpot(campaign, read)
    data = load_trip(campaign, read, work, lambda share, step: progress(_READING_SHARE * share, step))
    ppp = PppDifferences(campaign, data, work)
    ppp.solve(lambda _, step: progress(_READING_SHARE, step))
    raw = RawTrip(campaign, data, work)
    raw.solve(lambda _, step: progress(_READING_SHARE, step))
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
    links = find_links(campaign, differences, lines)
    notices = [*data.notices, *(outcome for outcome in outcomes if isinstance(outcome, Notice)), *_of_plan(campaign)]
    notices += [*ppp.notices, *ppp.warnings(), *agreement_notices(campaign, ppp.sources(), differences, links)]
    notices += [*raw.notices, *raw.warnings()]
    if provisional := [link for link in links if link.provisional]:
        names = listed((f"{link.receiver}-{link.reference} {link.signal}" for link in provisional), 4)
        notices.append(Notice("warning", f"Provisional, for lack of a home visit both before and after: {names}."))
    missing: dict[str, dict[str, None]] = {}
    for term in (term for link in links for term in link.budget.terms if term.missing):
        missing.setdefault(term.source, {})[term.where] = None
    if missing:
        lacking = "; ".join(f"{source} ({listed(labs) or 'the trip'})" for source, labs in missing.items())
        notices.append(Notice("warning", f"Budget lines that are not measured count as 0: {lacking}."))
    closures = find_closures(campaign, differences)
    findings = check_trip(campaign, data, differences, closures, ppp.sources())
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
        delays=tuple(find_new_delays(campaign, differences, data.last_headers, lines)),
        solutions=ppp.sources(),
        findings=tuple(findings),
        readiness=readiness(campaign, differences, findings, notices),
    )


def _compare(
    campaign: Campaign, data: TripData, number: int, fixed: FixedReceiver, from_tracks: bool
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
    campaign: Campaign, number: int, fixed: FixedReceiver, signal: str, found: Iterator[Difference]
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
    campaign: Campaign, data: TripData, number: int, fixed: FixedReceiver, signal: str
) -> Iterator[Difference]:
    visit, names = campaign.visit[number - 1], (campaign.travelling, fixed.code)
    a, b = (data.tracks[number, code] for code in names)
    view = match_tracks(a, b, signal, campaign.filters.as_filters(), names)
    ccd = ccd_of_view(
        view, signal, visit.exclusions_mjd(names, signal), fixed.averaging_s(signal), data.temperatures.get(number)
    )
    ccd = replace(ccd, findings=tuple(replace(finding, signal=signal) for finding in same_data(view, names)))
    if ccd.sd_ns is None:
        raise InputError("A single epoch gives no uncertainty.", remedy="More data are needed.")
    header = data.last_headers[visit.lab, fixed.code, signal]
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
    )


def _of_plan(campaign: Campaign) -> Iterator[Notice]:
    for number, visit in enumerate(campaign.visit, 1):
        if number > 1 and visit.start_mjd < campaign.visit[number - 2].end_mjd:
            yield Notice("warning", "It starts before the previous visit ends: visits go in travel order.", number)
        for exclusion in visit.exclusion:
            if exclusion.end_mjd <= visit.start_mjd or exclusion.start_mjd >= visit.end_mjd:
                yield Notice("warning", f'The exclusion "{exclusion.reason}" lies outside the visit.', number)
