"""Whether PPP and the ionosphere-free code agree, and the likely cause where they do not (thesis 6.2.2, 6.2.3)."""

from collections.abc import Iterator, Sequence

from processing.calibration.results import ClockSource, Difference, LinkResult, Notice
from processing.formats.campaign.schema import CampaignFile
from processing.physics.signals import code_of, ionosphere_free_signal, system_of
from processing.ppp.solution import OUR_SOFTWARE
from processing.tracks.position import NS_PER_M_OF_HEIGHT
from processing.wording import listed

AGREEMENT_NS = 1.0

_Sources = dict[tuple[int, str], ClockSource]  # by visit number and receiver code


def agreement_notices(
    campaign: CampaignFile,
    sources: Sequence[ClockSource],
    differences: Sequence[Difference],
    links: Sequence[LinkResult],
) -> Iterator[Notice]:
    """Yields warnings where PPP is not solved alike for all receivers, and where it disagrees with the code."""
    by_place = {(source.visit, source.receiver): source for source in sources}
    yield from _of_unlike_solutions(sources, differences)
    yield from _of_differences(campaign, by_place, differences)
    yield from _of_links(campaign, by_place, links)


def _of_unlike_solutions(sources: Sequence[ClockSource], differences: Sequence[Difference]) -> Iterator[Notice]:
    ours = [source for source in sources if source.software == OUR_SOFTWARE]
    lacking = [f"{source.receiver} (visit {source.visit})" for source in ours if not source.has_antenna_model]
    if 0 < len(lacking) < len(ours):
        yield Notice(
            "warning",
            f"Only some receivers have an antenna model: there is none for {listed(lacking)}. "
            "That moves a PPP difference by 3 ns or more.",
        )
    programs = dict.fromkeys(difference.software for difference in differences if difference.software)
    if len(programs) > 1:
        yield Notice(
            "warning",
            f"The PPP differences are from different software: {'; '.join(programs)}. "
            "Use the one that operates the link throughout.",
        )


def _of_differences(campaign: CampaignFile, sources: _Sources, differences: Sequence[Difference]) -> Iterator[Notice]:
    by_key = {(difference.visit, difference.receiver, difference.signal): difference for difference in differences}
    for ppp in differences:
        if not ppp.software:
            continue
        code = by_key.get((ppp.visit, ppp.receiver, ionosphere_free_signal(system_of(ppp.signal))))
        if not code:
            continue
        apart_ns = ppp.mean_ns - code.mean_ns
        if abs(apart_ns) > AGREEMENT_NS:
            causes = _causes_at(campaign, sources, ppp.visit, ppp.receiver)
            text = _text(f"{campaign.travelling} - {ppp.receiver}", code.signal, apart_ns, causes)
            yield Notice("warning", text, ppp.visit, ppp.receiver)


def _of_links(campaign: CampaignFile, sources: _Sources, links: Sequence[LinkResult]) -> Iterator[Notice]:
    by_key = {
        (link.visit, link.receiver, link.reference_visits[0], link.reference, link.signal): link for link in links
    }
    for ppp in links:
        if not ppp.software:
            continue
        signal = ionosphere_free_signal(system_of(ppp.signal))
        code = by_key.get((ppp.visit, ppp.receiver, ppp.reference_visits[0], ppp.reference, signal))
        if not code:
            continue
        apart_ns = ppp.c_ns - code.c_ns
        if abs(apart_ns) > AGREEMENT_NS:
            causes = _causes_at(campaign, sources, ppp.visit, ppp.receiver)
            for number in ppp.reference_visits:
                causes += _causes_at(campaign, sources, number, ppp.reference)
            yield Notice("warning", _text(f"The link {ppp.receiver} - {ppp.reference}", signal, apart_ns, causes))


def _causes_at(campaign: CampaignFile, sources: _Sources, number: int, fixed_code: str) -> list[str]:
    """Returns the likely causes in the solutions of the travelling and of one fixed receiver at a visit."""
    causes: list[str] = []
    for code in (campaign.travelling, fixed_code):
        if (number, code) in sources:
            causes += _causes(sources[number, code])
    return causes


def _causes(source: ClockSource) -> Iterator[str]:
    if not source.has_antenna_model:
        yield f"antenna model: {source.receiver} has none"
    height_error_m = source.header_error_m[2] if source.header_error_m else 0.0
    effect_ns = NS_PER_M_OF_HEIGHT * height_error_m
    if abs(effect_ns) > AGREEMENT_NS / 2:
        yield (
            f"position: the height in the header of {source.receiver} is {height_error_m:+.2f} m off that of PPP, "
            f"worth {effect_ns:+.1f} ns in its tracks"
        )
    if source.codes and source.codes[0] == "C1C" and source.codes[1].startswith("C2"):
        yield f"code: {source.receiver} is solved on C1, and its tracks may be of P1"


def _text(subject: str, signal: str, apart_ns: float, causes: list[str]) -> str:
    if causes:
        explanation = f"Likely cause, {'; '.join(dict.fromkeys(causes))}."
    else:
        explanation = (
            "No antenna model, position or code is known to explain it: "
            "check which delays the receivers apply to their RINEX data."
        )
    return f"{subject}: PPP and {code_of(signal)} differ by {apart_ns:+.2f} ns. {explanation}"
