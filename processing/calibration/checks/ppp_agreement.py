"""Whether PPP and the ionosphere-free code agree, and the likely cause where they do not (thesis 6.2.2, 6.2.3)."""

from collections.abc import Iterator, Sequence

from processing.calibration.results import ClockSource, Difference, LinkResult, Notice
from processing.formats.campaign.schema import CampaignFile
from processing.physics.signals import code_of, ionosphere_free_signal, system_of
from processing.ppp.solution import OUR_SOFTWARE
from processing.tracks.position import NS_PER_M_OF_HEIGHT
from processing.wording import listed

AGREEMENT_NS = 1.0


def agreement_notices(
    campaign: CampaignFile,
    sources: Sequence[ClockSource],
    differences: Sequence[Difference],
    links: Sequence[LinkResult],
) -> Iterator[Notice]:
    by_place = {(source.visit, source.receiver): source for source in sources}
    ours = [source for source in sources if source.software == OUR_SOFTWARE]
    lacking = [f"{one.receiver} (visit {one.visit})" for one in ours if not one.has_antenna_model]
    if 0 < len(lacking) < len(ours):
        yield Notice(
            "warning",
            f"Only some receivers have an antenna model: there is none for {listed(lacking)}. That moves a PPP "
            "difference by 3 ns or more.",
        )
    if len(programs := dict.fromkeys(ccd.software for ccd in differences if ccd.software)) > 1:
        yield Notice(
            "warning",
            f"The PPP differences are from different software: {'; '.join(programs)}. Use the one that operates the "
            "link throughout.",
        )

    def causes(number: int, fixed: str) -> list[str]:
        places = [(number, campaign.travelling), (number, fixed)]
        return [cause for place in places if place in by_place for cause in _causes(by_place[place])]

    by_code = {(ccd.visit, ccd.receiver, ccd.signal): ccd for ccd in differences}
    for ppp in (ccd for ccd in differences if ccd.software):
        code = by_code.get((ppp.visit, ppp.receiver, ionosphere_free_signal(system_of(ppp.signal))))
        if code and abs(apart_ns := ppp.mean_ns - code.mean_ns) > AGREEMENT_NS:
            text = _text(
                f"{campaign.travelling} - {ppp.receiver}", code.signal, apart_ns, causes(ppp.visit, ppp.receiver)
            )
            yield Notice("warning", text, ppp.visit, ppp.receiver)
    code_links = {
        (link.visit, link.receiver, link.reference_visits[0], link.reference, link.signal): link for link in links
    }
    for link in (link for link in links if link.software):
        signal = ionosphere_free_signal(system_of(link.signal))
        other = code_links.get((link.visit, link.receiver, link.reference_visits[0], link.reference, signal))
        if other and abs(apart_ns := link.c_ns - other.c_ns) > AGREEMENT_NS:
            found = causes(link.visit, link.receiver) + [
                c for n in link.reference_visits for c in causes(n, link.reference)
            ]
            yield Notice("warning", _text(f"The link {link.receiver} - {link.reference}", signal, apart_ns, found))


def _causes(source: ClockSource) -> Iterator[str]:
    if not source.has_antenna_model:
        yield f"antenna model: {source.receiver} has none"
    if (error_m := source.header_error_m) and abs(effect_ns := NS_PER_M_OF_HEIGHT * error_m[2]) > AGREEMENT_NS / 2:
        yield (
            f"position: the height in the header of {source.receiver} is {error_m[2]:+.2f} m off that of PPP, worth "
            f"{effect_ns:+.1f} ns in its tracks"
        )
    if source.codes and source.codes[0] == "C1C" and source.codes[1].startswith("C2"):
        yield f"code: {source.receiver} is solved on C1, and its tracks may be of P1"


def _text(subject: str, signal: str, apart_ns: float, causes: list[str]) -> str:
    told = (
        f"Likely cause, {'; '.join(dict.fromkeys(causes))}."
        if causes
        else (
            "No antenna model, position or code is known to explain it: check which delays the receivers apply to "
            "their RINEX data."
        )
    )
    return f"{subject}: PPP and {code_of(signal)} differ by {apart_ns:+.2f} ns. {told}"
