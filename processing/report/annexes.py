"""The report's annexes: one per visit, and the inputs."""

from processing.calibration.results import TripResult
from processing.formats.campaign.schema import CampaignFile, Visit
from processing.formats.campaign.setup import SHEET_TITLES
from processing.report.blocks import Block, Picture, Plots, Text, ns, table, typed
from processing.wording import duration, listed, mjd_text


def visit_annex(campaign: CampaignFile, result: TripResult, number: int) -> list[Block]:
    visit = campaign.visit[number - 1]
    decisions = [
        [f"MJD {mjd_text(x.start_mjd)} to {mjd_text(x.end_mjd)} excluded"]
        + [f"{x.receiver or 'every receiver'}, {x.signal or 'every signal'}", x.reason]
        for x in visit.exclusion
    ]
    decisions += [
        [f"Averaging time set to {typed(override.averaging_s)} s", f"{fixed.code}, {override.signal}", override.reason]
        for fixed in visit.receiver
        for override in fixed.averaging
    ]
    summaries = [
        [fixed.code, summary.signal, typed(summary.mean_ns), typed(summary.sd_ns), summary.source or "–"]
        for fixed in visit.receiver
        for summary in fixed.summary
    ]
    blocks = [
        Text("annex", f"Visit {number}: {visit.lab}"),
        *table([], _set_up(campaign, visit), "tw"),
        *table(["Decision", "For", "Reason"], decisions, "www", "Exclusions and overrides."),
        *table(
            ["Receiver", "Signal", "CCD / ns", "SD / ns", "Source"],
            summaries,
            "ttnnw",
            "Differences evaluated elsewhere.",
        ),
    ]
    blocks += [*_measurements(visit), *_checks(result, number)]
    for index, sheet in enumerate(visit.sheet):
        facts = [
            (title, as_typed(value))
            for key, title in SHEET_TITLES.items()
            if (value := getattr(sheet, key)) not in (None, "")
        ]
        blocks += table([], facts, "tw", f"Information sheet of {sheet.receiver}.")
        if sheet.picture:
            blocks.append(
                Picture(f"wiring-{number}-{index}", f"Wiring of {sheet.receiver} at {visit.lab}.", sheet.picture)
            )
    for index, difference in enumerate(result.differences):
        if difference.visit == number and difference.ccd:
            caption = (
                f"{campaign.travelling} − {difference.receiver}, {difference.signal}: mean "
                f"{ns(difference.mean_ns, difference.sd_ns)} ns, SD {ns(difference.sd_ns)} ns at "
                f"{duration(difference.ccd.averaging_s)}. TDEV limits enclose 68.3 %."
            )
            blocks.append(Plots(f"difference-{index}", caption, difference))
    return blocks


def as_typed(value: object) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(map(typed, value))
    return typed(value) if isinstance(value, float) else "" if value is None else str(value)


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


def _checks(result: TripResult, number: int) -> list[Block]:
    findings = [
        [one.seen, ns(one.cost_ns, 0.1), one.accepted or "open"] for one in result.findings if one.visit == number
    ]
    fits = [
        [one.receiver, one.signal, *(f"{ns(m, u)} ± {ns(u)}" for m, u in zip(fit.offset_m, fit.u_m, strict=True))]
        + [f"{ns(heat.coefficient_ps_k, heat.u_ps_k)} ± {ns(heat.u_ps_k)}" if (heat := one.ccd.temperature) else "–"]
        for one in result.differences
        if one.visit == number and one.ccd and (fit := one.ccd.position)
    ]
    caption = (
        "Error of the travelling less the fixed receiver’s coordinates, from the tracks; and the effect of temperature."
    )
    return [
        *table(["Receiver", "Signal", "East / m", "North / m", "Up / m", "ps/K"], fits, "ttnnnn", caption),
        *table(["Finding", "Cost / ns", "Accepted because"], findings, "wnw", "Findings of the checks."),
    ]


def _set_up(campaign: CampaignFile, visit: Visit) -> list[tuple[str, str]]:
    def stated(value_ns: float | None, otherwise: str = "not measured") -> str:
        return otherwise if value_ns is None else f"{typed(value_ns)} ns"

    facts = [
        ("Period", f"MJD {mjd_text(visit.start_mjd)} up to {mjd_text(visit.end_mjd)}"),
        ("On one clock", listed([campaign.travelling, *(fixed.code for fixed in visit.receiver)], 30)),
        ("δt₀", stated(visit.ref_delay_ns, "as in the travelling receiver’s data")),
        *((f"δt₀ from MJD {mjd_text(restart.mjd)}", stated(restart.ref_delay_ns)) for restart in visit.restart),
        ("Jitter of δt₀", stated(visit.counter_jitter_ns)),
        ("Uncertainty of the reference point", stated(visit.reference_point_ns)),
        ("Position error of the antenna", stated(visit.position_ns)),
    ]
    if visit.travelling_position_m:
        facts.append((f"Tracks of {campaign.travelling} corrected to", f"{as_typed(visit.travelling_position_m)} m"))
    for fixed in visit.receiver:
        if position_m := campaign.registered(fixed.code, visit.lab).phase_centre_m:
            facts.append((f"Phase centre of {fixed.code}", ", ".join(map(typed, position_m)) + " m"))
    return facts


def input_annex(result: TripResult) -> list[Block]:
    rows = [[file.visit, file.receiver, file.name.rpartition("/")[2], file.sha256] for file in result.inputs]
    text = (
        f"Computed with Linkcal {result.software_version}, by the method of T. Feldmann, Advances in GPS based Time "
        "and Frequency Comparisons for Metrological Use (2011). The report is BIPM-style: it has not been checked "
        "against the BIPM’s calibration guidelines, and claims no conformity."
    )
    return [
        Text("annex", "Inputs and software"),
        Text("paragraph", text + " No data file was used." * (not rows)),
        *table(["Visit", "Receiver", "File", "SHA-256"], rows, "ntwh", "The files used."),
    ]
