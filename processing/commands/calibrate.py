"""Compute every link of a trip from its campaign file."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

import processing
from processing.commands.output import add_json_option, print_json, print_table, terminal_progress, warn, write_file
from processing.documents import as_document
from processing.wording import duration, listed, mjd_text, rounded

if TYPE_CHECKING:
    from processing.calibration.results import LinkResult, TripResult


def add_arguments(parser: ArgumentParser) -> None:
    """Declares the command's arguments."""
    parser.add_argument("campaign", metavar="CAMPAIGN.toml")
    parser.add_argument("--budget", action="store_true", help="print each link's budget too")
    parser.add_argument("--report", type=Path, metavar="OUT.pdf", help="write the report, marked as a draft")
    add_json_option(parser)


def run(arguments: Namespace) -> int:
    """Prints the trip's differences, links and new delays, and returns the exit status."""
    with terminal_progress() as progress:
        result = processing.calibrate(arguments.campaign, progress=progress)
    warn(result.warnings)
    if arguments.report:
        _write_report(arguments.campaign, result, arguments.report)
    if arguments.json:
        print_json(as_document(result))
        return 0
    print(f"{result.name} (simulated data)" if result.simulated else result.name)
    _print_differences(result)
    _print_closures(result)
    _print_readiness(result)
    _print_links(result)
    _print_ppp_links(result)
    _print_headers(result)
    _print_delays(result)
    if arguments.budget:
        for link in result.links:
            _print_budget(link)
    return 0


def _write_report(campaign_file: str, result: "TripResult", path: Path) -> None:
    from processing.formats.campaign.toml import read_campaign_source
    from processing.formats.files.sources import read_one, read_paths
    from processing.report.blocks import Signoff
    from processing.report.content import build_report
    from processing.report.pdf import render_pdf

    campaign = read_campaign_source(read_one(campaign_file))
    report = build_report(campaign, result, Signoff())
    write_file(path, render_pdf(report, read=lambda paths: read_paths(paths, Path(campaign_file).parent)))


def _print_differences(result: "TripResult") -> None:
    print(f"\nCommon-clock differences, {result.travelling} - receiver")
    rows = []
    for difference in result.differences:
        mean = rounded(difference.mean_ns, difference.sd_ns)
        sd = rounded(difference.sd_ns, difference.sd_ns)
        row: list[object] = [difference.visit, difference.lab, difference.receiver, difference.signal, mean, sd]
        if difference.ccd:
            row += [difference.ccd.epochs, duration(difference.ccd.averaging_s)]
        else:
            row += ["summary", ""]
        rows.append(row)
    print_table(["visit", "lab", "receiver", "signal", "mean / ns", "SD / ns", "epochs", "averaging"], rows, "><<<>>>>")


def _print_closures(result: "TripResult") -> None:
    if not result.closures:
        return
    print("\nClosure at home, before - after")
    rows = [
        [
            closure.receiver,
            closure.signal,
            "{} - {}".format(*closure.visits),
            rounded(closure.closure_ns, closure.u_a_ns),
            rounded(closure.u_a_ns, closure.u_a_ns),
        ]
        for closure in result.closures
    ]
    print_table(["receiver", "signal", "visits", "closure / ns", "u_a / ns"], rows, "<<<>>")


def _print_readiness(result: "TripResult") -> None:
    print("\nVisits")
    open_findings = [finding for finding in result.findings if not finding.accepted]
    rows = []
    for readiness in result.readiness:
        keys = [finding.key for finding in open_findings if finding.visit == readiness.visit]
        verdict = "ready to ship" if readiness.ready else f"not ready: {listed(keys or readiness.reasons)}"
        rows.append([readiness.visit, verdict])
    print_table([], rows, "><")


def _print_links(result: "TripResult") -> None:
    print("\nLinks: UTC(receiver's laboratory) - UTC(reference's laboratory) = receiver - reference - C")
    rows = [
        [link.visit, f"{link.receiver} ({link.lab})", f"{link.reference} ({link.reference_lab})", link.signal]
        + [rounded(value, link.u_ns) for value in (link.c_ns, link.u_a_ns, link.u_b_ns, link.u_ns)]
        + [_remark(link)]
        for link in result.links
    ]
    titles = ["visit", "receiver", "reference", "signal", "C / ns", "u_a / ns", "u_b / ns", "u / ns", ""]
    print_table(titles, rows, "><<<>>>><")
    print("Uncertainties have k = 1.")


def _print_ppp_links(result: "TripResult") -> None:
    if not result.ppp_links():
        return
    print("\nPPP links, with and without the receivers' delays")
    rows = [
        [
            link.visit,
            link.receiver,
            link.reference,
            rounded(link.c_ns, link.u_ns),
            rounded(link.c_without_delays_ns, link.u_ns),
            link.software,
        ]
        for link in result.ppp_links()
    ]
    print_table(["visit", "receiver", "reference", "C / ns", "without / ns", "software"], rows, "><<>><")


def _print_headers(result: "TripResult") -> None:
    rows = [
        (difference.receiver, difference.lab, difference.signal, difference.header)
        for difference in result.differences
        if difference.header
    ]
    if rows:
        print("\nC holds for these header delays")
        print_table([], dict.fromkeys(rows), "<<<<")


def _remark(link: "LinkResult") -> str:
    if link.void:
        return f"void: {link.void}"
    return "provisional" if link.provisional else ""


def _print_delays(result: "TripResult") -> None:
    for delays in result.all_new_delays():
        if not delays.headers:
            continue
        print(f"\nNew delays of {delays.receiver} ({delays.lab}), valid from MJD {mjd_text(delays.valid_from_mjd)}")
        rows = [
            [f"{signal.kind} {signal.title_of(column)}", signal.reference_text]
            + [rounded(value, column.u_ns) for value in (column.old_ns, column.c_ns, column.new_ns, column.u_ns)]
            for signal, column in delays.rows()
        ]
        if rows:
            print_table(["delay", "reference", "old / ns", "C / ns", "new / ns", "u / ns"], rows, "<<>>>>")
        else:
            print("Its CAB or REF was remeasured, and its other delays stay.")
        for remark in delays.remarks:
            print(remark)
        for header in delays.headers:
            print("", *header.lines, sep="\n")


def _print_budget(link: "LinkResult") -> None:
    print(f"\nBudget of {link.receiver} - {link.reference}, {link.signal}, visit {link.visit}")
    rows = [
        [
            term.source,
            term.where,
            term.type,
            f"{term.value_ns:.3f}",
            f"{term.sensitivity:+g}",
            f"{term.correlation:g}",
            f"{100 * term.share:.1f}",
            "not measured" if term.missing else term.reason,
        ]
        for term in link.budget.terms
    ]
    print_table(["source", "at", "type", "u / ns", "sensitivity", "correlation", "share / %", ""], rows, "<<<>>>><")
    u = rounded(link.u_ns, link.u_ns)
    expanded = rounded(link.budget.expanded_ns, link.budget.expanded_ns)
    print(f"u = {u} ns (k = 1), U = {expanded} ns (k = {link.budget.k:.2f})")
    check = link.budget.monte_carlo
    if check:
        verdict = "agrees" if check.agrees else "does not agree"
        print(f"Monte Carlo, {check.trials} trials: {check.low_ns:.3f} to {check.high_ns:.3f} ns, which {verdict}")
