"""The report's chapter on uncertainty."""

import math
from collections.abc import Sequence
from dataclasses import replace

from processing.calibration.results import LinkResult, SignalDelays, TripResult
from processing.calibration.uncertainty.budget import Budget, groups_of, variance_of
from processing.calibration.uncertainty.budget_lines import STATISTICAL_KEYS
from processing.calibration.uncertainty.monte_carlo import SEED, TRIALS
from processing.calibration.uncertainty.terms import Term
from processing.formats.campaign.schema import CampaignFile
from processing.report.blocks import Block, Text, ns, table, typed
from processing.wording import degrees_of_freedom, listed


def budget_chapter(campaign: CampaignFile, result: TripResult) -> list[Block]:
    """Returns the chapter with the budgets of a trip's links and delays."""
    text = (
        f"The budgets follow the GUM (JCGM 100:2008), from the template {campaign.budget}. A line that acts at both "
        "laboratories enters with opposite signs, so with a correlation of 1 it cancels. The statistical part "
        "holds the SDs and the closure. U covers 95.45 % at the effective degrees of freedom ν. A Monte Carlo run "
        f"after JCGM 101:2008, with {TRIALS} trials and the seed {SEED}, checks that interval."
    )
    blocks: list[Block] = [Text("section", "Uncertainty budget"), Text("paragraph", text)]
    alike: dict[tuple[Term, ...], list[LinkResult]] = {}  # most links of two laboratories share their systematic lines
    for link in result.links_by_signal():
        terms = tuple(replace(term, share=0) for term in link.budget.terms if term.key not in STATISTICAL_KEYS)
        alike.setdefault(terms, []).append(link)
    for terms, links in alike.items():
        blocks += _lines_table(terms, links)
    changes = [
        (edit.key, _changes(edit.model_dump(exclude={"key", "reason"}, exclude_none=True)), edit.reason)
        for edit in campaign.budget_edit
    ]
    blocks += table(["Line", "Set to", "Reason"], changes, "tww", "Lines that differ from the template.")
    titles = ["Link", "Signal", "Visit", "u / ns", "ν", "k", "U / ns", "Monte Carlo / ns", "Agrees"]
    rows = [
        [f"{link.receiver} − {link.reference}", link.signal, link.visit, *_coverage(link.budget)]
        for link in result.links_by_signal()
    ]
    blocks += table(titles, rows, "wtnnnnnnt", "Expanded uncertainties of the links.")
    for delays in result.delays:
        for signal in delays.signals:
            blocks += _columns_table(f"{delays.receiver} at visit {delays.visit}", signal)
    return blocks


def _changes(values: dict[str, object]) -> str:
    return ", ".join(f"{name} = {value}" for name, value in values.items())


def _coverage(budget: Budget) -> list[str]:
    run = budget.monte_carlo
    interval = f"{ns(run.low_ns, budget.expanded_ns)} to {ns(run.high_ns, budget.expanded_ns)}" if run else "–"
    numbers = [ns(budget.u_ns), degrees_of_freedom(budget.effective_dof), f"{budget.k:.2f}", ns(budget.expanded_ns)]
    return [*numbers, interval, "yes" if run and run.agrees else "no"]


def _lines_table(terms: Sequence[Term], links: Sequence[LinkResult]) -> list[Block]:
    groups = groups_of(terms)
    total = math.fsum(map(variance_of, groups))
    rows = [_line_row(group, total) for group in groups]
    rows.append(["Together", "", "", f"{math.sqrt(total):.3f}", "", "", "", "100.0"])
    first = links[0]
    signals = listed(dict.fromkeys(link.signal for link in links))
    caption = f"Lines of the {signals} links. Two values are those at {first.reference_lab} and at {first.lab}."
    titles = ["Source", "Type", "Distribution", "u / ns", "Sens.", "Corr.", "ν", "Share / %"]
    return table(titles, rows, "wttnnnnn", caption)


def _line_row(group: list[Term], total_variance: float) -> list[str]:
    """Returns the cells of one budget line, whose group has a term for each laboratory at which it acts."""
    first = group[0]
    values = " and ".join("none" if term.missing and not term.value_ns else f"{term.value_ns:.3f}" for term in group)
    sensitivity = typed(first.sensitivity)
    correlation = ""
    if first.where:
        sensitivity = f"±{sensitivity}"
        correlation = typed(first.correlation)
    share = f"{100 * variance_of(group) / (total_variance or 1):.1f}"
    dof = degrees_of_freedom(first.dof)
    return [first.source, first.type, first.distribution, values, sensitivity, correlation, dof, share]


def _columns_table(name: str, signal: SignalDelays) -> list[Block]:
    """Returns the budget of one signal's delays, with one row for each line and both laboratories together.

    The combination's column includes its P1 - P2 terms.
    """
    sources: dict[str, str] = {"statistical": "Statistical: SDs and closure"}
    variances_by_column = []
    for column in signal.columns:
        variances: dict[str, float] = {}
        for group in groups_of(column.budget.terms):
            key = group[0].key.partition(",")[0]
            if key in STATISTICAL_KEYS:
                key = "statistical"
            sources.setdefault(key, group[0].source)
            variances[key] = variances.get(key, 0) + variance_of(group)
        variances_by_column.append(variances)
    rows = [
        [source, *(f"{math.sqrt(variances.get(key, 0)):.3f}" for variances in variances_by_column)]
        for key, source in sources.items()
    ]
    rows.append(["Together, k = 1", *(f"{column.u_ns:.3f}" for column in signal.columns)])
    titles = ["Source", *(f"{column.name} / ns" for column in signal.columns)]
    return table(titles, rows, "w" + "n" * len(signal.columns), f"Budget of the {signal.signal} delays of {name}.")
