"""The report's annexes: one per visit, and the inputs."""

from processing.calibration.difference.ccd import Ccd
from processing.calibration.results import TripResult
from processing.formats.campaign.schema import CampaignFile, Visit
from processing.formats.campaign.setup import SHEET_TITLES
from processing.report.blocks import Block, Picture, Plots, Text, ns, table, typed
from processing.wording import duration, listed, mjd_text


def visit_annex(campaign: CampaignFile, result: TripResult, number: int) -> list[Block]:
    """Returns the annex of the visit with this number, which counts from 1."""
    visit = campaign.visit[number - 1]
    return [
        Text("annex", f"Visit {number}: {visit.lab}"),
        *table([], _set_up(campaign, visit), "tw"),
        *_decisions(visit),
        *_summaries(visit),
        *_measurements(visit),
        *_fits(result, number),
        *_findings(result, number),
        *_sheets(visit, number),
        *_plots(campaign, result, number),
    ]


def as_typed(value: object) -> str:
    """Returns a value of the campaign file as it was entered, or an empty text for None."""
    if value is None:
        return ""
    if isinstance(value, list | tuple):
        return ", ".join(map(typed, value))
    return typed(value) if isinstance(value, float) else str(value)


def _decisions(visit: Visit) -> list[Block]:
    rows = []
    for exclusion in visit.exclusion:
        decision = f"MJD {mjd_text(exclusion.start_mjd)} to {mjd_text(exclusion.end_mjd)} excluded"
        scope = f"{exclusion.receiver or 'every receiver'}, {exclusion.signal or 'every signal'}"
        rows.append([decision, scope, exclusion.reason])
    for fixed in visit.receiver:
        for override in fixed.averaging:
            decision = f"Averaging time set to {typed(override.averaging_s)} s"
            rows.append([decision, f"{fixed.code}, {override.signal}", override.reason])
    return table(["Decision", "For", "Reason"], rows, "www", "Exclusions and overrides.")


def _summaries(visit: Visit) -> list[Block]:
    rows = [
        [fixed.code, summary.signal, typed(summary.mean_ns), typed(summary.sd_ns), summary.source or "–"]
        for fixed in visit.receiver
        for summary in fixed.summary
    ]
    titles = ["Receiver", "Signal", "CCD / ns", "SD / ns", "Source"]
    return table(titles, rows, "ttnnw", "Differences evaluated elsewhere.")


def _measurements(visit: Visit) -> list[Block]:
    rows = [
        [
            run.when,
            run.readings,
            ns(run.mean_ns, 0.01),
            ns(run.jitter_ns),
            ns(run.rate_ps_s, 0.1),
            ns(run.delta_t0_ns, 0.01),
        ]
        for run in visit.counter
    ]
    titles = ["Counter", "Readings", "Mean / ns", "Jitter / ns", "Rate / (ps/s)", "δt₀ / ns"]
    return table(titles, rows, "tnnnnn", "Measurements of δt₀, which includes the known cable and adapter delays.")


def _fits(result: TripResult, number: int) -> list[Block]:
    rows = []
    for difference in result.differences:
        ccd = difference.ccd
        if difference.visit != number or not ccd or not ccd.position:
            continue
        offsets = [_with_uncertainty(*pair) for pair in zip(ccd.position.offset_m, ccd.position.u_m, strict=True)]
        rows.append([difference.receiver, difference.signal, *offsets, _temperature_coefficient(ccd)])
    caption = (
        "Error of the travelling less the fixed receiver’s coordinates, from the tracks; and the effect of temperature."
    )
    return table(["Receiver", "Signal", "East / m", "North / m", "Up / m", "ps/K"], rows, "ttnnnn", caption)


def _temperature_coefficient(ccd: Ccd) -> str:
    if not ccd.temperature:
        return "–"
    return _with_uncertainty(ccd.temperature.coefficient_ps_k, ccd.temperature.u_ps_k)


def _with_uncertainty(value: float, uncertainty: float) -> str:
    return f"{ns(value, uncertainty)} ± {ns(uncertainty)}"


def _findings(result: TripResult, number: int) -> list[Block]:
    rows = [
        [finding.seen, ns(finding.cost_ns, 0.1), finding.accepted or "open"]
        for finding in result.findings
        if finding.visit == number
    ]
    return table(["Finding", "Cost / ns", "Accepted because"], rows, "wnw", "Findings of the checks.")


def _sheets(visit: Visit, number: int) -> list[Block]:
    blocks: list[Block] = []
    for index, sheet in enumerate(visit.sheet):
        values = {title: getattr(sheet, key) for key, title in SHEET_TITLES.items()}
        facts = [(title, as_typed(value)) for title, value in values.items() if value not in (None, "")]
        blocks += table([], facts, "tw", f"Information sheet of {sheet.receiver}.")
        if sheet.picture:
            caption = f"Wiring of {sheet.receiver} at {visit.lab}."
            blocks.append(Picture(f"wiring-{number}-{index}", caption, sheet.picture))
    return blocks


def _plots(campaign: CampaignFile, result: TripResult, number: int) -> list[Block]:
    blocks: list[Block] = []
    for index, difference in enumerate(result.differences):
        if difference.visit == number and difference.ccd:
            caption = (
                f"{campaign.travelling} − {difference.receiver}, {difference.signal}: "
                f"mean {ns(difference.mean_ns, difference.sd_ns)} ns, "
                f"SD {ns(difference.sd_ns)} ns at {duration(difference.ccd.averaging_s)}. "
                "TDEV limits enclose 68.3 %."
            )
            blocks.append(Plots(f"difference-{index}", caption, difference))
    return blocks


def _stated(value_ns: float | None, otherwise: str = "not measured") -> str:
    return otherwise if value_ns is None else f"{typed(value_ns)} ns"


def _set_up(campaign: CampaignFile, visit: Visit) -> list[tuple[str, str]]:
    facts = [
        ("Period", f"MJD {mjd_text(visit.start_mjd)} up to {mjd_text(visit.end_mjd)}"),
        ("On one clock", listed([campaign.travelling, *(fixed.code for fixed in visit.receiver)], 30)),
        ("δt₀", _stated(visit.ref_delay_ns, "as in the travelling receiver’s data")),
        *((f"δt₀ from MJD {mjd_text(restart.mjd)}", _stated(restart.ref_delay_ns)) for restart in visit.restart),
        ("Jitter of δt₀", _stated(visit.counter_jitter_ns)),
        ("Uncertainty of the reference point", _stated(visit.reference_point_ns)),
        ("Position error of the antenna", _stated(visit.position_ns)),
    ]
    if visit.travelling_position_m:
        facts.append((f"Tracks of {campaign.travelling} corrected to", f"{as_typed(visit.travelling_position_m)} m"))
    for fixed in visit.receiver:
        position_m = campaign.registered(fixed.code, visit.lab).phase_centre_m
        if position_m:
            facts.append((f"Phase centre of {fixed.code}", f"{as_typed(position_m)} m"))
    return facts


def input_annex(result: TripResult) -> list[Block]:
    """Returns the annex that names the software, the method and the files used."""
    rows = [[file.visit, file.receiver, file.name.rpartition("/")[2], file.sha256] for file in result.inputs]
    text = (
        f"Computed with Linkcal {result.software_version}, by the method of T. Feldmann, Advances in GPS based Time "
        "and Frequency Comparisons for Metrological Use (2011). The report is BIPM-style: it has not been checked "
        "against the BIPM’s calibration guidelines, and claims no conformity."
    )
    if not rows:
        text += " No data file was used."
    return [
        Text("annex", "Inputs and software"),
        Text("paragraph", text),
        *table(["Visit", "Receiver", "File", "SHA-256"], rows, "ntwh", "The files used."),
    ]
