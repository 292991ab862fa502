"""The report's chapters on the trip and its results."""

from collections import Counter

from processing.calibration.results import LinkResult, NewDelays, TripResult
from processing.formats.campaign.schema import CampaignFile
from processing.physics.timescales import calendar_of
from processing.report.annexes import input_annex, visit_annex
from processing.report.blocks import Block, Report, Signoff, Text, ns, table, typed
from processing.report.budgets import budget_chapter
from processing.wording import counted, day_ranges, duration, listed, mjd_text

_EQUATION = "UTC(receiver’s laboratory) − UTC(reference’s laboratory) = receiver − reference − C"


def build_report(campaign: CampaignFile, result: TripResult, signoff: Signoff) -> Report:
    """Returns the whole report of a trip, with its budgets and annexes."""
    blocks = [
        *_summary(campaign, result, signoff),
        *_equipment(campaign),
        *_data(campaign, result),
        *_differences(result),
        *_results(result),
        *budget_chapter(campaign, result),
        *_delays(campaign, result),
        *(block for number in range(1, len(campaign.visit) + 1) for block in visit_annex(campaign, result, number)),
        *input_annex(result),
    ]
    revision = f"Revision {signoff.revision}" if signoff.revision else "Not submitted"
    status = f"{revision}, approved" if signoff.approved else f"{revision}, draft"
    return Report(campaign.name, status, not signoff.approved, campaign.simulated, blocks)


def _day(mjd: float) -> str:
    return f"{calendar_of(mjd):%Y-%m-%d}"


def _dates(start_mjd: float, end_mjd: float) -> str:
    return f"{_day(start_mjd)} to {_day(end_mjd)}"


def _link_name(link: LinkResult) -> str:
    return f"{link.receiver} − {link.reference}"


def _summary(campaign: CampaignFile, result: TripResult, signoff: Signoff) -> list[Block]:
    rows = [
        [f"{link.receiver} ({link.lab})", f"{link.reference} ({link.reference_lab})", link.signal, link.visit]
        + [ns(link.c_ns, link.u_ns), ns(link.u_ns)]
        for link in result.links_by_signal()
    ]
    titles = ["Receiver", "Reference", "Signal", "Visit", "C / ns", "u / ns"]
    text = (
        "A travelling receiver was compared on a common clock with each laboratory’s fixed receivers. "
        f"This gives the calibration value C of {counted(len(rows), 'link')}, to be subtracted as follows:"
    )
    return [
        *_facts_table(campaign, signoff),
        Text("section", "Summary"),
        *_summary_warnings(campaign, result),
        Text("paragraph", text),
        Text("equation", _EQUATION),
        *table(titles, rows, "wwtnnn", "Calibration values, with standard uncertainties (k = 1)."),
        *_delay_table([delays for delays in result.delays if delays.headers], "New receiver delays (k = 1)."),
    ]


def _facts_table(campaign: CampaignFile, signoff: Signoff) -> list[Block]:
    start_mjd = campaign.visit[0].start_mjd
    end_mjd = campaign.visit[-1].end_mjd
    facts = {
        "Cal_ID": campaign.cal_id or "not assigned",
        "Route": f"{' → '.join(visit.lab for visit in campaign.visit)}, with the receiver {campaign.travelling}",
        "Period": f"MJD {mjd_text(start_mjd)} to {mjd_text(end_mjd)} ({_dates(start_mjd, end_mjd)})",
        "Submitted": signoff.submitted,
        "Approved": signoff.approved,
        "Supersedes": signoff.supersedes,
    }
    return table([], [(name, text) for name, text in facts.items() if text], "tw")


def _summary_warnings(campaign: CampaignFile, result: TripResult) -> list[Block]:
    warnings = []
    if campaign.simulated:
        warnings.append("The data are simulated. These values calibrate no real equipment.")
    if result.provisional:
        warnings.append("The trip has no closure for every link, so the values are provisional.")
    for link in result.links:
        if link.void:
            warnings.append(
                f"Do not use C of {_link_name(link)}, {link.signal}: the finding {link.void} makes it void."
            )
    return [Text("warning", warning) for warning in warnings]


def _equipment(campaign: CampaignFile) -> list[Block]:
    if campaign.travelling_counter:
        counter = "One time-interval counter travelled with the receiver"
    else:
        counter = "Each laboratory used its own counter"
    return [
        Text("section", "Equipment and trip"),
        *_visits_table(campaign),
        *_receivers_table(campaign),
        Text("paragraph", f"{counter} to measure δt₀, the delay of the travelling receiver’s 1 PPS after UTC(k)."),
    ]


def _visits_table(campaign: CampaignFile) -> list[Block]:
    names = {lab.code: ", ".join(filter(None, [lab.name, lab.place])) for lab in campaign.laboratory}
    rows = []
    for number, visit in enumerate(campaign.visit, 1):
        lab = f"{visit.lab}: {names[visit.lab]}" if names.get(visit.lab) else visit.lab
        mjds = f"{mjd_text(visit.start_mjd)} to {mjd_text(visit.end_mjd)}"
        rows.append([number, lab, mjds, _dates(visit.start_mjd, visit.end_mjd)])
    return table(["Visit", "Laboratory", "MJD", "Dates"], rows, "nwtt", "The visits. Each ends before its last date.")


def _receivers_table(campaign: CampaignFile) -> list[Block]:
    fixed_places = dict.fromkeys((fixed.code, visit.lab) for visit in campaign.visit for fixed in visit.receiver)
    rows = []
    for code, lab in [(campaign.travelling, ""), *fixed_places]:
        entry = campaign.registered(code, lab)
        described = [", ".join(filter(None, [entry.model, entry.serial_number])), entry.antenna, entry.cable]
        rows.append([code, lab or "travelling", *(text or "–" for text in described)])
    return table(["Receiver", "At", "Model, serial number", "Antenna", "Cable"], rows, "ttwww", "The receivers.")


def _data(campaign: CampaignFile, result: TripResult) -> list[Block]:
    blocks: list[Block] = [Text("section", "Data used")]
    if any(difference.ccd and not difference.software for difference in result.differences):
        blocks.append(Text("paragraph", _code_method(campaign, result)))
    blocks += _data_table(campaign, result)
    blocks += _solutions_table(result)
    blocks += _baselines_table(result)
    summaries = [difference for difference in result.differences if not difference.ccd]
    if summaries:
        text = f"Evaluated elsewhere and entered as a mean and an SD: {counted(len(summaries), 'difference')}."
        blocks.append(Text("paragraph", f"{text} The annexes give the sources."))
    remarks = [(notice.visit or "–", notice.message) for notice in result.notices if notice.level != "file"]
    return blocks + table(["Visit", "Remark"], remarks, "nw", "Warnings from the evaluation.")


def _code_method(campaign: CampaignFile, result: TripResult) -> str:
    """Returns the paragraph on how the code differences were formed, from RINEX or from tracks."""
    outliers = "Epochs beyond three standard deviations were removed, up to 5 %."
    if any(difference.baseline for difference in result.differences):
        return (
            f"RINEX codes were differenced above {campaign.filters.mask_deg:g} degrees, with the baseline from "
            f"carrier phase, and averaged over 5 min. Each receiver’s delays were taken off. {outliers}"
        )
    dropped = listed(campaign.filters.as_filters().rule_texts().values()).replace(" and ", " or ")
    text = (
        f"CGGTTS tracks were matched in common view and averaged per epoch. Tracks {dropped} were dropped. {outliers}"
    )
    wild_tracks = sum(difference.ccd.wild_tracks for difference in result.differences if difference.ccd)
    if wild_tracks:
        text += f" Before that, {counted(wild_tracks, 'track')} that disagreed with their epoch were left out."
    return text


def _data_table(campaign: CampaignFile, result: TripResult) -> list[Block]:
    files = Counter((file.visit, file.receiver) for file in result.inputs)
    rows = []
    for difference in result.differences:
        ccd = difference.ccd
        if not ccd:
            continue
        span = f"{ccd.first_mjd:.2f} to {ccd.last_mjd:.2f}"
        file_counts = f"{files[difference.visit, campaign.travelling]} + {files[difference.visit, difference.receiver]}"
        counts = [ccd.tracks, ccd.epochs, ccd.outliers, ccd.excluded_epochs]
        rows.append([difference.visit, difference.receiver, difference.signal, span, file_counts, *counts])
    titles = ["Visit", "Receiver", "Signal", "MJD", "Files", "Tracks", "Epochs", "Outliers", "Excluded"]
    return table(titles, rows, "nwttnnnnn", "Data per difference. Files are the travelling and the fixed receiver’s.")


def _solutions_table(result: TripResult) -> list[Block]:
    rows = []
    for solution in result.solutions:
        antenna = solution.antenna or "–"
        if not solution.has_antenna_model:
            antenna += " (no model)"
        products = solution.centre or "–"
        if solution.rapid_days_mjd:
            products += f", rapid on {day_ranges(solution.rapid_days_mjd)}"
        codes = " ".join(solution.codes) or "–"
        rows.append([solution.visit, solution.receiver, solution.software, antenna, codes, products])
    titles = ["Visit", "Receiver", "Software", "Antenna", "Codes", "Products"]
    return table(titles, rows, "ntwwtw", "PPP solutions. Their differences get no outlier filter.")


def _baselines_table(result: TripResult) -> list[Block]:
    baselines = {
        (difference.visit, difference.receiver): difference.baseline
        for difference in result.differences
        if difference.baseline
    }
    rows = [
        [number, code, *(f"{length_m:.3f}" for length_m in (*baseline.local_m, baseline.sigma_m))]
        for (number, code), baseline in baselines.items()
    ]
    titles = ["Visit", "Receiver", "East / m", "North / m", "Up / m", "u / m"]
    caption = "Baselines from carrier phase: the travelling less the fixed antenna’s phase centre."
    return table(titles, rows, "ntnnnn", caption)


def _differences(result: TripResult) -> list[Block]:
    text = (
        f"A common-clock difference (CCD) is {result.travelling} less the fixed receiver. Its SD is that of the "
        "averages over blocks as long as the averaging time, which is chosen at the lowest TDEV."
    )
    return [
        Text("section", "Differences and closure"),
        Text("paragraph", text),
        *_differences_table(result),
        *_closures_table(result),
    ]


def _differences_table(result: TripResult) -> list[Block]:
    rows = [
        [difference.visit, difference.lab, difference.receiver, difference.signal]
        + [ns(difference.mean_ns, difference.sd_ns), ns(difference.sd_ns)]
        + [duration(difference.ccd.averaging_s) if difference.ccd else "–"]
        for difference in result.differences
    ]
    titles = ["Visit", "Laboratory", "Receiver", "Signal", "CCD / ns", "SD / ns", "Averaging"]
    return table(titles, rows, "nwwtnnn", "Common-clock differences.")


def _closures_table(result: TripResult) -> list[Block]:
    rows = []
    for closure in result.closures:
        visits = f"{closure.visits[0]} and {closure.visits[1]}"
        values_ns = (closure.before_ns, closure.after_ns, closure.closure_ns, closure.u_a_ns)
        rows.append([closure.receiver, closure.signal, visits, *(ns(value, closure.u_a_ns) for value in values_ns)])
    titles = ["Receiver", "Signal", "Visits", "Before / ns", "After / ns", "Closure / ns", "u_a / ns"]
    return table(titles, rows, "wttnnnn", "Closure at home: before less after. u_a is the largest of it and both SDs.")


def _results(result: TripResult) -> list[Block]:
    text = (
        "C = C₁ − C₂. C₁ is the CCD of the reference, at home the mean of before and after; C₂ is that of the visited "
        "receiver. C is positive when the visited receiver reads high. It holds while both receivers keep their "
        "cables, coordinates and header delays."
    )
    headers = dict.fromkeys(
        (difference.receiver, difference.lab, difference.signal, difference.header)
        for difference in result.differences
        if difference.header
    )
    return [
        Text("section", "Results"),
        Text("paragraph", text),
        *_links_table(result),
        *_ppp_links_table(result),
        *table(["Receiver", "At", "Signal", "Header delays"], headers, "tttw", "The delays to which C refers."),
    ]


def _links_table(result: TripResult) -> list[Block]:
    rows = []
    for link in result.links_by_signal():
        name = _link_name(link)
        if link.provisional:
            name += " (provisional)"
        values_ns = (link.c1_ns, link.c2_ns, link.c_ns, link.u_a_ns, link.u_b_ns, link.u_ns)
        rows.append([name, link.signal, link.visit, *(ns(value, link.u_ns) for value in values_ns)])
    titles = ["Link", "Signal", "Visit", "C₁ / ns", "C₂ / ns", "C / ns", "u_a / ns", "u_b / ns", "u / ns"]
    return table(titles, rows, "wtnnnnnnn", "Links, with statistical, systematic and combined uncertainty (k = 1).")


def _ppp_links_table(result: TripResult) -> list[Block]:
    rows = [
        [_link_name(link), link.visit, link.software, ns(link.c_ns, link.u_ns), ns(link.c_without_delays_ns, link.u_ns)]
        for link in result.ppp_links()
    ]
    caption = (
        "PPP links. C is for clocks from which the delays below are taken off; "
        "the last column for those as PPP gives them."
    )
    return table(["Link", "Visit", "Software", "C / ns", "Without delays / ns"], rows, "wnwnn", caption)


def _delay_table(new_delays: list[NewDelays], caption: str) -> list[Block]:
    rows = [
        [
            f"{delays.receiver} ({delays.lab})",
            delays.visit,
            signal.reference_text,
            f"{signal.kind} {signal.title_of(column)}",
        ]
        + [ns(value, column.u_ns) for value in (column.old_ns, column.c_ns, column.new_ns, column.u_ns)]
        for delays in new_delays
        for signal, column in delays.rows()
    ]
    titles = ["Receiver", "Visit", "Reference", "Delay", "Old / ns", "C / ns", "New / ns", "u / ns"]
    return table(titles, rows, "wnttnnnn", caption)


def _remeasured(campaign: CampaignFile, delays: NewDelays) -> list[str]:
    """Returns the receiver's last remeasured CAB and REF as texts, as far as it has any."""
    values_ns: dict[str, float] = {}
    for visit in campaign.visit:
        for fixed in visit.receiver:
            if (visit.lab, fixed.code) == (delays.lab, delays.receiver):
                given_ns = {"CAB": fixed.cab_delay_ns, "REF": fixed.ref_delay_ns}
                values_ns |= {part: value_ns for part, value_ns in given_ns.items() if value_ns is not None}
    return [f"{part} = {typed(value_ns)} ns" for part, value_ns in values_ns.items()]


def _delays(campaign: CampaignFile, result: TripResult) -> list[Block]:
    if not result.all_new_delays():
        return []
    equation = "new INT = old INT + C − (new CAB − old CAB) + (new REF − old REF)"
    if any(signal.reference_correction_ns for delays in result.delays for signal in delays.signals):
        equation += " + change of the reference’s TOT"
    blocks: list[Block] = [
        Text("section", "Final delays"),
        Text("paragraph", "Taking the delays of the home reference as right, a visited receiver’s delay becomes"),
        Text("equation", equation),
        Text(
            "paragraph",
            f"Cal_ID: {campaign.cal_id or 'not assigned'}. A receiver takes either the new delays or C, never both.",
        ),
    ]
    caption = "Receivers whose old delays are not on record. Add C to the delay that they used during the visit."
    blocks += _delay_table([delays for delays in result.delays if not delays.headers], caption)
    for delays in result.all_new_delays():
        if delays.headers:
            blocks += _delays_of_receiver(campaign, delays)
    return blocks


def _delays_of_receiver(campaign: CampaignFile, delays: NewDelays) -> list[Block]:
    text = f"Valid from MJD {mjd_text(delays.valid_from_mjd)} ({_day(delays.valid_from_mjd)})."
    remeasured = _remeasured(campaign, delays)
    if remeasured:
        text += f" Remeasured during the trip: {listed(remeasured)}."
    blocks: list[Block] = [
        Text("subsection", f"{delays.receiver} at {delays.lab}, visit {delays.visit}"),
        Text("paragraph", " ".join([text, *delays.remarks, *delays.warnings])),
        *_delay_table([delays], f"Delays of {delays.receiver}, with standard uncertainties (k = 1)."),
    ]
    for header in delays.headers:
        blocks.append(Text("note", f"Header lines for {listed(header.signals)}:"))
        blocks.append(Text("code", "\n".join(header.lines)))
    return blocks
