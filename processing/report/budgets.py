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
        [f"{k.receiver} − {k.reference}", k.signal, k.visit, *_coverage(k.budget)] for k in result.links_by_signal()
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
    rows = [
        [group[0].source, group[0].type, group[0].distribution]
        + [" and ".join("none" if term.missing and not term.value_ns else f"{term.value_ns:.3f}" for term in group)]
        + [
            ("±" if group[0].where else "") + typed(group[0].sensitivity),
            typed(group[0].correlation) if group[0].where else "",
        ]
        + [degrees_of_freedom(group[0].dof), f"{100 * variance_of(group) / (total or 1):.1f}"]
        for group in groups
    ]
    rows.append(["Together", "", "", f"{math.sqrt(total):.3f}", "", "", "", "100.0"])
    first, signals = links[0], listed(dict.fromkeys(link.signal for link in links))
    caption = f"Lines of the {signals} links. Two values are those at {first.reference_lab} and at {first.lab}."
    return table(
        ["Source", "Type", "Distribution", "u / ns", "Sens.", "Corr.", "ν", "Share / %"], rows, "wttnnnnn", caption
    )


def _columns_table(name: str, signal: SignalDelays) -> list[Block]:
    """A row per line, with both laboratories together; the combination's column folds in its P1 - P2 terms."""
    sources: dict[str, str] = {"statistical": "Statistical: SDs and closure"}
    variances: list[dict[str, float]] = []
    for column in signal.columns:
        variances.append({})
        for group in groups_of(column.budget.terms):
            key = group[0].key.partition(",")[0]
            key = "statistical" if key in STATISTICAL_KEYS else key
            sources.setdefault(key, group[0].source)
            variances[-1][key] = variances[-1].get(key, 0) + variance_of(group)
    rows = [[source, *(f"{math.sqrt(its.get(key, 0)):.3f}" for its in variances)] for key, source in sources.items()]
    rows.append(["Together, k = 1", *(f"{column.u_ns:.3f}" for column in signal.columns)])
    titles = ["Source", *(f"{column.name} / ns" for column in signal.columns)]
    return table(titles, rows, "w" + "n" * len(signal.columns), f"Budget of the {signal.signal} delays of {name}.")
