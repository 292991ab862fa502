"""From a template and a campaign's edits and measurements to the terms of one budget."""

from collections.abc import Sequence
from functools import cache
from importlib.resources import files

from processing.calibration.uncertainty.terms import Term
from processing.errors import InputError, nearest
from processing.formats.campaign.budget import BudgetEdit, BudgetLine, BudgetTemplate
from processing.formats.campaign.schema import CampaignFile
from processing.formats.campaign.toml import parse_toml, validated
from processing.physics.signals import is_ppp

DELAYS_TEMPLATE = "receiver-delays"
STATISTICAL_KEYS = ("ccd_reference", "ccd_receiver", "closure")


class CampaignLine(BudgetLine):
    reason: str = ""  # why it differs from the template


@cache
def shipped_templates() -> dict[str, BudgetTemplate]:
    """A file's `extends` puts another template's lines before its own."""
    templates: dict[str, BudgetTemplate] = {}
    for path in sorted(
        (files("processing.calibration.uncertainty") / "templates").iterdir(), key=lambda path: path.name
    ):
        document = parse_toml(path.read_text("utf-8"))
        if base := document.pop("extends", None):
            document["line"] = [*templates[base].line, *document["line"]]
        templates[document["name"]] = validated(BudgetTemplate, document, path.name)
    return templates


def template_of(campaign: CampaignFile) -> BudgetTemplate:
    shipped = shipped_templates()
    if not campaign.budget_template and campaign.budget not in shipped:
        remedy = f'The nearest known one is "{nearest(campaign.budget, shipped)}"; another needs a [budget_template].'
        raise InputError(f'There is no budget template "{campaign.budget}".', remedy=remedy)
    return campaign.budget_template or shipped[campaign.budget]


def lines_of(campaign: CampaignFile) -> list[CampaignLine]:
    return edited_lines(template_of(campaign), campaign.budget_edit)


def edited_lines(template: BudgetTemplate, edits: Sequence[BudgetEdit]) -> list[CampaignLine]:
    lines = {line.key: line.model_dump() for line in template.line}
    # New receiver delays depend on REF and CAB, whichever template the links use.
    for line in shipped_templates()[DELAYS_TEMPLATE].line:
        if line.key in ("ref_delay", "cab_delay"):
            lines.setdefault(line.key, line.model_dump() | {"delays_only": True})
    for edit in edits:
        if edit.key not in lines and (edit.source is None or edit.value_ns is None):
            remedy = f'The nearest is "{nearest(edit.key, lines)}". A new line needs source and value_ns.'
            raise InputError(f'The budget has no line "{edit.key}".', remedy=remedy)
        changes = edit.model_dump(exclude_none=True)
        if edit.correlation is not None:
            changes["of_counter"] = False
        lines[edit.key] = lines.get(edit.key, {}) | changes
    if reserved := set(lines) & set(STATISTICAL_KEYS):
        raise InputError(f'The budget key "{reserved.pop()}" is taken by a line that comes from the data.')
    return [validated(CampaignLine, line) for line in lines.values()]


def statistical_term(
    key: str, source: str, lab: str, value_ns: float, sensitivity: float = 1, dof: float | None = None
) -> Term:
    return Term(key, source, lab, "A", "normal", value_ns, sensitivity, dof)


def terms_of(
    lines: Sequence[CampaignLine], campaign: CampaignFile, signal: str, reference_visits: Sequence[int], visit: int
) -> list[Term]:
    """C = C1 - C2, so what acts at each laboratory enters with + at the reference and with - at the other."""
    terms = []
    for line in lines:
        if line.signals not in ("all", "ppp" if is_ppp(signal) else "code"):
            continue
        if line.applies == "once":
            terms.append(_term(line, campaign, [*reference_visits, visit], 1, ""))
        else:
            for numbers, sign in ((reference_visits, 1), ([visit], -1)):
                terms.append(_term(line, campaign, numbers, sign, campaign.visit[numbers[0] - 1].lab))
    return terms


def _term(line: CampaignLine, campaign: CampaignFile, numbers: Sequence[int], sign: int, where: str) -> Term:
    value_ns, missing = line.value_ns or 0.0, False
    if line.value_ns is None and line.measured:
        used = [campaign.visit[number - 1] for number in numbers]
        labs = {visit.lab for visit in used}
        value_ns = max(getattr(visit, line.measured) or 0.0 for visit in campaign.visit if visit.lab in labs)
        missing = any(getattr(visit, line.measured) is None for visit in used)
    correlation = 1.0 if line.of_counter and campaign.travelling_counter else line.correlation
    return Term(
        key=line.key,
        source=line.source,
        where=where,
        type=line.type,
        distribution=line.distribution,
        value_ns=value_ns,
        sensitivity=sign * line.sensitivity,
        dof=line.dof,
        correlation=correlation if where else 0.0,
        missing=missing,
        reason=line.reason,
    )
