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
    """Holds a line of the template as the campaign has edited it."""

    reason: str = ""  # why it differs from the template


@cache
def shipped_templates() -> dict[str, BudgetTemplate]:
    """Returns the templates that come with Linkcal, by name. `extends` puts another's lines before a file's own."""
    templates: dict[str, BudgetTemplate] = {}
    folder = files("processing.calibration.uncertainty") / "templates"
    for path in sorted(folder.iterdir(), key=lambda path: path.name):
        document = parse_toml(path.read_text("utf-8"))
        base = document.pop("extends", None)
        if base:
            document["line"] = [*templates[base].line, *document["line"]]
        templates[document["name"]] = validated(BudgetTemplate, document, path.name)
    return templates


def template_of(campaign: CampaignFile) -> BudgetTemplate:
    """Returns the campaign's own copy of its template, else the shipped one of that name."""
    shipped = shipped_templates()
    if not campaign.budget_template and campaign.budget not in shipped:
        remedy = f'The nearest known one is "{nearest(campaign.budget, shipped)}"; another needs a [budget_template].'
        raise InputError(f'There is no budget template "{campaign.budget}".', remedy=remedy)
    return campaign.budget_template or shipped[campaign.budget]


def lines_of(campaign: CampaignFile) -> list[CampaignLine]:
    """Returns the campaign's budget lines, with its edits."""
    return edited_lines(template_of(campaign), campaign.budget_edit)


def edited_lines(template: BudgetTemplate, edits: Sequence[BudgetEdit]) -> list[CampaignLine]:
    """Returns the template's lines with the edits applied. An edit with a new key adds a line."""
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
    reserved = set(lines) & set(STATISTICAL_KEYS)
    if reserved:
        raise InputError(f'The budget key "{reserved.pop()}" is taken by a line that comes from the data.')
    return [validated(CampaignLine, line) for line in lines.values()]


def statistical_term(
    key: str, source: str, lab: str, value_ns: float, sensitivity: float = 1, dof: float | None = None
) -> Term:
    """Returns a type A term, whose value comes from the data."""
    return Term(
        key=key,
        source=source,
        where=lab,
        type="A",
        distribution="normal",
        value_ns=value_ns,
        sensitivity=sensitivity,
        dof=dof,
    )


def terms_of(
    lines: Sequence[CampaignLine], campaign: CampaignFile, signal: str, reference_visits: Sequence[int], visit: int
) -> list[Term]:
    """Returns the terms that the lines give to the C of one signal.

    C = C1 - C2, so what acts at each laboratory enters with + at the reference and with - at the other.
    """
    kind_of_signal = "ppp" if is_ppp(signal) else "code"
    terms = []
    for line in lines:
        if line.signals not in ("all", kind_of_signal):
            continue
        if line.applies == "once":
            terms.append(_term(line, campaign, [*reference_visits, visit], sign=1, where=""))
        else:
            for numbers, sign in ((reference_visits, 1), ([visit], -1)):
                terms.append(_term(line, campaign, numbers, sign, where=campaign.visit[numbers[0] - 1].lab))
    return terms


def _term(line: CampaignLine, campaign: CampaignFile, numbers: Sequence[int], sign: int, where: str) -> Term:
    """Returns a line's term for these visits. A measured value is the largest of any visit to their laboratories."""
    value_ns = line.value_ns or 0.0
    missing = False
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
