"""From differences to closures and links (Feldmann 2011, sections 6.2 and 6.3).

C = C1 - C2
closure = CCD(home, before) - CCD(home, after)
u_a(home) = max(SD before, SD after, |closure|)

CCD   a common-clock difference: the travelling less a fixed receiver, at one visit
C1    the CCD of the reference; at home, the mean of before and after
C2    the CCD of the visited receiver
SD    the standard deviation of a CCD's block averages
"""

from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise
from statistics import fmean

from processing.calibration.results import Closure, Difference, LinkResult
from processing.calibration.uncertainty.budget import combine
from processing.calibration.uncertainty.budget_lines import CampaignLine, statistical_term, terms_of
from processing.calibration.uncertainty.terms import Term
from processing.formats.campaign.schema import CampaignFile
from processing.wording import listed


def find_closures(campaign: CampaignFile, differences: Sequence[Difference]) -> list[Closure]:
    """Returns the closure of each home receiver and signal, between each two successive home visits."""
    return [
        _closure(before, after)
        for visits in pairwise(_home_visits(campaign))
        for before in differences
        for after in differences
        if (before.visit, after.visit) == visits and (before.receiver, before.signal) == (after.receiver, after.signal)
    ]


def find_links(
    campaign: CampaignFile, differences: Sequence[Difference], lines: Sequence[CampaignLine]
) -> list[LinkResult]:
    """Returns a link for every pair of receivers at two laboratories that shares a signal."""
    visited = [difference for difference in differences if difference.lab != campaign.home]
    links = []
    for difference in visited:
        for at_home in home_differences(campaign, differences, difference).values():
            closure_ns = at_home[0].mean_ns - at_home[1].mean_ns if len(at_home) == 2 else None
            terms = statistical_terms(at_home, difference)
            links.append(_link(campaign, lines, at_home, difference, closure_ns, terms))
    for earlier, later in combinations(visited, 2):
        if earlier.signal == later.signal and earlier.lab != later.lab:
            links.append(_between_visited(campaign, lines, differences, earlier, later))
    return links


def home_differences(
    campaign: CampaignFile, differences: Sequence[Difference], first: Difference, last: Difference | None = None
) -> dict[str, list[Difference]]:
    """Returns each home receiver's differences, from the home visit before `first` to the one after `last`."""
    homes = _home_visits(campaign)
    before = max(number for number in homes if number < first.visit)
    after = min((number for number in homes if number > (last or first).visit), default=homes[-1])
    by_receiver: dict[str, list[Difference]] = {}
    for difference in differences:
        if (
            difference.lab == campaign.home
            and difference.signal == first.signal
            and before <= difference.visit <= after
        ):
            by_receiver.setdefault(difference.receiver, []).append(difference)
    return by_receiver


def home_reference(campaign: CampaignFile, by_receiver: dict[str, list[Difference]]) -> list[Difference]:
    """Returns the chosen reference's differences.

    Where it lacks the signal, they are those of the first receiver that has the most.
    """
    return by_receiver.get(campaign.home_reference or "") or max(by_receiver.values(), key=len, default=[])


def statistical_terms(at_home: Sequence[Difference], visited: Difference) -> list[Term]:
    """Returns the two type A terms of C: u_a at home, and the SD at the visited laboratory."""
    noisiest = max(at_home, key=lambda difference: difference.sd_ns)
    closure_ns = abs(at_home[0].mean_ns - at_home[-1].mean_ns)
    if closure_ns > noisiest.sd_ns:
        home = statistical_term("ccd_reference", "Closure of the CCD, larger than its SD", noisiest.lab, closure_ns)
    else:
        home = _sd_term("ccd_reference", noisiest)
    return [home, _sd_term("ccd_receiver", visited, sensitivity=-1)]


def _home_visits(campaign: CampaignFile) -> list[int]:
    return [number for number, visit in enumerate(campaign.visit, 1) if visit.lab == campaign.home]


def _closure(before: Difference, after: Difference) -> Closure:
    closure_ns = before.mean_ns - after.mean_ns
    return Closure(
        receiver=before.receiver,
        signal=before.signal,
        visits=(before.visit, after.visit),
        before_ns=before.mean_ns,
        after_ns=after.mean_ns,
        sd_before_ns=before.sd_ns,
        sd_after_ns=after.sd_ns,
        closure_ns=closure_ns,
        u_a_ns=max(before.sd_ns, after.sd_ns, abs(closure_ns)),
    )


def _sd_term(key: str, difference: Difference, sensitivity: float = 1) -> Term:
    dof = difference.ccd.blocks - 1 if difference.ccd else None
    return statistical_term(key, "SD of the CCD's block averages", difference.lab, difference.sd_ns, sensitivity, dof)


def _between_visited(
    campaign: CampaignFile,
    lines: Sequence[CampaignLine],
    differences: Sequence[Difference],
    earlier: Difference,
    later: Difference,
) -> LinkResult:
    """Returns the link between two visited laboratories. The closure at home is a term of its own."""
    at_home = home_reference(campaign, home_differences(campaign, differences, earlier, later))
    terms = [_sd_term("ccd_reference", earlier), _sd_term("ccd_receiver", later, sensitivity=-1)]
    closure_ns = None
    if at_home and at_home[0].visit < earlier.visit and at_home[-1].visit > later.visit:
        # Where the receiver came home in between, the largest change between any two of these home visits counts.
        closure_ns = max(_changes_ns(at_home), key=abs)
        terms.append(statistical_term("closure", f"Closure of {at_home[0].receiver}", campaign.home, abs(closure_ns)))
    return _link(campaign, lines, [earlier], later, closure_ns, terms)


def _changes_ns(at_home: Sequence[Difference]) -> Iterator[float]:
    return (before.mean_ns - after.mean_ns for before, after in combinations(at_home, 2))


def _link(
    campaign: CampaignFile,
    lines: Sequence[CampaignLine],
    references: Sequence[Difference],
    visited: Difference,
    closure_ns: float | None,
    statistical: list[Term],
) -> LinkResult:
    reference = references[-1]
    reference_visits = tuple(difference.visit for difference in references)
    link_lines = [line for line in lines if not line.delays_only]
    budget = combine(statistical + terms_of(link_lines, campaign, visited.signal, reference_visits, visited.visit))
    c1_ns = fmean(difference.mean_ns for difference in references)
    bare_ns = [ccd.without_delays_ns for ccd in (*references, visited) if ccd.without_delays_ns is not None]
    c_without_delays_ns = None
    if len(bare_ns) > len(references):  # every difference has one
        c_without_delays_ns = fmean(bare_ns[:-1]) - bare_ns[-1]
    return LinkResult(
        receiver=visited.receiver,
        reference=reference.receiver,
        signal=visited.signal,
        c_ns=c1_ns - visited.mean_ns,
        u_a_ns=budget.u_a_ns,
        u_b_ns=budget.u_b_ns,
        u_ns=budget.u_ns,
        lab=visited.lab,
        reference_lab=reference.lab,
        visit=visited.visit,
        reference_visits=reference_visits,
        c1_ns=c1_ns,
        c2_ns=visited.mean_ns,
        closure_ns=closure_ns,
        provisional=closure_ns is None,
        receiver_header=visited.header,
        reference_header=reference.header,
        convention=f"UTC({visited.lab}) - UTC({reference.lab}) = {visited.receiver} - {reference.receiver} - C",
        budget=budget,
        software=listed(dict.fromkeys(ccd.software for ccd in (*references, visited) if ccd.software)),
        c_without_delays_ns=c_without_delays_ns,
        void=next((difference.void for difference in (*references, visited) if difference.void), ""),
    )
