"""The report of a link that is calibrated from another."""

from collections.abc import Mapping
from typing import Any

from processing.calibration.difference.ccd import Ccd
from processing.calibration.results import Difference
from processing.physics.timescales import calendar_of
from processing.report.blocks import Block, Plots, Report, Signoff, Text, ns, table
from processing.time_links.double_difference import LinkCalibrationResult
from processing.wording import duration, mjd_text


def build_link_calibration_report(result: LinkCalibrationResult, facts: Mapping[str, Any], signoff: Signoff) -> Report:
    """Returns the report of a link calibration.

    `facts` has the names of `source` and `target`, `from_mjd`, `is_two_way`, and what else is printed.
    """
    periods = _periods(result)
    blocks = [
        *_head(facts, signoff),
        *_summary(result, facts["is_two_way"]),
        Text("section", "Method and data"),
        Text("paragraph", _method(result)),
        *_periods_table(periods),
        *(Text("paragraph", text) for text in (*facts["decisions"], facts["note"]) if text),
        *(Text("warning", warning) for ccd in periods.values() for warning in ccd.warnings),
        *_plots(periods),
        *_budget(result, periods),
        *_inputs(facts),
    ]
    return Report(
        title=f"Calibration of {facts['target']}",
        status="Approved" if signoff.approved else "Draft",
        draft=not signoff.approved,
        simulated=False,
        blocks=blocks,
    )


def _periods(result: LinkCalibrationResult) -> dict[str, Ccd]:
    """Returns the source less the target in each period, by the period's title."""
    if result.before:
        return {"Before the change": result.before, "After the change": result.during}
    return {"Comparison": result.during}


def _head(facts: Mapping[str, Any], signoff: Signoff) -> list[Block]:
    rows = [
        ("Calibrated", facts["target"]),
        ("From", facts["source"]),
        ("Valid from", f"MJD {mjd_text(facts['from_mjd'])} ({calendar_of(facts['from_mjd']):%Y-%m-%d})"),
        ("Submitted", signoff.submitted),
        ("Approved", signoff.approved),
        ("Supersedes", signoff.supersedes),
    ]
    return table([], [(title, text) for title, text in rows if text], "tw")


def _summary(result: LinkCalibrationResult, is_two_way: bool) -> list[Block]:
    use = "Add C to the target’s values as its files give them."
    if result.files_added_ns:
        use += f" Their header delays or CALR add {ns(result.files_added_ns, 0.1)} ns, which stays in."
    if is_two_way:
        calr_ns = result.files_added_ns + result.c_ns
        use += (
            f" Or write it into the files, with S = 1 and a CALR of {calr_ns:+.3f} ns at the first station and "
            f"{-calr_ns:+.3f} ns at the second. Both stations need one CI for it, and a CAL line with its u."
        )
    return [
        Text("section", "Summary"),
        Text("equation", f"C = {ns(result.c_ns, result.u_ns)} ns, u = {ns(result.u_ns)} ns (k = 1)"),
        Text("paragraph", use),
    ]


def _method(result: LinkCalibrationResult) -> str:
    if result.before:
        return (
            "The target's own calibration is carried across an equipment change by the source, which kept running: "
            "C is the mean of source less target after the change, "
            "less that of source less calibrated target before it."
        )
    return (
        "C is the mean of the calibrated source less the target. "
        "Two-way values are interpolated linearly to the other link's epochs."
    )


def _periods_table(periods: Mapping[str, Ccd]) -> list[Block]:
    rows = [
        [
            name,
            f"{ccd.first_mjd:.2f} to {ccd.last_mjd:.2f}",
            ccd.epochs,
            ccd.outliers,
            ns(ccd.mean_ns, ccd.sd_ns),
            ns(ccd.sd_ns),
            duration(ccd.averaging_s),
        ]
        for name, ccd in periods.items()
    ]
    titles = ["Period", "MJD", "Epochs", "Outliers", "Mean / ns", "SD / ns", "Averaging"]
    return table(titles, rows, "wtnnnnn", "Source less target.")


def _plots(periods: Mapping[str, Ccd]) -> list[Block]:
    blocks: list[Block] = []
    for index, (name, ccd) in enumerate(periods.items()):
        difference = Difference(
            visit=0, lab="", receiver="", signal="", mean_ns=ccd.mean_ns, sd_ns=ccd.sd_ns or 0, ccd=ccd
        )
        caption = f"{name}: source less target. TDEV limits enclose 68.3 %."
        blocks.append(Plots(f"difference-{index}", caption, difference))
    return blocks


def _budget(result: LinkCalibrationResult, periods: Mapping[str, Ccd]) -> list[Block]:
    rows = [[f"The calibration passed on: {result.inherited}", ns(result.u_inherited_ns)]]
    rows += [[f"SD of the block averages: {name.lower()}", ns(ccd.sd_ns)] for name, ccd in periods.items()]
    rows.append(["Together, k = 1", ns(result.u_ns)])
    return [
        Text("section", "Uncertainty budget"),
        *table(["Source", "u / ns"], rows, "wn", "Independent contributions."),
    ]


def _inputs(facts: Mapping[str, Any]) -> list[Block]:
    text = (
        f"Computed with Linkcal {facts['version']}. "
        "The report is BIPM-style, and claims no conformity with the BIPM’s guidelines."
    )
    return [
        Text("annex", "Inputs and software"),
        Text("paragraph", text),
        *table(["File", "SHA-256"], facts["inputs"], "wh", "The files of these periods."),
    ]
