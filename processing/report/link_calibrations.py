"""The report of a link that is calibrated from another."""

from collections.abc import Mapping
from typing import Any

from processing.calibration.results import Difference
from processing.physics.timescales import calendar_of
from processing.report.blocks import Block, Plots, Report, Signoff, Text, ns, table
from processing.time_links.double_difference import LinkCalibrationResult
from processing.wording import duration, mjd_text


def build_link_calibration_report(found: LinkCalibrationResult, facts: Mapping[str, Any], signoff: Signoff) -> Report:
    """`facts` has the names of `source` and `target`, `from_mjd`, `is_two_way`, and what else is printed."""
    source, target = facts["source"], facts["target"]
    head = {
        "Calibrated": target,
        "From": source,
        "Valid from": f"MJD {mjd_text(facts['from_mjd'])} ({calendar_of(facts['from_mjd']):%Y-%m-%d})",
    }
    head |= {"Submitted": signoff.submitted, "Approved": signoff.approved, "Supersedes": signoff.supersedes}
    parts = (
        {"Before the change": found.before, "After the change": found.during}
        if found.before
        else {"Comparison": found.during}
    )
    method = (
        "The target's own calibration is carried across an equipment change by the source, which kept running: C is "
        "the mean of source less target after the change, less that of source less calibrated target before it."
        if found.before
        else "C is the mean of the calibrated source less the target. Two-way values are interpolated linearly to "
        "the other link's epochs."
    )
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
        for name, ccd in parts.items()
        if ccd
    ]
    budget = [[f"The calibration passed on: {found.inherited}", ns(found.u_inherited_ns)]]
    budget += [[f"SD of the block averages: {name.lower()}", ns(ccd.sd_ns)] for name, ccd in parts.items() if ccd]
    use = "Add C to the target’s values as its files give them."
    if found.files_added_ns:
        use += f" Their header delays or CALR add {ns(found.files_added_ns, 0.1)} ns, which stays in."
    if facts["is_two_way"]:
        half_ns = found.files_added_ns + found.c_ns
        use += (
            f" Or write it into the files, with S = 1 and a CALR of {half_ns:+.3f} ns at the first station and "
            f"{-half_ns:+.3f} ns at the second. Both stations need one CI for it, and a CAL line with its u."
        )
    blocks: list[Block] = [
        *table([], [fact for fact in head.items() if fact[1]], "tw"),
        Text("section", "Summary"),
        Text("equation", f"C = {ns(found.c_ns, found.u_ns)} ns, u = {ns(found.u_ns)} ns (k = 1)"),
        Text("paragraph", use),
        Text("section", "Method and data"),
        Text("paragraph", method),
        *table(
            ["Period", "MJD", "Epochs", "Outliers", "Mean / ns", "SD / ns", "Averaging"],
            rows,
            "wtnnnnn",
            "Source less target.",
        ),
        *(Text("paragraph", text) for text in (*facts["decisions"], facts["note"]) if text),
        *(Text("warning", warning) for ccd in parts.values() if ccd for warning in ccd.warnings),
        *(
            Plots(
                f"difference-{index}",
                f"{name}: source less target. TDEV limits enclose 68.3 %.",
                Difference(0, "", "", "", ccd.mean_ns, ccd.sd_ns or 0, ccd),
            )
            for index, (name, ccd) in enumerate(parts.items())
            if ccd
        ),
        Text("section", "Uncertainty budget"),
        *table(
            ["Source", "u / ns"], [*budget, ["Together, k = 1", ns(found.u_ns)]], "wn", "Independent contributions."
        ),
        Text("annex", "Inputs and software"),
        Text(
            "paragraph",
            f"Computed with Linkcal {facts['version']}. The report is BIPM-style, and claims no conformity with the "
            "BIPM’s guidelines.",
        ),
        *table(["File", "SHA-256"], facts["inputs"], "wh", "The files of these periods."),
    ]
    return Report(
        f"Calibration of {target}", "Approved" if signoff.approved else "Draft", not signoff.approved, False, blocks
    )
