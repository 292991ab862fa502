"""A trip's own budget, and the site's templates."""

from collections.abc import Iterable
from typing import Any

from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.text import slugify

from campaigns import access
from campaigns.forms.budget import TemplateForm, TemplateLineForm, TripLineForm
from campaigns.models import BudgetEdit, Campaign, LineComment, Template
from campaigns.models.templates import all_templates
from campaigns.pages.budget_rows import STATISTICAL, BudgetRow, budget_rows
from campaigns.views.common import Request, form_page, posted, removal_page, trip_context
from campaigns.views.visits import remove_part_page
from campaigns.workflow import templates as workflow
from campaigns.workflow import trips
from campaigns.workflow.campaign_file import snapshot
from campaigns.workflow.records import fingerprint
from processing.calibration.uncertainty.budget_lines import (
    STATISTICAL_KEYS,
    CampaignLine,
    shipped_templates,
    template_of,
)
from processing.errors import InputError
from processing.formats.campaign.budget import BudgetTemplate

_LINE_HELP = "For a rectangular distribution of half-width a, the standard uncertainty is a / √3."


def budget(request: Request, pk: int) -> HttpResponse:
    """Shows a trip's budget lines, with the comments on its last revision for those who may read them."""
    campaign = access.campaign(request.user, pk)
    context = trip_context(request, campaign, "budget")
    last_revision = campaign.revisions.first() if context["sees_all_inputs"] else None
    comments = last_revision.comments.select_related("author") if last_revision else []
    context |= {"rows": _rows(campaign, comments), "last": last_revision}
    return render(request, "campaigns/budget.html", context)


def edit_line(request: Request, pk: int, key: str | None = None) -> HttpResponse:
    """Changes a budget line for one trip, or adds a line if no key is given."""
    campaign = access.coordinated_campaign(request.user, pk)
    rows = {row.line.key: row for row in _rows(campaign)}
    if key and key not in rows:
        raise Http404
    edit = campaign.budget_edits.filter(key=key or "").first() or BudgetEdit(campaign=campaign, key=key or "")
    original = None
    initial = {}
    if key:
        original = rows[key].original
        initial = rows[key].line.model_dump()
        initial["seen"] = fingerprint(edit) if edit.pk else ""

    def save(form: TripLineForm) -> None:
        edit.changes = _changes_to(original, form)
        edit.key = key or _new_key(form.cleaned_data["source"], rows)
        edit.reason = form.cleaned_data["reason"]
        trips.save_part(request.user, edit, form.cleaned_data["seen"])

    intro = f"For this trip alone. {_LINE_HELP}"
    if original and original.measured:
        intro += " Left empty, the visits' measured values hold."
    return form_page(
        request,
        TripLineForm(posted(request), initial=initial),
        save,
        title="Change a budget line" if key else "Add a budget line",
        intro=intro,
        back=reverse("budget", args=[pk]),
        compact=True,
    )


def _changes_to(original: CampaignLine | None, form: TripLineForm) -> dict[str, Any]:
    """Returns the form's values that differ from the template's line, and refuses those that make no valid edit."""
    before = original.model_dump() if original else {}
    changes = {name: value for name, value in form.line().items() if value != before.get(name)}
    for name, value in changes.items():
        if value is None:
            raise InputError(f"{form.fields[name].label} cannot be emptied.", remedy="Enter a number.")
    if not changes:
        raise InputError("This is the template's line, unchanged.", remedy="To go back to it, use Revert.")
    if not original and "value_ns" not in changes:
        raise InputError("A new line needs a standard uncertainty.")
    return changes


def revert_line(request: Request, pk: int, key: str) -> HttpResponse:
    """Removes a trip's edit of a budget line."""
    campaign = access.coordinated_campaign(request.user, pk)
    return remove_part_page(request, get_object_or_404(campaign.budget_edits, key=key), reverse("budget", args=[pk]))


def templates(request: Request) -> HttpResponse:
    """Lists the site's budget templates."""
    context = {"templates": all_templates().values(), "shipped": shipped_templates()}
    return render(request, "campaigns/templates.html", context)


def template(request: Request, name: str) -> HttpResponse:
    """Shows the lines of one budget template."""
    shown = _template(name)
    keys = {line.key for line in shown.line}
    context = {
        "template": shown,
        "rows": [row for row in budget_rows(shown) if row.line.key in keys],
        "editable": request.user.is_superuser and name not in shipped_templates(),
    }
    return render(request, "campaigns/template.html", context)


def copy_template(request: Request, name: str) -> HttpResponse:
    """Copies a budget template under a new name, so that an administrator can edit it."""
    access.require(request.user.is_superuser, "administrators")
    copy = Template(lines=_template(name).model_dump(mode="json", exclude_defaults=True)["line"])
    return form_page(
        request,
        TemplateForm(posted(request), instance=copy),
        lambda _: workflow.save_template(request.user, copy),
        title=f"Copy the template {name}",
        back=reverse("template", args=[name]),
        then=copy.get_absolute_url,
    )


def edit_template_line(request: Request, name: str, key: str | None = None) -> HttpResponse:
    """Changes a line of a template, or adds a line if no key is given."""
    stored = _editable_template(request, name)
    lines = {line.key: line.model_dump() for line in stored.checked().line}
    if key and key not in lines:
        raise Http404

    def save(form: TemplateLineForm) -> None:
        line_key = key or _new_key(form.cleaned_data["source"], lines)
        new_lines = lines | {line_key: {"key": line_key, **form.line()}}
        stored.lines = list(new_lines.values())
        workflow.save_template(request.user, stored, form.cleaned_data["seen"])

    initial = lines.get(key or "", {}) | {"seen": fingerprint(stored)}
    return form_page(
        request,
        TemplateLineForm(posted(request), initial=initial),
        save,
        title=f"A line of {name}",
        intro=f"Trips that exist keep their own copy. {_LINE_HELP}",
        back=stored.get_absolute_url(),
        compact=True,
    )


def remove_template_line(request: Request, name: str, key: str) -> HttpResponse:
    """Removes a line from a template."""
    stored = _editable_template(request, name)
    seen = fingerprint(stored)
    stored.lines = [line for line in stored.lines if line["key"] != key]
    back = stored.get_absolute_url()
    return removal_page(
        request, f"the line {key}", lambda why: workflow.save_template(request.user, stored, seen, why), back
    )


def remove_template(request: Request, name: str) -> HttpResponse:
    """Removes a template that an administrator made."""
    stored = _editable_template(request, name)
    return removal_page(
        request, f"the {stored}", lambda why: workflow.remove_template(request.user, stored, why), reverse("templates")
    )


def _rows(campaign: Campaign, comments: Iterable[LineComment] = ()) -> list[BudgetRow]:
    campaign_file = snapshot(campaign).campaign
    return budget_rows(
        template_of(campaign_file), campaign_file.budget_edit, campaign_file.travelling_counter, comments
    )


def _template(name: str) -> BudgetTemplate:
    by_name = all_templates()
    if name not in by_name:
        raise Http404
    return by_name[name]


def _editable_template(request: Request, name: str) -> Template:
    access.require(request.user.is_superuser, "administrators")
    return get_object_or_404(Template, name=name)


def _new_key(source: str, taken: Iterable[str]) -> str:
    """Returns a free key for a line: the slug of its source, with a number added if that is taken."""
    stem = slugify(source)[:40] or "line"
    used = {*taken, *STATISTICAL_KEYS, STATISTICAL, "new"}
    key = stem
    number = 1
    while key in used:
        number += 1
        key = f"{stem}-{number}"
    return key
