"""The report's chapters on the trip and its results."""

from collections import Counter

from processing.calibration.results import NewDelays, TripResult
from processing.formats.campaign.schema import CampaignFile
from processing.physics.timescales import calendar_of
from processing.report.annexes import input_annex, visit_annex
from processing.report.blocks import Block, Report, Signoff, Text, ns, table, typed
from processing.report.budgets import budget_chapter
from processing.wording import counted, day_ranges, duration, listed, mjd_text

_EQUATION = "UTC(receiver’s laboratory) − UTC(reference’s laboratory) = receiver − reference − C"


def build_report(campaign: CampaignFile, result: TripResult, signoff: Signoff) -> Report:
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


def _summary(campaign: CampaignFile, result: TripResult, signoff: Signoff) -> list[Block]:
    start_mjd, end_mjd = campaign.visit[0].start_mjd, campaign.visit[-1].end_mjd
    facts = {
        "Cal_ID": campaign.cal_id or "not assigned",
        "Route": f"{' → '.join(visit.lab for visit in campaign.visit)}, with the receiver {campaign.travelling}",
        "Period": f"MJD {mjd_text(start_mjd)} to {mjd_text(end_mjd)} ({_day(start_mjd)} to {_day(end_mjd)})",
        "Submitted": signoff.submitted,
        "Approved": signoff.approved,
        "Supersedes": signoff.supersedes,
    }
    blocks = [*table([], [fact for fact in facts.items() if fact[1]], "tw"), Text("section", "Summary")]
    if campaign.simulated:
        blocks.append(Text("warning", "The data are simulated. These values calibrate no real equipment."))
    if result.provisional:
        blocks.append(Text("warning", "The trip has no closure for every link, so the values are provisional."))
    for link in result.links:
        if link.void:
            name = f"{link.receiver} − {link.reference}, {link.signal}"
            blocks.append(Text("warning", f"Do not use C of {name}: the finding {link.void} makes it void."))
    rows = [
        [f"{link.receiver} ({link.lab})", f"{link.reference} ({link.reference_lab})", link.signal, link.visit]
        + [ns(link.c_ns, link.u_ns), ns(link.u_ns)]
        for link in result.links_by_signal()
    ]
    titles = ["Receiver", "Reference", "Signal", "Visit", "C / ns", "u / ns"]
    return [
        *blocks,
        Text(
            "paragraph",
            "A travelling receiver was compared on a common clock with each laboratory’s fixed receivers. "
            f"This gives the calibration value C of {counted(len(rows), 'link')}, to be subtracted as follows:",
        ),
        Text("equation", _EQUATION),
        *table(titles, rows, "wwtnnn", "Calibration values, with standard uncertainties (k = 1)."),
        *_delay_table([delays for delays in result.delays if delays.headers], "New receiver delays (k = 1)."),
    ]


def _equipment(campaign: CampaignFile) -> list[Block]:
    names = {lab.code: ", ".join(filter(None, [lab.name, lab.place])) for lab in campaign.laboratory}
    visits = [
        [number, f"{visit.lab}: {names[visit.lab]}" if names.get(visit.lab) else visit.lab]
        + [
            f"{mjd_text(visit.start_mjd)} to {mjd_text(visit.end_mjd)}",
            f"{_day(visit.start_mjd)} to {_day(visit.end_mjd)}",
        ]
        for number, visit in enumerate(campaign.visit, 1)
    ]
    places = {(campaign.travelling, ""): None} | {(f.code, v.lab): None for v in campaign.visit for f in v.receiver}
    receivers = []
    for code, lab in places:
        entry = campaign.registered(code, lab)
        described = [", ".join(filter(None, [entry.model, entry.serial_number])), entry.antenna, entry.cable]
        receivers.append([code, lab or "travelling", *(text or "–" for text in described)])
    counter = "One time-interval counter travelled with the receiver" if campaign.travelling_counter else ""
    return [
        Text("section", "Equipment and trip"),
        *table(["Visit", "Laboratory", "MJD", "Dates"], visits, "nwtt", "The visits. Each ends before its last date."),
        *table(["Receiver", "At", "Model, serial number", "Antenna", "Cable"], receivers, "ttwww", "The receivers."),
        Text("paragraph", f"{counter or 'Each laboratory used its own counter'} to measure δt₀, the delay of the "
             "travelling receiver’s 1 PPS after UTC(k)."),
    ]  # fmt: skip


def _data(campaign: CampaignFile, result: TripResult) -> list[Block]:
    files = Counter((file.visit, file.receiver) for file in result.inputs)
    rows = [
        [d.visit, d.receiver, d.signal, f"{d.ccd.first_mjd:.2f} to {d.ccd.last_mjd:.2f}"]
        + [f"{files[d.visit, campaign.travelling]} + {files[d.visit, d.receiver]}"]
        + [d.ccd.tracks, d.ccd.epochs, d.ccd.outliers, d.ccd.excluded_epochs]
        for d in result.differences
        if d.ccd
    ]
    blocks: list[Block] = [Text("section", "Data used")]
    if rows:
        dropped = listed(campaign.filters.as_filters().rule_texts().values()).replace(" and ", " or ")
        text = (
            f"CGGTTS tracks were matched in common view and averaged per epoch. Tracks {dropped} were dropped. "
            "Epochs beyond three standard deviations were removed, up to 5 %."
        )
        wild_tracks = sum(difference.ccd.wild_tracks for difference in result.differences if difference.ccd)
        if wild_tracks:
            text += f" Before that, {counted(wild_tracks, 'track')} that disagreed with their epoch were left out."
        titles = ["Visit", "Receiver", "Signal", "MJD", "Files", "Tracks", "Epochs", "Outliers", "Excluded"]
        caption = "Data per difference. Files are the travelling and the fixed receiver’s."
        if any(d.baseline for d in result.differences):
            text = (
                f"RINEX codes were differenced above {campaign.filters.mask_deg:g} degrees, with the baseline from "
                "carrier phase, and "
                "averaged over 5 min. Each receiver’s delays were taken off. Epochs beyond three standard deviations "
                "were removed, up to 5 %."
            )
        blocks += [Text("paragraph", text)] * any(d.ccd and not d.software for d in result.differences)
        blocks += [*table(titles, rows, "nwttnnnnn", caption)]
    solutions = [
        [
            one.visit,
            one.receiver,
            one.software,
            (one.antenna or "–") + " (no model)" * (not one.has_antenna_model),
            " ".join(one.codes) or "–",
        ]
        + [(one.centre or "–") + (f", rapid on {day_ranges(one.rapid_days_mjd)}" if one.rapid_days_mjd else "")]
        for one in result.solutions
    ]
    caption = "PPP solutions. Their differences get no outlier filter."
    blocks += table(["Visit", "Receiver", "Software", "Antenna", "Codes", "Products"], solutions, "ntwwtw", caption)
    baselines = {
        (d.visit, d.receiver): [d.visit, d.receiver, *(f"{m:.3f}" for m in (*d.baseline.local_m, d.baseline.sigma_m))]
        for d in result.differences
        if d.baseline
    }
    caption = "Baselines from carrier phase: the travelling less the fixed antenna’s phase centre."
    blocks += table(
        ["Visit", "Receiver", "East / m", "North / m", "Up / m", "u / m"], baselines.values(), "ntnnnn", caption
    )
    if summaries := len(result.differences) - len(rows):
        text = f"Evaluated elsewhere and entered as a mean and an SD: {counted(summaries, 'difference')}."
        blocks.append(Text("paragraph", f"{text} The annexes give the sources."))
    remarks = [(notice.visit or "–", notice.message) for notice in result.notices if notice.level != "file"]
    return blocks + table(["Visit", "Remark"], remarks, "nw", "Warnings from the evaluation.")


def _differences(result: TripResult) -> list[Block]:
    differences = [
        [d.visit, d.lab, d.receiver, d.signal, ns(d.mean_ns, d.sd_ns), ns(d.sd_ns)]
        + [duration(d.ccd.averaging_s) if d.ccd else "–"]
        for d in result.differences
    ]
    closures = [
        [c.receiver, c.signal, "{} and {}".format(*c.visits)]
        + [ns(value, c.u_a_ns) for value in (c.before_ns, c.after_ns, c.closure_ns, c.u_a_ns)]
        for c in result.closures
    ]
    titles = ["Visit", "Laboratory", "Receiver", "Signal", "CCD / ns", "SD / ns", "Averaging"]
    closure_titles = ["Receiver", "Signal", "Visits", "Before / ns", "After / ns", "Closure / ns", "u_a / ns"]
    text = (
        f"A common-clock difference (CCD) is {result.travelling} less the fixed receiver. Its SD is that of the "
        "averages over blocks as long as the averaging time, which is chosen at the lowest TDEV."
    )
    return [
        Text("section", "Differences and closure"),
        Text("paragraph", text),
        *table(titles, differences, "nwwtnnn", "Common-clock differences."),
        *table(
            closure_titles,
            closures,
            "wttnnnn",
            "Closure at home: before less after. u_a is the largest of it and both SDs.",
        ),
    ]


def _results(result: TripResult) -> list[Block]:
    rows = [
        [f"{link.receiver} − {link.reference}" + " (provisional)" * link.provisional, link.signal, link.visit]
        + [ns(value, link.u_ns) for value in (link.c1_ns, link.c2_ns, link.c_ns, link.u_a_ns, link.u_b_ns, link.u_ns)]
        for link in result.links_by_signal()
    ]
    headers = dict.fromkeys((d.receiver, d.lab, d.signal, d.header) for d in result.differences if d.header)
    titles = ["Link", "Signal", "Visit", "C₁ / ns", "C₂ / ns", "C / ns", "u_a / ns", "u_b / ns", "u / ns"]
    text = (
        "C = C₁ − C₂. C₁ is the CCD of the reference, at home the mean of before and after; C₂ is that of the visited "
        "receiver. C is positive when the visited receiver reads high. It holds while both receivers keep their "
        "cables, coordinates and header delays."
    )
    return [
        Text("section", "Results"),
        Text("paragraph", text),
        *table(titles, rows, "wtnnnnnnn", "Links, with statistical, systematic and combined uncertainty (k = 1)."),
        *table(
            ["Link", "Visit", "Software", "C / ns", "Without delays / ns"],
            [
                [
                    f"{k.receiver} − {k.reference}",
                    k.visit,
                    k.software,
                    ns(k.c_ns, k.u_ns),
                    ns(k.c_without_delays_ns, k.u_ns),
                ]
                for k in result.ppp_links()
            ],
            "wnwnn",
            "PPP links. C is for clocks from which the delays below are taken off; the last column for those as PPP "
            "gives them.",
        ),
        *table(["Receiver", "At", "Signal", "Header delays"], headers, "tttw", "The delays to which C refers."),
    ]


def _delay_table(found: list[NewDelays], caption: str) -> list[Block]:
    rows = [
        [
            f"{delays.receiver} ({delays.lab})",
            delays.visit,
            signal.reference_text,
            f"{signal.kind} {signal.title_of(column)}",
        ]
        + [ns(value, column.u_ns) for value in (column.old_ns, column.c_ns, column.new_ns, column.u_ns)]
        for delays in found
        for signal, column in delays.rows()
    ]
    titles = ["Receiver", "Visit", "Reference", "Delay", "Old / ns", "C / ns", "New / ns", "u / ns"]
    return table(titles, rows, "wnttnnnn", caption)


def _remeasured(campaign: CampaignFile, delays: NewDelays) -> list[str]:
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
    for delays in (delays for delays in result.all_new_delays() if delays.headers):
        text = f"Valid from MJD {mjd_text(delays.valid_from_mjd)} ({_day(delays.valid_from_mjd)})."
        remeasured = _remeasured(campaign, delays)
        if remeasured:
            text += f" Remeasured during the trip: {listed(remeasured)}."
        blocks += [
            Text("subsection", f"{delays.receiver} at {delays.lab}, visit {delays.visit}"),
            Text("paragraph", " ".join([text, *delays.remarks, *delays.warnings])),
        ]
        blocks += _delay_table([delays], f"Delays of {delays.receiver}, with standard uncertainties (k = 1).")
        for header in delays.headers:
            blocks += [
                Text("note", f"Header lines for {listed(header.signals)}:"),
                Text("code", "\n".join(header.lines)),
            ]
    return blocks
